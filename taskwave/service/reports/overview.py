"""What a new chat needs to know, in one small reply."""

from itertools import islice
from typing import cast

from taskwave.model.advice import Advice, Call, Hint, sentences
from taskwave.model.task import Task
from taskwave.model.text import clip, label, labels
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import deadlines
from taskwave.service.reports import pending_merges, plan_state, task_views
from taskwave.service.reports.catching_up import changes, decisions
from taskwave.service.reports.size_limit import WHOLE_TASK
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import Overview, OverviewTask
from taskwave.service.sprints.types import SprintView
from taskwave.service.tasks.ready_queue import Queue
from taskwave.store import listing, queue, usage

# What people call the lists that follow the goals, most pressing first.
HEADINGS = {
    "questions": "Questions for you",
    "overdue": "Overdue",
    "at_risk": "At risk",
    "due_soon": "Due soon",
    "in_review": "In review",
    "pending_merge": "Done, and not merged yet",
    "active": "Active",
    "paused": "Paused",
    "up_next": "Next",
    "recent": "Recently done",
}
_SHOWN = {
    "goals": 5,
    "active": 5,
    "questions": 5,
    "overdue": 5,
    "at_risk": 5,
    "due_soon": 5,
    "in_review": 3,
    "pending_merge": 3,
    "paused": 3,
    "up_next": 3,
    "recent": 3,
}
_TITLE_CHARS = 80
_READY_IDS = 10
_OLD_TASKS = 100


async def get_overview(project: Project, *, goal: int | None = None, since: int | str | None = None) -> Overview:
    """Read the overview of a goal or the whole plan, and add where the store is."""
    place = project.store.place

    def read(plan: Snapshot) -> Overview:
        found = overview(plan, plan.goal(goal), since)
        if plan.totals.shared:
            from taskwave.service.core.sharing import status

            found["sharing"] = status.describe(plan.db, project.location)
        elif not plan.totals.change:
            from taskwave.service.core.sharing import status

            found["sharing"] = status.may_be_missing(project.location)
        return found

    reply = await project.read(read)
    if reply.get("sharing"):
        from taskwave.service.core.sharing import background

        background.start(project.location, if_stale=True)
    return {"store": place, "store_note": project.location.note, **reply}


def overview(plan: Snapshot, goal: Task | None, since: int | str | None = None) -> Overview:
    """Build the overview of a goal or the whole plan. With `since`, add the changes after that number or time."""
    waiting = Queue(plan)
    state, advice = plan_state.explained_state(plan, goal, waiting)
    held = plan.tasks([lease.id for lease in waiting.held])
    ready = list(islice(waiting.ready_ids(goal), _READY_IDS + 1))
    dated = deadlines.standing(plan, goal, _SHOWN["overdue"] + 1)
    lists = {
        **{name: plan.tasks(list(found)) for name, found in dated.lists.items()},
        "goals": [goal] if goal else _goals(plan),
        "active": [task for task in held if goal is None or goal.contains(task)],
        "questions": plan.tasks(queue.in_state(plan.db, "needs_input", goal, _SHOWN["questions"] + 1)),
        "in_review": plan.tasks(queue.in_state(plan.db, "review", goal, _SHOWN["in_review"] + 1)),
        "pending_merge": pending_merges.pending(plan, goal),
        "paused": plan.tasks(queue.in_state(plan.db, "paused", goal, _SHOWN["paused"] + 1)),
        "up_next": plan.tasks(ready[: _SHOWN["up_next"]]),
        "recent": plan.tasks(queue.latest_done(plan.db, goal, _SHOWN["recent"])),
    }
    lines = {name: [_line(plan, task, name) for task in tasks[: _SHOWN[name]]] for name, tasks in lists.items()}
    for name, found in dated.lists.items():
        pairs = zip(lines[name], found.values(), strict=False)
        lines[name] = [cast(OverviewTask, {**line, **deadline}) for line, deadline in pairs]
    causes = stuck(plan, goal, 3, quickly=True)
    pinned, pins_cut = decisions.for_scope(plan, goal)
    reply: Overview = {
        "state": state,
        "progress": task_views.progress(goal or plan.totals),
        # Progress counts skipped work as done, which a reader should know.
        "skipped_count": queue.count_skipped(plan.db, goal) or None,
        "message": None if state in ("ready", "done") else advice,
        "today": dated.today,
        "sprint": _sprint(plan),
        "goals": lines["goals"],
        "overdue": lines["overdue"],
        "at_risk": lines["at_risk"],
        "due_soon": lines["due_soon"],
        "active": lines["active"],
        "questions": lines["questions"],
        "in_review": lines["in_review"],
        "pending_merge": lines["pending_merge"],
        "paused": lines["paused"],
        "up_next": lines["up_next"],
        "recent": lines["recent"],
        "ready": labels(ready[:_READY_IDS]),
        "stuck": causes["stuck"],
        "stuck_count": causes["stuck_count"],
        "model_usage": None if goal else usage.total(plan.db),
        "decisions": pinned,
        "advice": None if goal else _archive_advice(plan),
        "changes": [],
        "change": plan.totals.change,
    }

    more = [name for name, tasks in lists.items() if len(tasks) > _SHOWN[name]]
    more += ["ready"] * (len(ready) > _READY_IDS) + ["stuck"] * bool(reply["stuck_count"])
    cut: list[str] = []
    if more:
        by = "status" if dated.lists.keys().isdisjoint(more) else "status and due_before"
        where = Hint("see_more", f"query_tasks by {by}, or schedule_tasks", lists=more)
        cut.append(Advice(f"There is more in {', '.join(more)}: use ", where, "."))
    if pins_cut:
        cut.append(Advice(f"Shortened: {pins_cut}. ", WHOLE_TASK, "."))
    if since is not None:
        cut += _add_changes(plan, goal, since, reply)
    reply["truncated"] = sentences(cut) or None
    return reply


def _sprint(plan: Snapshot) -> SprintView | None:
    if not plan.totals.has_sprints:
        return None
    from taskwave.service.sprints import views

    return views.for_overview(plan)


def _archive_advice(plan: Snapshot) -> str | None:
    """If closed goals make up most of the progress, say so, and how to leave them out."""
    totals = plan.totals
    if totals.leaves_done < _OLD_TASKS or not totals.open_tasks or 2 * totals.leaves_done < totals.leaves:
        return None
    old = listing.done_in_closed_goals(plan.db)
    if 2 * old < totals.leaves:
        return None
    archive = Call("update_task", action="archive")
    cause = f"Without the closed goals, {totals.leaves_done - old} of {totals.leaves - old} tasks are done."
    return Advice(cause, " To keep them out of progress and lists: ", archive, ".")


def _goals(plan: Snapshot) -> list[Task]:
    """The goals to show, open ones first. If more are open than fit, one extra is returned to signal that."""
    found = plan.tasks(listing.goals(plan.db, _SHOWN["goals"] + 1))
    return found if all(task.open for task in found) else found[: _SHOWN["goals"]]


def _line(plan: Snapshot, task: Task, section: str) -> OverviewTask:
    view: OverviewTask = {"id": label(task.id), "title": clip(task.title, _TITLE_CHARS), "status": plan.status(task)}
    if section == "goals":
        return view | {"progress": task_views.progress(task)}
    if section in ("overdue", "at_risk", "due_soon"):
        return view
    if section == "questions":
        return view | {"question": clip(task.question or "", 500)}
    if section == "pending_merge":
        return view | {"merge": pending_merges.explain(plan, task)}
    if section in ("in_review", "recent"):
        return view | {"result": task.result and clip(task.result, 160)}
    if section == "active":
        held = task_views.finished(plan, task)
        view |= {"holder": held.get("holder"), "lease_until": held.get("lease_until")}
    return view | {"checkpoint": task.checkpoint and clip(task.checkpoint, 120), "stagnant": task_views.stagnant(task)}


def _add_changes(plan: Snapshot, goal: Task | None, since: int | str, reply: Overview) -> list[str]:
    """Add the changes after `since` to the reply. Returns a notice if some did not fit."""
    reply["changes"], more = changes.after(plan, goal, changes.change_before(plan, since))
    if not more:
        return []
    scope = {"goal": label(goal.id)} if goal else {}
    return [Advice("Later changes: ", Call("get_overview", since=reply["changes"][-1]["change"], **scope), ".")]
