"""The gate rule where one call does several things, and where it must let honest work pass."""

import pytest

from taskwave import TaskwaveError
from taskwave.service.tasks import lifecycle
from tests.service.tasks.test_gates import GATED, PROOF, claim, lifted, refused, status, work

CRITERIA = {"criteria": ["Tests pass"]}


@pytest.mark.parametrize(
    ("gate", "code", "lacks"),
    [({"review": True}, "invalid_transition", "a review"), (CRITERIA, "criteria_unmet", "proofs")],
)
def test_a_write_that_forgets_the_gates_still_cannot_make_a_task_done(local, gate, code, lacks):
    def careless(edit):
        lifecycle.close(edit, edit.task(1), "done")
        return {}

    local.add(a=gate)
    with pytest.raises(TaskwaveError) as caught:
        local.run(local.project.write("update_task", careless))
    assert (caught.value.code, caught.value.cause) == (code, f"tw-1 cannot become done without {lacks}.")
    assert "finish_task with outcome review" in caught.value.remedy
    assert status(local, 1) == "ready"


def test_criteria_alone_are_a_gate_until_they_are_proven(local):
    local.add(a=CRITERIA)
    token = claim(local, 1)
    error = refused(local, 1, token=token, action="skip")
    assert error.cause == "ada worked on tw-1 and cannot skip it, which would pass over its criteria."
    local.update_task(id=1, token=token, evidence=PROOF)
    assert local.act(1, "skip", token=token)["task"]["status"] == "skipped"


def test_a_review_that_the_author_asked_for_is_a_gate(local):
    local.add(a={})
    work(local, 1, outcome="review")
    error = refused(local, 1, action="skip")
    assert error.remedy == "Another agent or a person must. Leave it in review, and tell your user that it waits."


def test_an_author_may_skip_work_that_has_no_gate(local):
    local.add(a={})
    assert local.act(1, "skip", token=claim(local, 1))["task"]["status"] == "skipped"
    assert lifted(local, 1) == []


def test_an_agent_name_in_the_environment_does_not_make_a_worker(local, monkeypatch):
    local.add(a={"review": True})
    work(local, 1)
    monkeypatch.setenv("TASKWAVE_AGENT", "ada")
    assert local.act(1, "approve", agent="bob")["task"]["status"] == "done"


def test_a_step_may_move_if_it_leaves_no_review_behind(local):
    local.add(one={"review": True}, two={"review": True}, plain={}, a={"parent": "one"}, b={"parent": "one"})
    local.add(c={"parent": 3}, d={"parent": 3})
    work(local, 5)
    work(local, 7)
    local.update_task(id=4, agent="ada", parent=2)
    local.update_task(id=6, agent="ada", clear=["parent"])
    assert lifted(local, 4) == lifted(local, 6) == []


def test_an_author_cannot_undo_the_link_that_waits_for_its_review(local):
    local.add(a={"review": True}, later={})
    link = local.update_task(id=2, agent="bob", add_depends_on=[1])["change"]
    work(local, 1)
    error = local.refused("conflict", "undo", change=link, agent="ada")
    assert error.cause == "ada worked on tw-1 and cannot let tw-2 go ahead without its review."


def test_cutting_a_link_to_work_that_is_not_in_review_yet_shows_too(local):
    local.add(a=GATED, later={"depends_on": ["a"]})
    local.update_task(id=2, agent="bob", clear=["depends_on"])
    assert lifted(local, 2) == [("bob", "It no longer waits for tw-1, whose gates were not passed.")]


def test_cancelling_gated_work_sends_only_the_nearest_open_ancestor_to_review(local):
    local.add(goal={}, phase={"parent": "goal"}, a={"parent": "phase", **GATED}, b={"parent": "phase"})
    work(local, 3, outcome="review")
    [warning] = local.act(3, "cancel", agent="ada")["warnings"]
    assert warning == "tw-2 now needs someone else's review, because tw-3 was cancelled by an agent that worked on it."
    assert lifted(local, 1) == []


def test_cancelling_a_phase_with_gated_work_sends_the_goal_to_review(local):
    local.add(goal={}, phase={"parent": "goal"}, a={"parent": "phase", **GATED}, b={"parent": "goal"})
    work(local, 3, outcome="review")
    local.act(2, "cancel", agent="ada")
    work(local, 4)
    assert status(local, 1) == "ready"
    assert work(local, 1)["task"]["status"] == "review"


def test_a_gated_step_that_someone_else_cancelled_holds_nothing_back(local):
    local.add(goal={}, a={"parent": "goal", **GATED}, b={"parent": "goal"}, later={"depends_on": ["goal"]})
    work(local, 2, outcome="review")
    local.act(2, "cancel", agent="bob")
    local.update_task(id=4, agent="ada", clear=["depends_on"])
    assert status(local, 4) == "ready"
