import random
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taskwave.model.files.overlap import overlap
from taskwave.planner.forecast import forecast, useful_workers
from taskwave.planner.graph import Graph, Node
from taskwave.planner.remaining_work import RemainingWork

jobs = st.lists(
    st.tuples(
        st.sets(st.integers(1, 14), max_size=3),
        st.integers(0, 20),
        st.lists(st.sampled_from(["a", "a/x", "a/*", "b"]), max_size=2),
    ),
    min_size=1,
    max_size=14,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(jobs, st.integers(1, 5))
def test_a_forecast_is_a_valid_schedule_of_all_the_work(jobs, workers):
    nodes = {
        n: Node(n, None, [other for other in after if other < n], minutes, files=files)
        for n, (after, minutes, files) in enumerate(jobs, 1)
    }
    remaining = RemainingWork(Graph(list(nodes.values()), 30))
    ahead = forecast(remaining, workers)
    slots = {slot.id: slot for slot in ahead.slots}

    assert sorted(slot.id for slot in ahead.slots) == list(nodes)
    assert all(slots[other].end <= slots[n].start for n, node in nodes.items() for other in node.depends_on)
    for a, b in combinations(ahead.slots, 2):
        if a.start < b.end and b.start < a.end:
            assert a.worker != b.worker and not overlap(nodes[a.id].files, nodes[b.id].files)
    assert max(slot.worker for slot in ahead.slots) < workers
    assert ahead.lower_bound <= ahead.minutes == max(slot.end for slot in ahead.slots)

    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        (other, n, node.estimate) for n, node in nodes.items() for other in [0, *node.depends_on]
    )
    assert remaining.critical_path()[0] == nx.dag_longest_path_length(graph)
    assert [sorted(ids) for ids in remaining.waves().values()] == [
        sorted(g) for g in nx.topological_generations(graph)
    ][1:]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("least_minutes", "files", "dated"), [(0.1, [], 0), (0, [], 0), (0.1, ["a"], 0), (0.1, [], 90)]
)
def test_a_large_plan_can_use_as_many_agents_as_tasks_run_at_once(seed, least_minutes, files, dated):
    rng = random.Random(seed)
    nodes = [Node(1), Node(2, 1), Node(3, 1, [2], 4, needs_wrap_up=True)]
    for n in range(4, 300):
        first_half = n < 150
        siblings = range(4 if first_half else 150, n)
        after = rng.sample(siblings, min(len(siblings), rng.randrange(3)))
        minutes = rng.choice([least_minutes, 1, 2, 7])
        nodes.append(Node(n, 2 if first_half else 3, after, minutes, files=rng.choice([[], files])))
    remaining = RemainingWork(Graph(nodes, 30))
    dates = {n: rng.choice([1, 2, 50]) for n in rng.sample(range(3, 300), dated)}

    useful = useful_workers(remaining, remaining.waves(), not_before=dates)
    unlimited = forecast(remaining, len(nodes), not_before=dates)
    assert useful == len({slot.worker for slot in unlimited.slots})
    assert forecast(remaining, useful, not_before=dates).minutes == unlimited.minutes
