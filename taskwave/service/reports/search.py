"""Rank tasks for a search: first those that contain its words, then a few with a similar meaning.

No vectors are stored. Instead, the full-text index is searched for words of similar meaning.
So writes cost nothing extra, and there is no second index to go out of date.
"""

from taskwave.llm import embeddings, meaning
from taskwave.llm.similarity import similarities
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import listing, search
from taskwave.store import titles as stored_titles

# None of these depends on the page asked for, so pages never overlap.
_BLENDED = 100
_MOST_BY_MEANING = 10
_CANDIDATES = 300
_MOST_GUESSES = 3
# The least similarity between the search and a whole title. Word matches alone would favour long titles.
_ON_TOPIC = 0.22
# Reciprocal rank fusion's usual constant.
_DAMPING = 60


def ranked(plan: Snapshot, wanted: listing.Filter, text: str, limit: int) -> tuple[list[int], int]:
    """The ids of the best matches, and how many match in all."""
    if not (plan.settings.search_by_meaning and plan.totals.last_id and embeddings.available()):
        return listing.matching(plan.db, wanted, plan.now, text, limit)
    exact, total = listing.matching(plan.db, wanted, plan.now, text, max(limit, _BLENDED))
    # With this many exact matches, looser ones would not help.
    alike = _by_meaning(plan, wanted, text, set(exact)) if total < _BLENDED else []
    return [*_blended(plan, text, exact[:_BLENDED]), *exact[_BLENDED:], *alike][:limit], total + len(alike)


def _blended(plan: Snapshot, text: str, ids: list[int]) -> list[int]:
    """Order ids by full-text rank and by similarity of meaning, with equal weight. Text rank breaks a tie."""
    if len(ids) < 2:
        return ids
    cosines = similarities(text, stored_titles.of_tasks(plan.db, ids))
    by_meaning = sorted(range(len(ids)), key=lambda n: -round(cosines[n], 4))
    score = {ids[n]: 1 / (_DAMPING + n) + 1 / (_DAMPING + place) for place, n in enumerate(by_meaning)}
    return sorted(ids, key=lambda task_id: -score[task_id])


def _by_meaning(plan: Snapshot, wanted: listing.Filter, text: str, exact: set[int]) -> list[int]:
    """A few tasks, other than the `exact` matches, whose titles mean something like the search."""
    if not (terms := meaning.terms([words for term in text.split() if (words := search.words(term))])):
        return []

    def within(least: float) -> list[int]:
        """The tasks whose titles have a word this near to each term, best first."""
        found = stored_titles.holding(plan.db, wanted, plan.now, [term.phrases(least) for term in terms], _CANDIDATES)
        if not (fresh := {task_id: title for task_id, title in found.items() if task_id not in exact}):
            return []
        links = meaning.weakest_links(terms, [search.words(title) for title in fresh.values()])
        scored = zip(fresh, links, similarities(text, list(fresh.values())), strict=True)
        kept = [(-round(link + whole, 4), n) for n, link, whole in scored if link >= least and whole >= _ON_TOPIC]
        return [task_id for _, task_id in sorted(kept)]

    # Look for close matches first. In a large plan, loose ones could fill all the candidate places.
    found = within(meaning.CLOSE)
    # A loose match on one word is often chance, so loose matches need a search of two or more words.
    if sum(term.head is not None for term in terms) > 1:
        found = found if len(found) >= _MOST_BY_MEANING else [*found, *within(meaning.NEAR)]
        # The weakest matches are offered only if nothing else was found.
        found = found if found or exact else within(meaning.FAINT)[:_MOST_GUESSES]
    return list(dict.fromkeys(found))[:_MOST_BY_MEANING]
