"""Which dependencies must go so that a plan has no cycle.

Containment counts, so each task is two nodes: its start (2n) and its end (2n + 1). An end waits for
its start, a child's start for its parent's, a parent's end for its child's, and a start for the end
of each prerequisite.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

Edge = tuple[int, int]
_Graph = defaultdict[int, list[int]]


def closing_edges(parents: Mapping[int, int | None], edges: Sequence[Edge]) -> set[Edge]:
    """The (task, prerequisite) pairs that close a cycle when added in this order to a forest."""
    fixed = [(2 * task + 1, 2 * task) for task in parents]
    for task, parent in parents.items():
        if parent is not None:
            fixed += ((2 * task, 2 * parent), (2 * parent + 1, 2 * task + 1))
    waits = [(2 * task, 2 * prerequisite + 1) for task, prerequisite in edges]
    knots = _knots(fixed + waits) if edges else {}

    forward: _Graph = defaultdict(list)
    backward: _Graph = defaultdict(list)
    closing: set[Edge] = set()
    for position, (a, b) in enumerate(fixed + waits if knots else ()):
        if a not in knots or knots[a] != knots.get(b):
            continue
        if position >= len(fixed) and _reaches(b, a, forward, backward):
            closing.add((a // 2, b // 2))
        else:
            forward[a].append(b)
            backward[b].append(a)
    return closing


def _knots(arcs: list[Edge]) -> dict[int, int]:
    """Each node on a cycle, with the number of its strongly connected component."""
    waiting: defaultdict[int, int] = defaultdict(int)
    waiters: _Graph = defaultdict(list)
    for a, b in arcs:
        waiting[a] += 1
        waiters[b].append(a)
    # Most plans have no cycle, and peeling shows that several times faster than networkx loads them.
    free = [node for node in waiters if node not in waiting]
    for node in free:
        for waiter in waiters.get(node, ()):
            waiting[waiter] -= 1
            if not waiting[waiter]:
                free.append(waiter)
    if not (rest := [(a, b) for a, b in arcs if waiting.get(a) and waiting.get(b)]):
        return {}

    import networkx as nx

    components = nx.strongly_connected_components(nx.DiGraph(rest))
    return {node: number for number, nodes in enumerate(components) if len(nodes) > 1 for node in nodes}


def _reaches(start: int, goal: int, forward: _Graph, backward: _Graph) -> bool:
    """Search from both ends in step, so that adding to either end of a long chain costs little."""
    for ahead, behind in zip(_walk(start, forward), _walk(goal, backward), strict=False):
        if ahead == goal or behind == start:
            return True
    return False


def _walk(start: int, graph: _Graph) -> Iterator[int]:
    seen, queue = {start}, [start]
    for node in queue:
        for other in graph.get(node, ()):
            if other not in seen:
                seen.add(other)
                queue.append(other)
                yield other
