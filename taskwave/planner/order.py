"""The order of ready work: priority, then the longest remaining chain, then age."""

from typing import NamedTuple

from taskwave.model.status import LOWEST
from taskwave.planner.graph import Graph


class Rank(NamedTuple):
    """The values by which the queue sorts a task. For both priorities, a lower number is more urgent."""

    inherited_priority: int
    effective_priority: int
    chain_minutes: float


def ranks(graph: Graph) -> dict[int, Rank]:
    """Compute the rank of each open task, by id.

    A task passes its priority to everything that it waits for. A parent does not pass its own priority to its
    children in this way: they get it as `own_priority`, and may set a lower one.
    """
    nodes, tasks = graph.nodes, len(graph.nodes)
    inherited = [LOWEST] * len(graph.before)
    for vertex in reversed(graph.order):
        effective = min(inherited[vertex], nodes[vertex].own_priority) if vertex < tasks else inherited[vertex]
        is_parent = vertex in graph.gates
        for source in graph.before[vertex]:
            passed = inherited[vertex] if is_parent and source < tasks else effective
            if passed < inherited[source]:
                inherited[source] = passed
    chain = graph.chains(graph.order)
    return {node.id: Rank(inherited[i], min(inherited[i], node.own_priority), chain[i]) for i, node in enumerate(nodes)}
