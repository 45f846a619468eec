"""What the board and the MCP App show. Long lists are shortened here, so a page stays small for any plan."""

from collections.abc import Callable, Mapping
from typing import Any

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.inputs import Input
from taskwave.model.task import Json
from taskwave.service.board import activity, arrow, filters, graph, kanban, lookup, sprint, summary, task_list, timeline
from taskwave.service.board.context import PageContext, PlanQuery
from taskwave.service.board.types import PulsePage
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import size_limit

# Each view's name, and the function that builds its data.
_VIEWS: dict[str, Callable[[PageContext], Mapping[str, object]]] = {
    "graph": graph.graph,
    "kanban": kanban.kanban,
    "list": task_list.task_list,
    "timeline": timeline.timeline,
    "activity": activity.activity,
    "sprint": sprint.sprint,
    "workflows": lambda _: {},  # they are files, which have pages of their own
}


def _plan(plan: Snapshot, query: PlanQuery) -> dict[str, object]:
    """Build the "plan" page: a `PlanPage`, and the view's data under the view's name."""
    if query.view not in _VIEWS:
        cause = f"The board has no view {shown(query.view)}."
        raise TaskwaveError("invalid_input", cause, f"It has {', '.join(_VIEWS)}.")
    context = PageContext(plan, query)
    return {**summary.summary(context), query.view: _VIEWS[query.view](context)}


def _pulse(plan: Snapshot, _: Input) -> PulsePage:
    return {"change": plan.totals.change}


# Each page's name, with the model that reads its query and the function that builds it.
_PAGES: dict[str, tuple[type[Input], Callable[[Snapshot, Any], Mapping[str, object]]]] = {
    "plan": (PlanQuery, _plan),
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
    if page not in _PAGES:
        raise TaskwaveError("not_found", f"The board has no page {shown(page)}.", f"It has {', '.join(_PAGES)}.")
    model, render = _PAGES[page]
    given = model.read(dict(arguments))
    found: Json = await project.read(lambda plan: size_limit.pruned(render(plan, given)))
    return found | {"project": project.location.root.name, "read_only": read_only}
