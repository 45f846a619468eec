"""The latest changes, with the titles of what they touched."""

from taskwave.service.board.context import PageContext, link
from taskwave.service.board.types import Activity, ActivityEntry, EventGroup, UndoFacts
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history
from taskwave.store import board, log

_CHANGES = 30
_TASKS_A_KIND = 3


def activity(context: PageContext) -> Activity:
    """Build the activity view, newest change first."""
    plan, room = context.plan, context.room("changes", _CHANGES)
    numbers = log.touching(plan.db, context.goal, 0, room + 1, newest_first=True)
    shown = numbers[:room]
    headers, undo = log.changes(plan.db, shown), undo_facts(plan, shown)
    changes: list[ActivityEntry] = [{**history.header(headers[n]), "did": _did(context, n), **undo[n]} for n in shown]
    return {"changes": changes, "more": len(numbers) > room}


def _did(context: PageContext, change: int) -> list[EventGroup]:
    found: dict[str, list[int]] = {}
    for what, task in log.outline(context.plan.db, context.goal, change):
        found.setdefault(what, []).append(task)
    return [
        {
            "what": what,
            "count": len(ids),
            "tasks": [link(context.plan, t) for t in context.plan.tasks(ids[:_TASKS_A_KIND])],
        }
        for what, ids in found.items()
    ]


def undo_facts(plan: Snapshot, changes: list[int]) -> dict[int, UndoFacts]:
    """For each change, find how many tasks it touched, and the undo that is in force for it, if any."""
    counts = board.task_counts(plan.db, changes)
    undone_by: dict[int, int] = {}
    for later in log.undos_after(plan.db, min(changes, default=0)):
        if later.undoes and later.number not in undone_by:
            undone_by[later.undoes] = later.number
    return {change: {"task_count": counts.get(change), "undone_by": undone_by.get(change)} for change in changes}
