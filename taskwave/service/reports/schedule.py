"""The plan ahead: waves, the critical path and a forecast."""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import TypedDict

from taskwave.model.advice import Advice, Hint, Use, sentences
from taskwave.model.limits import REPLY_CHARS
from taskwave.model.task import Task
from taskwave.model.text import labels, number, some
from taskwave.planner.forecast import useful_workers
from taskwave.planner.outlook.experience import LEAST_TASKS
from taskwave.planner.remaining_work import shape
from taskwave.service.core import graph_loading
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import history, outlook
from taskwave.service.reports import bookmarks, paging, plan_state, size_limit, task_views
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import Parallelism, Schedule, SchedulePage, TaskView, Timing, Wave
from taskwave.service.sprints.holding import Active

_DEFAULT_LIMIT = 50
_MOST_A_PAGE = 400  # more than fit
_PATH_IDS = 200
_STUCK_ROOM = 5_000
_WAVE_CHARS = 45  # around a wave's tasks


class _Padding(TypedDict, total=False):
    """While a page is packed, the first task of each wave reserves room for the wave's own keys."""

    _: str


class _PaddedView(TaskView, _Padding):
    """A task while its page is packed."""


async def schedule_tasks(
    project: Project,
    *,
    goal: int | None = None,
    workers: int | None = None,
    limit: int | None = None,
    cursor: str | None = None,
) -> Schedule:
    """Read one page of the schedule of a goal or the whole plan."""
    return await project.read(lambda plan: _paged(plan, plan.goal(goal), workers, limit or _DEFAULT_LIMIT, cursor))


def figures(
    plan: Snapshot, goal: Task | None, workers: int | None, *, with_spread: bool = False
) -> tuple[Schedule, dict[int, list[int]], graph_loading.OpenWork]:
    """Compute a schedule. Returns the uncut reply without `waves`, each wave's task ids, and the open work."""
    sprint = Active(plan)
    open_work = graph_loading.load_open_work(plan, goal, None if goal else sprint.scope())
    remaining, graph, cap = open_work.remaining, open_work.remaining.graph, sprint.most_at_once()
    waves = remaining.waves()
    minutes, path = remaining.critical_path()
    parallelism: Parallelism = {}
    if waves:
        useful = useful_workers(remaining, waves, open_work.active, open_work.not_before)
        parallelism = {"shape": shape(waves), "useful_workers": min(useful, cap or useful)}
    timing: Timing = {}
    if any(graph.is_work[vertex] and graph.nodes[vertex].estimate is None for vertex in remaining.vertices):
        timing["assumed_estimate"] = number(graph.usual_minutes)
    if workers:
        workers = min(workers, cap or workers)
        ahead = outlook.planned(plan, open_work, workers)
        timing["forecast"] = {
            "minutes": number(round(ahead.minutes, 6)),
            "lower_bound": number(round(ahead.lower_bound, 2)),
            **outlook.outlook(plan, goal, open_work, ahead, workers, with_spread=with_spread),
        }
    page: SchedulePage = {}  # `_paged` fills these fields
    reply: Schedule = {
        "state": plan_state.state(plan, goal),
        "progress": task_views.progress(goal or plan.totals),
        "sprint": None if goal else sprint.holder,
        "wave_count": max(waves, default=0),
        **parallelism,
        "critical_path": {"minutes": number(minutes), "ids": labels(path)},
        **timing,
        "waits_outside": labels(remaining.outside()),
        **stuck(plan, goal, 20, open_work),
        **page,
    }
    return reply, waves, open_work


def _paged(plan: Snapshot, goal: Task | None, workers: int | None, limit: int, cursor: str | None) -> Schedule:
    """Cut a schedule down to the page at `cursor`."""
    reply, waves = figures(plan, goal, workers)[:2]  # the graph is large, so it is not kept
    cut: list[str] = []

    path = reply["critical_path"]["ids"]
    bookmark, path_offset = _start(cursor, path)
    if path_offset is None and len(path) > _PATH_IDS:
        cut.append("The critical path changed since the page before, so it starts again here.")
    path_offset = path_offset or 0
    path_end = min(len(path), path_offset + _PATH_IDS)
    reply["critical_path"]["ids"] = path[path_offset:path_end]
    if len(path) > _PATH_IDS:
        reply["critical_path"]["count"] = len(path)
    if len(reply["waits_outside"]) > _DEFAULT_LIMIT:
        reply["waits_outside"] = reply["waits_outside"][:_DEFAULT_LIMIT]
        cut.append(Advice("waits_outside is cut: ", Use("schedule_tasks", "with no goal"), " shows all work."))
    causes = reply["stuck_count"] or len(reply["stuck"])
    reply["stuck"], _ = size_limit.packed(reply["stuck"], _STUCK_ROOM)
    if len(reply["stuck"]) < causes:
        reply["stuck_count"] = causes
        query = Use("query_tasks", "with status failed or cancelled", status=["failed", "cancelled"])
        cut.append(Advice("stuck has the worst causes: ", query, " lists the rest."))

    order = [task_id for ids in waves.values() for task_id in ids]
    rest = bookmark.rest(order)
    if bookmark.started_again:
        cut.append(bookmarks.STARTED_AGAIN)
    page = set(rest[: min(limit, _MOST_A_PAGE)])
    wanted = list(islice(((wave, task_id) for wave, task_id in _listed(waves) if task_id in page), len(page)))
    reply["waves"], shown, places = _waves(plan, wanted, waves, REPLY_CHARS - 1_300 - size_limit.size(reply))
    if places:
        cut.append(Advice(f"Cut in tasks: {some(places)}; ", size_limit.WHOLE_TASK, "."))
    more = [
        name
        for name, left in (
            ("waves", len(rest) - shown),
            ("critical_path", len(path) - path_end),
        )
        if left > 0
    ]
    if more:
        reply["cursor"] = f"{bookmark.after('W', order, rest[:shown])}.{paging.cursor_at('P', path, path_end)}"
        again = Hint("next_page", "repeat this call with cursor", cursor=reply["cursor"])
        cut.append(Advice(f"There is more of {' and '.join(more)}: ", again, "."))
    return reply | {"truncated": sentences(cut) or None}


def _start(cursor: str | None, path: list[str]) -> tuple[bookmarks.Bookmark, int | None]:
    """Read a cursor: the tasks that were shown, and how much of the critical path. That is None if the path changed."""
    if cursor is None or cursor.startswith("w"):  # a released cursor holds two offsets
        task_offset, path_offset = paging.offsets(cursor, "w", 2)
        return bookmarks.Bookmark(task_offset), path_offset
    of_tasks, _, of_path = cursor.partition(".")
    return bookmarks.read(of_tasks, "W"), paging.position(of_path, "P", path)


def _listed(waves: dict[int, list[int]]) -> Iterator[tuple[int, int]]:
    return ((wave, task_id) for wave, ids in waves.items() for task_id in ids)


def _waves(
    plan: Snapshot, wanted: list[tuple[int, int]], waves: dict[int, list[int]], room: int
) -> tuple[list[Wave], int, list[str]]:
    """Pack (wave, task id) pairs into `room` characters. Returns the waves, how many fit, and what was cut."""
    tasks = plan.tasks([task_id for _, task_id in wanted])

    def padded(n: int, task: Task) -> _PaddedView:
        padding: _Padding = {}
        if n == 0 or wanted[n][0] != wanted[n - 1][0]:
            padding["_"] = " " * _WAVE_CHARS
        return {**task_views.summary(plan, task), **padding}

    page, cut = size_limit.packed((padded(n, task) for n, task in enumerate(tasks)), room)
    found: dict[int, Wave] = {}
    for (wave, _), view in zip(wanted, page, strict=False):
        view.pop("_", None)
        found.setdefault(wave, {"wave": wave, "count": len(waves[wave]), "tasks": []})["tasks"].append(view)
    return list(found.values()), len(page), cut


async def whole_schedule(project: Project, goal: int | None, workers: int | None, limit: int) -> Schedule:
    """A schedule with up to `limit` tasks and no size limit, for people and not for models.

    Without `workers`, it has a forecast for one agent if enough tasks are finished to give a spread.
    """

    def read(plan: Snapshot) -> Schedule:
        team = workers or (1 if len(history.finished(plan)) >= LEAST_TASKS else None)
        reply, waves, _ = figures(plan, plan.goal(goal), team, with_spread=True)
        if team and not workers and "spread" not in reply["forecast"]:
            del reply["forecast"]
        wanted = list(islice(_listed(waves), limit))
        return reply | {"waves": _waves(plan, wanted, waves, sys.maxsize)[0]}

    return await project.read(read)
