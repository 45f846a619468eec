"""The latest changes, with the titles of what they touched."""

from itertools import islice

from taskwave.model import sprints
from taskwave.model.events import NO_TASK
from taskwave.model.task import Json
from taskwave.model.text import clip, one_line
from taskwave.service.board.context import PageContext, link
from taskwave.service.board.types import Activity, ActivityEntry, EventGroup, RecordChange, UndoFacts
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history
from taskwave.store import board, log

_CHANGES = 30
_LISTED = 3
_RECORD_CHARS = 200
_PHASES = {"active": "started", "review": "in review", "retrospective": "ended", "completed": "completed"}


def activity(context: PageContext) -> Activity:
    """Build the activity view, newest change first."""
    plan, room = context.plan, context.room("changes", _CHANGES)
    numbers = log.touching(plan.db, context.goal, 0, room + 1, newest_first=True)
    shown = numbers[:room]
    headers, undo = log.changes(plan.db, shown), undo_facts(plan, shown)
    changes: list[ActivityEntry] = []
    for number in shown:
        did = _did(context, number)
        records = [] if did else _records(plan, number)
        changes.append({**history.header(headers[number]), "did": did, "records": records, **undo[number]})
    return {"changes": changes, "more": len(numbers) > room}


def _did(context: PageContext, change: int) -> list[EventGroup]:
    plan = context.plan
    found: dict[str, list[int]] = {}
    for what, task in log.outline(plan.db, context.goal, change):
        found.setdefault(what, []).append(task)
    return [
        {
            "what": what,
            "count": len(ids),
            "tasks": [link(plan, task) for task in plan.tasks(ids[:_LISTED])],
            "fields": _fields(plan, change, ids[:_LISTED]) if what == "updated" else [],
        }
        for what, ids in found.items()
    ]


def _fields(plan: Snapshot, change: int, task_ids: list[int]) -> list[str]:
    edits = [history.edited(event) for event in log.events_on(plan.db, change, task_ids)]
    return list(dict.fromkeys(name for edit in edits for name in (*edit.get("new", ()), *edit.get("old", ()))))


def _records(plan: Snapshot, change: int) -> list[RecordChange]:
    """Describe a change that touched no task, so that nobody is offered to undo an empty row."""
    return [
        _record(name, (event.old or {}).get(name), body)
        for event in log.events_on(plan.db, change, [NO_TASK])
        for name, body in islice(event.new.items(), _LISTED)
    ]


def _record(name: str, old: Json | None, new: Json | None) -> RecordChange:
    what = "created" if old is None else "removed" if new is None else "updated"
    text = name.replace("/", " ", 1)
    if sprints.is_record(name):
        text += f": {(new or old or {}).get('goal', '')}"
        if old and new and old.get("phase") != new.get("phase"):
            what = _PHASES.get(new.get("phase", ""), what)
    return {"what": what, "text": clip(one_line(text), _RECORD_CHARS)}


def undo_facts(plan: Snapshot, changes: list[int]) -> dict[int, UndoFacts]:
    """For each change, find how many tasks it touched, and the undo that is in force for it, if any."""
    counts = board.task_counts(plan.db, changes)
    undone_by: dict[int, int] = {}
    for later in log.undos_after(plan.db, min(changes, default=0)):
        if later.undoes and later.number not in undone_by:
            undone_by[later.undoes] = later.number
    return {change: {"task_count": counts.get(change), "undone_by": undone_by.get(change)} for change in changes}
