"""The open tasks as one acyclic graph, in which both dependencies and parent-child links are edges."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from taskwave.planner.topology import sort_vertices

UNKNOWN_MINUTES = 30
_FREED_AT_ONCE = 5_000


@dataclass(slots=True)
class Node:
    """What the planner needs to know of an open task."""

    id: int
    parent: int | None = None
    depends_on: Sequence[int] = ()  # an id that is not in the graph belongs to a closed task
    estimate: float | None = None
    needs_wrap_up: bool = False
    own_priority: int = 0
    effective_priority: int = 0
    chain_minutes: float = 0
    files: Sequence[str] = ()
    joins_any: bool = False


class Graph:
    """The graph of the open tasks. Vertex `i < len(nodes)` is the work of `nodes[i]`.

    Each parent has a second vertex, its gate, which stands for the moment when its children may start. Edges lead
    from the parent's prerequisites to the gate, from the gate to the children, and from the children to the parent's
    own vertex. Without gates, every child would need an edge from every prerequisite of its parent.

    Vertices are list indexes because every schedule walks them all: building and sorting the same graph in networkx
    takes about six times as long.
    """

    def __init__(self, nodes: Sequence[Node], usual_minutes: float, started: Collection[int] = ()) -> None:
        """Build and sort the graph. `nodes` must have no cycle, and must include the parent of each node.

        A task without an estimate takes `usual_minutes`. Tasks in `started` wait for nothing, because a change
        elsewhere does not interrupt them. It may have ids that are not in `nodes`.
        """
        self.nodes, self.usual_minutes = nodes, usual_minutes
        self.index = index = {node.id: i for i, node in enumerate(nodes)}
        parents = {node.parent: None for node in nodes}
        gate_of = {parent: gate for gate, parent in enumerate((p for p in parents if p is not None), len(nodes))}
        self.gates = gates = {index[parent]: gate for parent, gate in gate_of.items()}

        self.before: list[list[int]] = []
        before = self.before
        children: dict[int, list[int]] = {parent: [] for parent in gate_of}
        for node, vertex in zip(nodes, index.values(), strict=True):
            sources = []
            for other in node.depends_on:
                if other in index:
                    sources.append(index[other])
            if node.parent is not None:
                sources.append(gate_of[node.parent])
                children[node.parent].append(vertex)
            before.append(sources)
        for task_id in index.keys() & started:
            before[index[task_id]] = []
        for parent, gate in gate_of.items():
            before.append(before[index[parent]])
            before[index[parent]] = [gate, *children[parent]]

        self.is_work = [True] * len(nodes) + [False] * len(gates)
        self.minutes = [usual_minutes if node.estimate is None else node.estimate for node in nodes]
        self.minutes += [0] * len(gates)
        for parent in gates:
            if not nodes[parent].needs_wrap_up:
                self.is_work[parent], self.minutes[parent] = False, 0

        self.after: list[list[int]] = [[] for _ in before]
        after = self.after
        for vertex, sources in enumerate(before):
            for source in sources:
                after[source].append(vertex)
        self.order = sort_vertices(list(map(len, before)), after)

    def __del__(self) -> None:
        """Free the lists in pieces: freeing a huge graph in one step holds up every other thread."""
        for name in ("nodes", "before", "after"):
            whole = vars(self).pop(name, ())
            pieces = [whole[first : first + _FREED_AT_ONCE] for first in range(0, len(whole), _FREED_AT_ONCE)]
            del whole
            while pieces:
                pieces.pop()

    def start(self, task_id: int) -> int:
        """Return the vertex at which a task begins: its gate if it is a parent, or else its own vertex."""
        vertex = self.index[task_id]
        return self.gates.get(vertex, vertex)

    def unlink(self, source: int, target: int) -> None:
        """Remove the edge from `source` to `target`, which must exist."""
        self.before[target].remove(source)
        self.after[source].remove(target)

    def chains(self, vertices: Sequence[int]) -> list[float]:
        """For each vertex, the minutes in the longest chain of work that starts there.

        Only `vertices` count, and they must be in topological order. Any other vertex gets 0.
        """
        chain: list[float] = [0] * len(self.before)
        after, minutes = self.after, self.minutes
        for vertex in reversed(vertices):
            longest: float = 0
            for target in after[vertex]:
                if chain[target] > longest:
                    longest = chain[target]
            chain[vertex] = longest + minutes[vertex]
        return chain
