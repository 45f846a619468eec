"""Count the tasks that are stranded by each failed or cancelled task."""

from collections.abc import Collection, Mapping

from taskwave.planner.graph import Graph


def strand_counts(
    graph: Graph,
    failed: Collection[int],
    cancelled: Mapping[int, Collection[int]],
    scope: Collection[int] | None,
) -> dict[int, int]:
    """For each failed or cancelled task, count the open tasks in `scope` that wait for it, directly or not.

    `cancelled` maps each cancelled prerequisite to the open tasks that depend on it. A `scope` of None means all.
    """
    import networkx as nx  # 0.15 s and 11 MB, which only a stuck plan should pay

    sources = {cause: graph.after[graph.index[cause]] for cause in failed}
    sources |= {cause: [graph.start(i) for i in dependents] for cause, dependents in cancelled.items()}

    # A cause is stored as minus its id, so that it cannot be confused with a vertex.
    waits: nx.DiGraph[int] = nx.DiGraph()
    waits.add_nodes_from(-cause for cause in sources)
    waits.add_edges_from((-cause, vertex) for cause, vertices in sources.items() for vertex in vertices)
    for vertex in graph.order:
        if vertex in waits:
            waits.add_edges_from((vertex, target) for target in graph.after[vertex])

    counted = {graph.index[i] for i in (graph.index if scope is None else scope)}
    return {cause: len(nx.descendants(waits, -cause) & counted) for cause in sources}
