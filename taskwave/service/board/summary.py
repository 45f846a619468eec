"""What frames every view: the goal's standing, the list of goals, and what needs a person."""

import math

from taskwave.model.task import Json, Task
from taskwave.model.text import clip, number, one_line
from taskwave.service.board.kanban import NEEDS_A_PERSON
from taskwave.service.board.scene import Scene, link
from taskwave.service.reports import lookups, plan_state, task_views
from taskwave.store import board, queue

_GOALS = 20
_INBOX = 6
_ACTIVE = 5
_LINE_CHARS = 160


def summary(scene: Scene) -> Json:
    plan, goal = scene.plan, scene.goal
    deadline = lookups.next_deadline(plan)
    active = [task for task, status in scene.status.items() if status == "active"]
    return {
        "change": plan.totals.change,
        # A lease or a delay runs out with no write, so no event will tell of it.
        "stale_in": None if deadline == math.inf else number(deadline - plan.now),
        "state": plan_state.state(plan, goal),
        "goal": goal and link(plan, goal),
        "trail": [link(plan, task) for task in plan.tasks(goal.ancestors)] if goal else [],
        "progress": task_views.progress(goal or plan.totals),
        "overall": task_views.progress(plan.totals),
        "counts": scene.counts(scene.work),
        "wave_count": max(scene.waves, default=0),
        "critical_minutes": number(scene.minutes),
        "critical_unestimated": scene.unestimated(scene.path),
        "goals": _goals(scene),
        "inbox": _inbox(scene),
        "active": {
            "count": len(active),
            "tasks": [
                link(plan, task) | {"holder": task.holder, "line": _line(task.checkpoint)}
                for task in plan.tasks(active[: scene.room("working", _ACTIVE)])
            ],
        },
    }


def _line(text: str | None) -> str | None:
    return text and clip(one_line(text[: 4 * _LINE_CHARS]), _LINE_CHARS)


def _goals(scene: Scene) -> list[Json]:
    """A tree in reading order, open along the way to the goal that is shown, or under the only one."""
    plan = scene.plan
    tops = board.branches(plan.db, None)
    opened = [*scene.goal.ancestors, scene.goal.id] if scene.goal else tops if len(tops) == 1 else []

    def level(parent: int | None, depth: int) -> list[Json]:
        ids = tops if parent is None else board.branches(plan.db, parent)
        key = f"goals-{depth}"
        room = scene.room(key, _GOALS)
        shown = [task for n, task in enumerate(ids) if n < room or task in opened]
        found = []
        for task in plan.tasks(shown):
            found.append(link(plan, task) | {"depth": depth, "progress": task_views.progress(task)})
            found += level(task.id, depth + 1) if task.id in opened else []
        return found + ([{"id": key, "depth": depth, "more": len(ids) - len(shown)}] if len(shown) < len(ids) else [])

    return level(None, 0)


def _inbox(scene: Scene) -> Json:
    """Questions and reviews, then the causes of stranded work, worst first, then what is paused."""
    plan = scene.plan
    held = {status: queue.in_state(plan.db, status, scene.goal) for status in NEEDS_A_PERSON}
    ids = list(dict.fromkeys([*held["needs_input"], *held["review"], *scene.stuck, *held["failed"], *held["paused"]]))

    def item(task: Task) -> Json:
        cause = scene.stuck.get(task.id, {})
        said = task.question or (task.result if task.state in ("review", "failed") else None)
        return link(plan, task) | {"line": _line(said), "strands": cause.get("strands"), "reason": cause.get("reason")}

    shown = plan.tasks(ids[: scene.room("inbox", _INBOX)])
    # Someone chose to pause a task, so it is listed but calls for no attention.
    return {"count": len(ids), "pressing": len(ids) - len(held["paused"]), "tasks": list(map(item, shown))}
