"""Ranking tasks against a search: those that hold its words, then a few that mean the same.

No vectors are stored. The full-text index is asked for words near the search's own, so writes
pay nothing and nothing can go stale.
"""

from taskwave.llm import embeddings, meaning
from taskwave.llm.similarity import similarities
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import listing, near, search

# None of these depends on the page asked for, so pages never overlap.
_BLENDED = 100
_MOST_BY_MEANING = 10
_CANDIDATES = 300
_MOST_GUESSES = 3
# The least cosine of the search and a whole title, as a long title has some word near anything.
_ON_TOPIC = 0.22
# Reciprocal rank fusion's usual constant.
_DAMPING = 60


def ranked(plan: Snapshot, wanted: listing.Filter, text: str, limit: int) -> tuple[list[int], int]:
    """The ids of the best matches, and how many match in all."""
    if not (plan.settings.search_by_meaning and plan.totals.last_id and embeddings.available()):
        return listing.matching(plan.db, wanted, plan.now, text, limit)
    exact, total = listing.matching(plan.db, wanted, plan.now, text, max(limit, _BLENDED))
    # Whoever has this many has no use for more.
    alike = _by_meaning(plan, wanted, text, set(exact)) if total < _BLENDED else []
    return [*_blended(plan, text, exact[:_BLENDED]), *exact[_BLENDED:], *alike][:limit], total + len(alike)


def _blended(plan: Snapshot, text: str, ids: list[int]) -> list[int]:
    """By full-text rank and by the title's meaning, which count alike. Words settle a tie."""
    if len(ids) < 2:
        return ids
    cosines = similarities(text, near.titles(plan.db, ids))
    by_meaning = sorted(range(len(ids)), key=lambda n: -round(cosines[n], 4))
    score = {ids[n]: 1 / (_DAMPING + n) + 1 / (_DAMPING + place) for place, n in enumerate(by_meaning)}
    return sorted(ids, key=lambda task_id: -score[task_id])


def _by_meaning(plan: Snapshot, wanted: listing.Filter, text: str, exact: set[int]) -> list[int]:
    if not (terms := meaning.terms([words for term in text.split() if (words := search.words(term))])):
        return []

    def within(least: float) -> list[int]:
        """The tasks whose titles have a word this near to each term, best first."""
        found = near.titles_holding(plan.db, wanted, plan.now, [term.phrases(least) for term in terms], _CANDIDATES)
        if not (fresh := {task_id: title for task_id, title in found.items() if task_id not in exact}):
            return []
        links = meaning.weakest_links(terms, [search.words(title) for title in fresh.values()])
        scored = zip(fresh, links, similarities(text, list(fresh.values())), strict=True)
        kept = [(-round(link + whole, 4), n) for n, link, whole in scored if link >= least and whole >= _ON_TOPIC]
        return [task_id for _, task_id in sorted(kept)]

    # The closest come first, or a large plan's many looser matches would crowd them out of the candidates.
    found = within(meaning.CLOSE)
    # One loose word proves nothing. Two that agree do.
    if sum(term.head is not None for term in terms) > 1:
        found = found if len(found) >= _MOST_BY_MEANING else [*found, *within(meaning.NEAR)]
        # Faint likeness is often chance, so it is offered only in place of nothing.
        found = found if found or exact else within(meaning.FAINT)[:_MOST_GUESSES]
    return list(dict.fromkeys(found))[:_MOST_BY_MEANING]
