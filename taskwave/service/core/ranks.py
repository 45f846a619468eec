"""Keep each task's rank, its place in the queue, up to date without ranking the whole plan on every write.

A rank is a task's effective priority and the length of the longest chain of work that starts with it.

- Adding work can only raise ranks. The raise is passed on to prerequisites, for a limited number of steps.
- Finishing work in order changes no rank.
- Any other change sets `Totals.order_lags`, which means that all open tasks must be ranked again.
  A small plan does that at once. A large plan waits for a change that is itself large.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from taskwave.model.limits import EXACT_ORDER_TASKS
from taskwave.model.task import Task, values
from taskwave.planner.graph import Graph
from taskwave.planner.order import Rank, ranks
from taskwave.service.core import graph_loading
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import graphs, tasks

_STEPS_A_CHANGE = 12
_STEPS_A_TASK = 8
_LARGE_SHARE = 8  # a change is large if it touches at least one in this many open tasks


class Lag(NamedTuple):
    """The result of `adjust`: how many tasks it ranked anew, and whether an estimate changed."""

    reshaped: int
    estimates_changed: bool


def minutes(plan: Snapshot, task: Task) -> float:
    """The minutes that a task itself adds to a chain. A parent that completes by itself adds none."""
    if task.open_children and not task.needs_wrap_up:
        return 0
    return plan.totals.usual_minutes if task.estimate is None else task.estimate


def _estimate(task: Task | None) -> float | None:
    return task.estimate if task and task.state != "cancelled" else None


def adjust(edit: Edit) -> Lag:
    """Update ranks in memory for what changed since the last save. If some ranks may be wrong, set `order_lags`."""
    raised, estimates_changed, exact = [], False, True
    for task in edit.loaded.values():
        saved = edit.saved.get(task.id)
        if saved == values(task):
            continue
        old = Task(*saved) if saved else None
        estimates_changed |= _estimate(old) != _estimate(task)
        if not task.open:
            # If it was closed while still waiting, its prerequisites may now rank too high.
            exact &= not (old and old.open and (old.unmet or old.blocked))
            continue
        if old is None:
            raised.append(task)
            task.chain_minutes = minutes(edit, task)
        elif (old.open, old.parent, old.own_priority, minutes(edit, old)) != (
            True,
            task.parent,
            task.own_priority,
            minutes(edit, task),
        ):
            raised.append(task)
            task.chain_minutes = max(0, task.chain_minutes - minutes(edit, old)) + minutes(edit, task)
            exact = False
        elif old.depends_on != task.depends_on:
            raised.append(task)
            exact &= not task.open_children and set(old.depends_on) <= set(task.depends_on)
        task.effective_priority = min(task.inherited_priority, task.own_priority)

    for task in sorted(raised, key=lambda task: len(task.path)):
        if parent := edit.parent(task):
            _raise(edit, task, parent.inherited_priority, parent.chain_minutes)
    if raised and not _is_large(edit, len(raised)):
        exact &= _push(edit, raised)
    elif raised:
        exact = False
    edit.totals.order_lags |= not exact
    return Lag(len(raised), estimates_changed)


def _is_large(edit: Edit, reshaped: int) -> bool:
    return reshaped * _LARGE_SHARE >= edit.totals.open_tasks


def _raise(plan: Snapshot, task: Task, inherited: int, after: float) -> bool:
    """Raise a task's rank for work that waits for it. Returns whether the rank changed."""
    chain = after + minutes(plan, task)
    if inherited >= task.inherited_priority and chain <= task.chain_minutes:
        return False
    task.inherited_priority, task.chain_minutes = (
        min(task.inherited_priority, inherited),
        max(task.chain_minutes, chain),
    )
    task.effective_priority = min(task.inherited_priority, task.own_priority)
    return True


def _push(edit: Edit, raised: list[Task]) -> bool:
    """Pass raised ranks on to what these tasks wait for. Returns False if it reached the limit on visits.

    Newer tasks go first, because they usually wait for older ones.
    """
    steps = _STEPS_A_CHANGE + _STEPS_A_TASK * len(raised)
    queued = {task.id for task in raised}
    pending = [-task_id for task_id in queued]
    heapify(pending)
    finished = True
    while pending and steps > 0:
        task = edit.task(-heappop(pending))
        queued.remove(task.id)
        steps -= 1
        finished &= task.children <= steps or not task.open_children
        for other, inherited in _upstream(edit, task, with_children=task.children <= steps):
            if other.open and _raise(edit, other, inherited, task.chain_minutes) and other.id not in queued:
                queued.add(other.id)
                heappush(pending, -other.id)
    return finished and not pending


def _upstream(plan: Snapshot, task: Task, with_children: bool) -> Iterator[tuple[Task, int]]:
    """The tasks that this one waits for, each with the priority that it inherits."""
    for holder in (task, *plan.ancestors(task)):
        if holder.unmet:
            yield from ((other, task.effective_priority) for other in plan.prerequisites(holder))
    if with_children and task.open_children:
        yield from ((child, task.inherited_priority) for child in plan.children(task))


def catch_up(edit: Edit, lag: Lag) -> None:
    """Rank all open tasks again, if that is needed and cheap enough. The edit must be saved first."""
    totals = edit.totals
    if totals.open_tasks > EXACT_ORDER_TASKS and not _is_large(edit, lag.reshaped):
        totals.order_lags |= lag.estimates_changed
        return
    if totals.order_lags or lag.estimates_changed:
        usual = graph_loading.usual_minutes(edit, None)
        if totals.order_lags or usual != totals.usual_minutes:
            totals.usual_minutes, totals.order_lags = usual, 0
            _store(edit, exact_ranks(edit, usual))


def exact_ranks(plan: Snapshot, usual_minutes: float) -> dict[int, Rank]:
    """Compute the rank of every open task from the whole graph."""
    return ranks(Graph(graph_loading.open_nodes(plan), usual_minutes))


def _store(edit: Edit, fresh: dict[int, Rank]) -> None:
    moved = [(*fresh[row[3]], row[3]) for row in graphs.stored_ranks(edit.db) if row[:3] != fresh[row[3]]]
    tasks.set_ranks(edit.db, moved)
    for inherited, effective, chain, task_id in moved:
        if task := edit.loaded.get(task_id):
            task.inherited_priority, task.effective_priority, task.chain_minutes = inherited, effective, chain
            edit.saved[task_id] = values(task)
