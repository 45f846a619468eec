import pytest

from taskwave.model.status import ACTIONS, CLOSED, OPEN
from tests.support import Desk


def put_in(tw, status):
    """Make tw-2 have a status, and return its token if it has one."""
    tw.add(first={}, task={"depends_on": "first"} if status == "waiting" else {})
    if status == "active":
        return tw.claim_task(id=2)["token"]
    if status in ("review", "failed", "done"):
        tw.finish_task(id=2, outcome=status)
    elif action := {"paused": "pause", "needs_input": "ask", "skipped": "skip", "cancelled": "cancel"}.get(status):
        tw.act(2, action, note="why")
    return None


TABLE = {
    "ready": {"pause": "paused", "ask": "needs_input", "cancel": "cancelled", "skip": "skipped"},
    "waiting": {"pause": "paused", "ask": "needs_input", "cancel": "cancelled", "skip": "skipped"},
    "active": {"release": "ready", "pause": "paused", "ask": "needs_input", "cancel": "cancelled", "skip": "skipped"},
    "review": {"approve": "done", "reject": "ready", "cancel": "cancelled", "skip": "skipped"},
    "paused": {"resume": "ready", "cancel": "cancelled", "skip": "skipped"},
    "needs_input": {"resume": "ready", "cancel": "cancelled", "skip": "skipped"},
    "failed": {"retry": "ready", "cancel": "cancelled", "skip": "skipped"},
    **{status: {"reopen": "ready"} for status in CLOSED},
}


@pytest.mark.parametrize("status", OPEN + CLOSED)
def test_each_action_works_from_its_statuses_and_no_others(tmp_path, status):
    for action in ACTIONS:
        (tmp_path / action).mkdir()
        with Desk(tmp_path / action) as tw:
            arguments = {"id": 2, "action": action, "note": "why", "token": put_in(tw, status)}
            if action in TABLE[status]:
                assert tw.update_task(**arguments)["task"]["status"] == TABLE[status][action]
            else:
                assert next(iter(TABLE[status])) in tw.refused("invalid_transition", "update_task", **arguments).message


def test_parents_complete_upward_and_free_their_dependents(tw):
    tw.add(goal={}, phase={"parent": "goal"}, step={"parent": "phase"}, after={"depends_on": "goal"})
    reply = tw.finish_task(id=3)
    assert (reply["completed"], reply["unblocked"]) == (["tw-2", "tw-1"], ["tw-4"])
    assert reply["progress"] == {"done": 1, "total": 1, "percent": 100}


@pytest.mark.parametrize("demand", [{"criteria": ["it ships"]}, {"review": True}])
def test_a_demanding_parent_turns_ready_and_gets_its_childrens_results(tw, demand):
    tw.add(goal=demand, step={"parent": "goal"})
    reply = tw.finish_task(id=2, result="built", claim_next=True)
    assert "completed" not in reply
    assert reply["next"]["inputs"] == [{"id": "tw-2", "title": "step", "result": "built"}]


def test_a_parent_with_no_done_child_is_left_for_someone_to_wrap_up(tw):
    tw.add(goal={}, a={"parent": "goal"}, b={"parent": "goal"})
    tw.act(2, "skip")
    assert tw.act(3, "cancel")["unblocked"] == ["tw-1"]
    assert tw.get_overview()["progress"] == {"done": 1, "total": 1, "percent": 100}


def test_children_wait_for_their_ancestors_prerequisites_and_pauses(tw):
    tw.add(design={}, build={"depends_on": "design"}, part={"parent": "build"})
    assert tw.get(3)["waits_for"] == ["tw-1"]
    tw.act(2, "pause")
    assert "unblocked" not in tw.finish_task(id=1)
    assert "tw-2 is paused" in tw.refused("not_ready", "claim_task", id=3).message
    assert tw.act(2, "resume")["unblocked"] == ["tw-3"]


def test_cancelling_a_parent_closes_open_descendants_and_strands_dependents(tw):
    tw.add(goal={}, done={"parent": "goal"}, held={"parent": "goal"}, later={"depends_on": "held"})
    tw.finish_task(id=2)
    token = tw.claim_task(id=3)["token"]
    assert tw.act(1, "cancel")["stranded"] == ["tw-4"]
    assert tw.statuses() == {"goal": "cancelled", "done": "done", "held": "cancelled", "later": "waiting"}
    tw.refused("stale_token", "finish_task", id=3, token=token)


def test_one_more_fix_reopens_a_finished_goal(tw):
    tw.add(goal={}, phase={"parent": "goal"}, step={"parent": "phase"})
    tw.finish_task(id=3)
    assert "tw-2 was done" in tw.add(fix={"parent": "tw-2"})["warnings"][0]
    assert tw.statuses() == {"goal": "waiting", "phase": "waiting", "step": "done", "fix": "ready"}


def test_decomposing_active_work_takes_its_token_and_ends_the_claim(tw):
    tw.add(big={})
    token = tw.claim_task()["token"]
    tw.refused("already_claimed", "decompose_task", id=1, steps=["a"])
    steps = [{"key": "a", "title": "a"}, {"title": "b", "depends_on": ["a"]}]
    assert tw.decompose_task(id=1, steps=steps, token=token, dry_run=True)["steps"] == steps
    assert tw.statuses() == {"big": "active"}
    reply = tw.decompose_task(id=1, steps=steps, token=token)
    assert (reply["ids"], reply["ready"], reply["planner"]) == (["tw-2", "tw-3"], ["tw-2"], "caller")
    tw.refused("stale_token", "finish_task", id=1, token=token)


def test_a_proof_is_bound_to_its_criterions_text(tw):
    tw.add(task={"criteria": ["fast", "safe"]})
    tw.update_task(id=1, evidence=[{"criterion": 1, "proof": "2 ms"}, {"criterion": 2, "proof": "fuzzed"}])
    tw.update_task(id=1, criteria=["very safe", "fast"])
    assert tw.get(1)["evidence"] == [{"criterion": 2, "proof": "2 ms"}]
    assert '1 "very safe"' in tw.refused("criteria_unmet", "finish_task", id=1).message
    tw.refused("invalid_input", "finish_task", id=1, evidence=[{"criterion": 3, "proof": "?"}])
    tw.finish_task(id=1, evidence=[{"criterion": 1, "proof": "proved"}])
    tw.act(1, "reopen")
    assert "evidence" not in tw.get(1)


def test_a_cycle_within_a_call_is_named_by_its_keys(tw):
    tasks = [{"key": a, "title": a, "depends_on": b} for a, b in ("ab", "bc", "ca")]
    path = tw.refused("cycle", "create_tasks", tasks=tasks).details["path"]
    assert "".join(path) in ("abca", "bcab", "cabc")
    tw.refused("cycle", "create_tasks", tasks=[{"key": a, "title": a, "parent": b} for a, b in ("ab", "ba")])
    assert tw.add(first={})["ids"] == ["tw-1"]


def test_cycles_count_closed_tasks_containment_and_moves(tw):
    tw.add(goal={}, step={"parent": "goal"}, after={"depends_on": "goal"})
    assert tw.refused("cycle", "update_task", id=2, add_depends_on=1).details["path"] == ["tw-2", "tw-1", "tw-2"]
    tw.refused("cycle", "update_task", id=3, parent=2)
    tw.refused("cycle", "update_task", id=1, parent=2)
    tw.finish_task(id=2)
    assert tw.refused("cycle", "update_task", id=2, add_depends_on=3).details["path"] == [
        "tw-2",
        "tw-3",
        "tw-1",
        "tw-2",
    ]


def test_a_parents_dependency_on_its_descendant_is_dropped_with_a_warning(tw):
    reply = tw.add(goal={"depends_on": ["step", "other"]}, step={"parent": "goal"}, other={})
    assert "descendant tw-2" in reply["warnings"][0]
    assert "descendant tw-3" in tw.update_task(id=3, parent=1)["warnings"][0]
    assert "depends_on" not in tw.get(1)


def test_likely_slips_get_warnings(tw):
    assert "all are ready at once" in tw.add(a={}, b={})["warnings"][0]
    assert "tw-3 (tw-1)" in tw.add(A={})["warnings"][0]
    assert "warnings" not in tw.add(c={}, d={"depends_on": "c"})


def test_a_repeated_request_gets_its_first_reply(tw):
    first = tw.create_tasks(tasks=["a"], request_id="r")
    assert tw.create_tasks(tasks=["a"], request_id="r") == first
    other = tw.create_tasks(tasks=["b"], request_id="r")
    assert other["ids"] == first["ids"] and "Nothing new" in other["warnings"][0]
    assert tw.statuses() == {"a": "ready"}
