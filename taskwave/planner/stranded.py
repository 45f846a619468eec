"""How much work each cause of a deadlock strands."""

from collections.abc import Collection, Mapping

from taskwave.planner.graph import Graph


def strand_counts(
    graph: Graph,
    failed: Collection[int],
    cancelled: Mapping[int, Collection[int]],
    scope: Collection[int] | None,
) -> dict[int, int]:
    """For each cause, how many other open tasks in `scope` wait for it, directly or not.

    `cancelled` maps each cancelled prerequisite to the open tasks that depend on it.
    """
    import networkx as nx  # 0.15 s and 11 MB, which only a stuck plan should pay

    sources = {cause: graph.after[graph.index[cause]] for cause in failed}
    sources |= {cause: [graph.start(i) for i in dependents] for cause, dependents in cancelled.items()}

    # Causes are keyed by minus their id, apart from the vertices.
    waits: nx.DiGraph[int] = nx.DiGraph()
    waits.add_nodes_from(-cause for cause in sources)
    waits.add_edges_from((-cause, vertex) for cause, vertices in sources.items() for vertex in vertices)
    for vertex in graph.order:
        if vertex in waits:
            waits.add_edges_from((vertex, target) for target in graph.after[vertex])

    counted = {graph.index[i] for i in (graph.index if scope is None else scope)}
    return {cause: len(nx.descendants(waits, -cause) & counted) for cause in sources}
