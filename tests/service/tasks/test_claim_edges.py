"""Claims and finishes under a runner, limits for one agent, and the next step that each refusal gives."""

import pytest

from taskwave.service.tasks.claim import claim_task
from taskwave.service.tasks.finish import Finish, finish_task


def supervised(tw, task, **more):
    return tw.run(claim_task(tw.project, task_id=task, agent="worker", supervised=True, **more))["token"]


@pytest.mark.parametrize("takeover", [False, True])
def test_only_the_runner_can_confirm_a_workers_finish(local, takeover):
    local.add(a={})
    token = supervised(local, 1)
    if takeover:
        token = local.claim_task(id=1, takeover=True)["token"]
    reply = local.finish_task(id=1, token=token)
    assert (reply["handed_in"], reply["task"]["status"]) == (True, "active")


def test_a_runners_own_finish_is_final(local):
    local.add(a={})
    finish = Finish.read({"id": 1, "token": supervised(local, 1)})
    assert local.run(finish_task(local.project, finish, as_supervisor=True))["task"]["status"] == "done"


def test_a_takeover_under_a_runner_keeps_the_length_of_the_lease(local):
    local.add(a={})
    supervised(local, 1, lease_seconds=60)
    local.claim_task(id=1, takeover=True)
    local.now += 61
    assert local.statuses() == {"a": "ready"}


def test_a_lease_may_last_a_year_and_no_longer(local):
    local.add(a={})
    year = 366 * 24 * 3600
    assert (
        "lease_seconds must be at most" in local.refused("limit_exceeded", "claim_task", lease_seconds=year + 1).cause
    )
    assert "token" in local.claim_task(lease_seconds=year)


def test_a_takeover_needs_an_id_and_a_done_task_cannot_be_claimed(local):
    local.add(a={})
    error = local.refused("invalid_input", "claim_task", takeover=True)
    assert "needs the id" in error.cause and error.remedy == "get_overview lists active work."
    local.finish_task(id=1)
    assert "tw-1 is done" in local.refused("invalid_transition", "claim_task", id=1, takeover=True).cause


def test_the_limit_for_each_agent_does_not_count_callers_with_no_name_as_one(local):
    local.configure(max_active_per_agent=1)
    local.add(a={}, b={})
    assert "token" in local.claim_task() and "token" in local.claim_task()


def test_a_registered_capacity_counts_only_that_agents_claims(local):
    local.manage_agents(action="register", name="ada", capacity=1)
    local.add(a={}, b={}, c={})
    local.claim_task(id=1, agent="bob")
    local.claim_task(id=2, agent="ada")
    error = local.refused("limit_exceeded", "claim_task", id=3, agent="ada")
    assert "capacity of 1" in error.cause and "Finish or release" in error.remedy


def test_a_full_review_queue_asks_for_a_verdict(local):
    local.configure(max_in_review=1)
    local.add(a={}, b={})
    local.finish_task(id=1, outcome="review")
    assert "Approve or reject a task first." in local.claim_task()["message"]


def test_the_advice_for_a_spent_budget_works(local):
    local.add(goal={"budget": 5}, a={"parent": "goal"}, b={"parent": "goal"})
    local.finish_task(id=2, cost=5)
    local.follow(local.refused("budget_exhausted", "claim_task", id=3).remedy)
    assert "token" in local.claim_task(id=3)


def test_the_advice_for_a_waiting_parent_leads_to_its_own_step(local):
    local.add(goal={}, other={"parent": "goal", "priority": "high"}, phase={"parent": "goal"}, step={"parent": "phase"})
    assert local.follow(local.refused("not_ready", "claim_task", id=3).remedy)["task"]["title"] == "step"


def test_the_advice_for_a_lost_token_works(local):
    local.add(a={})
    first = local.claim_task(agent="ada")["token"]
    message = local.claim_task(agent="ada")["message"]
    assert "Only if you left tw-1 active yourself" in message
    assert local.follow(message[message.index("Only if") :])["token"] != first


def test_the_advice_after_the_last_attempt_works(local):
    local.add(a={"max_attempts": 1})
    local.follow(local.finish_task(id=1, outcome="failed")["fix"])
    assert local.statuses() == {"a": "ready"}
