import random

import networkx as nx
import pytest

from taskwave.planner import stranded
from taskwave.planner.graph import Graph, Node


@pytest.mark.parametrize("causes_a_pass", [7, 4096])
def test_counts_equal_those_of_a_search_from_each_cause(monkeypatch, causes_a_pass):
    monkeypatch.setattr(stranded, "_CAUSES_A_PASS", causes_a_pass)
    dice = random.Random(1)
    nodes = [Node(n, depends_on=dice.sample(range(n), min(n, dice.randint(1, 2)))) for n in range(300)]
    links = nx.DiGraph((other, node.id) for node in nodes for other in node.depends_on)
    links.add_nodes_from(range(300))
    links.add_edges_from([(900, 5), (900, 40)])
    failed, scope = dice.sample(range(300), 60), set(range(100, 300))
    expected = {cause: len(nx.descendants(links, cause) & scope) for cause in [*failed, 900]}
    assert max(expected.values()) > 64
    assert stranded.strand_counts(Graph(nodes, 30), failed, {900: [5, 40]}, scope) == expected
