import pytest


def test_undoing_an_edit_appends_its_inverse_and_can_itself_be_undone(tw):
    tw.add(task={"tags": ["a"]})
    change = tw.update_task(id=1, title="new", tags=["b"], note="renamed", agent="ada")["change"]
    tw.update_task(id=1, priority="high")
    undo = tw.undo(change=change)["change"]
    task = tw.get(1, history=True)
    assert (task["title"], task["tags"], task["priority"], "notes" in task) == ("task", ["a"], "high", False)
    edit = task["history"][1]
    assert (edit["agent"], edit["why"], edit["old"]["title"], edit["new"]["title"]) == ("ada", "renamed", "task", "new")
    assert task["history"][-1]["undoes"] == change
    assert f"undo change {undo}" in tw.refused("conflict", "undo", change=change).message
    tw.undo(change=undo)
    assert tw.get(1)["notes"][0]["text"] == "renamed"


def test_undoing_a_cascade_brings_active_work_back_queued_without_its_token(tw):
    tw.add(goal={}, held={"parent": "goal"}, parked={"parent": "goal"})
    token = tw.claim_task(id=2)["token"]
    tw.act(3, "ask", note="which?")
    tw.undo(change=tw.act(1, "cancel")["change"])
    assert tw.statuses() == {"goal": "waiting", "held": "ready", "parked": "needs_input"}
    tw.refused("stale_token", "finish_task", id=2, token=token)


def test_undoing_a_finish_takes_back_its_cost_its_completions_and_its_next_claim(tw):
    tw.add(goal={}, step={"parent": "goal"}, after={"depends_on": "goal"})
    token = tw.claim_task()["token"]
    finish = tw.finish_task(id=2, token=token, result="r", cost=3, claim_next=True)
    tw.undo(change=finish["change"])
    assert tw.statuses() == {"goal": "waiting", "step": "ready", "after": "waiting"}
    assert not {"result", "cost"} & tw.get(2).keys() and "spent" not in tw.get(1)
    tw.refused("stale_token", "finish_task", id=2, token=token)
    tw.refused("stale_token", "finish_task", id=3, token=finish["next"]["token"])


def test_an_undone_create_leaves_cancelled_tasks_and_frees_its_request_id(tw):
    tw.undo(change=tw.create_tasks(tasks=["a"], request_id="r")["change"])
    assert tw.statuses() == {"a": "cancelled"}
    assert tw.create_tasks(tasks=["a"], request_id="r")["ids"] == ["tw-2"]


def test_an_undone_decomposition_counts_the_task_as_work_again(tw):
    tw.add(task={})
    tw.undo(change=tw.decompose_task(id=1, steps=["a", "b"])["change"])
    overview = tw.get_overview()
    assert (overview["ready"], overview["progress"]["total"]) == (["tw-1"], 1)


SCENES = {
    "the same field": (lambda tw: tw.update_task(id=1, title="x"), lambda tw: tw.update_task(id=1, title="y")),
    "a dependent was claimed": (lambda tw: tw.finish_task(id=1), lambda tw: tw.claim_task(id=3)),
    "a dependent was finished": (lambda tw: tw.act(1, "skip"), lambda tw: tw.finish_task(id=3)),
    "a freed task was claimed": (lambda tw: tw.update_task(id=2, clear="depends_on"), lambda tw: tw.claim_task(id=3)),
    "a new task was depended on": (lambda tw: tw.add(x={}), lambda tw: tw.update_task(id=1, add_depends_on=5)),
    "a new task got a child": (lambda tw: tw.add(x={}), lambda tw: tw.add(y={"parent": "tw-5"})),
    "a new task got a note": (lambda tw: tw.add(x={}), lambda tw: tw.update_task(id=5, note="keep")),
    "it would close a cycle": (
        lambda tw: tw.update_task(id=2, clear="depends_on"),
        lambda tw: tw.update_task(id=1, add_depends_on=3),
    ),
    "the parent has closed": (lambda tw: tw.act(3, "skip"), lambda tw: tw.act(2, "cancel")),
}


@pytest.mark.parametrize("scene", SCENES)
def test_undo_names_the_later_change_that_builds_on_it_and_works_once_that_is_undone(tw, scene):
    tw.add(first={}, parent={"depends_on": "first"}, child={"parent": "parent"}, sibling={"parent": "parent"})
    before = tw.statuses()
    change, later = (step(tw)["change"] for step in SCENES[scene])
    error = tw.refused("conflict", "undo", change=change)
    assert error.details["changes"] == [later] and f": {later} (" in error.message
    tw.undo(change=later)
    tw.undo(change=change)
    assert tw.statuses().items() >= before.items()


def test_an_overview_since_a_change_lists_what_followed_without_heartbeats(tw):
    since = tw.add(a={}, b={})["change"]
    token = tw.claim_task(agent="ada")["token"]
    tw.now += 1
    tw.update_task(id=1, token=token)
    tw.act(2, "pause", note="later")
    changes = tw.get_overview(since=since)["changes"]
    assert [(c.get("agent"), c.get("why"), c["tasks"]) for c in changes] == [
        ("ada", None, {"claimed": ["tw-1"]}),
        (None, "later", {"paused": ["tw-2"]}),
    ]
    assert [c["change"] for c in tw.get_overview(since=since, goal=2)["changes"]] == [4]
    tw.refused("not_found", "get_overview", since=99)
    tw.refused("not_found", "undo", change=99)
