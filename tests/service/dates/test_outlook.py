"""Forecasts that learn from finished work."""

import pytest

from taskwave.planner.outlook import simulation
from taskwave.service.dates import history
from tests.support import cli


def work(desk, task, minutes, outcome="done"):
    token = desk.claim_task(id=task)["token"]
    desk.now += minutes * 60
    desk.finish_task(id=task, token=token, outcome=outcome)


def learn(desk, took, estimate=10):
    made = desk.create_tasks(tasks=[{"title": f"old {n}", "estimate": estimate} for n in range(len(took))])
    for task, minutes in zip(made["ids"], took, strict=True):
        work(desk, task, minutes)


def test_too_little_history_gives_no_percentiles(local):
    learn(local, [20] * 9)
    local.add(new={"estimate": 60, "due": "2027-06-01"})
    found = local.schedule_tasks(workers=1)["forecast"]
    assert found.keys() == {"minutes", "lower_bound", "basis"}
    assert "Too little history: 9 of the 10" in found["basis"]


def test_work_that_took_twice_its_estimate_doubles_the_forecast(tw):
    tw.configure(timezone="UTC", hours_per_day=8, work_days=5)
    learn(tw, [20] * 10)  # until Friday 11:20
    goal = tw.add(
        goal={"due": "2027-01-18"},
        a={"parent": "goal", "estimate": 120, "files": ["src/*.py"]},
        b={"parent": "goal", "estimate": 120, "files": ["src/b.py"]},
        c={"parent": "goal", "estimate": 30},
        judged={"parent": "goal", "estimate": 900},
    )["ids"]
    tw.finish_task(id=goal[-1], outcome="review")
    found = tw.schedule_tasks(goal=goal[0], workers=2)["forecast"]
    assert (found["minutes"], found["p50"], found["p85"], found["chance"]) == (240, 480, 480, 0.99)
    assert found["finish"] == {"p50": "2027-01-18T11:20+00:00", "p85": "2027-01-18T11:20+00:00"}
    tw.update_task(id=goal[0], due="2027-01-15")
    assert tw.schedule_tasks(workers=2)["forecast"]["chance"] == 0.01
    tw.update_task(id=goal[3], not_before="2027-01-20")
    assert tw.schedule_tasks(workers=2)["forecast"]["finish"]["p50"] == "2027-01-20T10:00+00:00"


def test_retries_count_and_pauses_and_abandoned_time_do_not(tw):
    tw.add(task={"estimate": 10, "max_attempts": 2}, never_claimed={"estimate": 10})
    work(tw, 1, 7, "failed")
    tw.now += 600
    tw.claim_task(id=1, lease_seconds=120)
    tw.now += 86_400
    tw.claim_task(id=1)
    tw.now += 180
    tw.act(1, "pause")
    tw.now += 86_400
    tw.act(1, "resume")
    work(tw, 1, 100)  # past its lease, and still finished with its token
    tw.finish_task(id=2)
    assert tw.run(tw.project.read(history.finished)) == [(10, 7 + 2 + 3 + 100)]


@pytest.mark.parametrize("budget", [simulation._BUDGET, 10])
def test_the_spread_is_seeded_and_drawn(local, monkeypatch, budget):
    monkeypatch.setattr(simulation, "_BUDGET", budget)  # the small one makes this plan too large to play
    learn(local, [5, 10, 15, 40] * 3)
    local.create_tasks(tasks=[{"title": f"new {n}", "estimate": 10} for n in range(8)])
    found = local.schedule_tasks(workers=1)["forecast"]
    assert 120 <= found["p50"] < found["p85"] <= 220
    assert local.schedule_tasks(workers=1)["forecast"] == found
    drawn = cli("plan").output
    assert "Chance of being done by" in drawn and "85%" in drawn


def test_active_work_needs_only_the_rest_of_its_time(local):
    learn(local, [20] * 10)
    local.claim_task(id=local.add(new={"estimate": 10})["ids"][0])
    local.now += 15 * 60
    assert local.schedule_tasks(workers=1)["forecast"]["p50"] == 5


def test_useful_workers_counts_the_tasks_that_a_start_date_brings_together(local):
    later = {"estimate": 10, "not_before": "in 2 hours"}
    local.add(long={"estimate": 60}, a=later, b=later, c=later)
    useful = local.schedule_tasks()["useful_workers"]
    minutes = [local.schedule_tasks(workers=count)["forecast"]["minutes"] for count in (useful - 1, useful, 10)]
    assert (useful, minutes) == (3, [140, 130, 130])
