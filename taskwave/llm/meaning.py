"""Matching a search to titles by meaning, word by word.

The cosine of two whole texts cannot decide a match: "sign-in failure" is nearer to "Sign the
contract" (0.45) than to "fix login bug" (0.25). So each term must find a near word in the title,
as a search by words must find each of its own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from taskwave.llm import embeddings
from taskwave.llm.similarity import FILLER

# The cosines from which two words count as alike. Those of unrelated words lie about 0.07 either side of 0.
CLOSE, NEAR, FAINT = 0.55, 0.35, 0.22
_MOST_NEIGHBOURS = 100
_MOST_TERMS = 8
_PARTICLES = FILLER | {"up", "out", "off"}


class Term(NamedTuple):
    words: tuple[str, ...]  # more than one where it is written as in "sign-in"
    head: str | None  # the word that carries its meaning; None for what only itself can match, such as a number

    def phrases(self, least: float) -> list[Sequence[str]]:
        """Itself, and the words at least this near to it."""
        near = _neighbours(self.head) if self.head else ()
        return [self.words, *((word,) for word, cosine in near if cosine >= least and self.may_use(word, cosine))]

    def may_use(self, word: str, cosine: float) -> bool:
        # Two letters are a fragment of many words, and so a little like all of them.
        if len(word) == 2 and cosine < CLOSE:
            return False
        # Half of a term is no synonym for it: "sign-in" is not about signs.
        return len(self.words) == 1 or not word.startswith(self.head or "")


def terms(phrases: Sequence[Sequence[str]]) -> list[Term]:
    """A search's terms, each given as its words. Empty where the model has nothing to add."""
    found = []
    for words in dict.fromkeys(map(tuple, phrases)):
        if len(words) > 1 or words[0] not in FILLER:
            known = embeddings.knows(words[0]) and _PARTICLES.issuperset(words[1:])
            found.append(Term(words, words[0] if known else None))
    return found if len(found) <= _MOST_TERMS and any(term.head for term in found) else []


def weakest_links(search: Sequence[Term], titles: Sequence[Sequence[str]]) -> list[float]:
    """For each title, how near it comes to the term that it matches worst.

    Terms with no head are left to the index that found the titles.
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
