"""What a merge makes of two clones' changes.

A pull and a push start many git processes, so all cases share one round. Each is a generator with three parts:
ada makes tasks, which bob gets; both change them, and ada pushes first; then the result is checked in both clones.
"""

import pytest

from tests.service.sharing.clones import Team

CASES = []


def case(function):
    CASES.append(function)
    return function


def take(clone, task, agent):
    return clone.claim_task(id=task, agent=agent)["token"]


def work(clone, task, agent, **finish):
    return clone.finish_task(id=task, token=take(clone, task, agent), **finish)


@case
def different_fields_both_hold(ada, bob):
    task = ada.new(metadata={"a": 1, "b": 1, "gone": 1})
    yield
    ada.update_task(id=task, title="New title", metadata={"a": 2, "b": 1, "gone": 1})
    bob.update_task(id=task, estimate=5, metadata={"a": 1, "b": True})
    yield
    found = ada.get(task)
    assert (found["title"], found["estimate"], ada.notes(task)) == ("New title", 5, "")
    assert found["metadata"] == {"a": 2, "b": True} and found["metadata"]["b"] is True


@case
def the_first_push_wins_and_both_are_told(ada, bob):
    task = ada.new()
    yield
    ada.update_task(id=task, description="Ada's words")
    bob.update_task(id=task, description="Bob's words")
    yield
    assert bob.get(task)["description"] == "Ada's words"
    assert "Bob's words" in ada.notes(task)
    for clone in (ada, bob):
        assert any(line.startswith(f"{task}: Two clones changed its description") for line in clone.told)


@case
def sets_join_and_removals_hold(ada, bob):
    first, second = ada.new(), ada.new()
    task = ada.new(tags=["old", "kept"], depends_on=[first])
    note = ada.update_task(id=task, note="Taken back")["change"]
    yield
    ada.undo(change=note)
    ada.update_task(id=task, tags=["kept", "a"], remove_depends_on=[first], note="From ada")
    bob.update_task(id=task, tags=["old", "kept", "b"], add_depends_on=[second], note="From bob")
    yield
    assert (bob.get(task)["tags"], bob.get(task)["depends_on"]) == (["kept", "a", "b"], [second])
    assert sorted(bob.notes(task).split("\n")) == ["From ada", "From bob"]


@case
def an_older_copy_does_not_reopen_finished_work(ada, bob):
    task = ada.new()
    yield
    ada.act(task, "pause")
    work(bob, task, "bob", result="Shipped")
    yield
    assert (ada.get(task)["status"], ada.get(task)["result"]) == ("done", "Shipped")


@case
def a_reopen_is_shared(ada, bob):
    task = ada.new()
    ada.finish_task(id=task)
    yield
    ada.update_task(id=task, note="Only a note")
    bob.act(task, "reopen")
    yield
    assert ada.get(task)["status"] == "ready"


@case
def both_results_are_kept(ada, bob):
    task = ada.new()
    yield
    work(ada, task, "ada", result="One way", cost=2)
    work(bob, task, "bob", result="Another way", cost=3)
    yield
    found = ada.get(task)
    assert (found["result"], found["finished_by"], found["cost"]) == ("One way", "ada", 5)
    assert [each["result"] for each in found["attempt_log"]] == ["One way", "Another way"]
    assert "Another way" in ada.notes(task)


@case
def others_see_the_holder_and_pass_over_the_task(ada, bob):
    goal = ada.new()
    held, free = ada.new(parent=goal), ada.new(parent=goal)
    yield
    token = take(ada, held, "ada")
    bob.update_task(id=held, note="A hint")
    yield
    assert (bob.get(held)["status"], bob.get(held)["holder"]) == ("active", "ada")
    assert bob.claim_task(goal=goal)["task"]["id"] == free
    assert ada.finish_task(id=held, token=token)["task"]["status"] == "done"


@case
def the_earlier_claim_holds_and_the_later_one_can_leave_its_result(ada, bob):
    task = ada.new(criteria=["It works"])
    yield
    first, second = take(bob, task, "bob"), take(ada, task, "ada")
    yield
    assert f'{task}: Two clones changed its status: "claimed by bob" wins over "claimed by ada".' in bob.told
    assert any(line.startswith(f"{task}: ada's claim from this clone no longer holds") for line in ada.told)
    refusal = ada.refused("stale_token", "update_task", id=task, token=second, checkpoint="x").message
    assert "claimed by bob" in refusal and "keep your result: finish_task" in refusal
    ada.refused("stale_token", "finish_task", id=task, token=second - 1)
    late = {
        "id": task,
        "token": second,
        "result": "Ada's way",
        "cost": 2,
        "evidence": [{"criterion": 1, "proof": "Ran"}],
    }
    reply = ada.finish_task(**late)
    assert reply["task"]["status"] == "active" and "did not change its status" in reply["warnings"][0]
    assert ada.finish_task(**late) == reply
    found = ada.get(task)
    assert [(each["agent"], each["result"]) for each in found["attempt_log"]] == [("ada", "Ada's way")]
    assert (found["holder"], found["cost"], "result" in found) == ("bob", 2, False)
    assert "criterion 1: Ran" in ada.notes(task)
    assert bob.finish_task(id=task, token=first, evidence=late["evidence"])["task"]["status"] == "done"


@case
def a_claim_on_work_that_was_finished_elsewhere_can_leave_its_result(ada, bob):
    task = ada.new()
    yield
    work(ada, task, "ada", result="One way")
    token = take(bob, task, "bob")
    yield
    bob.finish_task(id=task, token=token, outcome="failed", result="No luck")
    found = bob.get(task)
    assert (found["status"], found["result"], found["finished_by"]) == ("done", "One way", "ada")
    assert [each["result"] for each in found["attempt_log"]] == ["One way", "No luck"]


@case
def a_takeover_from_another_clone_makes_the_token_stale(ada, bob):
    task = ada.new()
    token = take(ada, task, "ada")
    yield
    bob.claim_task(id=task, agent="bob", takeover=True)
    yield
    ada.refused("stale_token", "finish_task", id=task, token=token)
    assert not [line for line in ada.told if line.startswith(f"{task}:")]


@case
def an_undo_does_not_advise_undoing_a_pull(ada, bob):
    task = ada.new()
    yield
    done = ada.finish_task(id=task)["change"]
    bob.finish_task(id=task)
    bob.finish_task(id=bob.new(depends_on=[task]))
    yield
    assert "came with a pull" in ada.refused("conflict", "undo", change=done).message


@case
def a_parent_completes_when_each_side_finishes_a_child(ada, bob):
    goal = ada.new()
    one, two = ada.new(parent=goal), ada.new(parent=goal)
    yield
    work(ada, one, "ada")
    work(bob, two, "bob")
    yield
    assert ada.get(goal)["status"] == "done"


@case
def a_new_child_reopens_its_closed_ancestors(ada, bob):
    goal = ada.new()
    parent = ada.new(parent=goal)
    child = ada.new(parent=parent)
    yield
    work(ada, child, "ada")
    late = bob.new(parent=parent)
    yield
    assert [ada.get(each)["status"] for each in (goal, parent, child, late)] == ["waiting", "waiting", "done", "ready"]
    assert f"its child {late} is open" in ada.notes(parent)


@case
def a_cycle_of_waits_becomes_a_related_link(ada, bob):
    one, two = ada.new(), ada.new(review=True)
    yield
    ada.update_task(id=two, depends_on=[one])
    bob.update_task(id=one, depends_on=[two])
    yield
    assert (ada.get(two)["depends_on"], ada.get(one).get("depends_on")) == ([one], None)
    assert ada.get(one)["related"] == [two] and "closes a cycle" in ada.notes(one)
    assert ada.get(one)["review"], "it would otherwise go ahead without the review that it waited for"


@case
def a_loop_of_parents_is_undone(ada, bob):
    goal = ada.new()
    one, two = ada.new(parent=goal), ada.new(parent=goal)
    yield
    ada.update_task(id=one, parent=two)
    bob.update_task(id=two, parent=one)
    yield
    assert (ada.get(one)["parent"], ada.get(two)["parent"], ada.get(two)["related"]) == (two, goal, [one])


@case
def an_honest_approval_arrives(ada, bob):
    task = ada.new(review=True, criteria=["It works"])
    yield
    work(ada, task, "ada", outcome="review")
    ada.act(task, "approve", agent="lead")
    bob.update_task(id=task, tags=["seen"])
    yield
    assert (bob.get(task)["status"], bob.notes(task)) == ("done", "")


@case
def an_author_cannot_approve_in_another_clone(ada, bob):
    task = ada.new(review=True)
    yield
    ada.act(task, "release", token=take(ada, task, "ada"))
    work(ada, task, "eve")
    yield
    for author in ("ada", "eve"):
        bob.refused("invalid_transition", "update_task", id=task, action="approve", agent=author)
    assert bob.act(task, "approve", agent="bob")["task"]["status"] == "done"


@case
def an_approval_by_an_author_of_the_other_side_does_not_count(ada, bob):
    task = ada.new(review=True)
    yield
    work(ada, task, "ada")
    ada.act(task, "approve", agent="eve")
    bob.act(task, "release", token=take(bob, task, "eve"))
    yield
    assert ada.get(task)["status"] == "review" and "approved by someone who worked on it" in ada.notes(task)


@case
def a_gate_that_was_added_meanwhile_holds(ada, bob):
    reviewed, proven, skipped = ada.new(), ada.new(), ada.new()
    yield
    work(ada, reviewed, "ada", result="Kept")
    bob.update_task(id=reviewed, review=True)
    ada.update_task(id=proven, criteria=["It is fast"])
    work(bob, proven, "bob")
    ada.act(skipped, "skip")
    bob.update_task(id=skipped, review=True)
    yield
    assert [ada.get(each)["status"] for each in (reviewed, proven, skipped)] == ["review", "review", "ready"]
    assert ada.get(reviewed)["result"] == "Kept"


@case
def a_rejection_is_not_overruled(ada, bob):
    task = ada.new(review=True)
    work(ada, task, "eve")
    yield
    ada.act(task, "approve", agent="ada")
    bob.act(task, "reject", agent="bob", note="It loses data")
    yield
    assert ada.get(task)["status"] == "review" and "It loses data" in ada.notes(task)


@case
def an_author_cannot_lift_a_gate_from_another_clone(ada, bob):
    task = ada.new(review=True)
    yield
    ada.update_task(id=task, clear=["review"], agent="eve")
    take(bob, task, "eve")
    yield
    assert ada.get(task)["review"]


@case
def a_repeating_task_gets_one_next_turn(ada, bob):
    task = ada.new("Water the plants", repeat="daily", tags=["turns"])
    yield
    work(ada, task, "ada")
    work(bob, task, "bob")
    yield
    statuses = [each["status"] for each in ada.query_tasks(tag="turns")["tasks"]]
    assert sorted(statuses) == ["cancelled", "done", "waiting"]


@case
def duplicates_that_are_merged_into_each_other_leave_one(ada, bob):
    one, two = ada.new(), ada.new()
    yield
    ada.act(one, "merge", into=two)
    bob.act(two, "merge", into=one)
    yield
    assert (ada.get(one)["merged_into"], ada.get(two)["status"]) == (two, "ready")


@case
def pins_join_and_reopened_work_is_not_archived(ada, bob):
    task = ada.new()
    ada.update_task(id=task, note="Old rule", pin=True)
    ada.finish_task(id=task)
    yield
    ada.act(task, "archive")
    ada.update_task(id=task, note="Old rule", pin=False)
    bob.act(task, "reopen")
    bob.update_task(id=task, note="New rule", pin=True)
    yield
    shared = ada.team.task_file(task)
    assert (shared["pinned"], shared.get("state"), shared.get("archived")) == (["New rule"], None, None)


@case
def redacted_text_does_not_come_back(ada, bob):
    task = ada.new(description="Log in with hunter2-secret first")
    yield
    ada.update_task(id=task, description="Log in with [redacted] first")
    bob.update_task(id=task, description="Log in with hunter2-secret first, then test", note="hunter2-secret works")
    yield
    for clone in (ada, bob):
        assert "hunter2" not in str(clone.get(task))
    assert "[redacted] works" in ada.notes(task) and ada.get(task)["description"].endswith("then test")


@case
def keys_and_paths_stay_on_their_machine(ada, bob):
    key, criterion = "ghp_" + "a1" * 18, f"{ada.folder}/out.txt exists"
    task = ada.new(description=f"Use {key} and postgresql://me:pass123@db/x", criteria=[criterion])
    artifacts = [f"{ada.folder}/build/report.html", "/var/private/place/log.txt"]
    ada.finish_task(id=task, token=take(ada, task, "ada"), outcome="review", artifacts=artifacts)
    yield
    bob.act(task, "approve", agent="bob")
    yield
    shared = str(ada.team.task_file(task))
    assert not [private for private in (key, "pass123", str(ada.folder), "/var/private", "token") if private in shared]
    assert bob.get(task)["artifacts"] == ["./build/report.html", "[elsewhere]/log.txt"]
    mine = ada.get(task)
    assert (mine["status"], mine["artifacts"], len(mine["attempt_log"])) == ("done", artifacts, 1)
    assert key in mine["description"] and criterion in str(mine["criteria"]) and "approved by bob" in str(mine)


@pytest.fixture(scope="module")
def merged(tmp_path_factory):
    with Team(tmp_path_factory.mktemp("merging")) as team:
        ada, bob = team.clone("ada"), team.clone("bob")
        running = {function: function(ada, bob) for function in CASES}
        for each in running.values():
            next(each)
        ada.share()
        bob.share()
        for each in running.values():
            next(each)
        ada.push()
        bob.told, ada.told = bob.push()["warnings"], ada.pull()["warnings"]
        assert ada.documents() == bob.documents()
        yield running


@pytest.mark.parametrize("function", CASES)
def test_merge(merged, function):
    assert next(merged[function], "checked") == "checked"
