"""Loading the planner's graph."""

from collections.abc import Collection
from itertools import starmap
from typing import NamedTuple

from taskwave.model.dates.work_time import WorkTime
from taskwave.model.limits import EXACT_ORDER_TASKS
from taskwave.model.task import Task
from taskwave.planner.graph import UNKNOWN_MINUTES, Graph, Node
from taskwave.planner.remaining_work import RemainingWork
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import graphs, queue
from taskwave.store.dates.dated import deferred


class OpenWork(NamedTuple):
    """The graph of open tasks, with what a schedule needs to know about them."""

    remaining: RemainingWork
    scope: set[int] | None  # the goal's open tasks; None for the whole plan
    failed: list[int]
    cancelled: dict[int, list[int]]  # each cancelled prerequisite's open dependents
    active: set[int]
    not_before: dict[int, float]  # for each task that waits for a date, the minutes of work until it may start


def usual_minutes(plan: Snapshot, goal: Task | None) -> float:
    """The minutes to assume for a task with no estimate: the median estimate, if there is one."""
    median = graphs.median_estimate(plan.db, goal)
    return UNKNOWN_MINUTES if median is None else median


def open_nodes(plan: Snapshot, goal: Task | None = None, among: Collection[int] | None = None) -> list[Node]:
    """The open tasks of a goal, or of the whole plan, as nodes for the planner."""
    nodes = list(starmap(Node, graphs.open_rows(plan.db, goal, plan.totals, among)))
    for node in nodes:
        if node.needs_wrap_up:
            task = plan.task(node.id)
            node.needs_wrap_up, node.joins_any = task.needs_wrap_up, task.joins == "any"
    return nodes


def needed_nodes(plan: Snapshot, ids: Collection[int]) -> list[Node] | None:
    """The nodes that decide when these tasks can end. None if they are so many that all are as quick to read.

    Ancestors are included, but not their other children. So an ancestor's own end means nothing in this graph.
    """
    needed = graphs.needed_ids(plan.db, ids, plan.totals.open_tasks // 4)
    return None if needed is None else open_nodes(plan, among=needed)


def load_needed_work(plan: Snapshot, goal: Task | None, ids: Collection[int]) -> OpenWork:
    """Load enough work to tell when these tasks of a goal can end, and whether they are stranded."""
    nodes = needed_nodes(plan, ids)
    return load_open_work(plan, goal) if nodes is None else _as_work(plan, goal, nodes, None)


def load_open_work(plan: Snapshot, goal: Task | None, only: set[int] | None = None) -> OpenWork:
    """Load a goal's open tasks. If the goal waits for work outside it, load those of the whole plan.

    With `only`, the work is narrowed to those tasks and what they wait for.
    """
    nodes = open_nodes(plan, goal)
    scope = None
    if goal:
        scope = {node.id for node in nodes}
        if nodes:
            nodes += [Node(task.id, task.parent, task.depends_on) for task in plan.ancestors(goal)]
        if graphs.any_open(plan.db, sorted({other for node in nodes for other in node.depends_on} - scope)):
            nodes = open_nodes(plan)
    if only is not None:
        scope = only if scope is None else scope & only
    # A small plan with one ready task puts off measuring its chains, but later waves need them.
    measure_chains = bool(plan.totals.order_lags) and plan.totals.open_tasks <= EXACT_ORDER_TASKS
    return _as_work(plan, goal, nodes, scope, measure_chains=measure_chains)


def _as_work(
    plan: Snapshot, goal: Task | None, nodes: list[Node], scope: set[int] | None, *, measure_chains: bool = False
) -> OpenWork:
    active = {lease.id for lease in queue.leases(plan.db) if lease.until > plan.now}
    in_review = set(queue.in_state(plan.db, "review", None))
    started = active | in_review
    graph = Graph(nodes, usual_minutes(plan, goal), started)
    if measure_chains:
        # Chains run through the whole plan, and also through tasks that have started.
        whole = Graph(open_nodes(plan) if goal else nodes, usual_minutes(plan, None)) if goal or started else graph
        chains = whole.chains(whole.order)
        for node in nodes:
            node.chain_minutes = chains[whole.index[node.id]]

    known = graph.index.keys()
    failed = [task_id for task_id in queue.in_state(plan.db, "failed", None) if task_id in known]
    cancelled = {
        cause: orphans
        for cause, dependents in graphs.cancelled_prerequisites(plan.db).items()
        if (orphans := [task_id for task_id in dependents if task_id in known and task_id not in started])
    }
    for task_id in known & in_review:
        graph.minutes[graph.index[task_id]] = 0  # the work is done
    remaining = RemainingWork(graph, scope, failed, (task_id for orphans in cancelled.values() for task_id in orphans))
    return OpenWork(remaining, scope, failed, cancelled, known & active, _not_before(plan))


def _not_before(plan: Snapshot) -> dict[int, float]:
    rows, calendar = deferred(plan.db, plan.now), WorkTime(plan.settings, plan.now)
    minutes = {at: calendar.minutes_until(at) for at in {at for _, at in rows}}
    return {task_id: minutes[at] for task_id, at in rows}
