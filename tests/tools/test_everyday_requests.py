"""What a user asks of a model every day. Each request takes one call, or two where ids must be looked up."""

import pytest

from taskwave.model.limits import REPLY_CHARS
from taskwave.runner.workers.briefing import briefing
from taskwave.service.reports.size_limit import size
from tests.support import cli


def ids(reply):
    return [task["id"] for task in reply.get("tasks", ())]


def test_raise_all_tasks_with_a_tag(tw):
    tw.add(**{f"t{n}": {"tags": ["ui"] * (n < 10)} for n in range(12)})
    tagged = ids(tw.query_tasks(tag="ui"))
    reply = tw.update_task(ids=tagged, priority="high")
    assert ids(tw.query_tasks(priority="high")) == tagged and reply["task_count"] == 10
    tw.undo(change=reply["change"])
    assert tw.query_tasks(priority="critical,P1")["total"] == 0


def test_cancel_eight_and_move_five(local):
    local.add(**{f"t{n}": {} for n in range(14)})
    local.update_task(ids=list(range(1, 9)), action="cancel")
    local.update_task(ids=list(range(9, 14)), parent=14)
    assert local.query_tasks(status="cancelled")["total"] == 8
    assert local.get(14)["progress"]["total"] == 5


def test_i_did_a_b_and_c(local):
    local.add(a={}, b={"depends_on": ["a"]}, c={"depends_on": ["b"]})
    assert local.finish_task(ids=[3, 1, 2])["progress"]["percent"] == 100


def test_add_a_bug_that_blocks_my_active_task(local):
    local.add(mine={})
    local.claim_task(agent="ada")
    reply = local.create_tasks(tasks=[{"title": "Bug", "blocks": ["tw-1"]}])
    assert "tw-1, held by ada, is active, and now waits for tw-2" in reply["warnings"][0]
    brief = local.claim_task(agent="ada")
    assert "You also hold tw-1, which waits for tw-2" in brief["warnings"][0]
    assert (
        "tw-1, held by ada, is still active, and can go on"
        in local.finish_task(id=2, token=brief["token"])["warnings"][0]
    )
    assert "tw-1 can go on" in local.claim_task(agent="ada")["message"]


def test_blocks_names_keys_and_is_checked_for_cycles(local):
    local.add(a={"blocks": ["b"]}, b={}, c={})
    local.update_task(id=3, blocks=[1, 2])
    assert local.get(2)["depends_on"] == ["tw-1", "tw-3"]
    local.refused("cycle", "update_task", id=2, blocks=[3])
    local.refused("cycle", "create_tasks", tasks=[{"title": "d", "depends_on": [2], "blocks": [1]}])


@pytest.mark.parametrize(
    "attempt", [{"clear": ["notes"]}, {"remove_note": 1}, {"action": "redact"}, {"note": ""}, {"notes": []}]
)
def test_remove_a_pasted_key(local, attempt):
    local.add(a={})
    change = local.update_task(id=1, note="key sk-123")["change"]
    assert "taskwave redact" in local.refused("invalid_input", "update_task", id=1, **attempt).message
    warning = local.undo(change=change)["text_kept"]
    assert "remains in history" in warning and "taskwave redact" in warning


def test_what_changed_since_yesterday(tw):
    tw.add(a={}, b={}, c={})
    tw.now += 3 * 86_400
    tw.update_task(ids=[1, 2], priority="low", agent="bo")
    for estimate in range(1, 31):
        tw.update_task(id=3, estimate=estimate, agent="ada")
    batch, folded = tw.get_overview(since="yesterday")["changes"]
    assert batch["agent"] == "bo"
    assert batch["edits"] == [{"id": "tw-1", "title": "a", "new": {"priority": "low"}, "also": ["tw-2"]}]
    assert (folded["change"], folded["repeats"], folded["edits"][0]["new"]) == (32, 30, {"estimate": 30})
    assert tw.get_overview(since=5)["changes"][0]["edits"][0]["old"] == {"estimate": 3}
    counts = {0: 3, "0": 3, "2d": 2, "1w 2h": 3, "2027-01-16T00:00Z": 2, "2030-01-01": 0}
    assert {since: len(tw.get_overview(since=since).get("changes", ())) for since in counts} == counts
    tw.refused("invalid_input", "get_overview", since="a while")


def test_long_changes_are_paged_and_none_is_passed_over(local):
    local.add(a={}, b={})
    for n in range(24):
        local.update_task(id=1 + n % 2, description=f"{n} " * 500, note=f"{n} " * 500)
    reply, seen = local.get_overview(since=0), []
    while "truncated" in reply:
        seen += reply["changes"]
        reply = local.follow(reply["truncated"])
    assert seen and [change["change"] for change in seen + reply["changes"]] == list(range(1, 26))


def test_what_did_we_decide_about_the_database(local):
    local.create_tasks(tasks=["Choose the database"])
    local.finish_task(id=1, result="PostgreSQL")
    assert local.query_tasks(text="database")["tasks"][0]["result"] == "PostgreSQL"


def test_who_waits_for_this_task(local):
    assert local.add(a={}, b={"depends_on": ["a"]})["keys"] == {"a": "tw-1", "b": "tw-2"}
    assert local.get(1)["dependents"] == ["tw-2"]
    many = local.add(**{f"{n:0300}": {} for n in range(60)})
    assert len(many["ids"]) == 60 and "keys" in many["truncated"]


def test_split_a_failed_task(local):
    local.add(a={})
    local.finish_task(id=1, outcome="failed", result="Out of memory")
    local.decompose_task(id=1, steps=["Stream it"])
    (failure,) = local.claim_task()["failures"]
    assert (failure["id"], failure["result"]) == ("tw-1", "Out of memory")


def test_set_one_metadata_key(local):
    local.add(a={"metadata": {"jira": "X-1", "old": 1}})
    reply = local.update_task(id=1, merge_metadata={"size": "L", "old": None})
    assert reply["task"]["metadata"] == {"jira": "X-1", "size": "L"} and "warnings" not in reply
    assert 'drops "jira"' in local.update_task(id=1, metadata={"size": "S"})["warnings"][0]


def test_claim_after_losing_my_context(local):
    local.add(a={}, b={}, c={})
    local.claim_task(agent="ada")
    assert "warnings" not in local.claim_task(agent="bo")
    (warning,) = local.claim_task(agent="ada")["warnings"]
    assert local.follow(warning)["task"]["id"] == "tw-1"


def test_see_progress_beside_old_tasks(local):
    local.finish_task(ids=local.create_tasks(tasks=[f"Old {n}" for n in range(120)])["ids"])
    local.add(new={})
    advice = local.get_overview()["advice"]
    assert "0 of 1 tasks" in advice
    local.follow(advice)
    assert local.get_overview()["progress"] == {"done": 0, "total": 1, "percent": 0}


def test_archived_work_is_out_of_lists_but_can_be_found_and_brought_back(tw):
    tw.add(old={}, step={"parent": "old"}, new={})
    tw.refused("invalid_transition", "update_task", id=1, action="archive")
    tw.finish_task(id=2)
    change = tw.act(1, "archive")["change"]
    overview, listed = tw.get_overview(), tw.query_tasks()
    assert [goal["id"] for goal in overview["goals"]] == ids(listed) == ["tw-3"]
    assert listed["total"] == 1 and "recent" not in overview
    assert ids(tw.query_tasks(text="step")) == ["tw-2"] and ids(tw.query_tasks(archived=True)) == ["tw-1", "tw-2"]
    for back in (lambda: tw.undo(change=change), lambda: tw.act(2, "unarchive"), lambda: tw.act(2, "reopen")):
        tw.act(1, "archive")
        back()
        assert (tw.query_tasks()["total"], tw.get_overview()["progress"]["total"]) == (3, 2)


def test_a_pinned_note_reaches_briefs_and_the_overview_until_it_is_taken_down(tw):
    tw.add(goal={}, part={"parent": "goal"}, step={"parent": "part"}, other={})
    tw.update_task(id=1, note="No ORM", pin=True)
    decisions = [{"id": "tw-1", "text": "No ORM"}]
    assert tw.claim_task(id=3)["decisions"] == tw.get_overview()["decisions"] == decisions
    assert tw.get_overview(goal=2)["decisions"] == decisions and "decisions" not in tw.claim_task(id=4)
    assert "pinned on tw-1" in tw.update_task(id=3, note="No ORM", pin=False)["warnings"][0]
    tw.update_task(id=1, note="no orm", pin=False)
    assert "decisions" not in tw.get_overview() and len(tw.get(1)["notes"]) == 1


def test_many_long_pins_stay_within_the_limits(local):
    local.add(goal={}, step={"parent": "goal"})
    local.update_task(edits=[{"id": 1, "note": f"{n} " * 900, "pin": True} for n in range(30)])
    for reply in (local.claim_task(), local.get_overview()):
        assert "pinned notes of tw-1" in reply["truncated"] and size(reply) < REPLY_CHARS / 3
    local.update_task(id=1, note=reply["decisions"][0]["text"], pin=False)
    assert local.get_overview()["decisions"][0]["text"].startswith("28 ")


def test_how_many_agents(local):
    local.add(**{name: {"estimate": 10} for name in "abcd"}, last={"estimate": 60, "depends_on": list("abcd")})
    useful = local.schedule_tasks()["useful_workers"]
    minutes = [local.schedule_tasks(workers=n)["forecast"]["minutes"] for n in (useful - 1, useful, 50)]
    assert (useful, minutes) == (4, [80, 70, 70])


def test_a_pinned_note_reaches_a_new_chat_and_a_runners_worker(local):
    local.add(goal={}, step={"parent": "goal"})
    local.update_task(id=1, note="No ORM", pin=True)
    assert 'Pinned note: "No ORM", on tw-1' in cli("prime").output
    assert "## Standing decisions\n\n- No ORM" in briefing(local.claim_task(), [])
