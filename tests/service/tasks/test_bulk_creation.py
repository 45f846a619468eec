"""A large create must not pay for a query or a search for each task."""

from contextlib import closing

import pytest

from benchmarks.scaling.plans import Plan
from taskwave.service.core import ranks
from taskwave.service.tasks import links
from taskwave.store import graphs


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setenv("TASKWAVE_BACKUPS", "off")
    with closing(Plan(tmp_path)) as opened:
        yield opened


def calls_of(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(arguments) or real(*arguments))
    return calls


def chain(first, last):
    return [{"parent": 1, "depends_on": [n - 1] if n > 2 else []} for n in range(first, last + 1)]


def test_new_steps_of_a_goal_need_no_search_for_a_cycle(plan, monkeypatch):
    searches = calls_of(monkeypatch, links, "path")
    plan.add([{}, *chain(2, 20)])
    plan.add(chain(21, 40))
    assert not searches


def test_a_longer_chain_is_passed_back_in_few_queries(plan, monkeypatch):
    plan.add([{}, *chain(2, 200)])
    reads, rankings = calls_of(monkeypatch, graphs, "outlines"), calls_of(monkeypatch, ranks, "exact_ranks")
    plan.add(chain(201, 210))
    assert not rankings
    assert set(range(2, 200)) <= {task_id for _, ids in reads for task_id in ids}
    assert len(reads) <= 12
