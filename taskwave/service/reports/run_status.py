"""What a runner reads of the plan: whether to wait, what lies ahead, and how things stand at the end."""

from taskwave.model.advice import sentences
from taskwave.model.status import HELD
from taskwave.model.task import Task
from taskwave.model.text import label, number
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import outlook
from taskwave.service.reports import plan_state, task_views
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import Progress, RunAhead, RunEnd
from taskwave.service.sprints.holding import Active
from taskwave.service.tasks.ready_queue import Queue
from taskwave.store import queue

_MOST_LISTED = 20


def worth_waiting(plan: Snapshot, goal: Task | None, agent: str) -> bool:
    """Whether an idle runner could still get work without anyone stepping in."""
    if plan_state.state(plan, goal) not in ("ready", "busy"):
        return False
    waiting = Queue(plan)
    if waiting.next(goal, agent):
        return True
    obstacle = waiting.why_none(goal, agent)
    # Work in other goals can free files, capacity or a prerequisite, but changes no assignment.
    scope = goal if obstacle and obstacle.reason == "assigned_elsewhere" else None
    under_way = any(scope is None or scope.contains(plan.task(lease.id)) for lease in waiting.held)
    return under_way or queue.next_retry(plan.db, scope, plan.now) is not None


def progress(plan: Snapshot, goal: Task | None) -> Progress:
    """The progress of a goal, or of the whole plan for None."""
    return task_views.progress(goal or plan.totals)


def ahead(plan: Snapshot, goal: Task | None, workers: int, limit: int) -> RunAhead:
    """The forecast, with the first `limit` tasks in the order that they would start."""
    sprint = Active(plan)
    open_work = graph_loading.load_open_work(plan, goal, sprint.scope())
    found = outlook.planned(plan, open_work, min(workers, sprint.most_at_once() or workers))
    tasks = plan.tasks([slot.id for slot in found.slots[:limit]])
    return {
        "state": plan_state.state(plan, goal),
        "progress": progress(plan, goal),
        "forecast": {"minutes": number(found.minutes), "lower_bound": number(round(found.lower_bound, 2))},
        "usual_minutes": number(graph_loading.usual_minutes(plan, goal)),
        "total": len(found.slots),
        "tasks": [
            {**task_views.stub(plan, task), "worker": slot.worker + 1, "start": number(slot.start)}
            for slot, task in zip(found.slots, tasks, strict=False)
        ],
        **stuck(plan, goal, _MOST_LISTED, open_work),
    }


def at_rest(plan: Snapshot, goal: Task | None, ids: list[int]) -> dict[int, Task]:
    """Those of `ids` that exist, lie within the goal and are not being worked on."""
    tasks = plan.existing(ids)
    return {task.id: task for task in tasks if plan.status(task) != "active" and (not goal or goal.contains(task))}


def closing(plan: Snapshot, goal: Task | None, agent: str, *, idle: bool) -> RunEnd:
    """The state of the plan at the end of a run. `idle` means that the run ended because it found no work."""
    state, message = plan_state.explained_state(plan, goal)
    obstacle = Queue(plan).why_none(goal, agent)
    if idle and state == "busy" and not obstacle and queue.first_deferred(plan.db, goal, plan.now):
        state = "held"  # a run does not wait for a date, and the message names it
    elif idle and state in ("ready", "busy"):
        state, message = "held", obstacle.message if obstacle else sentences([message, "Nobody is at work on it."])
    held = [task_id for each in HELD for task_id in sorted(queue.in_state(plan.db, each, goal, _MOST_LISTED))]
    return {
        "state": state,
        "message": message,
        "goal": label(goal.id) if goal else None,
        "progress": progress(plan, goal),
        "held": [task_views.finished(plan, task) for task in plan.tasks(held)],
        "pending_merge": task_views.pending_merge(plan, goal),
        **stuck(plan, goal, _MOST_LISTED),
    }
