"""Reading the log: who changed what, when and why."""

from functools import cache
from itertools import groupby
from typing import Any

from taskwave.model.events import Change, Event
from taskwave.model.sharing import REDACT
from taskwave.model.task import LINKS, Json, Task
from taskwave.model.text import clip, compact, label, labels, number, timestamp
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import size_limit
from taskwave.service.reports.types import ChangeEntry, ChangeHeader, EditedTask, EditedValues, HistoryEntry
from taskwave.store import log

_IDS_A_CHANGE = 10
_EDITS_A_CHANGE = 5
_TITLE_CHARS = 60
_VALUES_CHARS = 400


def header(change: Change) -> ChangeHeader:
    """Who made a change, when and why, as replies show it."""
    return {
        "change": change.number,
        "at": timestamp(change.at),
        "agent": change.agent,
        "call": change.call,
        "why": change.why,
        "undoes": change.undoes,
    }


def of_task(plan: Snapshot, task: Task) -> list[HistoryEntry]:
    """A task's history, oldest first, with the old and new value of each edit. Lease renewals are left out."""
    events = [event for event in log.history(plan.db, task.id) if event.bumps_version]
    changes = log.changes(plan.db, (event.change for event in events))
    return [_history_entry(changes[event.change], event) for event in events]


@cache
def _shown_fields() -> frozenset[str]:
    from taskwave.model.drafts import Fields  # loads pydantic, which `taskwave status` does without

    return frozenset({"title", "checkpoint", "result", "cost", "pinned", "merged_into", *Fields.model_fields})


def _history_entry(change: Change, event: Event) -> HistoryEntry:
    return {**header(change), "what": event.what, **edited(event)}


def edited(event: Event) -> EditedValues:
    """The old and new values of the fields that an event changed, as replies show them."""
    values: EditedValues = {}
    if event.old is not None:
        if old := _shown_values(event.old):
            values["old"] = old
        if new := _shown_values(event.new):
            values["new"] = new
    return values


def _shown_values(facts: Json) -> Json:
    names = _shown_fields()
    return {name: _shown(name, value) for name, value in facts.items() if name in names and value not in (None, [])}


def _shown(name: str, value: Any) -> Any:
    if name in LINKS:
        return labels(value)
    if name in ("parent", "merged_into"):
        return label(value)
    return number(value) if isinstance(value, float) else value


def digest(
    plan: Snapshot, goal: Task | None, after: int, limit: int, *, latest: bool = False, redactions: bool = False
) -> tuple[list[ChangeEntry], bool]:
    """Up to `limit` changes after the number `after`, oldest first, and whether there are more.

    With `latest`, it takes the last such changes instead of the first. With `redactions`, it lists those too.
    """
    numbers = log.touching(plan.db, goal, after, limit + 1, newest_first=latest, or_call=REDACT if redactions else None)
    changes = log.changes(plan.db, numbers[:limit])
    found = []
    for change in (changes[n] for n in sorted(changes)):
        rows = log.outline(plan.db, goal, change.number)
        tasks = {what: [row[1] for row in group] for what, group in groupby(rows, key=lambda row: row[0])}
        view: ChangeEntry = {
            **header(change),
            "why": change.why and clip(change.why, 200),
            "tasks": {what: labels(ids[:_IDS_A_CHANGE]) for what, ids in tasks.items()} or None,
            "task_count": len(rows) if any(len(ids) > _IDS_A_CHANGE for ids in tasks.values()) else None,
            "repeats": None,
            "edits": _edits(plan, change, [each for ids in tasks.values() for each in ids[:_IDS_A_CHANGE]]),
        }
        found.append(view)
    return found, len(numbers) > limit


def _edits(plan: Snapshot, change: Change, task_ids: list[int]) -> list[EditedTask]:
    """The title and the edited fields of the first few tasks. Tasks that got the same edit share one entry."""
    plan.tasks(task_ids)
    found: dict[str, EditedTask] = {}
    for event in log.events_on(plan.db, change.number, task_ids):
        values, name = edited(event), label(event.task)
        same = compact([event.what, values]) if values else name
        if same in found:
            found[same]["also"].append(name)
            continue
        short, _ = size_limit.shrunk(values, _VALUES_CHARS)
        found[same] = {"id": name, "title": clip(plan.task(event.task).title, _TITLE_CHARS), **short, "also": []}
    return list(found.values())[:_EDITS_A_CHANGE]
