"""Why a plan is stuck: each cause, how much it strands, and the call that fixes it."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from taskwave.model.advice import Advice, Call, Hint, Use
from taskwave.model.status import NO_OPEN_CHILDREN, QUEUED
from taskwave.model.task import Task
from taskwave.model.text import clip, label, labels, some
from taskwave.planner.stranded import strand_counts
from taskwave.planner.walks import held_up
from taskwave.service.core import graph_loading
from taskwave.service.core.gates import lifts
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import task_views
from taskwave.service.reports.types import Stuck, StuckCause, StuckDetails, TaskStub
from taskwave.service.tasks.ready_queue import budget_fix
from taskwave.store import graphs, links, listing, queue

# A walk from a cause loads each task that it strands. Past this many, loading the graph once is cheaper.
_WALK_TASKS = 500
# Past this many open tasks, only a schedule reads the whole graph.
_EXACT_COUNT_TASKS = 20_000


def over_budget(plan: Snapshot, goal: Task | None) -> list[Task]:
    """The tasks whose spent budget holds up work in this goal, or in the whole plan for None."""
    spent = plan.tasks(queue.over_budget(plan.db))
    return [task for task in spent if goal is None or goal.contains(task) or (goal.open and task.contains(goal))]


def stuck(
    plan: Snapshot,
    goal: Task | None,
    limit: int,
    open_work: graph_loading.OpenWork | None = None,
    *,
    quickly: bool = False,
) -> Stuck:
    """The `limit` causes that hold up the most work. Pass `open_work` if it is already loaded.

    With `quickly`, a very large graph is not loaded. Counting then stops early, and such causes have `at_least`.
    """
    counts = _walked(plan, goal) if open_work is None else None
    if counts is None and quickly and (sampled := _sampled(plan, goal, limit)):
        return sampled
    if counts is None:
        counts = _counts_from_graph(open_work or graph_loading.load_open_work(plan, goal))
    # A failed task of the goal is a cause even if it strands nothing.
    failed = set() if all(counts.values()) else set(queue.in_state(plan.db, "failed", goal))
    ids = sorted((i for i, count in counts.items() if count or i in failed), key=lambda i: (-counts[i], i))
    causes = [(counts[task.id], task, False) for task in plan.tasks(ids[:limit])]
    return _worst(plan, goal, causes, limit, unseen=len(ids) - len(causes))


def _worst(
    plan: Snapshot, goal: Task | None, causes: list[tuple[int, Task, bool]], limit: int, unseen: int = 0
) -> Stuck:
    """Add the spent budgets to `causes`, and keep the `limit` largest.

    Each cause is (tasks stranded, task, whether it is a budget). `unseen` causes were not examined.
    """
    for task in over_budget(plan, goal):
        held = listing.Filter(statuses=QUEUED, goal=goal if goal and task.contains(goal) else task)
        if count := listing.count(plan.db, held, plan.now):
            causes.append((count, task, True))
    causes.sort(key=lambda cause: (-cause[0], cause[1].id))
    shown = [_cause(plan, task, count, spent) for count, task, spent in causes[:limit]]
    return {"stuck": shown, "stuck_count": len(causes) + unseen if len(causes) + unseen > limit else None}


def _causes(plan: Snapshot) -> list[int]:
    return [*queue.in_state(plan.db, "failed", None), *graphs.cancelled_prerequisites(plan.db)]


def _sampled(plan: Snapshot, goal: Task | None, limit: int) -> Stuck | None:
    """Count only the first few tasks behind each of the latest causes. None if the whole graph should be read."""
    if (goal.leaves - goal.leaves_done if goal else plan.totals.open_tasks) <= _EXACT_COUNT_TASKS:
        return None
    ids = queue.in_state(plan.db, "failed", None)
    # Only the whole graph tells whether a cause elsewhere strands this goal.
    if goal and queue.count_in_state(plan.db, "failed", goal) < len(ids):
        return None
    for cancelled, dependents in graphs.cancelled_prerequisites(plan.db).items():
        waiting = next((t for t in map(plan.task, dependents) if plan.status(t) not in ("active", "review")), None)
        if waiting and goal and not goal.contains(waiting):
            return None
        ids += [cancelled] if waiting else []
    causes, cut, room = [], set(), _WALK_TASKS // limit
    for task in plan.tasks(ids[:limit]):
        reached = list(islice(held_up(plan, [task], plan.now), room))
        causes.append((sum(goal is None or goal.contains(other) for other in reached), task, False))
        if len(reached) == room:
            cut.add(label(task.id))
    reply = _worst(plan, goal, causes, limit, unseen=len(ids) - len(causes))
    for cause in reply["stuck"]:
        cause["at_least"] = (cause["id"] in cut and "reason" not in cause) or None
    return reply


def _walked(plan: Snapshot, goal: Task | None) -> dict[int, int] | None:
    """Count what each cause strands by following its dependents. None if that would visit too many tasks."""
    counts, room = {}, _WALK_TASKS
    if len(causes := _causes(plan)) >= room:
        return None
    # The walks will reach at least these. One query tells if they are too many, and one loads them.
    if len(certain := links.queued_behind(plan.db, causes, room) if causes else []) == room:
        return None
    plan.tasks(certain)
    for cause in causes:
        reached = list(islice(held_up(plan, [plan.task(cause)], plan.now), room))
        if (room := room - len(reached) - 1) <= 0:
            return None
        counts[cause] = sum(goal is None or goal.contains(task) for task in reached)
    return counts


def _counts_from_graph(open_work: graph_loading.OpenWork) -> dict[int, int]:
    """Count what each cause strands, using the loaded graph."""
    if not (open_work.failed or open_work.cancelled):
        return {}
    return strand_counts(open_work.remaining.graph, open_work.failed, open_work.cancelled, open_work.scope)


def strands(cause: Mapping[str, Any]) -> str:
    """A cause's count, as people read it."""
    return f"{'at least ' if cause.get('at_least') else ''}{cause['strands']}"


def retry_call(task: Task) -> Advice:
    """The call that puts a failed task back in the queue."""
    return Advice(Call("update_task", id=label(task.id), action="retry"))


def _cause(plan: Snapshot, task: Task, strands: int, spent: bool) -> StuckCause:
    stub: TaskStub = {"id": label(task.id), "title": clip(task.title, 80), "status": plan.status(task)}
    return {**stub, "strands": strands, **_details(plan, task, spent)}


def _details(plan: Snapshot, task: Task, spent: bool) -> StuckDetails:
    """Say why the task holds up other work, and how to fix that."""
    name = label(task.id)
    if spent:
        return {"reason": "budget", "fix": budget_fix(task)}
    if task.state == "failed":
        skip = Hint("skip", "action skip", id=name)
        decompose = Use("decompose_task", id=name)
        other = Advice("Or use ", skip, " to go on without it, or ", decompose, " to try another way.")
        if lifts.unmet(task):
            other = Advice(
                "Or use ", decompose, " to try another way. Only someone who did not work on it may skip it."
            )
        return {
            "result": task.result and clip(task.result, 160),
            "fix": retry_call(task),
            "advice": task_views.stagnant(task) or other,
        }
    dependents = labels(other.id for other in plan.dependents(task) if other.open)
    # Under such an ancestor the cancelled task cannot be reopened, so the only fix is to drop the link.
    if any(plan.status(ancestor) in NO_OPEN_CHILDREN for ancestor in plan.ancestors(task)):
        unlink = Call("update_task", id=dependents[0], remove_depends_on=[name])
        return {"fix": Advice(unlink)}
    drop = Hint("unlink", f"remove_depends_on it in {some(dependents, 5)}", id=name, dependents=dependents)
    return {
        "fix": Advice(Call("update_task", id=name, action="reopen")),
        "advice": Advice("Or go on without it: ", drop, "."),
    }
