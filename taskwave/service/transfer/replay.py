"""Rebuild the plan from the log alone. The rules are written again here, so that they can check those of `Edit`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from taskwave.model.events import NO_TASK, Change, Entry, Event
from taskwave.model.settings import Settings
from taskwave.model.sharing import LINK, PULL
from taskwave.model.status import SATISFIED
from taskwave.model.task import FACTS, Json, Task, Totals, as_fact
from taskwave.model.text import label
from taskwave.planner.topology import cyclic_groups, unsortable_edges
from taskwave.service.core import ranks
from taskwave.service.core.edit import Edit
from taskwave.store import log, rebuild, tasks
from taskwave.store.db import Db

_FACTS = frozenset(FACTS)


class BrokenLogError(Exception):
    """The log contradicts itself, so nothing can be rebuilt from it."""


@dataclass
class Replay:
    """The plan that results from a log."""

    tasks: dict[int, Task] = field(default_factory=dict)
    entries: defaultdict[int, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    records: dict[str, Json] = field(default_factory=dict)
    totals: Totals = field(default_factory=Totals)


def replay(history: Iterable[tuple[Change, list[Event]]]) -> Replay:
    """Apply a whole log, from change 1, to an empty plan. Raises BrokenLogError if it is inconsistent."""
    result = Replay()
    try:
        for change, events in history:
            if change.number != result.totals.change + 1:
                raise BrokenLogError(f"change {result.totals.change + 1} is missing")
            for event in events:
                _apply(result, change, event)
            result.totals.change = change.number
        result.tasks = dict(sorted(result.tasks.items()))
        _derive(result)
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise BrokenLogError(f"it cannot be read after change {result.totals.change} ({error!r})") from error
    return result


def _apply(result: Replay, change: Change, event: Event) -> None:
    if event.task == NO_TASK:
        result.records = {name: body for name, body in (result.records | event.new).items() if body is not None}
        return
    if event.old is None:
        # Only a shared plan has gaps in its ids. A clone's first pull brings tasks and the link in one change.
        has_gaps = LINK in result.records or change.call == PULL
        if event.task in result.tasks or not (event.task == len(result.tasks) + 1 or (has_gaps and event.task > 0)):
            raise BrokenLogError(f"change {change.number} creates {label(event.task)} out of turn")
        result.tasks[event.task] = Task(event.task, created_at=event.new.get("created_at", change.at))
    task, old = result.tasks[event.task], event.old or {}
    for name, value in event.new.items():
        if name == "entries":
            result.entries[task.id] += map(Entry._make, value)
        elif name == "created_at" and event.old is None:
            continue
        elif name not in _FACTS or (name in old and as_fact(old[name]) != getattr(task, name)):
            raise BrokenLogError(f"change {change.number} does not follow from the {name} of {label(task.id)}")
        else:
            setattr(task, name, as_fact(value))
    for entry in old.get("entries", ()):
        result.entries[task.id].remove(Entry._make(entry))
    task.version, task.changed, task.updated_at = task.version + event.bumps_version, change.number, change.at


def _derive(result: Replay) -> None:
    """Compute the counts, totals and inherited fields, which the log does not hold."""
    found, totals = result.tasks, result.totals
    children = defaultdict(list)
    for task in found.values():
        children[task.parent].append(task)
        task.unmet = sum(found[other].state not in SATISFIED for other in task.depends_on)
    top_down = list(children[None])
    for task in top_down:
        top_down += children[task.id]
    if len(top_down) != len(found):
        raise BrokenLogError("some tasks contain themselves, or have a parent that does not exist")

    for task in reversed(top_down):
        own, counts = children[task.id], not task.archived
        task.children = len(own)
        task.open_children = sum(child.open for child in own)
        task.done_children = sum(child.state == "done" for child in own)
        task.leaves = sum(child.leaves for child in own) if own else int(counts and task.state != "cancelled")
        task.leaves_done = sum(child.leaves_done for child in own) if own else int(counts and task.state in SATISFIED)
        task.spent = round(task.cost + sum(child.spent for child in own), 9)
    for task in top_down:
        parent = None if task.parent is None else found[task.parent]
        task.inherit(parent)
    for entries in result.entries.values():
        entries.sort(key=lambda entry: entry[:2])

    totals.last_id, totals.task_count = max(found, default=0), len(found)
    totals.shared = int(LINK in result.records)
    totals.open_tasks = sum(task.open for task in found.values())
    totals.leaves = sum(goal.leaves for goal in children[None])
    totals.leaves_done = sum(goal.leaves_done for goal in children[None])


def broken_rules(result: Replay) -> Iterator[str]:
    """Describe each invariant that the plan breaks. A healthy plan breaks none."""
    waits: list[tuple[int, int]] = []
    # The start of the nth task is vertex 2n, and its end is 2n + 1. Ids can be too high to number the vertices.
    starts = {task_id: 2 * n for n, task_id in enumerate(result.tasks)}
    for task in result.tasks.values():
        name = label(task.id)
        if task.open_children and task.state not in ("queued", "paused", "needs_input"):
            yield f"{name} is {task.state} over an open child"
        if (task.state == "active") != (task.lease_until is not None):
            yield f"{name} is {task.state}, which does not fit its lease"
        if task.token is not None and task.state not in ("active", "queued", "paused", "needs_input"):
            yield f"{name} is {task.state} but still has a token"
        start, end = starts[task.id], starts[task.id] + 1
        waits += [(start, end), *((starts[other] + 1, start) for other in task.depends_on)]
        if task.parent is not None:
            waits += [(starts[task.parent], start), (end, starts[task.parent] + 1)]
    if unsortable_edges(waits):
        first_cycle = cyclic_groups(waits)[0]
        yield f"there is a cycle through {label(list(starts)[min(first_cycle) // 2])}"


def rebuild_tables(db: Db) -> Replay:
    """Replace every table that follows from the log. Raises BrokenLogError."""
    result = replay(log.everything(db))
    if result.totals.change < (lost := log.newest_trace(db)):
        raise BrokenLogError(f"change {lost} is missing")
    if problem := next(broken_rules(result), None):
        raise BrokenLogError(problem)
    rebuild.replace(db, list(result.tasks.values()), result.entries, result.records)
    tasks.save_totals(db, result.totals)
    edit = Edit(db, db.now(), Settings(), None, None)
    edit.totals.order_lags = 1
    ranks.catch_up(edit, ranks.Lag(edit.totals.open_tasks, estimates_changed=True))
    tasks.save_totals(db, edit.totals)
    return result
