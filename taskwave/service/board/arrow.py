"""The dependencies that one arrow of the graph stands for."""

from taskwave.model import inputs as i
from taskwave.model.task import Task
from taskwave.service.board.context import link
from taskwave.service.board.types import ArrowPage, Dependency
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot

_SHOWN = 20


class ArrowQuery(i.Input):
    """The query of the "arrow" page: the cards at the two ends. Where arrows meet, an end has several."""

    sources: i.Ids = []
    targets: i.Ids = []


def arrow(plan: Snapshot, query: ArrowQuery) -> ArrowPage:
    """List the dependencies behind an arrow. Each may be between the cards' own tasks, their steps or their parents."""
    sources = _family(plan, plan.tasks(query.sources))
    found: list[Dependency] = [
        {"task": link(plan, task), "version": task.version, "needs": link(plan, plan.task(other))}
        for task in plan.tasks(sorted(_family(plan, plan.tasks(query.targets))))
        for other in task.depends_on
        if other in sources
    ]
    return {"dependencies": found[:_SHOWN], "count": len(found)}


def _family(plan: Snapshot, tasks: list[Task]) -> set[int]:
    """Return the ids of the tasks, their ancestors and their open descendants."""
    found = {other for task in tasks for other in (task.id, *task.ancestors)}
    return found | {node.id for task in tasks if task.open_children for node in graph_loading.open_nodes(plan, task)}
