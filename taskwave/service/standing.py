"""The state of a plan, and why it is stuck."""

import math
from itertools import islice

from taskwave.model.status import PARKED, PlanState, State
from taskwave.model.task import Json, Task
from taskwave.model.text import call_text, clip, label, labels, some
from taskwave.planner.stranded import strand_counts
from taskwave.planner.walks import held_up
from taskwave.service import graphs
from taskwave.service.plan import Plan
from taskwave.service.queue import Queue, budget_fix
from taskwave.store import graphs as stored
from taskwave.store import listing, queue

_HELD: tuple[State, ...] = ("needs_input", "review", "paused")
_HELD_ADVICE = {
    "needs_input": "needs an answer: ask your user, then update_task with action resume and the answer as note",
    "review": "is in review: your user or another agent decides, by update_task with action approve or reject",
    "paused": "is paused: update_task with action resume",
}
# Walking from each cause costs what it strands. Past this many tasks, reading the graph once is cheaper.
_WALK_TASKS = 500
_MOST_CAUSES = 200
# Past this many open tasks, only a schedule reads the whole graph.
_EXACT_COUNT_TASKS = 20_000


def state(plan: Plan, goal: Task | None) -> PlanState:
    return explained_state(plan, goal)[0]


def explained_state(plan: Plan, goal: Task | None) -> tuple[PlanState, str]:
    if not plan.totals.last_id:
        return "empty", "There are no tasks yet. Write the plan down with create_tasks."
    if not (goal.open if goal else plan.totals.open_tasks):
        return "done", "Nothing is open."
    waiting = Queue(plan)
    if waiting.next(goal, None):
        return "ready", "Call claim_task."
    active = [lease.id for lease in waiting.held]
    if own := [i for i in active if goal is None or goal.contains(plan.task(i))]:
        return "busy", f"Active: {some(labels(own))}. More may be ready once that is finished."
    if (retry_at := queue.next_retry(plan.db, goal, plan.now)) is not None:
        return "busy", f"A failed attempt can be retried in {math.ceil(retry_at - plan.now)} s."
    if first := next(waiting.ready(goal), None):
        obstacle = waiting.obstacle(first, None)
        return "busy" if active else "held", obstacle.message if obstacle else ""

    outside = _outside(plan, goal) if goal else []
    for task in outside:
        if task.held(plan.now) or (task.state in ("queued", "active") and task.unblocked and not task.capped):
            return "busy", f"This waits for work outside the goal, such as {label(task.id)}."
    holding = [plan.task(i) for held in _HELD for i in queue.in_state(plan.db, held, goal, 1)]
    holding += [task for task in plan.ancestors(goal) if task.state in PARKED] if goal else []
    holding += [each for task in outside for each in (task, *plan.ancestors(task)) if each.state in _HELD]
    if holding:
        return "held", f"{label(holding[0].id)} {_HELD_ADVICE[holding[0].state]}."
    if _over_budget(plan, goal) or any(task.capped for task in outside):
        return "held", "A budget is spent."
    return "deadlocked", "Nothing can move until a cause in stuck is fixed."


def _outside(plan: Plan, goal: Task) -> list[Task]:
    """Work elsewhere that would let some of the goal's own tasks go on."""
    if not (goal.blocked or stored.waits_outside(plan.db, goal)):
        return []
    survey = graphs.survey(plan, goal)
    parked = [plan.task(i) for held in PARKED for i in queue.in_state(plan.db, held, None)]
    own = [task.id for task in parked if goal.contains(task) or task.contains(goal)]
    return plan.tasks(survey.outlook.outside(parked=own))


def _over_budget(plan: Plan, goal: Task | None) -> list[Task]:
    spent = plan.tasks(queue.over_budget(plan.db))
    return [task for task in spent if goal is None or goal.contains(task) or (goal.open and task.contains(goal))]


def stuck(
    plan: Plan, goal: Task | None, limit: int, survey: graphs.Survey | None = None, *, quickly: bool = False
) -> Json:
    """The causes that hold up most work, as `stuck`, and as `stuck_count` how many there are in all.

    `quickly` never reads a huge graph: there it stops counting early, and marks such causes `at_least`.
    """
    counts = _walked(plan, goal) if survey is None else None
    if counts is None and quickly and (sampled := _sampled(plan, goal, limit)):
        return sampled
    if counts is None:
        counts = _surveyed(survey or graphs.survey(plan, goal))
    causes = [
        (count, task, False)
        for task, count in zip(plan.tasks(list(counts)), counts.values(), strict=True)
        if count or (task.state == "failed" and (goal is None or goal.contains(task)))
    ]
    return _worst(plan, goal, causes, limit)


def _worst(plan: Plan, goal: Task | None, causes: list[tuple[int, Task, bool]], limit: int, unseen: int = 0) -> Json:
    """Each cause is its count, its task, and whether it is a spent budget. Those are added here."""
    for task in _over_budget(plan, goal):
        held = listing.Filter(statuses=("ready", "waiting"), goal=goal if goal and task.contains(goal) else task)
        if count := listing.count(plan.db, held, plan.now):
            causes.append((count, task, True))
    causes.sort(key=lambda cause: (-cause[0], cause[1].id))
    shown = [_cause(plan, task, count, spent) for count, task, spent in causes[:limit]]
    return {"stuck": shown, "stuck_count": len(causes) + unseen if len(causes) + unseen > limit else None}


def _causes(plan: Plan) -> list[int]:
    return [*queue.in_state(plan.db, "failed", None), *stored.cancelled_prerequisites(plan.db)]


def _sampled(plan: Plan, goal: Task | None, limit: int) -> Json | None:
    """The latest causes, each walked a short way. None where the graph is small enough, or must be read."""
    if (goal.leaves - goal.leaves_done if goal else plan.totals.open_tasks) <= _EXACT_COUNT_TASKS:
        return None
    ids = _causes(plan)
    # Only the whole graph tells whether a cause elsewhere strands this goal.
    if goal and not all(map(goal.contains, plan.tasks(ids))):
        return None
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


def _walked(plan: Plan, goal: Task | None) -> dict[int, int] | None:
    counts, room = {}, _WALK_TASKS
    for cause in _causes(plan):
        reached = list(islice(held_up(plan, [plan.task(cause)], plan.now), room))
        if (room := room - len(reached) - 1) <= 0:
            return None
        counts[cause] = sum(goal is None or goal.contains(task) for task in reached)
    return counts


def _surveyed(survey: graphs.Survey) -> dict[int, int]:
    if not (survey.failed or survey.cancelled):
        return {}
    failed = sorted(survey.failed, key=lambda i: (survey.scope is not None and i not in survey.scope, i))
    cancelled = dict(islice(survey.cancelled.items(), _MOST_CAUSES))
    return strand_counts(survey.outlook.graph, failed[:_MOST_CAUSES], cancelled, survey.scope)


def strands(cause: Json) -> str:
    """A cause's count, as people read it."""
    return f"{'at least ' if cause.get('at_least') else ''}{cause['strands']}"


def retry_call(task: Task) -> str:
    return call_text("update_task", id=label(task.id), action="retry")


def _cause(plan: Plan, task: Task, strands: int, spent: bool) -> Json:
    name = label(task.id)
    view = {"id": name, "title": clip(task.title, 80), "status": plan.status(task), "strands": strands}
    if spent:
        return view | {"reason": "budget", "fix": budget_fix(task)}
    if task.state == "failed":
        fix = retry_call(task)
        other = task.stagnant or "Or use action skip to go on without it, or decompose_task to try another way."
        return view | {"result": task.result and clip(task.result, 160), "fix": fix, "advice": other}
    dependents = [other.id for other in plan.dependents(task) if other.open]
    if any(plan.status(ancestor) in ("active", "review", "failed") for ancestor in plan.ancestors(task)):
        return view | {"fix": call_text("update_task", id=label(dependents[0]), remove_depends_on=[name])}
    other = f"Or go on without it: remove_depends_on it in {some(labels(dependents), 5)}."
    return view | {"fix": call_text("update_task", id=name, action="reopen"), "advice": other}
