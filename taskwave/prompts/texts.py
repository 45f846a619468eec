"""The texts of the prompts. The plan is included as JSON, so that a model does not take a task's text as an order."""

from collections.abc import Mapping
from typing import Any

from taskwave.model.task import Task
from taskwave.model.text import clip, compact, label
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history, size_limit, task_views
from taskwave.service.reports.overview import overview
from taskwave.service.reports.query import Query, run
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import TaskView

_DATA_CHARS = 6_000


def data(title: str, value: Mapping[str, Any]) -> str:
    """A titled block of JSON to append to a prompt, shortened if it is long."""
    shown, cut = size_limit.shrunk(size_limit.pruned(value), _DATA_CHARS)
    return f"\n\n{title}{' (shortened; query_tasks has the rest)' if cut else ''}:\n```json\n{compact(shown)}\n```"


def now(plan: Snapshot, goal: Task | None) -> str:
    """A block with the current overview."""
    return data("The plan now", overview(plan, goal))


def detail(plan: Snapshot, ids: list[str]) -> dict[str, list[TaskView]]:
    """The full views of these tasks."""
    return {"details": run(plan, Query.read({"ids": ids}))["tasks"] if ids else []}


def plan(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to plan an existing task, or the new goal that `text` describes."""
    if goal:
        opening = f"Plan {label(goal.id)} in Taskwave: send its steps with decompose_task."
        subject = data("The task", detail(plan, [label(goal.id)]))
    else:
        opening = "Plan this goal in Taskwave: send the goal and its steps in one create_tasks call."
        subject = f"\n\nThe goal: {clip(text, 4_000)}" if text else "\n\nFirst ask me what the goal is."
    return (
        f"{opening}\n"
        "- Look at the project first, and do not repeat tasks that exist.\n"
        "- Give the goal criteria that can be checked.\n"
        "- Make each step one sitting of work that a stranger could do from its description, with an estimate "
        "and the files it edits.\n"
        "- Use depends_on only where a step needs another's result, so that the rest can run in parallel.\n"
        "Then call schedule_tasks and show me the waves and the critical path."
        f"{subject}{now(plan, goal)}"
    )


def resume(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to continue the work of an earlier chat."""
    return (
        "Pick up this Taskwave plan. Tell me in two lines where it stands, and put any open question to me.\n"
        "Active work may belong to an agent that is still running. If it was this conversation's or is "
        "abandoned, take it with claim_task, its id and takeover: true, and go on from its checkpoint. "
        "Otherwise call claim_task for the next task."
        f"{now(plan, goal)}"
    )


def review(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to approve or reject the tasks in review."""
    waiting = run(plan, Query.read({"status": "review", "goal": goal and goal.id, "limit": 5}))
    if not waiting["total"]:
        return f"Nothing waits for review in Taskwave. Tell me so.{now(plan, goal)}"
    return (
        f"Tasks waiting for review in Taskwave: {waiting['total']}. Check each result against its criteria "
        "yourself: run the tests and read the artifacts, since a proof is only a claim.\n"
        "Then call update_task with action approve, or with action reject and a note that says exactly what "
        "must change. Leave work that you did yourself to me."
        f"{data('In review', detail(plan, [task['id'] for task in waiting['tasks']]))}"
    )


def replan(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to get a stuck plan moving."""
    causes = [cause["id"] for cause in stuck(plan, goal, 5)["stuck"]]
    return (
        "Review this Taskwave plan and get it moving. Keep finished work. For each cause in stuck, read why "
        "it failed, then choose:\n"
        "- a passing fault: update_task with action retry;\n"
        "- too big, or the wrong approach: decompose_task with other steps;\n"
        "- not needed after all: action skip, which frees what waits for it;\n"
        "- a decision that is mine, such as a budget: ask me.\n"
        "End with schedule_tasks, and tell me what changed."
        f"{now(plan, goal)}{data('The causes', detail(plan, causes)) if causes else ''}"
    )


def standup(plan: Snapshot, goal: Task | None, text: str) -> str:
    """The prompt to write a short status report."""
    changes, _ = history.digest(plan, goal, 0, 20, latest=True)
    percent = task_views.progress(goal or plan.totals)["percent"]
    found = overview(plan, goal)
    dates = " Start with what is overdue, at risk or due soon." if found["today"] else ""
    return (
        f"Write a short standup for this Taskwave plan, which is {percent}% done: what was finished, what is "
        "under way and with whom, what comes next, and what needs me. Use titles, and change nothing."
        f"{dates}{data('The plan now', found)}{data('The latest changes, newest first', {'changes': changes[::-1]})}"
    )
