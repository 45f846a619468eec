"""Stored ranks, compared with those that the whole graph gives."""

import random
from contextlib import suppress

import pytest

from taskwave import TaskwaveError
from taskwave.model.status import PRIORITIES
from taskwave.service.core import graph_loading, ranks
from taskwave.store import graphs


def wrong_ranks(tw, columns):
    def compare(plan):
        exact = ranks.exact_ranks(plan, graph_loading.usual_minutes(plan, None))
        return [row for row in graphs.stored_ranks(plan.db, plan.totals) if row[:columns] != exact[row[3]][:columns]]

    return tw.run(tw.project.read(compare))


def random_change(tw, dice, last):
    """Make one change. It may be refused."""
    task, other = dice.randint(1, last), dice.randint(1, last)
    priority = dice.choice([None, *PRIORITIES])
    kind = dice.choice(["create", "link", "link", "cut", "move", "priority", "priority", "act", "act", "work", "undo"])
    if kind == "create":
        parent = dice.choice([None, task])
        tw.add(
            a={"parent": parent, "depends_on": other, "estimate": other % 3 or None},
            b={"parent": "a", "priority": priority},
        )
    elif kind == "link":
        tw.update_task(id=task, add_depends_on=[other])
    elif kind == "cut":
        tw.update_task(id=task, clear=[dice.choice(["depends_on", "parent", "priority"])])
    elif kind == "move":
        tw.update_task(id=task, parent=other, priority=priority)
    elif kind == "priority":
        tw.update_task(id=task, priority=priority)
    elif kind == "act":
        tw.act(task, dice.choice(["cancel", "skip", "reopen", "reopen", "reopen", "pause", "resume"]))
    elif kind == "work":
        tw.finish_task(id=task)
    else:
        tw.undo(change=tw.get_overview()["change"])


def change_at_random(tw, seed, changes):
    """Yield after each change."""
    dice = random.Random(seed)
    tw.add(**{f"t{n}": {"priority": dice.choice([None, "low", "low"])} for n in range(14)})
    for _ in range(changes):
        last = tw.run(tw.project.read(lambda plan: plan.totals.last_id))
        with suppress(TaskwaveError):
            random_change(tw, dice, last)
            yield


@pytest.fixture
def as_if_large(monkeypatch):
    """No change ranks the whole plan again."""
    monkeypatch.setattr(ranks, "EXACT_ORDER_TASKS", 0)
    monkeypatch.setattr(ranks, "_is_large", lambda edit, reshaped: False)


@pytest.mark.parametrize("seed", range(3))
def test_priorities_stay_exact_without_ranking_the_whole_plan(local, as_if_large, seed):
    for _ in change_at_random(local, seed, 120):
        assert wrong_ranks(local, 2) == []


def test_chains_are_exact_in_a_small_plan_whenever_there_is_a_choice(local):
    for _ in change_at_random(local, 7, 120):
        several = local.query_tasks(status=["ready"])["total"] > 1
        assert wrong_ranks(local, 3 if several else 2) == []


@pytest.mark.parametrize("size", [25, 150])
@pytest.mark.parametrize("shape", ["epic", "chain"])
def test_a_critical_task_lifts_all_that_it_waits_for_and_lets_go_again(local, as_if_large, shape, size):
    local.add(**{f"chore{n}": {"priority": "high"} for n in range(5)})
    if shape == "epic":
        needed = local.add(epic={}, **{f"s{n}": {"parent": "epic"} for n in range(size)})["ids"][0]
    else:
        needed = local.add(**{f"s{n}": {"depends_on": n and f"s{n - 1}"} for n in range(size)})["ids"][-1]
    urgent = local.add(urgent={"priority": "critical", "depends_on": needed})["ids"][0]
    assert local.claim_task()["task"]["title"] == "s0"
    assert wrong_ranks(local, 2) == []
    local.act(urgent, "cancel")
    assert local.claim_task()["task"]["title"] == "chore0"
    assert wrong_ranks(local, 2) == []


def test_priority_is_taken_back_from_the_prerequisites_of_an_ancestor(tw, as_if_large):
    tw.add(chore={}, base={"priority": "low"}, epic={"depends_on": "base", "priority": "low"}, step={"parent": "epic"})
    for priority, first in (("critical", "tw-2"), ("low", "tw-1")):
        tw.update_task(id=4, priority=priority)
        assert tw.get_overview()["ready"][0] == first


def test_one_long_chain_is_measured_only_when_it_gets_a_rival(tw):
    tw.add(**{f"s{n}": {"depends_on": n and f"s{n - 1}"} for n in range(300)})
    tw.add(short={"depends_on": 1}, long={"depends_on": 1})
    tw.add(last={"depends_on": 300})
    tw.add(after_long={"depends_on": 302})
    assert wrong_ranks(tw, 3) != []
    assert [task["id"] for task in tw.schedule_tasks()["waves"][1]["tasks"]] == ["tw-2", "tw-302", "tw-301"]
    assert tw.finish_task(id=1)["unblocked"] == ["tw-2", "tw-302", "tw-301"]
    assert wrong_ranks(tw, 3) == []
