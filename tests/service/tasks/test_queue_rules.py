"""Rules of the queue that random plans seldom reach."""

import pytest


def test_the_retry_delay_doubles_up_to_its_cap(local):
    local.configure(retry_delay_seconds=10, max_retry_delay_seconds=25)
    local.add(a={"max_attempts": 6})
    for delay in (10, 20, 25, 25):
        local.finish_task(id=1, outcome="failed")
        local.now += delay - 1
        assert local.statuses() == {"a": "waiting"}
        local.now += 1
        assert local.statuses() == {"a": "ready"}


@pytest.mark.parametrize("later", [False, True], ids=["at creation", "by an edit"])
def test_a_priority_reaches_every_prerequisite_upstream(tw, later):
    tw.add(chore={"priority": "high", "estimate": 500}, first={"priority": "low"})
    tw.add(second={"priority": "low", "depends_on": [2]})
    # Beside this many tasks, one more is a small change, which passes its rank upstream and does not rank them all.
    tw.add(**{f"filler {n}": {} for n in range(30)})
    tw.add(urgent={"priority": "low" if later else "critical", "depends_on": [3]})
    if later:
        tw.update_task(id=34, priority="critical")
    assert tw.claim_task()["task"]["title"] == "first"


def test_a_lapsed_lease_is_not_handed_out_past_a_budget(tw):
    tw.add(goal={"budget": 5}, a={"parent": "goal"}, b={"parent": "goal"})
    tw.claim_task(id=2, lease_seconds=60)
    tw.finish_task(id=3, cost=5)
    tw.now += 61
    reply = tw.claim_task()
    assert "token" not in reply and reply["reason"] == "budget"
    tw.refused("budget_exhausted", "claim_task", id=2)
