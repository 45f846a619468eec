"""Merging a duplicate: nothing is lost or stranded, and no gate is passed."""

import pytest


def merge(tw, duplicate, into, **arguments):
    return tw.act(duplicate, "merge", into=into, **arguments)


def test_links_children_criteria_and_notes_move_and_one_undo_puts_them_back(tw):
    tw.add(
        kept={"criteria": ["fast"], "description": "One way"},
        twin={"criteria": ["safe"], "depends_on": ["first"], "description": "Other way", "priority": "high"},
        first={},
        step={"parent": "twin"},
        after={"depends_on": ["twin"]},
        reader={"informed_by": ["twin"]},
    )
    tw.update_task(id=2, note="Mind the cache", agent="bo")
    before = [tw.get(n) for n in range(1, 7)]
    reply = merge(tw, 2, 1, agent="ada")
    assert "stranded" not in reply and (reply["task"]["status"], reply["task"]["merged_into"]) == ("cancelled", "tw-1")
    kept = tw.get(1)
    assert (kept["criteria"], kept["depends_on"], kept["dependents"]) == (["fast", "safe"], ["tw-3"], ["tw-5"])
    assert [(note["agent"], note["text"]) for note in kept["notes"]] == [
        ("bo", "Mind the cache"),
        ("ada", "Merged from tw-2: twin\nOther way"),
    ]
    assert (kept["priority"], tw.get(4)["parent"], tw.get(6)["informed_by"]) == ("high", "tw-1", ["tw-1"])
    assert tw.query_tasks(text="cache", status="open")["tasks"][0]["id"] == "tw-1"
    tw.undo(change=reply["change"], agent="ada")
    assert [tw.get(n) | {"version": task["version"]} for n, task in enumerate(before, 1)] == before


def test_several_duplicates_go_into_a_task_that_is_done(local):
    local.add(kept={}, one={"depends_on": ["kept"]}, two={}, after={"depends_on": ["one", "two"]})
    local.finish_task(id=1)
    assert local.update_task(ids=[2, 3], action="merge", into=1)["unblocked"] == ["tw-4"]


@pytest.mark.parametrize("gate", [{"review": True}, {"criteria": ["proved"]}])
@pytest.mark.parametrize("outcome", ["done", "review"])
def test_gated_work_cannot_go_into_finished_work(local, gate, outcome):
    local.add(kept={}, twin=gate)
    local.finish_task(id=1, outcome=outcome)
    local.refused("invalid_transition", "update_task", id=2, action="merge", into=1)


def test_an_author_of_the_duplicate_is_an_author_of_the_task_that_stays(local):
    local.add(kept={}, twin={})
    local.finish_task(id=2, outcome="review", agent="ada")
    merge(local, 2, 1, agent="bo")
    local.refused("invalid_transition", "update_task", id=1, clear="review", agent="ada")
    assert local.finish_task(id=1, agent="cy")["task"]["status"] == "review"
    local.refused("invalid_transition", "update_task", id=1, action="approve", agent="ada")


@pytest.mark.parametrize("lifted_on", [1, 2])
def test_a_lift_before_or_after_a_merge_does_not_serve_whoever_made_it(local, lifted_on):
    local.add(kept={}, twin={"review": True})
    if lifted_on == 2:
        local.update_task(id=2, clear="review", agent="ada")
    merge(local, 2, 1, agent="ada")
    if lifted_on == 1:
        local.update_task(id=1, clear="review", agent="ada")
    assert local.finish_task(id=1, agent="ada")["task"]["status"] == "review"


def test_criteria_that_a_holder_merges_in_are_not_its_own_drafts(local):
    local.add(kept={}, twin={"criteria": ["proved"]})
    local.claim_task(id=1, agent="ada")
    merge(local, 2, 1, agent="ada")
    local.refused("invalid_transition", "update_task", id=1, clear="criteria", agent="ada")


def test_a_merge_shares_its_call_with_no_other_edit(local):
    local.add(kept={}, twin={"review": True}, third={})
    one = {"id": 2, "action": "merge", "into": 1}
    for other in ({"id": 1, "action": "skip"}, {"id": 2, "clear": "review"}, one | {"id": 1, "into": 3}):
        local.refused("invalid_input", "update_task", edits=[one, other])


def test_a_parent_is_not_done_because_an_author_merged_its_gated_step_away(local):
    local.add(top={}, did={"parent": "top"}, twin={"parent": "top", "review": True}, kept={})
    local.finish_task(id=2)
    local.finish_task(id=3, agent="ada")
    merge(local, 3, 4, agent="ada")
    assert (local.get(1)["status"], local.get(1)["review"]) == ("ready", True)


def test_a_merge_does_not_free_what_waited_for_a_review_through_the_duplicate(local):
    local.add(gated={"review": True}, twin={"depends_on": ["gated"]}, after={"depends_on": ["twin"]}, did={}, held={})
    local.finish_task(ids=[1, 4], agent="ada")
    local.claim_task(id=5, agent="ada")
    for kept in (4, 5):
        local.refused("invalid_transition", "update_task", id=2, action="merge", into=kept, agent="ada")


def test_a_merge_ends_no_claim_without_its_token(local):
    local.add(kept={}, twin={})
    token = local.claim_task(id=2, agent="bo")["token"]
    local.refused("already_claimed", "update_task", id=2, action="merge", into=1)
    assert merge(local, 2, 1, token=token)["task"]["status"] == "cancelled"
    assert "merged_into" not in local.act(2, "reopen")["task"]
