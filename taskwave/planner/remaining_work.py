"""The remaining work of a goal: its waves and its critical path."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import Literal

from taskwave.planner.graph import Graph, Node


class RemainingWork:
    """The work that a goal still needs, without the tasks that are stranded."""

    def __init__(
        self,
        graph: Graph,
        scope: Collection[int] | None = None,
        failed: Iterable[int] = (),
        orphaned: Iterable[int] = (),
    ) -> None:
        """`scope` holds the goal's task ids, or None for all. `orphaned` tasks have a cancelled prerequisite.

        This can remove edges from `graph`: those from the stranded branches of a parent that joins on any.
        """
        self.graph = graph
        self._own = None if scope is None else {graph.index[i] for i in scope}
        dead = _stranded(graph, {graph.index[i] for i in failed} | {graph.start(i) for i in orphaned})
        self.stranded = {graph.nodes[vertex].id for vertex in dead if vertex < len(graph.nodes)}
        alive = self._needed([vertex for vertex in graph.order if vertex not in dead] if dead else graph.order)
        # In topological order. Includes work outside the goal that the goal waits for.
        self.vertices = alive
        self.chain = graph.chains(alive)

    def waves(self) -> dict[int, list[int]]:
        """Return the goal's task ids by wave, in queue order. A wave with only outside work is left out."""
        graph, own = self.graph, self._own
        before, is_work, nodes = graph.before, graph.is_work, graph.nodes
        depth = [0] * len(before)
        for vertex in self.vertices:
            wave = 0
            for source in before[vertex]:
                if depth[source] > wave:
                    wave = depth[source]
            depth[vertex] = wave + 1 if is_work[vertex] else wave
        # Nodes are loaded in the order of their ids. Keeping that order makes the sort much quicker.
        waves: defaultdict[int, list[Node]] = defaultdict(list)
        for vertex, node in enumerate(nodes):
            if depth[vertex] and is_work[vertex] and (own is None or vertex in own):
                waves[depth[vertex]].append(node)
        return {wave: _in_queue_order(waves[wave]) for wave in sorted(waves)}

    def outside(self, parked: Iterable[int] = ()) -> list[int]:
        """Return the ids of open tasks outside the goal that it waits for, ignoring its `parked` tasks."""
        graph, own = self.graph, self._own
        if own is None:
            return []
        held = _downstream(graph, {graph.start(i) for i in parked})
        needed = self._needed([vertex for vertex in self.vertices if vertex not in held])
        return sorted(graph.nodes[v].id for v in needed if v < len(graph.nodes) and v not in own)

    def _needed(self, vertices: list[int]) -> list[int]:
        """Keep the vertices that belong to the goal, and those that they wait for."""
        if self._own is None or len(self._own) == len(self.graph.nodes):
            return vertices
        needed = set(self._own)
        for vertex in reversed(vertices):
            if vertex in needed:
                needed.update(self.graph.before[vertex])
        return [vertex for vertex in vertices if vertex in needed]

    def critical_path(self) -> tuple[float, list[int]]:
        """Return the minutes and the task ids of the longest chain of remaining work."""
        graph, chain = self.graph, self.chain
        left_out = set(graph.order).difference(self.vertices) if len(self.vertices) < len(graph.order) else ()
        choices = [vertex for vertex in self.vertices if not graph.before[vertex]]
        minutes = max(map(chain.__getitem__, choices), default=0)
        ids = []
        while choices:
            vertex = choices[0] if len(choices) == 1 else max(choices, key=chain.__getitem__)
            if graph.is_work[vertex]:
                ids.append(graph.nodes[vertex].id)
            choices = graph.after[vertex]
            if left_out:
                choices = [target for target in choices if target not in left_out]
        return minutes, ids

    def work_minutes(self) -> float:
        """Return how long the remaining work would take one agent."""
        return math.fsum(map(self.graph.minutes.__getitem__, self.vertices))


def _in_queue_order(nodes: list[Node]) -> list[int]:
    if len(nodes) == 1:
        return [nodes[0].id]
    # A sort blocks all other threads. Three sorts by number are much faster than one sort by tuple.
    nodes.sort(key=attrgetter("id"))
    nodes.sort(key=attrgetter("chain_minutes"), reverse=True)
    nodes.sort(key=attrgetter("effective_priority"))
    return [node.id for node in nodes]


def _stranded(graph: Graph, dead: set[int]) -> set[int]:
    """Add to `dead` every vertex that waits for one in it, and return it.

    A parent that joins on any survives while one branch does. Its edges from dead branches are removed.
    """
    choices = {parent for parent in graph.gates if graph.nodes[parent].joins_any}
    for vertex in graph.order if dead else ():
        if vertex in choices and vertex not in dead:
            gate = graph.gates[vertex]
            branches = [source for source in graph.before[vertex] if source != gate]
            if gate in dead or dead.issuperset(branches):
                dead.add(vertex)
            else:
                for branch in dead.intersection(branches):
                    graph.unlink(branch, vertex)
        if vertex in dead:
            dead.update(target for target in graph.after[vertex] if target not in choices)
    return dead


def _downstream(graph: Graph, reached: set[int]) -> set[int]:
    for vertex in graph.order if reached else ():
        if vertex in reached:
            reached.update(graph.after[vertex])
    return reached


def shape(waves: dict[int, list[int]]) -> Literal["sequential", "parallel", "mixed"]:
    """Say whether the waves are one task after another, all at once, or a mix."""
    if all(len(wave) == 1 for wave in waves.values()):
        return "sequential"
    return "parallel" if len(waves) == 1 else "mixed"
