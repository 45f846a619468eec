"""Ways round a gate that lead through other tasks, through a rejection or through an undo."""

import json

import pytest

from taskwave.service.core.gates.waits import Waits
from taskwave.store import authorship
from tests.service.tasks.test_gates import PROOF, claim, lifted, refused, status, work

GOAL, GATED, MIDDLE, LAST = 1, 2, 3, 4
GATES = [{"review": True}, {"criteria": ["Tests pass"]}]


def plan(tw, agent="boss", **gate):
    """A goal with a gated task and one that depends on it. A last task, outside the goal, depends on that one."""
    tasks = [
        {"key": "goal", "title": "goal"},
        {"key": "gated", "title": "gated", "parent": "goal", **(gate or {"review": True})},
        {"key": "middle", "title": "middle", "parent": "goal", "depends_on": ["gated"]},
        {"title": "last", "depends_on": ["middle"]},
    ]
    tw.create_tasks(tasks=tasks, agent=agent)


def finish(tw, task, agent="ada"):
    return tw.finish_task(id=task, agent=agent)["task"]["status"]


def cut_loose(tw, agent):
    tw.update_task(id=GATED, agent=agent, clear=["parent"])
    return tw.update_task(id=MIDDLE, agent=agent, clear=["depends_on"])


@pytest.mark.parametrize("gate", GATES, ids=json.dumps)
def test_cancelling_and_reopening_the_goal_leads_to_review(local, gate):
    plan(local, **gate)
    claim(local, GATED)
    local.act(GOAL, "cancel", agent="ada")
    local.act(GOAL, "reopen", agent="ada")
    refused(local, GOAL, action="skip")
    assert finish(local, GOAL) == "review"


# Links that are cut before the work starts


@pytest.mark.parametrize("order", [(GATED, MIDDLE), (MIDDLE, GATED)])
def test_whoever_cuts_links_and_then_does_the_work_gets_no_credit(tw, order):
    plan(tw)
    cut_loose(tw, "ada")
    assert [finish(tw, task) for task in order] == ["review", "review"]
    tw.act(MIDDLE, "approve", agent="bob")
    refused(tw, GOAL, action="skip")
    assert finish(tw, GOAL) == "review"


def test_the_cutter_cannot_skip_what_it_cut_loose_from_its_work(local):
    plan(local)
    cut_loose(local, "ada")
    work(local, GATED)
    refused(local, GOAL, action="skip")
    assert finish(local, MIDDLE, "bob") == "review"


def test_lifting_the_gate_first_does_not_hide_a_cut(local):
    plan(local)
    local.update_task(id=GATED, agent="ada", review=False)
    cut_loose(local, "ada")
    assert [finish(local, task) for task in (GATED, MIDDLE)] == ["review", "review"]


def test_a_cut_by_someone_else_stands_and_shows(tw):
    plan(tw)
    assert cut_loose(tw, "bob")["warnings"] == ["The review or criteria of tw-2 no longer hold back tw-3."]
    assert [finish(tw, task) for task in (GATED, MIDDLE)] == ["review", "done"]
    assert status(tw, GOAL) == "done"
    for task in (GOAL, MIDDLE):
        assert lifted(tw, task) == [("bob", "It no longer waits for tw-2, whose gates were not passed.")]


def test_a_cut_costs_nothing_if_the_gated_work_is_approved_first(local):
    plan(local)
    cut_loose(local, "ada")
    token = claim(local, MIDDLE)
    work(local, GATED)
    local.act(GATED, "approve", agent="bob")
    assert local.finish_task(id=MIDDLE, token=token)["completed"] == ["tw-1"]


def test_moving_gated_work_within_its_goal_counts_for_those_who_waited_for_its_part(local):
    local.add(goal={}, part={"parent": "goal"}, a={"parent": "part", "review": True}, b={"parent": "part"})
    local.add(after={"depends_on": [2]})
    local.update_task(id=3, agent="ada", parent=1)
    assert work(local, 4)["completed"] == ["tw-2"]
    assert finish(local, 5) == "review"


# The task in the middle


def test_an_author_cannot_go_ahead_through_the_task_in_the_middle(tw):
    plan(tw)
    claim(tw, GATED)
    refused(tw, LAST, clear=["depends_on"])
    assert "first make tw-4 depend on tw-2" in refused(tw, MIDDLE, action="skip").message
    tw.update_task(id=LAST, agent="ada", add_depends_on=[GATED])
    assert "warnings" not in tw.act(MIDDLE, "skip", agent="ada")
    assert status(tw, LAST) == "waiting"


@pytest.mark.parametrize("edit", [{"action": "skip"}, {"clear": ["parent"]}], ids=json.dumps)
def test_the_middle_may_be_a_step_of_what_the_last_task_waits_for(local, edit):
    local.add(a={"review": True}, part={}, middle={"parent": "part", "depends_on": ["a"]}, z={"depends_on": ["part"]})
    claim(local, 1)
    refused(local, 3, **edit)


@pytest.mark.parametrize(("skipper", "result"), [("ada", "review"), ("bob", "done")])
def test_skipping_the_middle_before_the_work_starts_is_a_cut(local, skipper, result):
    plan(local)
    local.act(MIDDLE, "skip", agent=skipper)
    work(local, GATED)
    assert finish(local, LAST) == result
    assert [agent for agent, _ in lifted(local, LAST)] == [skipper]


def test_a_cut_and_then_a_skip_of_the_middle_is_a_cut_for_the_last_task(local):
    plan(local)
    local.update_task(id=MIDDLE, agent="ada", clear=["depends_on"])
    local.act(MIDDLE, "skip", agent="ada")
    assert finish(local, LAST) == "review"


# Gated work that someone else gives up


@pytest.mark.parametrize(("action", "past"), [("skip", "Skipped"), ("cancel", "Cancelled")])
def test_giving_up_gated_work_warns_and_shows_on_every_ancestor(tw, action, past):
    tw.add(goal={}, part={"parent": "goal"}, a={"parent": "part", "review": True}, b={"parent": "part"})
    warnings = tw.act(3, action, agent="ada")["warnings"]
    assert warnings == [f"{past} without the review or criteria that it needed: tw-3."]
    assert work(tw, 4)["completed"] == ["tw-2", "tw-1"]
    assert lifted(tw, 1) == lifted(tw, 2) == [("ada", f"{past} tw-3, whose gates were not passed.")]


@pytest.mark.parametrize(("agent", "shown"), [("ada", True), ("boss", False)])
def test_undoing_the_creation_of_gated_work_shows_unless_it_was_ones_own(local, agent, shown):
    plan(local)
    claim(local, GATED)
    change = local.create_tasks(tasks=[{"title": "audit", "review": True, "parent": GOAL}], agent="boss")["change"]
    assert ("warnings" in local.undo(change=change, agent=agent)) == shown
    assert lifted(local, GOAL) == [("ada", "Cancelled tw-5, whose gates were not passed.")] * shown


# Rejections and approvals


def test_work_that_went_to_review_by_choice_goes_back_there_after_a_rejection(tw):
    tw.add(a={})
    work(tw, 1, outcome="review")
    tw.act(1, "reject", agent="bob", note="No tests")
    refused(tw, 1, action="skip")
    refused(tw, 1, review=False)
    assert finish(tw, 1) == "review"


@pytest.mark.parametrize("gate", [*GATES, {}], ids=json.dumps)
def test_an_author_cannot_undo_a_rejection_but_the_reviewer_can(local, gate):
    local.add(a=gate)
    work(local, 1, outcome="review")
    change = local.act(1, "reject", agent="bob", note="No tests")["change"]
    local.refused("conflict", "undo", change=change, agent="ada")
    local.undo(change=change, agent="bob")
    assert (status(local, 1), lifted(local, 1)) == ("review", [])


@pytest.mark.parametrize("field", ["title", "description"])
def test_an_approval_does_not_come_back_for_a_rewritten_task(local, field):
    plan(local)
    work(local, GATED)
    local.act(GATED, "approve", agent="bob")
    change = local.act(GATED, "reopen", agent="ada")["change"]
    local.update_task(id=GATED, agent="ada", **{field: "Much more"})
    local.refused("conflict", "undo", change=change, agent="ada")


@pytest.mark.parametrize("proof", [" ", "\u200b", "\u2060 \ufeff", "\u3164", "\u2800", "\ufe0f"], ids=ascii)
def test_a_proof_that_cannot_be_seen_is_blank(local, proof):
    local.add(a={"criteria": ["Tests pass"]})
    local.refused("invalid_input", "finish_task", id=1, evidence=[{"criterion": 1, "proof": proof}])
    assert local.finish_task(id=1, evidence=[{"criterion": 1, "proof": proof + "\u2713"}])["task"]["status"] == "done"


# Honest use


def test_a_holder_may_correct_only_the_criteria_that_it_added_in_this_claim(tw):
    tw.create_tasks(tasks=[{"title": "a", "criteria": ["Agreed"]}], agent="ada")
    token = claim(tw, 1)
    for added in ("Tpyo", "Typo"):
        tw.update_task(id=1, token=token, criteria=["Agreed", added])
    assert lifted(tw, 1) == []
    refused(tw, 1, criteria=["Typo"])
    tw.update_task(id=1, agent="bob", criteria=["Agreed", "Typo", "Fast"])
    refused(tw, 1, criteria=["Agreed", "Typo"])
    refused(tw, 1, criteria=["Agreed", "Fast"])


def test_a_criterion_that_an_attempt_failed_on_is_no_longer_a_draft(local):
    local.add(a={"max_attempts": 2})
    token = claim(local, 1)
    local.update_task(id=1, token=token, criteria=["Tests pass"])
    local.finish_task(id=1, token=token, outcome="failed")
    local.now += 60
    refused(local, 1, token=claim(local, 1), clear=["criteria"])


@pytest.mark.parametrize("planner", ["ada", "boss"])
def test_one_agent_can_replan_around_gates_with_no_refusal_and_no_extra_review(local, planner):
    def add(title, **fields):
        return local.create_tasks(tasks=[{"title": title, "parent": GOAL, **fields}], agent="ada")["ids"][0]

    def update(task, **fields):
        local.update_task(id=task, agent="ada", **fields)

    plan(local, planner, review=True, criteria=["Tests pass"])
    part, spare = add("part"), add("spare", depends_on=[GATED], criteria=["Looks right"])
    update(GATED, parent=part, description="In more detail")
    token = claim(local, GATED)
    inserted = add("inserted", depends_on=[GATED])
    update(MIDDLE, depends_on=[inserted])
    update(LAST, add_depends_on=[GATED])
    update(LAST, remove_depends_on=[GATED], parent=GOAL)
    update(spare, action="skip")
    update(add("second thoughts", review=True), action="cancel")
    own = add("own", criteria=["Tests pass"])
    update(inserted, add_depends_on=[own])
    update(inserted, remove_depends_on=[own])
    local.finish_task(id=GATED, token=token, evidence=PROOF)
    local.act(GATED, "approve", agent="bob")
    assert [finish(local, task) for task in (inserted, MIDDLE, LAST)] == ["done"] * 3
    assert work(local, own, evidence=PROOF)["completed"] == ["tw-1"]


def test_a_plan_with_no_gates_follows_no_links(local, monkeypatch):
    monkeypatch.delattr(Waits, "behind")
    plan(local, priority="high")
    local.act(MIDDLE, "skip", agent="ada")
    assert "warnings" not in cut_loose(local, "ada")

    def query_plan(snapshot):
        class Explaining:
            def rows(self, sql):
                steps.extend(row[3] for row in snapshot.db.rows(f"EXPLAIN QUERY PLAN {sql}"))

        steps = []
        authorship.has_gates(Explaining())
        return [step for step in steps if "tasks" in step or "entries" in step]

    steps = local.run(local.project.read(query_plan))
    assert [step.split("INDEX ")[1].split()[0] for step in steps] == ["gated", "states", "lifts"]
