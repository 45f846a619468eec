"""The sort and the cycle search, against the standard library."""

import random
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

from taskwave.planner.topology import cyclic_groups, find_cycle, topological_order, unsortable_edges


def test_order_and_cycle_are_those_of_graphlib():
    chance, cycles = random.Random(1), 0
    for _ in range(1000):
        nodes = chance.sample(range(12), 8)
        needs = {node: chance.choices(range(12), k=chance.randrange(3)) for node in nodes}
        try:
            order, cycle = list(TopologicalSorter(needs).static_order()), None
        except CycleError as error:
            order, cycle = None, error.args[1][::-1]
            cycles += 1
        assert (topological_order(needs), find_cycle(needs)) == (order, cycle)
    assert 100 < cycles < 900


def test_groups_hold_only_the_nodes_on_cycles():
    edges = [(0, 1), (1, 2), (2, 1), (2, 3), (4, 4), (5, 6)]
    assert unsortable_edges(edges) == [(1, 2), (2, 1), (2, 3), (4, 4)]
    assert sorted(map(sorted, cyclic_groups(edges))) == [[1, 2], [4]]


def test_a_graph_without_cycles_does_not_import_networkx():
    code = (
        "import sys; from taskwave.planner.topology import *; "
        "find_cycle({1: [2]}); cyclic_groups(unsortable_edges([(0, 1)])); print('networkx' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
