"""How alike texts are."""

import math
import re
import unicodedata
from collections.abc import Sequence

from taskwave.llm import embeddings

_WORD = re.compile(r"[^\W_]+")
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ing|ed|es|e|s)$")
FILLER = frozenset({"a", "an", "and", "at", "by", "for", "in", "is", "it", "of", "on", "or", "the", "to", "with"})


def similarities(text: str, others: Sequence[str], *, by_meaning: bool = True) -> list[float]:
    """From 0 to 1 for each of `others`: by meaning where the `semantic` extra is installed, else by shared words."""
    if others and by_meaning and embeddings.available():
        vectors = embeddings.embed([text, *others])
        return [min(1.0, max(0.0, float(cosine))) for cosine in vectors[1:] @ vectors[0]]
    own = _stems(text)
    return [len(own & other) / math.sqrt(len(own) * len(other) or 1) for other in map(_stems, others)]


def _stems(text: str) -> set[str]:
    words = _WORD.findall(unicodedata.normalize("NFKC", text).casefold())
    return {_ENDING.sub("", word) for word in words if word not in FILLER}
