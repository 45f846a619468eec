"""The state of a plan, and what would move it."""

import math

from taskwave.model.advice import Advice, Hint, Use, sentences
from taskwave.model.status import HELD, PARKED, PlanState
from taskwave.model.task import Task
from taskwave.model.text import label, labels, some
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import stuck, task_views
from taskwave.service.tasks.ready_queue import Queue
from taskwave.store import graphs, queue

_EMPTY = Advice("There are no tasks yet. ", Hint("first_tasks", "Write the plan down with create_tasks"), ".")
_READY = Advice("Call ", Use("claim_task"), ".")


def state(plan: Snapshot, goal: Task | None) -> PlanState:
    """The state of a goal, or of the whole plan for None."""
    return explained_state(plan, goal)[0]


def explained_state(plan: Snapshot, goal: Task | None, waiting: Queue | None = None) -> tuple[PlanState, str]:
    """The state of a goal or the whole plan, and a message that says why or what to do next.

    Pass `waiting` if the queue has been read already.
    """
    if not plan.totals.last_id:
        return "empty", _EMPTY
    if not (goal.open if goal else plan.totals.open_tasks):
        return "done", "Nothing is open."
    waiting = waiting or Queue(plan)
    if waiting.has_free_work(goal):
        return "ready", _READY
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
        if task.held(plan.now) or (task.state in ("queued", "active") and task.unblocked and not task.budget_exhausted):
            return "busy", f"This waits for work outside the goal, such as {label(task.id)}."
    holding = [plan.task(i) for held in HELD for i in queue.in_state(plan.db, held, goal, 1)]
    holding += [task for task in plan.ancestors(goal) if task.state in PARKED] if goal else []
    holding += [each for task in outside for each in (task, *plan.ancestors(task)) if each.state in HELD]
    if (deferred := queue.first_deferred(plan.db, goal, plan.now)) is not None:
        wait = f"{label(deferred)} waits until {task_views.not_before(plan, plan.task(deferred))}."
        return "busy", sentences([wait, _held_advice(holding[0]) if holding else None])
    if holding:
        return "held", _held_advice(holding[0])
    if obstacle := waiting.outside_sprint(goal):
        return "held", obstacle.message
    if stuck.over_budget(plan, goal) or any(task.budget_exhausted for task in outside):
        return "held", "A budget is spent."
    return "deadlocked", "Nothing can move until a cause in stuck is fixed."


def _held_advice(task: Task) -> Advice:
    """What would let a task go on whose state is one of `HELD`."""
    name = label(task.id)
    if task.state == "needs_input":
        answer = Hint("answer", "ask your user, then update_task with action resume and the answer as note", id=name)
        return Advice(f"{name} needs an answer: ", answer, ".")
    if task.state == "review":
        how = "your user or another agent decides, by update_task with action approve or reject"
        return Advice(f"{name} is in review: ", Hint("review", how, id=name), ".")
    return Advice(f"{name} is paused: ", Use("update_task", "with action resume", id=name, action="resume"), ".")


def _outside(plan: Snapshot, goal: Task) -> list[Task]:
    """Work elsewhere that would let some of the goal's own tasks go on."""
    if not (goal.blocked or graphs.waits_outside(plan.db, goal)):
        return []
    open_work = graph_loading.load_open_work(plan, goal)
    parked = [plan.task(i) for held in PARKED for i in queue.in_state(plan.db, held, None)]
    own = [task.id for task in parked if goal.contains(task) or task.contains(goal)]
    return plan.tasks(open_work.remaining.outside(parked=own))
