"""Ranking tasks against a search."""

from taskwave.service.plan import Plan
from taskwave.store import listing


def ranked(plan: Plan, wanted: listing.Filter, text: str, limit: int) -> tuple[list[int], int]:
    """The ids of the best matches, and how many match in all."""
    return listing.matching(plan.db, wanted, plan.now, text, limit)
