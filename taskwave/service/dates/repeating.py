"""Making the next turn of a task that repeats."""

from collections.abc import Mapping

from taskwave.model.dates import moments, turns
from taskwave.model.status import SATISFIED
from taskwave.model.task import FACTS, LINKS, Json, Task
from taskwave.model.text import label
from taskwave.planner.walks import END, START, path
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates.rule import REPEATED
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates.types import TaskDates
from taskwave.store import authorship

# All that callers set is copied, so that no gate is forgotten. Links and dates are moved, and a copy has no source.
_NOT_COPIED = ("parent", *LINKS, "due", "not_before", "source", "source_key")
_COPIED = tuple(name for name in FACTS[: FACTS.index("state")] if name not in _NOT_COPIED)


def dates_of(task: Task) -> TaskDates:
    """A task's dates, as replies show them."""
    return {"id": label(task.id), "not_before": task.not_before, "due": task.due}


def shown_turn(plan: Snapshot, task: Task) -> TaskDates | None:
    """The next turn that replies name. There is none once either turn is cancelled."""
    turn = plan.goal(task.next_turn)
    return dates_of(turn) if turn and "cancelled" not in (task.state, turn.state) else None


def make_next_turn(edit: Edit, task: Task) -> Task | None:
    """If a task that repeats is now done or skipped, copy it with its subtree, and return the copy."""
    if task.state == "cancelled" and (latest := _latest_turn(edit, task)).open:
        edit.warnings.append(f"{label(task.id)} goes on as {label(latest.id)}. Cancel that too to end the repeats.")
    if not task.repeat or task.state not in SATISFIED or task.next_turn is not None:
        return None
    parent = edit.parent(task)
    if parent and (not parent.open or (parent.joins == "any" and task.state == "done")):
        return None  # the parent needs no more of it
    zone, family = edit.settings.timezone, _family(edit, task)
    try:
        shift, own_dates = turns.next_turn(task, task.repeat, family, edit.now, zone)
        dates = {old: own_dates if old is task else turns.moved_dates(old, shift, zone) for old in family}
    except (ValueError, OverflowError, OSError):
        edit.warnings.append(f"{label(task.id)} does not repeat, because its next date is outside the calendar.")
        return None

    copies: dict[int, Task] = {}
    for old in family:
        facts: Json = {name: getattr(old, name) for name in _COPIED} | {"metadata": old.own_metadata}
        if start := dates[old].get("not_before"):
            facts["not_before_at"] = moments.start(start, zone)  # within an undo, `Edit` does not work it out
        new = copies[old.id] = edit.new(**facts, **dates[old])
        edit.name_step(new.id, REPEATED)
        edit.set(new, parent=old.parent if old is task else copies[old.parent or 0].id)
    for old in family:
        _copy_links(edit, task, old, copies)
        _copy_lifts(edit, old, copies[old.id])
    edit.set(task, next_turn=copies[task.id].id)
    return copies[task.id]


def _family(edit: Edit, top: Task) -> list[Task]:
    """The tasks to copy, each after its parent. Cancelled steps stay out, unless an author dropped a gate so."""
    subtree = edit.subtree(top)
    lifted = authorship.with_lifts(edit.db, [task.id for task in subtree])
    dropped = edit.tasks(
        [
            entry.body["dropped"]
            for each in lifted
            for entry in authorship.lifts(edit.db, each)
            if "dropped" in entry.body
        ]
    )
    needed = {task_id for task in dropped for task_id in (task.id, *task.ancestors)}
    kept = {top.id: top}
    for task in subtree[1:]:
        wanted = task.id in needed or (task.state != "cancelled" and task.next_turn is None)
        if wanted and task.parent in kept:
            kept[task.id] = task
    return list(kept.values())


def _copy_links(edit: Edit, top: Task, old: Task, copies: Mapping[int, Task]) -> None:
    """Links within the subtree lead to the copies. One to a task with the same rule leads to its latest turn."""
    new = copies[old.id]
    for name in LINKS:
        ids = []
        for other in edit.tasks(getattr(old, name)):
            if other.id in copies:
                ids.append(copies[other.id].id)
            elif not top.contains(other):
                latest = _latest_turn(edit, other) if other.repeat == top.repeat else other
                loops = latest is not other and (latest.contains(new) or path(edit, (new, START), (latest, END)))
                ids.append(other.id if loops else latest.id)
        edit.set(new, None, **{name: tuple(dict.fromkeys(ids))})


def _latest_turn(plan: Snapshot, task: Task) -> Task:
    while (later := plan.goal(task.next_turn)) and later.state != "cancelled":
        task = later
    return task


def _copy_lifts(edit: Edit, old: Task, new: Task) -> None:
    """A gate that was lifted is missing from every later turn too, so each must remember who lifted it."""
    for entry in authorship.lifts(edit.db, old.id):
        if "gate" in entry.body:
            edit.add_entry(new, "lifted", entry.agent, **entry.body)
