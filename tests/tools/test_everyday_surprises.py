"""Everyday calls that must not lose something in silence, or leave the caller with no way on."""

import pytest

from taskwave.model.dates import repeat_rules


def said(reply):
    return " ".join(reply.get("warnings", ()))


def test_one_tag_is_added_to_many_tasks_and_removed(local):
    local.add(a={"tags": ["ui"]}, b={"tags": ["db", "old"]})
    local.update_task(ids=[1, 2], add_tags=["v2", "ui"], remove_tags=["old"])
    assert [local.get(n)["tags"] for n in (1, 2)] == [["ui", "v2"], ["db", "v2", "ui"]]
    assert 'replace "db", "ui"' in said(local.update_task(ids=[1, 2], tags=["v2"]))


def test_a_filter_on_an_update_does_not_lead_to_replacing_tags(local):
    local.add(a={"tags": ["ui"]})
    assert "query_tasks" in local.refused("invalid_input", "update_task", tag="ui", priority="high").message


def test_a_merge_keeps_a_series_going(local):
    local.add(a={"repeat": "daily"}, b={})
    assert "ends here" not in said(local.update_task(id=1, action="merge", into=2))
    assert local.finish_task(id=2)["task"]["next_turn"]["id"] == "tw-3"
    assert "ends here" in said(local.update_task(id=3, action="merge", into=2))


def test_a_merge_names_the_limits_that_it_drops(local):
    local.add(a={"budget": 5, "not_before": "2099-01-01"}, b={})
    warnings = said(local.update_task(id=1, action="merge", into=2))
    assert "budget of tw-1" in warnings and "not_before of tw-1" in warnings
    assert "2099-01-01" in local.get(2)["notes"][-1]["text"]


def test_gates_that_move_in_a_merge_are_not_called_dropped(local):
    local.add(goal={}, a={"parent": "goal", "review": True}, b={"parent": "goal"}, c={})
    warnings = said(local.update_task(id=2, action="merge", into=4))
    assert "tw-1 no longer waits" in warnings and "Cancelled without" not in warnings
    assert local.get(1)["gates_lifted"]


def test_archiving_under_an_open_goal_says_that_its_progress_drops(local):
    local.add(goal={}, a={"parent": "goal"}, b={"parent": "goal"}, c={"parent": "goal"})
    local.finish_task(ids=[2, 3])
    assert said(local.update_task(ids=[2, 3], action="archive")).count("no longer counts") == 1


def test_a_full_stop_does_not_keep_a_decision_pinned(local):
    local.add(goal={})
    local.update_task(id=1, note="We use Postgres", pin=True)
    local.update_task(id=1, note="We use postgres.", pin=False)
    assert "decisions" not in local.get_overview()


@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("Every Monday", "0 0 * * mon"),
        ("weekdays at 9", "0 9 * * mon-fri"),
        ("every tue and thursday at 5:30pm", "30 17 * * tue,thu"),
        ("daily at 12am", "0 0 * * *"),
        ("every day", "every day"),
    ],
)
def test_days_of_the_week_repeat(words, line):
    assert repeat_rules.checked(words) == line == repeat_rules.checked(line)


@pytest.mark.parametrize("words", ["every monday at 25", "every monday at 13pm", "every other monday"])
def test_days_that_make_no_rule_are_refused(words):
    with pytest.raises(ValueError, match="every monday at 9"):
        repeat_rules.checked(words)


def test_work_that_is_done_early_gets_a_call_that_works(local):
    local.add(a={"not_before": "2099-01-01"})
    assert '"not_before":"today"' in local.refused("not_ready", "finish_task", id=1).message
    local.update_task(id=1, not_before="today")
    assert local.finish_task(id=1)["task"]["status"] == "done"


@pytest.mark.parametrize(("minutes", "verdict"), [(5, "meets"), (50_000, "misses")])
def test_a_new_plan_says_whether_it_makes_its_date(local, minutes, verdict):
    local.add(goal={"due": "in 2 weeks"}, a={"parent": "goal", "estimate": minutes})
    assert f"tw-1 {verdict} its due date" in local.schedule_tasks(workers=1)["forecast"]["basis"]


@pytest.mark.parametrize("freeing", [{"id": 2, "action": "skip"}, {"id": 1, "remove_depends_on": [2]}])
@pytest.mark.parametrize("finishing", [{"id": 3}, {"ids": [3]}])
def test_a_holder_hears_at_its_next_finish_that_another_agent_freed_its_task(local, freeing, finishing):
    local.add(mine={}, bug={}, meanwhile={}, never_waited={})
    local.claim_task(id=1, agent="ada")
    local.claim_task(id=4, agent="ada")
    local.update_task(id=2, blocks=[1])
    token = local.claim_task(id=3, agent="ada")["token"]
    local.update_task(**freeing, agent="bob")
    (warning,) = local.finish_task(**finishing, token=token)["warnings"]
    assert warning.startswith("tw-1, held by ada, is still active, and can go on")


def test_a_claim_with_nothing_to_take_speaks_of_each_held_task(local):
    local.add(a={}, b={})
    local.claim_task(id=1, agent="ada")
    local.claim_task(id=2, agent="ada")
    local.update_task(id=1, add_depends_on=[2])
    message = local.claim_task(agent="ada")["message"]
    assert "tw-1 waits for tw-2." in message and "tw-2 can go on." in message


def test_a_prerequisite_that_opens_again_is_news_too(local):
    local.add(first={}, mine={"depends_on": ["first"]})
    local.finish_task(id=1)
    local.claim_task(id=2)
    reopened = local.decompose_task(id=1, steps=["One more fix"])
    assert "tw-2 is active, and now waits for tw-1" in said(reopened)
    assert "tw-2 is still active, and can go on" in said(local.undo(change=reopened["change"]))
