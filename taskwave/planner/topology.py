"""The one topological sort, and the one search for cycles in a whole graph.

The sort is written by hand because every schedule, create and import runs it. The cycle search uses networkx,
which takes 0.15 s to import, so it is imported only after the sort has shown that there is a cycle.
To check a single new link in a stored plan, without loading the whole graph, see `walks.path`.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def sort_vertices(waiting: list[int], after: Sequence[Sequence[int]]) -> list[int]:
    """Sort the vertices 0, 1, 2, ... so that each comes after all that it waits for (Kahn's algorithm).

    `waiting[v]` is the number of edges into `v`, and is counted down in place. `after[v]` lists the vertices that
    wait for `v`. A vertex that is on a cycle, or waits for one, is left out, and its count stays above zero.
    """
    order = [vertex for vertex, count in enumerate(waiting) if not count]
    for vertex in order:
        for target in after[vertex]:
            waiting[target] -= 1
            if not waiting[target]:
                order.append(target)
    return order


def topological_order(needs: Mapping[T, Iterable[T]]) -> list[T] | None:
    """Every node after the nodes that it needs, or None if there is a cycle.

    A node that is needed but is not a key is included. The same input always gives the same order.
    """
    nodes, waiting, after = _numbered(needs)
    order = sort_vertices(waiting, after)
    return [nodes[vertex] for vertex in order] if len(order) == len(nodes) else None


def find_cycle(needs: Mapping[T, Iterable[T]]) -> list[T] | None:
    """One cycle, such as `[a, b, c, a]`, in which each node needs the next. None if there is no cycle."""
    nodes, waiting, after = _numbered(needs)
    if len(sort_vertices(waiting, after)) == len(nodes):
        return None

    import networkx as nx

    # An extra vertex that leads to all others lets one search cover the graph, and visit each edge once.
    root = -1
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_edges_from((root, vertex) for vertex in range(len(nodes)))
    graph.add_edges_from((vertex, target) for vertex, targets in enumerate(after) for target in targets)
    cycle = [nodes[edge[0]] for edge in nx.find_cycle(graph, root)]
    return [cycle[0], *reversed(cycle)]


def unsortable_edges(edges: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The edges (earlier, later) that are on a cycle or come after one. Empty if there is no cycle.

    Vertices index a list, so they must not be negative and should have few gaps.
    """
    size = 1 + max(map(max, edges), default=-1)
    waiting = [0] * size
    after: list[list[int]] = [[] for _ in range(size)]
    for earlier, later in edges:
        waiting[later] += 1
        after[earlier].append(later)
    if len(sort_vertices(waiting, after)) == size:
        return []
    return [edge for edge in edges if waiting[edge[0]]]


def cyclic_groups(edges: Sequence[tuple[T, T]]) -> list[set[T]]:
    """The groups of nodes that lie on cycles together (strongly connected components, and self-loops).

    This imports networkx unless `edges` is empty. Ask `unsortable_edges` first where cycles are rare.
    """
    if not edges:
        return []

    import networkx as nx

    graph: nx.DiGraph[T] = nx.DiGraph()
    graph.add_edges_from(edges)
    self_loops = set(nx.nodes_with_selfloops(graph))
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1 or group <= self_loops]


def _numbered(needs: Mapping[T, Iterable[T]]) -> tuple[list[T], list[int], list[list[int]]]:
    """The nodes in order of first mention, and the two arguments of `sort_vertices` for them."""
    numbers: dict[T, int] = {}
    edges = []
    for node, needed in needs.items():
        later = numbers.setdefault(node, len(numbers))
        for other in needed:
            edges.append((numbers.setdefault(other, len(numbers)), later))
    waiting = [0] * len(numbers)
    after: list[list[int]] = [[] for _ in numbers]
    for earlier, later in edges:
        waiting[later] += 1
        after[earlier].append(later)
    return list(numbers), waiting, after
