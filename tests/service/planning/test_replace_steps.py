"""New steps in place of failed ones, and of the template's."""

import random

import pytest

from taskwave import TaskwaveError
from tests.llm.support import fail, titles, warned

CHAIN = [{"key": "x", "title": "x"}, {"key": "y", "title": "y", "depends_on": "x"}]


def stuck_plan(desk):
    """tw-1 holds a (done), b (failed) and c. Both c and the goal `outside` wait for b."""
    desk.add(
        g={},
        a={"parent": "g"},
        b={"parent": "g", "depends_on": "a"},
        c={"parent": "g", "depends_on": ["a", "b"]},
        outside={"depends_on": "b"},
    )
    desk.finish_task(id="tw-2", result="a's result")
    fail(desk, "tw-3", "no such API")
    return desk


@pytest.fixture
def stuck(local):
    return stuck_plan(local)


def test_finished_work_stays_and_dependents_wait_for_the_last_replacement(tw):
    reply = stuck_plan(tw).decompose_task(id="tw-1", steps=CHAIN)

    assert (reply["replaced"], reply["rewired"], reply["ready"]) == (["tw-3"], ["tw-4", "tw-5"], ["tw-6"])
    assert reply.keys().isdisjoint({"stranded", "warnings"})
    assert (tw.get("tw-2")["status"], tw.get("tw-3")["status"]) == ("done", "cancelled")
    assert (tw.get("tw-4")["depends_on"], tw.get("tw-5")["depends_on"]) == (["tw-2", "tw-7"], ["tw-7"])
    for task in ("tw-6", "tw-7", "tw-4", "tw-5"):
        tw.finish_task(id=task)
    assert tw.get_overview()["state"] == "done"


def test_a_replacement_is_briefed_on_the_failure_and_its_inputs(stuck):
    stuck.decompose_task(id="tw-1", steps=CHAIN)
    assert [each["result"] for each in stuck.claim_task()["inputs"]] == ["no such API", "a's result"]


def test_one_undo_brings_the_failure_back(stuck):
    before = stuck.statuses()
    stuck.undo(change=stuck.decompose_task(id="tw-1", steps=CHAIN)["change"])
    assert stuck.statuses() == before | {"x": "cancelled", "y": "cancelled"}
    assert stuck.get("tw-4")["depends_on"] == ["tw-2", "tw-3"]


def test_a_dry_run_says_what_it_would_replace(stuck):
    preview = stuck.decompose_task(id="tw-1", steps=[{"title": "x", "replaces": 3}], dry_run=True)
    assert (preview["replaced"], preview["steps"]) == (["tw-3"], [{"title": "x", "replaces": ["tw-3"]}])
    assert stuck.get("tw-3")["status"] == "failed"


def test_a_new_step_that_follows_a_dependent_makes_no_cycle(stuck):
    stuck.decompose_task(id="tw-1", steps=[CHAIN[0], {"title": "check", "depends_on": ["x", "tw-4"]}])
    assert stuck.get("tw-4")["depends_on"] == ["tw-2", "tw-6"]


def test_replacements_that_all_follow_a_dependent_are_refused(stuck):
    error = stuck.refused("cycle", "decompose_task", id="tw-1", steps=[{"title": "x", "depends_on": "tw-4"}])
    assert "tw-4 waits for tw-3" in error.message


def test_a_new_step_that_waits_for_the_failed_one_follows_its_replacement(stuck):
    reply = stuck.decompose_task(id="tw-1", steps=["x", {"title": "after", "depends_on": "tw-3"}])
    assert (stuck.get("tw-7")["depends_on"], reply["ready"]) == (["tw-6"], ["tw-6"])


def test_a_sole_replacement_that_waits_for_the_failed_one_is_not_stranded(stuck):
    assert stuck.decompose_task(id="tw-1", steps=[{"title": "x", "depends_on": "tw-3"}])["ready"] == ["tw-6"]


def test_a_step_put_under_the_failed_child_revives_it(stuck):
    reply = stuck.decompose_task(id="tw-1", steps=[{"title": "x", "parent": "tw-3"}, "y"])
    assert "replaced" not in reply
    assert (stuck.get("tw-3")["status"], reply["ready"]) == ("waiting", ["tw-6", "tw-7"])


def test_steps_can_say_which_failure_each_replaces(local):
    children = {"a": {}, "b": {}, "c": {}, "after_a": {"depends_on": "a"}, "after_b": {"depends_on": "b"}}
    local.add(g={}, **{name: fields | {"parent": "g"} for name, fields in children.items()})
    for task in ("tw-2", "tw-3", "tw-4"):
        fail(local, task)
    reply = local.decompose_task(
        id="tw-1", steps=[{"title": "x", "replaces": "tw-2"}, {"title": "y", "replaces": "tw-3"}]
    )

    assert (local.get("tw-5")["depends_on"], local.get("tw-6")["depends_on"]) == (["tw-7"], ["tw-8"])
    assert local.get("tw-4")["status"] == "failed"
    assert "Still failed: tw-4" in warned(reply)


def test_only_a_failed_child_can_be_replaced_and_only_from_inside(stuck):
    error = stuck.refused("invalid_input", "decompose_task", id="tw-1", steps=[{"title": "x", "replaces": "tw-2"}])
    assert "Those are tw-3" in error.message
    elsewhere = {"title": "x", "replaces": "tw-3", "parent": "tw-5"}
    stuck.refused("invalid_input", "decompose_task", id="tw-1", steps=[elsewhere])


def test_a_failure_further_down_is_left_and_pointed_out(local):
    local.add(g={}, part={"parent": "g"}, leaf={"parent": "part"})
    fail(local, "tw-3")
    assert "Still failed: tw-3 (under tw-2)" in warned(local.decompose_task(id="tw-1", steps=["x"]))


def test_replanning_random_graphs_leaves_them_able_to_finish(local):
    dice, replanned = random.Random(5), 0
    for _ in range(12):
        keys = [f"k{n}" for n in range(6)]
        old = [
            {"key": k, "title": k, "depends_on": dice.sample(keys[:n], min(n, dice.randint(0, 2)))}
            for n, k in enumerate(keys)
        ]
        (top,) = local.add(top={})["ids"]
        made = local.decompose_task(id=top, steps=old)
        for task in made["ready"][:2]:
            fail(local, task)
        new = [
            step | {"depends_on": step["depends_on"] + dice.sample(made["ids"], dice.randint(0, 1))} for step in old[:4]
        ]
        try:
            local.decompose_task(id=top, steps=new)
        except TaskwaveError as error:
            assert error.code == "cycle"
            continue
        replanned += 1
        while "task" in (claim := local.claim_task(goal=top)):
            local.finish_task(id=claim["task"]["id"], token=claim["token"])
        assert local.get(top)["status"] == "done"
    assert replanned >= 6


def test_with_no_model_the_template_says_what_it_is(goal):
    reply = goal.decompose_task(id="tw-1", guidance="Use clay")
    assert titles(goal, reply) == ["Analyze: Build the shop", "Implement: Build the shop", "Verify: Build the shop"]
    assert (reply["planner"], reply["ready"]) == ("template", ["tw-2"])
    assert "generic template" in warned(reply)
    assert "steps of your own" in warned(reply)
    assert "Use clay" in goal.get("tw-2")["description"]


def test_real_steps_replace_a_template_that_replaced_a_failure(stuck):
    template = stuck.decompose_task(id="tw-1")
    assert "no such API" in stuck.get("tw-6")["description"]
    assert stuck.get("tw-5")["depends_on"] == ["tw-8"]

    reply = stuck.decompose_task(id="tw-1", steps=CHAIN)
    assert reply["replaced"] == template["ids"]
    assert stuck.get("tw-5")["depends_on"] == ["tw-10"]
    assert "stuck" not in stuck.get_overview()


def test_a_template_that_was_started_stays(goal):
    goal.decompose_task(id="tw-1")
    goal.claim_task()
    assert "replaced" not in goal.decompose_task(id="tw-1", steps=["x"])


@pytest.mark.parametrize("link", ["depends_on", "parent"])
def test_a_template_that_new_steps_build_on_stays(goal, link):
    goal.decompose_task(id="tw-1")
    assert "replaced" not in goal.decompose_task(id="tw-1", steps=["x", {"title": "y", link: "tw-3"}])


def test_the_template_fits_the_longest_title_and_guidance(local):
    local.create_tasks(tasks=["x" * 1000])
    assert len(local.decompose_task(id="tw-1", guidance="g" * 200_000)["ids"]) == 3
