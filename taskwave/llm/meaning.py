"""Match a search to titles by meaning, word by word.

Comparing whole texts does not work: "sign-in failure" is closer to "Sign the contract" (0.45) than to
"fix login bug" (0.25). So every search term must have a similar word in the title.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from taskwave.llm import embeddings
from taskwave.llm.similarity import FILLER

# Cosine thresholds for calling two words similar. Unrelated words score between about -0.07 and 0.07.
CLOSE, NEAR, FAINT = 0.55, 0.35, 0.22
_MOST_NEIGHBOURS = 100
_MOST_TERMS = 8
_PARTICLES = FILLER | {"up", "out", "off"}


class Term(NamedTuple):
    """One word of a search, or several joined by hyphens."""

    words: tuple[str, ...]  # more than one where it is written as in "sign-in"
    head: str | None  # the main word; None if the term must match exactly, as a number must

    def phrases(self, least: float) -> list[Sequence[str]]:
        """Return the term itself, and the words whose cosine with it is at least `least`."""
        near = _neighbours(self.head) if self.head else ()
        return [self.words, *((word,) for word, cosine in near if cosine >= least and self.may_use(word, cosine))]

    def may_use(self, word: str, cosine: float) -> bool:
        """Say whether a similar word may count as a match for this term."""
        # A two-letter token is part of many words, so it is slightly similar to all of them.
        if len(word) == 2 and cosine < CLOSE:
            return False
        # Part of a term is not a synonym for it: "sign-in" is not about signs.
        return len(self.words) == 1 or not word.startswith(self.head or "")


def terms(phrases: Sequence[Sequence[str]]) -> list[Term]:
    """Build the terms of a search from its phrases. `embeddings.available()` must be true.

    The list is empty if there are too many terms, or if the model knows none of them.
    """
    found = []
    for words in dict.fromkeys(map(tuple, phrases)):
        if len(words) > 1 or words[0] not in FILLER:
            known = embeddings.knows(words[0]) and _PARTICLES.issuperset(words[1:])
            found.append(Term(words, words[0] if known else None))
    return found if len(found) <= _MOST_TERMS and any(term.head for term in found) else []


def weakest_links(search: Sequence[Term], titles: Sequence[Sequence[str]]) -> list[float]:
    """Score each title by its similarity to the search term that it matches worst.

    Terms with no `head` are ignored, because the text index has already matched them.
    """
    words = sorted({word for title in titles for word in title if _means_something(word)})
    vectors = embeddings.embed(words)
    columns = []
    for term in search:
        if term.head:
            cosines = zip(words, (vectors @ embeddings.embed([term.head])[0]).tolist(), strict=True)
            usable = {word: cosine for word, cosine in cosines if term.may_use(word, cosine)}
            columns.append([_nearest(term, title, usable) for title in titles])
    return [min(row) for row in zip(*columns, strict=True)]


def _nearest(term: Term, title: Sequence[str], cosines: dict[str, float]) -> float:
    if f" {' '.join(term.words)} " in f" {' '.join(title)} ":
        return 1
    return max((cosines.get(word, 0) for word in title), default=0)


@lru_cache(maxsize=20_000)
def _means_something(word: str) -> bool:
    return word not in FILLER and embeddings.knows(word)


@lru_cache(maxsize=256)
def _neighbours(word: str) -> list[tuple[str, float]]:
    words, vectors = embeddings.vocabulary()
    cosines = vectors @ embeddings.embed([word])[0]
    best = (-cosines).argsort(kind="stable")[:_MOST_NEIGHBOURS]
    return [(words[row], float(cosines[row])) for row in best if cosines[row] >= FAINT and words[row] not in FILLER]
