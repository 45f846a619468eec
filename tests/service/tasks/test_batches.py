"""Several tasks in one call: one change, all or nothing, with every gate in force."""

import pytest


def chain(tw, *names):
    tw.add(**{name: {"depends_on": list(names[n - 1 : n]) if n else []} for n, name in enumerate(names)})


def test_three_dependencies_are_reversed_in_one_call_and_one_undo(tw):
    chain(tw, "a", "b", "c", "d")
    edits = [*({"id": n, "depends_on": [n + 1]} for n in (1, 2, 3)), {"id": 4, "depends_on": []}]
    reply = tw.update_task(edits=edits)
    assert reply["unblocked"] == ["tw-4"]
    assert [tw.get(n).get("depends_on") for n in (1, 2, 3, 4)] == [["tw-2"], ["tw-3"], ["tw-4"], None]
    tw.undo(change=reply["change"])
    assert [tw.get(n).get("depends_on") for n in (1, 2, 3, 4)] == [None, ["tw-1"], ["tw-2"], ["tw-3"]]


def test_a_parent_and_its_child_change_places(local):
    local.add(top={}, below={"parent": "top"})
    local.update_task(edits=[{"id": 1, "parent": 2}, {"id": 2, "clear": ["parent"]}])
    assert local.get(1)["parent"] == "tw-2" and "parent" not in local.get(2)


def test_an_error_names_its_item_and_changes_nothing(local):
    chain(local, "a", "b", "c")
    edits = [{"id": 3, "title": "new"}, {"id": 1, "depends_on": [3]}]
    error = local.refused("cycle", "update_task", edits=edits)
    assert error.message.startswith("edits[1] (tw-1): ") and error.details["path"]
    assert local.get(3)["title"] == "c"
    assert (
        "edits[1].priority"
        in local.refused("invalid_input", "update_task", edits=[edits[0], {"id": 1, "priority": 3}]).message
    )
    assert "At tw-3: tw-3 is waiting" in local.refused("not_ready", "finish_task", ids=[1, 3]).message
    assert local.get(1)["status"] == "ready"


@pytest.mark.parametrize(
    ("tool", "arguments", "code"),
    [
        ("update_task", {"ids": list(range(1, 1002)), "note": "n"}, "limit_exceeded"),
        ("update_task", {"edits": [{"id": 1, "note": "n"}] * 1001}, "limit_exceeded"),
        ("finish_task", {"ids": ",".join(map(str, range(1, 1002)))}, "limit_exceeded"),
        ("update_task", {"id": 1, "ids": [2], "note": "n"}, "invalid_input"),
        ("update_task", {"note": "n"}, "invalid_input"),
        ("update_task", {"ids": [1, 2]}, "invalid_input"),
        ("update_task", {"ids": [1, 2], "note": "n", "version": 1}, "invalid_input"),
        ("update_task", {"edits": [{"id": 1, "note": "n"}], "priority": "high"}, "invalid_input"),
        ("update_task", {"edits": [{"id": 1, "note": "n", "agent": "bo"}], "agent": "ada"}, "invalid_input"),
        ("update_task", {"ids": [1, 2], "note": "n", "token": 9}, "stale_token"),
        ("finish_task", {"ids": [1, 9]}, "not_found"),
        ("finish_task", {"id": 1, "evidence": [{"id": 2, "criterion": 1, "proof": "p"}]}, "invalid_input"),
    ],
)
def test_a_bad_batch_is_refused(local, tool, arguments, code):
    local.add(a={}, b={})
    local.refused(code, tool, **arguments)


def test_a_parent_is_cancelled_with_its_child_in_any_order(local):
    local.add(top={}, did={"parent": "top"}, rest={"parent": "top"}, other={"parent": "top"})
    local.finish_task(id=2)
    assert local.update_task(ids=[3, 1], action="cancel")["also_closed"] == ["tw-4"]
    assert local.statuses() == {"top": "cancelled", "did": "done", "rest": "cancelled", "other": "cancelled"}


def test_finishing_takes_any_order_and_a_parent_among_its_steps(tw):
    tw.add(top={}, a={"parent": "top", "depends_on": ["b"]}, b={"parent": "top"}, after={"depends_on": ["top"]})
    token = tw.claim_task(id=3, agent="ada")["token"]
    arguments = {"ids": [1, 2, 3], "token": token, "result": "r", "cost": 3, "claim_next": True}
    reply = tw.finish_task(**arguments)
    assert [task["status"] for task in reply["tasks"]] == ["done"] * 3
    assert reply["next"]["task"]["id"] == "tw-4" and reply["next"]["task"]["holder"] == "ada"
    assert (tw.get(1)["spent"], tw.get(1)["result"]) == (3, "r")
    assert tw.finish_task(**arguments) == reply


def test_finishing_several_passes_no_gate(local):
    local.add(a={"review": True}, b={"depends_on": ["a"]}, c={"criteria": ["x"]}, d={"criteria": ["y"]}, e={})
    local.refused("not_ready", "finish_task", ids=[1, 2])
    proof = {"criterion": 1, "proof": "ran it"}
    local.refused("invalid_input", "finish_task", ids=[3, 4], evidence=[proof])
    local.refused("criteria_unmet", "finish_task", ids=[3, 4], evidence=[proof | {"id": 3}])
    local.claim_task(id=5, agent="bo")
    local.refused("already_claimed", "finish_task", ids=[1, 5])
    reply = local.finish_task(ids=[1, 3, 4], evidence=[proof | {"id": 3}, proof | {"id": 4}], agent="ada")
    assert reply["in_review"] == ["tw-1"]
    local.refused("invalid_transition", "update_task", ids=[1], action="approve", agent="ada")


def test_an_approval_cannot_hide_behind_a_later_action(local):
    local.add(top={}, step={"parent": "top"})
    local.act(2, "skip")
    local.finish_task(id=1, outcome="review", agent="ada")
    for reopened in (1, 2):
        edits = [{"id": 1, "action": "approve"}, {"id": reopened, "action": "reopen"}]
        assert "twice" in local.refused("invalid_input", "update_task", edits=edits, agent="ada").message


def test_an_empty_list_clears_only_as_the_only_field(local):
    local.add(a={"tags": ["ui"], "files": ["a.py"]})
    local.update_task(id=1, tags=[], note="n")
    local.refused("invalid_input", "update_task", id=1, tags=[], files=[])
    assert local.get(1)["tags"] == ["ui"]
    assert "tags" not in local.update_task(id=1, tags=[], title=None)["task"]
