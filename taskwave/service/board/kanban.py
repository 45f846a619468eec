"""The plan as columns by status."""

from collections import defaultdict
from typing import Literal

from taskwave.model.status import Status
from taskwave.service.board.context import PageContext
from taskwave.service.board.types import Column, Kanban
from taskwave.store import board

_CARDS = 25
NEEDS_A_PERSON: tuple[Literal["needs_input", "review", "failed", "paused"], ...] = (
    "needs_input",
    "review",
    "failed",
    "paused",
)
_COLUMNS: dict[str, tuple[Status, ...]] = {
    "waiting": ("waiting",),
    "ready": ("ready",),
    "active": ("active",),
    "held": NEEDS_A_PERSON,
}


def kanban(context: PageContext) -> Kanban:
    """Build the kanban view.

    Open columns are in the order that work will be done. A parent that only waits for its children has no card.
    """
    by_status: defaultdict[Status, list[int]] = defaultdict(list)
    for task in [*context.wave, *(task for task in context.status if task not in context.wave)]:
        by_status[context.status[task]].append(task)
    columns = []
    for key, statuses in _COLUMNS.items():
        ids = [task for status in statuses for task in by_status[status] if task in context.work or key == "held"]
        ids = list(filter(context.passes, ids))
        columns.append(_column(context, key, len(ids), ids[: context.room(key, _CARDS)]))
    columns.append(_closed(context))
    return {"columns": columns}


def _closed(context: PageContext) -> Column:
    db, room = context.plan.db, context.room("closed", _CARDS)
    count = board.count_closed_leaves(db, context.goal)
    if context.matches is None:
        return _column(context, "closed", count, board.closed_leaves(db, context.goal, room))
    ids = list(filter(context.passes, board.closed_leaves(db, context.goal, count)))
    return _column(context, "closed", len(ids), ids[:room])


def _column(context: PageContext, key: str, count: int, ids: list[int]) -> Column:
    cards = [context.card(task) for task in context.plan.tasks(ids)]
    return {"key": key, "count": count, "cards": cards}
