"""The order of ready work: priority, then the longest remaining chain, then age."""

from typing import NamedTuple

from taskwave.model.status import LOWEST
from taskwave.planner.graph import Graph


class Rank(NamedTuple):
    inherited_priority: int
    effective_priority: int
    chain_minutes: float


def ranks(graph: Graph) -> dict[int, Rank]:
    """Each open task's rank, by id.

    Priority flows back from a task to whatever it waits for. It does not flow from a parent to
    its children: they inherit theirs as `own_priority`, and may set a lower one.
    """
    nodes, tasks = graph.nodes, len(graph.nodes)
    pull = [LOWEST] * len(graph.before)
    for vertex in reversed(graph.order):
        urgency = min(pull[vertex], nodes[vertex].own_priority) if vertex < tasks else pull[vertex]
        is_parent = vertex in graph.gates
        for source in graph.before[vertex]:
            passed = pull[vertex] if is_parent and source < tasks else urgency
            if passed < pull[source]:
                pull[source] = passed
    chain = graph.chains(graph.order)
    return {node.id: Rank(pull[i], min(pull[i], node.own_priority), chain[i]) for i, node in enumerate(nodes)}
