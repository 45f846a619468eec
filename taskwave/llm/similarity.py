"""Measure how similar texts are."""

import math
import re
import unicodedata
from collections.abc import Sequence

from taskwave.llm import embeddings

_WORD = re.compile(r"[^\W_]+")
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ing|ed|es|e|s)$")
FILLER = frozenset({"a", "an", "and", "at", "by", "for", "in", "is", "it", "of", "on", "or", "the", "to", "with"})


def similarities(text: str, others: Sequence[str], *, by_meaning: bool = True) -> list[float]:
    """Score each of `others` against `text`, from 0 to 1.

    Texts are compared by meaning if the `semantic` extra is installed, and otherwise by shared words.
    """
    return table([text], others, by_meaning=by_meaning)[0]


def table(texts: Sequence[str], others: Sequence[str], *, by_meaning: bool = True) -> list[list[float]]:
    """Return a row of `similarities` for each of `texts`. Each text is processed only once."""
    if texts and others and by_meaning and embeddings.available():
        vectors = embeddings.embed([*texts, *others])
        cosines: list[list[float]] = (vectors[: len(texts)] @ vectors[len(texts) :].T).clip(0, 1).tolist()
        return cosines
    theirs = [_stems(other) for other in others]
    return [
        [len(own & other) / math.sqrt(len(own) * len(other) or 1) for other in theirs] for own in map(_stems, texts)
    ]


def _stems(text: str) -> set[str]:
    words = _WORD.findall(unicodedata.normalize("NFKC", text).casefold())
    return {_ENDING.sub("", word) for word in words if word not in FILLER}
