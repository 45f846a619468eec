"""The earliest time at which each task can end, however many agents work, and the deadlines that it inherits."""

import math
from collections.abc import Mapping

from taskwave.planner.graph import Graph
from taskwave.planner.remaining_work import RemainingWork


class EarliestEnds:
    """Times are minutes of work from now. Stranded tasks have none."""

    def __init__(self, remaining: RemainingWork, not_before: Mapping[int, float], worked: Mapping[int, float]) -> None:
        """`not_before` has the time at which a task may start, and `worked` the time that it has had. Both by id."""
        self._graph = graph = remaining.graph
        self._ends: dict[int, float] = {}
        self._waits_for: dict[int, int] = {}  # the vertex that decides when a vertex starts
        ends = self._ends
        for vertex in remaining.vertices:
            start, minutes, sources = 0.0, graph.minutes[vertex], graph.before[vertex]
            if vertex < len(graph.nodes):
                node = graph.nodes[vertex]
                start, minutes = not_before.get(node.id, 0), max(minutes - worked.get(node.id, 0), 0)
                if node.joins_any and (branches := [s for s in sources if s != graph.gates.get(vertex)]):
                    sources = [min(branches, key=ends.__getitem__)]
            if sources and ends[last := max(sources, key=ends.__getitem__)] >= start:
                start, self._waits_for[vertex] = ends[last], last
            ends[vertex] = start + minutes

    def end(self, task_id: int) -> float | None:
        """The earliest end of a task, or None if it is stranded."""
        return self._ends.get(self._graph.index[task_id])

    def chain(self, task_id: int) -> list[int]:
        """The ids of the work that decides a task's end, first to last."""
        graph, ids = self._graph, []
        vertex: int | None = graph.index[task_id]
        while vertex is not None:
            if graph.is_work[vertex]:
                ids.append(graph.nodes[vertex].id)
            vertex = self._waits_for.get(vertex)
        return ids[::-1]


def inherited_deadlines(graph: Graph, deadlines: Mapping[int, float]) -> dict[int, float]:
    """For each task id, the earliest of its own deadline and those of the tasks that wait for it, if there is one."""
    found = [math.inf] * len(graph.before)
    for vertex in reversed(graph.order):
        own = deadlines.get(graph.nodes[vertex].id, math.inf) if vertex < len(graph.nodes) else math.inf
        found[vertex] = min([own, *(found[target] for target in graph.after[vertex])])
    return {node.id: found[vertex] for vertex, node in enumerate(graph.nodes) if found[vertex] < math.inf}
