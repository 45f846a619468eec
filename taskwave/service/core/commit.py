"""Writing an edit to the tables and the log."""

from operator import itemgetter

from taskwave.model.events import NO_TASK, Change, Event
from taskwave.model.task import FACTS, FIELDS, Json, Task, values
from taskwave.service.core import ranks
from taskwave.service.core.edit import Edit
from taskwave.store import entries, log, search, tasks
from taskwave.store.db import Row

_FACT_NAMES = tuple(name for name in FIELDS if name in FACTS)
_facts_in = itemgetter(*map(FIELDS.index, _FACT_NAMES))
_BLANK = values(Task(0))
_VERSION = FIELDS.index("version")


def save(edit: Edit) -> list[Event]:
    """Write the edit so far to the tables, so that queries see it, and return its events.

    It may be called several times in one edit. Only `commit` writes to the log.
    """
    if edit.waiters:
        edit.waiters.save()
        edit.totals.has_assigned = True  # they were not loaded, so any of them may have an assignee
    lags = ranks.adjust(edit)
    new, changed = [], []
    for task in edit.loaded.values():
        saved, current = edit.saved.get(task.id), values(task)
        if saved == current and task.id not in edit.touched:
            continue
        edit.events[task.id] = event = _event(edit, task, current)
        if event:
            first = edit.original[task.id][_VERSION] if task.id in edit.original else 0
            task.version, task.changed, task.updated_at = first + event.bumps_version, edit.number, edit.now
            current = values(task)
        edit.saved[task.id] = current
        edit.totals.has_assigned |= task.assignee is not None
        if saved is None:
            new.append(task)
        else:
            changed.append((saved, task))
    if new:
        tasks.insert(edit.db, new)
    if changed:
        tasks.update(edit.db, changed)
    edit.touched.clear()
    edit.unsaved_children.clear()
    edit.unsaved_dependents.clear()
    edit.last_saved_id = edit.totals.last_id
    ranks.catch_up(edit, lags)
    return list(filter(None, map(edit.events.get, edit.loaded)))


def commit(edit: Edit, call: str, person: str | None = None) -> log.Written | None:
    """Save the edit and append it to the log. Returns None if there was nothing to log.

    The log names `person` if the change has no agent.
    """
    events = save(edit)
    _index(edit, events)
    if edit.records and (records := {name: pair for name, pair in edit.records.items() if pair[0] != pair[1]}):
        old, new = ({name: pair[side] for name, pair in records.items()} for side in (0, 1))
        events.append(Event(edit.number, NO_TASK, "recorded", old, new))
    if not (events or edit.numbered):
        return None
    change = Change(edit.number, edit.now, edit.agent or person, call, edit.why, edit.undoes)
    written = log.append(edit.db, [change], events)
    edit.totals.change = edit.number
    tasks.save_totals(edit.db, edit.totals)
    return written


def _event(edit: Edit, task: Task, current: Row) -> Event | None:
    """The event for a task whose facts or entries differ from when the edit began. `current` are its values."""
    original = edit.original.get(task.id)
    before, after = _facts_in(original or _BLANK), _facts_in(current)
    old: Json = {}
    new: Json = {}
    for i in tasks.differences(before, after):
        old[_FACT_NAMES[i]], new[_FACT_NAMES[i]] = before[i], after[i]
    if original is None:
        if task.created_at != edit.now:  # it was made in another clone
            new["created_at"] = task.created_at
    elif task.id in edit.withdrawn:
        old["entries"] = edit.withdrawn[task.id]
    if edit.added.get(task.id):
        new["entries"] = edit.added[task.id]
    if not (old or new):
        return None
    event = Event(edit.number, task.id, edit.what.get(task.id, "updated"), old if original else None, new)
    if not event.bumps_version:
        event.what = "renewed"
    return event


def _index(edit: Edit, events: list[Event]) -> None:
    """Update the search index for the tasks whose text changed."""
    stale = list(filter(_changes_text, events))
    if len(stale) == 1 and _only_appends(stale[0]):
        task, text_changed = edit.loaded[stale[0].task], not search.SEARCHED.isdisjoint(stale[0].new)
        search.extend(edit.db, task, edit.added.get(task.id, []), text_changed=text_changed)
    elif stale:
        whole = [edit.loaded[event.task] for event in stale]
        notes = entries.of_tasks(edit.db, [task.id for task in whole if task.id in edit.original])
        search.drop_later_notes(edit.db, [task.id for task in whole if task.id in edit.withdrawn])
        search.put(edit.db, ((task, notes.get(task.id) or edit.added.get(task.id, [])) for task in whole))


def _only_appends(event: Event) -> bool:
    """Whether the event is about a stored task, and leaves the order of its earlier entries as it was."""
    if event.old is None or event.old.get("entries"):
        return False
    return all(entry.change == event.change for entry in event.new.get("entries", ()))


def _changes_text(event: Event) -> bool:
    if event.old is None or not search.SEARCHED.isdisjoint(event.new):
        return True
    moved = (*event.old.get("entries", ()), *event.new.get("entries", ()))
    return bool(moved) and any(entry.kind != "attempt" for entry in moved)
