"""What the board and the MCP App show. Long lists are shortened here, so a page stays small for any plan."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.inputs import Input
from taskwave.model.task import Json
from taskwave.service.board import activity, arrow, filters, graph, kanban, lookup, sprint, summary, task_list, timeline
from taskwave.service.board.context import PageContext, PlanQuery
from taskwave.service.board.forecasts import Forecasts
from taskwave.service.board.types import PulsePage
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import size_limit

_FORECASTS: WeakKeyDictionary[Project, Forecasts] = WeakKeyDictionary()


def _views(project: Project) -> dict[str, Callable[[PageContext], Mapping[str, object]]]:
    """Each view's name, and the function that builds its data."""
    return {
        "graph": graph.graph,
        "kanban": kanban.kanban,
        "list": task_list.task_list,
        "timeline": partial(timeline.timeline, forecasts=_FORECASTS.setdefault(project, Forecasts())),
        "activity": activity.activity,
        "sprint": sprint.sprint,
        "workflows": lambda _: {},  # they are files, which have pages of their own
    }


def _plan(project: Project, plan: Snapshot, query: PlanQuery) -> dict[str, object]:
    """Build the "plan" page: a `PlanPage`, and the view's data under the view's name."""
    views = _views(project)
    if query.view not in views:
        cause = f"The board has no view {shown(query.view)}."
        raise TaskwaveError("invalid_input", cause, f"It has {', '.join(views)}.")
    context = PageContext(plan, query)
    return {**summary.summary(context), query.view: views[query.view](context)}


def _pulse(plan: Snapshot, _: Input) -> PulsePage:
    return {"change": plan.totals.change}


def _pages(project: Project) -> dict[str, tuple[type[Input], Callable[[Snapshot, Any], Mapping[str, object]]]]:
    """Each page's name, with the model that reads its query and the function that builds it."""
    return {
        "plan": (PlanQuery, partial(_plan, project)),
        "task": (lookup.TaskQuery, lookup.task),
        "titles": (lookup.TitlesQuery, lookup.titles),
        "search": (lookup.SearchQuery, lookup.search),
        "choices": (Input, filters.choices),
        "arrow": (arrow.ArrowQuery, arrow.arrow),
        "pulse": (Input, _pulse),
    }


async def read(project: Project, page: str, arguments: Mapping[str, str], *, read_only: bool) -> Json:
    """Build one page of data from one snapshot, ready to send.

    `arguments` is the page's query string. `read_only` tells the board to offer no actions.
    """
    pages = _pages(project)
    if page not in pages:
        raise TaskwaveError("not_found", f"The board has no page {shown(page)}.", f"It has {', '.join(pages)}.")
    model, render = pages[page]
    given = model.read(dict(arguments))
    found: Json = await project.read(lambda plan: size_limit.pruned(render(plan, given)))
    return found | {"project": project.location.root.name, "read_only": read_only}
