"""Which dependencies must go so that a plan has no cycle.

Containment counts, so the nth task is two nodes: its start (2n) and its end (2n + 1). An end waits for
its start, a child's start for its parent's, a parent's end for its child's, and a start for the end
of each prerequisite.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from taskwave.planner.topology import cyclic_groups, unsortable_edges

Edge = tuple[int, int]
_Graph = defaultdict[int, list[int]]


def closing_edges(parents: Mapping[int, int | None], edges: Sequence[Edge]) -> set[Edge]:
    """The (task, prerequisite) pairs that would close a cycle if `edges` were added in order.

    `parents` maps every task that `edges` names to its parent, and must have no cycle of its own.
    """
    if not edges:
        return set()
    tasks = list(parents)
    starts = {task: 2 * n for n, task in enumerate(tasks)}
    fixed = [(start + 1, start) for start in starts.values()]
    for task, parent in parents.items():
        if parent is not None:
            fixed += ((starts[task], starts[parent]), (starts[parent] + 1, starts[task] + 1))
    waits = [(starts[task], starts[prerequisite] + 1) for task, prerequisite in edges]
    components = _components(fixed + waits)

    forward: _Graph = defaultdict(list)
    backward: _Graph = defaultdict(list)
    closing: set[Edge] = set()
    for position, (a, b) in enumerate(fixed + waits if components else ()):
        if a not in components or components[a] != components.get(b):
            continue
        if position >= len(fixed) and _reaches(b, a, forward, backward):
            closing.add((tasks[a // 2], tasks[b // 2]))
        else:
            forward[a].append(b)
            backward[b].append(a)
    return closing


def _components(edges: list[Edge]) -> dict[int, int]:
    """Map each node that is on a cycle to the number of its strongly connected component."""
    groups = cyclic_groups(unsortable_edges(edges))
    return {node: number for number, nodes in enumerate(groups) for node in nodes}


def _reaches(start: int, goal: int, forward: _Graph, backward: _Graph) -> bool:
    """Whether a path leads from `start` to `goal`. Searching from both ends keeps long chains cheap."""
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
