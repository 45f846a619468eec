"""Replies say what a caller would otherwise have to guess."""

import pytest


def test_a_cancel_or_skip_lists_the_descendants_that_went_with_it(local):
    local.add(goal={}, a={"parent": "goal"}, b={"parent": "goal"}, c={"parent": "b"}, other={"depends_on": ["a"]})
    local.finish_task(id=2)
    assert local.act(1, "cancel")["also_closed"] == ["tw-3", "tw-4"]
    assert "also_closed" not in local.act(5, "skip")


def test_an_overview_says_how_much_of_what_is_done_was_skipped(tw):
    tw.add(goal={}, a={"parent": "goal"}, b={"parent": "goal"}, c={"parent": "b"}, other={})
    assert "skipped_count" not in tw.get_overview()
    tw.act(3, "skip")
    tw.act(5, "skip")
    assert (tw.get_overview()["skipped_count"], tw.get_overview(goal=1)["skipped_count"]) == (2, 1)


@pytest.mark.parametrize("agent", [None, "ana"])
def test_a_chat_that_lost_its_token_is_told_how_to_go_on_and_no_one_else_is(local, agent):
    local.add(only={})
    local.claim_task(agent=agent)
    assert "takeover" not in local.claim_task(agent="ben")["message"]
    assert local.follow(local.claim_task(agent=agent)["message"])["task"]["id"] == "tw-1"


def test_a_last_failure_gives_the_retry_and_the_next_brief_tells_it_once(local):
    local.add(flaky={})
    local.follow(local.finish_task(id=1, outcome="failed", result="timed out")["fix"])
    assert str(local.claim_task()).count("timed out") == 1


def test_reopening_names_the_work_that_built_on_the_old_result(local):
    local.add(a={}, b={"depends_on": ["a"]}, c={"depends_on": ["a"]})
    local.finish_task(id=1)
    local.claim_task(id=2)
    assert local.act(1, "reopen")["warnings"] == ["Built on its old result, and left as they are: tw-2 (active)."]


def test_a_schedule_says_what_it_assumed_for_work_with_no_estimate(local):
    local.add(goal={}, a={"parent": "goal", "estimate": 10})
    assert "assumed_estimate" not in local.schedule_tasks()
    local.update_task(id=1, criteria=["It works"])
    reply = local.schedule_tasks()
    assert (reply["assumed_estimate"], reply["critical_path"]["minutes"]) == (10, 20)


def test_a_parent_that_needs_wrapping_up_says_so_in_its_brief(local):
    local.add(goal={"criteria": ["It works"]}, step={"parent": "goal"})
    brief = local.claim_task()
    assert "advice" not in brief
    assert "steps are closed" in local.finish_task(id=2, token=brief["token"], claim_next=True)["next"]["advice"]


def test_generated_steps_come_back_with_their_titles(local):
    local.add(goal={})
    reply = local.decompose_task(id=1)
    assert reply["titles"] == [local.get(step)["title"] for step in reply["ids"]]
    assert "titles" not in local.decompose_task(id=1, steps=["Mine"])


def test_an_undo_shows_the_tasks_as_they_now_are(local):
    local.add(a={})
    assert "get_overview has the latest" in local.refused("invalid_input", "undo").message
    reply = local.undo(change=local.act(1, "cancel")["change"])
    assert reply["tasks"] == [{"id": "tw-1", "title": "a", "status": "ready"}]


def test_a_search_shows_the_passage_where_the_title_does_not_match(tw):
    tw.add(csv={}, output={"description": f"{'Print a table. ' * 9}Offer CSV\ntoo."})
    first, second = tw.query_tasks(text="csv")["tasks"]
    assert "match" not in first
    assert second["match"].startswith("…")
    assert second["match"].endswith("Print a table. Offer CSV too.") and len(second["match"]) < 50


def test_an_unknown_argument_of_a_small_tool_gets_the_whole_list(local):
    message = local.refused("invalid_input", "import_plan", path="TODO.md", parent="tw-1").message
    assert message.endswith("It takes path, text, dry_run, agent.")
