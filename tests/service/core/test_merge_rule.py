"""A task's status and the state of its work stay in step. No repository is needed to see that."""

import pytest

from taskwave.service.tasks import merges, runner_claims
from taskwave.service.tasks.claim import claim_task

WORK = {"branch": "taskwave/tw-1", "base": "a" * 40, "commit": "b" * 40, "into": "trunk", "includes": []}


def hand_in(tw, task):
    """Finish a task as a runner does, with a commit that waits to be merged. Return the change's number."""
    token = tw.run(claim_task(tw.project, task_id=task, agent="worker", supervised=True))["token"]
    held = tw.run(tw.project.read(lambda plan: runner_claims.claim_on(plan, task, token)))
    tw.run(runner_claims.settle(tw.project, held, runner_claims.Verdict("done", work=WORK), [], "worker"))
    return last_change(tw)


def last_change(tw):
    return tw.run(tw.project.read(lambda plan: plan.totals.change))


def publish(tw, task, work=WORK):
    """Try to merge, and return whether the branch moved."""
    moves = []
    merged = tw.run(merges.publish(tw.project, task, work, lambda: moves.append(task)))
    assert merged == bool(moves)
    return merged


def state(tw, task):
    return tw.get(task)["work"]["state"]


@pytest.mark.parametrize(
    ("actions", "expected"),
    [
        (["approve"], "pending"),
        (["reject"], "dropped"),
        (["cancel"], "dropped"),
        (["skip"], "dropped"),
        (["approve", "reopen"], "dropped"),
    ],
    ids=str,
)
def test_work_is_merged_only_while_its_finish_stands(local, actions, expected):
    local.add(a={"review": True})
    hand_in(local, 1)
    assert not publish(local, 1)
    for action in actions:
        assert "merge" not in str(local.act(1, action, note="Seen").get("warnings"))
    assert state(local, 1) == expected
    assert publish(local, 1) == (expected == "pending")


def test_an_edit_or_an_undone_approval_keeps_the_work(local):
    local.add(a={"review": True})
    hand_in(local, 1)
    local.update_task(id=1, title="In review")
    approval = local.act(1, "approve")["change"]
    local.update_task(id=1, title="Done")
    local.undo(change=approval)
    assert state(local, 1) == "pending"


@pytest.mark.parametrize(("action", "expected"), [("pause", "pending"), ("cancel", "dropped"), ("skip", "dropped")])
def test_a_new_step_keeps_its_parents_work_until_the_parent_is_given_up(local, action, expected):
    local.add(a={})
    hand_in(local, 1)
    local.add(step={"parent": 1})
    assert state(local, 1) == "pending"
    local.act(1, action)
    assert state(local, 1) == expected


def test_a_finish_says_once_that_dropped_work_stays_out(local):
    local.add(a={})
    hand_in(local, 1)
    local.act(1, "reopen")
    assert "warnings" not in local.update_task(id=1, title="Open")
    [warning] = local.finish_task(id=1)["warnings"]
    assert "tw-1 on taskwave/tw-1 will not be merged" in warning
    assert "warnings" not in local.update_task(id=1, title="Done")


def test_merged_work_cannot_be_undone_and_a_reopen_says_that_it_stays(local):
    local.add(a={})
    finish = hand_in(local, 1)
    assert publish(local, 1)
    error = local.refused("conflict", "undo", change=last_change(local))
    assert "tw-1 is merged into trunk" in error.cause and f"merge of {'b' * 12} with" in error.remedy
    assert error.remedy.startswith("To have more work done, use update_task with action reopen.")
    local.refused("conflict", "undo", change=finish)

    edit = local.update_task(id=1, title="Renamed")
    assert "warnings" not in edit and "warnings" not in local.undo(change=edit["change"])
    [warning] = local.act(1, "reopen")["warnings"]
    assert "tw-1 is merged into trunk" in warning
    assert "warnings" not in local.update_task(id=1, title="Open")
    assert state(local, 1) == "merged"


def test_a_new_step_under_merged_work_does_not_advise_a_revert(local):
    local.add(a={})
    hand_in(local, 1)
    publish(local, 1)
    assert "revert" not in str(local.add(step={"parent": 1})["warnings"])


def test_an_approval_cannot_be_undone_once_its_work_is_merged(local):
    local.add(a={"review": True})
    hand_in(local, 1)
    approval = local.act(1, "approve")["change"]
    publish(local, 1)
    local.refused("conflict", "undo", change=approval)


def test_a_parents_approval_cannot_be_undone_once_a_step_is_merged(local):
    local.add(goal={"review": True}, step={"parent": "goal"})
    hand_in(local, 2)
    local.finish_task(id=1)
    assert not publish(local, 2)
    local.undo(change=local.act(1, "approve")["change"])
    approval = local.act(1, "approve")["change"]
    assert publish(local, 2)
    assert "tw-2 is merged" in local.refused("conflict", "undo", change=approval).cause
    local.undo(change=local.update_task(id=1, title="Renamed")["change"])


def test_only_the_commit_that_was_checked_is_merged_or_handed_back(local):
    local.add(a={})
    hand_in(local, 1)
    other = WORK | {"commit": "c" * 40}
    assert not publish(local, 1, other)
    assert not local.run(merges.note_merged(local.project, 1, other))
    assert not local.run(merges.hand_back(local.project, 1, other, "Which side?"))
    assert (local.statuses(), state(local, 1)) == ({"a": "done"}, "pending")
    assert local.run(merges.note_merged(local.project, 1, WORK))
    assert not local.run(merges.hand_back(local.project, 1, WORK, "Which side?"))
    assert state(local, 1) == "merged"


@pytest.mark.parametrize("parent", ["active", "done"])
def test_work_that_is_handed_back_voids_its_proofs_and_its_parents(local, parent):
    local.add(goal={"criteria": ["It ships"]}, step={"parent": "goal", "criteria": ["Tests pass"]})
    proof = [{"criterion": 1, "proof": "Seen"}]
    local.update_task(id=2, evidence=proof)
    hand_in(local, 2)
    token = local.claim_task(id=1)["token"]
    local.update_task(id=1, token=token, evidence=proof)
    if parent == "done":
        local.finish_task(id=1, token=token)
    assert local.run(merges.hand_back(local.project, 2, WORK, "Which side?"))
    assert (local.statuses(), state(local, 2)) == ({"goal": "waiting", "step": "needs_input"}, "dropped")
    local.act(2, "resume", note="Ours")
    for task in (2, 1):
        local.refused("criteria_unmet", "finish_task", id=task)
        local.finish_task(id=task, evidence=proof)


def test_the_rule_reaches_a_step_whose_parent_has_no_work(local):
    local.add(goal={}, step={"parent": "goal", "review": True})
    hand_in(local, 2)
    local.act(1, "cancel")
    assert state(local, 2) == "dropped"


def test_work_that_is_handed_back_is_dropped_even_if_its_task_is_finished_by_hand(local):
    local.add(a={})
    hand_in(local, 1)
    local.run(merges.hand_back(local.project, 1, WORK, "Which side?"))
    local.act(1, "resume", note="Ours")
    local.finish_task(id=1)
    assert not publish(local, 1)


@pytest.mark.parametrize("loss", ["cancel", "release", "pause", "another claim"])
def test_a_runner_that_lost_its_claim_can_neither_finish_nor_publish(local, loss):
    local.add(a={})
    token = local.run(claim_task(local.project, task_id=1, agent="worker", supervised=True))["token"]
    held = local.run(local.project.read(lambda plan: runner_claims.claim_on(plan, 1, token)))
    local.act(1, "release" if loss == "another claim" else loss, token=token)
    if loss == "another claim":
        local.run(claim_task(local.project, task_id=1, agent="worker", supervised=True))
    before = local.statuses()
    local.run(runner_claims.settle(local.project, held, runner_claims.Verdict("done", work=WORK), [], "worker"))
    assert local.statuses() == before
    assert not publish(local, 1)
