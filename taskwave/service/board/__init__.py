"""What the board and the MCP App show. Plans are folded here, so a page's size does not grow with its plan."""

from collections.abc import Callable, Mapping
from typing import Any

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.inputs import Input
from taskwave.model.task import Json
from taskwave.service.board import activity, graph, kanban, lookup, summary, timeline
from taskwave.service.board.scene import Scene, Wanted
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import size_limit

_VIEWS: dict[str, Callable[[Scene], Json]] = {
    "graph": graph.graph,
    "kanban": kanban.kanban,
    "timeline": timeline.timeline,
    "activity": activity.activity,
}


def _plan(plan: Snapshot, wanted: Wanted) -> Json:
    scene = Scene(plan, wanted)
    return summary.summary(scene) | {wanted.view: _VIEWS[wanted.view](scene)}


_PAGES: dict[str, tuple[type[Input], Callable[[Snapshot, Any], Json]]] = {
    "plan": (Wanted, _plan),
    "task": (lookup.Which, lookup.task),
    "search": (lookup.Words, lookup.search),
    "pulse": (Input, lambda plan, _: {"change": plan.totals.change}),
}


async def read(project: Project, page: str, arguments: Mapping[str, str], *, read_only: bool) -> Json:
    """A page of data, from one snapshot. `read_only` tells the reader to offer no actions."""
    if page not in _PAGES:
        raise TaskwaveError("not_found", f"The board has no page {shown(page)}. It has {', '.join(_PAGES)}.")
    model, render = _PAGES[page]
    given = model.read(dict(arguments))
    found: Json = await project.read(lambda plan: size_limit.pruned(render(plan, given)))
    return found | {"project": project.location.root.name, "read_only": read_only}
