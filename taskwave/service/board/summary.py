"""What is shown around every view: the goal's state, the list of goals, and what needs a person."""

import math

from taskwave.model.status import CLOSED, OPEN, actions_from
from taskwave.model.task import Task
from taskwave.model.text import clip, number, one_line
from taskwave.service.board import filters
from taskwave.service.board.context import PageContext, link
from taskwave.service.board.kanban import NEEDS_A_PERSON
from taskwave.service.board.types import GoalItem, Inbox, InboxItem, More, PlanPage
from taskwave.service.reports import lookups, plan_state, task_views
from taskwave.store import board, queue

_GOALS = 20
_INBOX = 6
_ACTIVE = 5
_LINE_CHARS = 160


def summary(context: PageContext) -> PlanPage:
    """Build the "plan" page without its view."""
    plan, goal = context.plan, context.goal
    deadline = lookups.next_deadline(plan)
    active = [task for task, status in context.status.items() if status == "active"]
    return {
        "change": plan.totals.change,
        # A lease or a delay runs out with no write, so no event tells the page to read again.
        "stale_in": None if deadline == math.inf else number(deadline - plan.now),
        "state": plan_state.state(plan, goal),
        "goal": link(plan, goal) if goal else None,
        "trail": [link(plan, task) for task in plan.tasks(goal.ancestors)] if goal else [],
        "progress": task_views.progress(goal or plan.totals),
        "overall": task_views.progress(plan.totals),
        "counts": context.counts(context.work),
        "wave_count": max(context.waves, default=0),
        "critical_minutes": number(context.minutes),
        "critical_unestimated": context.unestimated(context.path),
        "actions": {status: actions_from(status) for status in (*OPEN, *CLOSED)},
        "has_sprints": plan.totals.has_sprints or None,
        "filters": filters.states(context.filters),
        "match_count": None if context.matches is None else len(context.matches),
        "goals": _goals(context),
        "inbox": _inbox(context),
        "active": {
            "count": len(active),
            "tasks": [
                {**link(plan, task), "holder": task.holder, "line": _line(task.checkpoint)}
                for task in plan.tasks(active[: context.room("working", _ACTIVE)])
            ],
        },
    }


def _line(text: str | None) -> str | None:
    return text and clip(one_line(text[: 4 * _LINE_CHARS]), _LINE_CHARS)


def _goals(context: PageContext) -> list[GoalItem | More]:
    """List the goals as an indented tree. It is expanded down to the chosen goal, or under the only goal."""
    plan = context.plan
    tops = board.branches(plan.db, None)
    opened = [*context.goal.ancestors, context.goal.id] if context.goal else tops if len(tops) == 1 else []

    def level(parent: int | None, depth: int) -> list[GoalItem | More]:
        ids = tops if parent is None else board.branches(plan.db, parent)
        key = f"goals-{depth}"
        room = context.room(key, _GOALS)
        shown = [task for n, task in enumerate(ids) if n < room or task in opened]
        found: list[GoalItem | More] = []
        for task in plan.tasks(shown):
            found.append({**link(plan, task), "depth": depth, "progress": task_views.progress(task)})
            found += level(task.id, depth + 1) if task.id in opened else []
        if len(shown) < len(ids):
            found.append({"id": key, "depth": depth, "more": len(ids) - len(shown)})
        return found

    return level(None, 0)


def _inbox(context: PageContext) -> Inbox:
    """Questions and reviews, then the causes of stranded work, worst first, then what is paused."""
    plan = context.plan
    held = {status: queue.in_state(plan.db, status, context.goal) for status in NEEDS_A_PERSON}
    ids = list(dict.fromkeys([*held["needs_input"], *held["review"], *context.stuck, *held["failed"], *held["paused"]]))

    def item(task: Task) -> InboxItem:
        cause = context.stuck.get(task.id)
        said = task.question or (task.result if task.state in ("review", "failed") else None)
        return {
            **link(plan, task),
            "line": _line(said),
            "strands": cause["strands"] if cause else None,
            "reason": cause.get("reason") if cause else None,
        }

    shown = plan.tasks(ids[: context.room("inbox", _INBOX)])
    # Someone chose to pause a task, so it is listed but not counted as pressing.
    return {"count": len(ids), "pressing": len(ids) - len(held["paused"]), "tasks": list(map(item, shown))}
