"""Sprints as replies show them, and the notice that a meeting is due."""

from typing import cast

from taskwave.model.advice import Advice, Hint
from taskwave.model.dates import moments
from taskwave.model.sprints import Sprint
from taskwave.model.task import Task
from taskwave.model.text import clip, label
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import records
from taskwave.service.sprints.progress import Progress
from taskwave.service.sprints.sizes import rounded
from taskwave.service.sprints.types import SprintTask, SprintView

_TITLE_CHARS = 80
_GOAL_CHARS = 120
_QUIET_DAYS = 14  # after so long with no new sprint, the overview stops asking for one


def short_goal(sprint: Sprint) -> str:
    """A sprint's goal, short enough for a list."""
    return clip(sprint.goal, _GOAL_CHARS)


def line(progress: Progress) -> SprintView:
    """A sprint with its figures."""
    sprint = progress.sprint
    view: SprintView = {
        "id": sprint.id,
        "goal": short_goal(sprint),
        "phase": sprint.phase,
        "start": sprint.start,
        "end": sprint.end,
        "unit": progress.unit,
    }
    return cast(SprintView, {**view, **progress.figures()})


def whole(progress: Progress) -> SprintView:
    """A sprint with its figures, limits and notes."""
    sprint = progress.sprint
    return {
        **line(progress),
        "goal": sprint.goal,
        "capacity": sprint.capacity and rounded(sprint.capacity),
        "hold": sprint.hold or None,
        "wip_limit": sprint.wip_limit,
        "wip_mode": sprint.wip_mode if sprint.wip_limit else None,
        "carried_to": sprint.carried_to,
        "notice": notice(progress),
        "notes": sprint.notes,
    }


def task_line(plan: Snapshot, task: Task, size: float, assumed: bool, needed_by: Task | None = None) -> SprintTask:
    """A task with its size."""
    return {
        "id": label(task.id),
        "title": clip(task.title, _TITLE_CHARS),
        "status": plan.status(task),
        "size": rounded(size),
        "assumed": assumed or None,
        "needed_by": label(needed_by.id) if needed_by else None,
    }


def tasks(progress: Progress) -> list[SprintTask]:
    """The tasks that a sprint lists."""
    carried_in, unfinished = set(progress.sprint.carried_in), set(progress.sprint.unfinished)
    return [
        {
            **task_line(progress.plan, item.task, item.size, item.assumed),
            "added": item.added or None,
            "carried_in": item.task.id in carried_in or None,
            "unfinished": item.task.id in unfinished or None,
        }
        for item in progress.items
        if item.removed_at is None
    ]


def for_overview(plan: Snapshot) -> SprintView | None:
    """The current sprint in short. None if there is none, or if the last one ended long ago."""
    sprint = records.current(records.every(plan))
    if sprint is None:
        return None
    progress = Progress(plan, sprint)
    due = notice(progress)
    if sprint.phase == "completed" and not due:
        return None
    return {**line(progress), "hold": (sprint.hold and sprint.phase == "active") or None, "notice": due}


def notice(progress: Progress) -> str | None:
    """Which of planning, review and retrospective is due for this sprint, if any."""
    plan, sprint = progress.plan, progress.sprint
    sprints, today = records.every(plan), moments.today(plan.now, plan.settings.timezone)
    running = [each.id for each in sprints if each.phase in ("active", "review")]
    if sprint.phase == "planning":
        is_next = not running and sprint.first_day <= today
        return _due("Planning", "sprint_planning", "propose, then start") if is_next else None
    if sprint.phase == "active":
        if len(running) > 1:
            return f"Several sprints are running: {', '.join(running)}. Complete all but one."
        is_over = sprint.last_day <= today or not any(progress.standing(each) == "remaining" for each in progress.items)
        return _due("The review", "sprint_review", "review") if is_over else None
    if sprint.phase == "review":
        return _due("The review", "sprint_review", "retrospective, once the work is judged", "is not finished")
    if sprint.phase == "retrospective":
        return _due("The retrospective", "sprint_retrospective", 'complete --note "what to change"')
    is_recent = plan.now - (sprint.ended_at or 0) < _QUIET_DAYS * moments.DAY_SECONDS
    if is_recent and plan.totals.open_tasks and sprints[-1].id == sprint.id:
        return _due("Planning the next sprint", "sprint_planning", "create GOAL")
    return None


def _due(what: str, prompt: str, command: str, state: str = "is due") -> Advice:
    how = Hint("sprint_meeting", f"tell your user, who can start it with the prompt {prompt}", command=command)
    return Advice(f"{what} {state}: ", how, ".")
