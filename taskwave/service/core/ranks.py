"""Keep each task's rank, its place in the queue, up to date without ranking the whole plan on every write.

A rank is a task's effective priority and the length of the longest chain of work that starts with it.

- Priorities are always exact. A change is passed on until it reaches tasks whose priority stays the same.
- Adding work can only make chains longer. That is passed on to prerequisites, for a limited number of steps.
- Finishing work in order changes no rank.
- Any other change sets `Totals.order_lags`, which means that all chains must be measured again.
  A small plan does that as soon as it has two tasks to choose from. A large plan waits for a large change.
"""

from dataclasses import dataclass, field

from taskwave.model.limits import EXACT_ORDER_TASKS
from taskwave.model.task import Task, values
from taskwave.planner.graph import Graph
from taskwave.planner.order import Rank, ranks
from taskwave.service.core import graph_loading
from taskwave.service.core.edit import Edit
from taskwave.service.core.rank_walks import Walk, minutes
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import graphs, tasks

_STEPS_A_CHANGE = 30
_STEPS_TO_STAY_EXACT = 250  # more than this take as long as ranking a small plan again
_FEW_TASKS = 100
_STEPS_A_TASK = 2
_LARGE_SHARE = 8  # a change is large if it touches at least one in this many open tasks
# The bits of `Totals.order_lags`. Only a store of format 1 is ever left with lagging priorities.
_CHAINS_LAG, _PRIORITIES_LAG, _MEDIAN_LAGS = 1, 2, 4


@dataclass
class Lag:
    """What `adjust` leaves for `catch_up`."""

    reshaped: int = 0  # how many tasks it ranked anew
    estimates_changed: bool = False
    let_go: set[int] = field(default_factory=set)  # the tasks whose inherited priority may be too urgent
    unknown: set[int] = field(default_factory=set)  # those for which it may be wrong either way


def _estimate(task: Task | None) -> float | None:
    return task.estimate if task and task.state != "cancelled" else None


def adjust(edit: Edit) -> Lag:
    """Raise ranks for what changed since the last save. If some chains may be wrong, set `order_lags`."""
    lag, raised, exact = Lag(), [], True
    for task in list(edit.loaded.values()):
        saved = edit.saved.get(task.id)
        if saved == values(task):
            continue
        old = Task(*saved) if saved and saved is not edit.original.get(task.id) else edit.before(task)
        lag.estimates_changed |= _estimate(old) != _estimate(task)
        if old:
            lag.let_go.update(_let_go(edit, old, task))
            if task.open and (old.parent != task.parent or not old.open):
                lag.unknown.add(task.id)
        if not task.open:
            # If it was closed while still waiting, the chains of its prerequisites may now be too long.
            exact &= not (old and old.open and (old.unmet or old.blocked))
            continue
        if old is None:
            raised.append(task)
            task.chain_minutes = minutes(edit, task)
        elif (old.open, old.path, minutes(edit, old)) != (True, task.path, minutes(edit, task)):
            raised.append(task)
            task.chain_minutes = max(0, task.chain_minutes - minutes(edit, old)) + minutes(edit, task)
            exact = False
        elif old.depends_on != task.depends_on:
            raised.append(task)
            exact &= not task.open_children and set(old.depends_on) <= set(task.depends_on)
            if task.open_children:  # its steps wait for the new prerequisites too, and may be more urgent
                lag.unknown.update(set(task.depends_on) - set(old.depends_on))
        elif old.own_priority != task.own_priority:
            raised.append(task)
        task.effective_priority = min(task.inherited_priority, task.own_priority)

    lag.reshaped = len(raised)
    if not exact:
        edit.totals.order_lags |= _CHAINS_LAG
    if raised:
        _pass_on(edit, raised)
    return lag


def _let_go(edit: Edit, old: Task, task: Task) -> list[int]:
    """The tasks that got a priority from `old`, and may not get it from `task`."""
    if not old.open:
        return []
    if task.open and old.path == task.path and task.own_priority <= old.own_priority:
        return list(set(old.depends_on) - set(task.depends_on)) if old.depends_on is not task.depends_on else []
    above = [Task(*edit.saved[each.id]) for each in edit.tasks(old.ancestors)] if old.blocked else []
    return [other for holder in (old, *above) if holder.unmet for other in holder.depends_on]


def _pass_on(edit: Edit, raised: list[Task]) -> None:
    """Give these tasks the ranks of their parents, and pass their own on to what they wait for."""
    totals = edit.totals
    if _is_large(edit, len(raised)) and len(raised) > _FEW_TASKS:
        totals.order_lags |= _PRIORITIES_LAG  # ranking all is as quick
        return
    for task in sorted(raised, key=lambda task: len(task.path)):
        if parent := edit.parent(task):
            task.inherited_priority = min(task.inherited_priority, parent.inherited_priority)
            task.effective_priority = min(task.inherited_priority, task.own_priority)
            task.chain_minutes = max(task.chain_minutes, parent.chain_minutes + minutes(edit, task))
    walk = Walk(edit)
    steps = (_STEPS_TO_STAY_EXACT if _is_small(edit) else _STEPS_A_CHANGE) + _STEPS_A_TASK * len(raised)
    if not walk.raise_priorities(raised, steps + totals.open_tasks // _LARGE_SHARE):
        totals.order_lags |= _PRIORITIES_LAG
    elif not (totals.order_lags & _CHAINS_LAG and _is_small(edit)) and not walk.raise_chains(raised, steps):
        totals.order_lags |= _CHAINS_LAG
    walk.write(saved=False)


def _is_small(plan: Snapshot) -> bool:
    return plan.totals.open_tasks <= EXACT_ORDER_TASKS


def _is_large(edit: Edit, reshaped: int) -> bool:
    return reshaped * _LARGE_SHARE >= edit.totals.open_tasks


def catch_up(edit: Edit, lag: Lag) -> None:
    """Make priorities exact. Rank all open tasks again, if that is needed and cheap enough. Save the edit first."""
    totals = edit.totals
    if (lag.let_go or lag.unknown) and not totals.order_lags & _PRIORITIES_LAG:
        walk = Walk(edit)
        if not walk.check_priorities(lag.let_go, lag.unknown, _FEW_TASKS + totals.open_tasks // _LARGE_SHARE):
            totals.order_lags |= _PRIORITIES_LAG
        walk.write(saved=True)
    if lag.estimates_changed:
        totals.order_lags |= _MEDIAN_LAGS
    if not totals.order_lags:
        return
    must = totals.order_lags & _PRIORITIES_LAG or _is_large(edit, lag.reshaped)
    # Without a choice, as in one long chain, no length can change what comes next.
    if must or (_is_small(edit) and graphs.offers_a_choice(edit.db)):
        usual = graph_loading.usual_minutes(edit, None) if totals.order_lags & _MEDIAN_LAGS else totals.usual_minutes
        stale = totals.order_lags != _MEDIAN_LAGS or usual != totals.usual_minutes
        totals.usual_minutes, totals.order_lags = usual, 0
        if stale:
            _store(edit, exact_ranks(edit, usual))


def exact_ranks(plan: Snapshot, usual_minutes: float) -> dict[int, Rank]:
    """Compute the rank of every open task from the whole graph."""
    return ranks(Graph(graph_loading.open_nodes(plan), usual_minutes))


def _store(edit: Edit, fresh: dict[int, Rank]) -> None:
    stored = graphs.stored_ranks(edit.db, edit.totals)
    moved = [(*fresh[row[3]], row[3]) for row in stored if row[:3] != fresh[row[3]]]
    tasks.set_ranks(edit.db, moved)
    for inherited, effective, chain, task_id in moved:
        if task := edit.loaded.get(task_id):
            task.inherited_priority, task.effective_priority, task.chain_minutes = inherited, effective, chain
            edit.saved[task_id] = values(task)
