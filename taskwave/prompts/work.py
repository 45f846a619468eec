"""The `work` prompt, which fits its method to the size of the next task."""

from taskwave.model.advice import Call
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.prompts import texts
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.tasks.ready_queue import Queue

_METHODS = {
    "small": "Act and observe: make the change, look at what happened, and correct it until the criteria hold.",
    "medium": "Plan, then execute: write down its few steps, do them in order, then check each criterion.",
    "large": (
        "Work in short steps. After each, save a checkpoint with update_task and your token, and replan: if "
        "what remains has changed or can be shared out, call decompose_task."
    ),
}


def size(task: Task) -> str:
    """Rate a task "small", "medium" or "large".

    The estimate decides. Without one, the criteria, files and description do. A task that is stagnant or has been
    retried is always large.
    """
    if task.stagnant or task.attempts > 1:
        return "large"
    asked = 10 * (len(task.criteria) + len(task.files)) + len(task.description or "") / 25
    minutes = asked if task.estimate is None else task.estimate
    return "small" if minutes <= 20 else "medium" if minutes <= 120 else "large"


def work(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to work through ready tasks, starting with the next one."""
    task = goal if goal and goal.held(plan.now) else Queue(plan).next(goal, None)
    if task is None:
        return f"Nothing in Taskwave can be claimed now. Tell me why, and what would help.{texts.now(plan, goal)}"
    if task.held(plan.now):
        take = Call("claim_task", id=label(task.id), takeover=True)
        start = f"The task is active. If you do not hold its token, ask me before {take}"
    else:
        start = f"Start with {Call('claim_task', **({'goal': label(goal.id)} if goal else {}))} and read the brief"
    return (
        f"Work through this Taskwave plan. {start}.\n"
        f"The next task is {size(task)}. {_METHODS[size(task)]}\n"
        "End with finish_task: the token, a result that later tasks can build on, a proof for each criterion, "
        "and claim_next: true. If it cannot be done, use outcome failed and say why; if you need my decision, "
        "use update_task with action ask."
        f"{texts.data('The next task', texts.detail(plan, [label(task.id)]))}{texts.now(plan, goal)}"
    )
