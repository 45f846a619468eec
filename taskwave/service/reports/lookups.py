"""Small look-ups for front ends."""

import re

from taskwave.model.task import Task
from taskwave.model.text import labels
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import listing, queue

_PARTIAL_ID = re.compile(r"#?(?:tw?-?)?([0-9]*)", re.IGNORECASE)


def open_goals(plan: Snapshot, limit: int) -> list[Task]:
    """Up to `limit` goals that are still open."""
    return [goal for goal in plan.tasks(listing.goals(plan.db, limit)) if goal.open]


def subtree(plan: Snapshot, goal: Task | None, limit: int = 2**31) -> list[Task]:
    """A goal's tasks, or the whole plan's, by id."""
    return plan.tasks(listing.subtree(plan.db, goal, limit))


def complete_id(plan: Snapshot, typed: str, limit: int) -> list[str]:
    """Ids that start with what was typed, or else of the tasks that its words find."""
    if match := _PARTIAL_ID.fullmatch(typed.strip()):
        return labels(listing.completions(plan.db, match[1], limit))
    return labels(listing.matching(plan.db, listing.Filter(), plan.now, typed, limit)[0])


def next_deadline(plan: Snapshot) -> float:
    """The next time that a lease or a retry delay runs out, which changes a status without a write."""
    return queue.next_deadline(plan.db, plan.now)
