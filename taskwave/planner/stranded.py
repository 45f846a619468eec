"""Count the tasks that are stranded by each failed or cancelled task."""

from collections.abc import Collection, Mapping, Sequence

from taskwave.planner.graph import Graph

_CAUSES_A_PASS = 4_096


def strand_counts(
    graph: Graph,
    failed: Collection[int],
    cancelled: Mapping[int, Collection[int]],
    scope: Collection[int] | None,
) -> dict[int, int]:
    """For each failed or cancelled task, count the open tasks in `scope` that wait for it, directly or not.

    `cancelled` maps each cancelled prerequisite to the open tasks that depend on it. A `scope` of None means all.
    """
    sources = {cause: graph.after[graph.index[cause]] for cause in failed}
    sources |= {cause: [graph.start(i) for i in dependents] for cause, dependents in cancelled.items()}
    counted = range(len(graph.nodes)) if scope is None else {graph.index[i] for i in scope}
    starts, counts = list(sources.values()), []
    for first in range(0, len(starts), _CAUSES_A_PASS):
        counts += _reached(graph, starts[first : first + _CAUSES_A_PASS], counted)
    return dict(zip(sources, counts, strict=True))


def _reached(graph: Graph, starts: Sequence[Sequence[int]], counted: Collection[int]) -> list[int]:
    """For each list of vertices, how many `counted` vertices are in it or come after it.

    One pass serves all the lists, because bit `n` of a number stands for list `n`. A search for each would take
    the number of lists times the size of the graph.
    """
    reached_by: dict[int, int] = {}
    for n, vertices in enumerate(starts):
        for vertex in vertices:
            reached_by[vertex] = reached_by.get(vertex, 0) | 1 << n
    # All the counts are added up at once, in binary: bit `n` of `digits[d]` is digit `d` of count `n`.
    digits = [0] * len(graph.order).bit_length()
    for vertex in graph.order:
        if bits := reached_by.pop(vertex, 0):
            for target in graph.after[vertex]:
                reached_by[target] = reached_by.get(target, 0) | bits
            carry, place = bits if vertex in counted else 0, 0
            while carry:
                digits[place], carry = digits[place] ^ carry, digits[place] & carry
                place += 1
    return [sum((digit >> n & 1) << place for place, digit in enumerate(digits)) for n in range(len(starts))]
