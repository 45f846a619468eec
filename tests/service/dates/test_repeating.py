"""Tasks that repeat."""

import pytest

from taskwave.model.dates import moments
from taskwave.service.dates import words
from taskwave.service.transfer.export import export
from tests.support import Desk

OSLO = "Europe/Oslo"


def finish_at(desk, task, clock, **arguments):
    desk.configure(timezone=OSLO)
    desk.now = moments.start(clock, OSLO)
    return desk.finish_task(id=task, **arguments)["task"].get("next_turn")


def turns(desk, count, **fields):
    """The dates of the turns of a task that is always finished as soon as it may start."""
    desk.configure(timezone=OSLO)
    turn = {"id": desk.add(chore=fields)["ids"][0], **fields}
    found = []
    for _ in range(count):
        turn = finish_at(desk, turn["id"], turn.get("not_before") or turn["due"])
        assert desk.get(turn["id"])["status"] == "waiting"
        found.append(turn["due"] if "due" in fields else turn["not_before"])
    return found


def test_month_ends_and_changes_of_the_clocks(tw):
    assert turns(tw, 3, repeat="monthly", due="2027-01-31") == ["2027-02-28", "2027-03-31", "2027-04-30"]
    assert turns(tw, 2, repeat="daily", not_before="2027-03-27T02:30+01:00") == [
        "2027-03-28T02:30",  # the clocks skip this time
        "2027-03-29T02:30",
    ]
    assert turns(tw, 1, repeat="every 2 weeks", not_before="2027-10-20T09:00+02:00") == ["2027-11-03T09:00+01:00"]
    assert turns(tw, 2, repeat="0 9 * * 1", not_before="2027-03-19") == [
        "2027-03-22T09:00+01:00",
        "2027-03-29T09:00+02:00",
    ]


def test_missed_turns_do_not_pile_up(local):
    local.add(chore={"repeat": "weekly", "not_before": "2027-01-04", "due": "2027-01-06"})
    assert finish_at(local, 1, "2027-03-03T12:00") == {"id": "tw-2", "not_before": "2027-03-08", "due": "2027-03-10"}
    local.act(1, "reopen")
    local.finish_task(id=1)
    assert local.query_tasks()["total"] == 2


def test_the_subtree_is_copied_and_undo_takes_it_back(tw, tmp_path):
    tw.configure(timezone=OSLO)
    tw.add(
        report={"repeat": "weekly", "not_before": "2027-01-15"},
        write={"parent": "report", "criteria": ["true"], "due": "2027-01-16"},
        send={"parent": "report", "depends_on": ["write"]},
        dropped={"parent": "report"},
    )
    tw.act(4, "cancel")
    tw.finish_task(id=2, evidence=[{"criterion": 1, "proof": "seen"}], result="old", cost=2)
    last = tw.finish_task(id=3)
    assert last["warnings"] == ["tw-1 repeats as tw-5, from 2027-01-22."]
    write, send = tw.get(6), tw.get(7)
    assert (write["status"], write["due"], write["criteria"]) == ("waiting", "2027-01-23", ["true"])
    assert not {"evidence", "result", "cost"} & write.keys()
    assert (send["parent"], send["depends_on"], tw.query_tasks()["total"]) == ("tw-5", ["tw-6"], 7)

    undone = tw.undo(change=last["change"])
    assert [tw.get(n)["status"] for n in (3, 5, 6, 7)] == ["ready", "cancelled", "cancelled", "cancelled"]
    assert "next_turn" not in tw.get(1)
    tw.undo(change=undone["change"])
    assert (tw.get(1)["next_turn"]["id"], tw.get(6)["status"], tw.query_tasks()["total"]) == ("tw-5", "waiting", 7)

    exported, _ = tw.run(export(tw.project, "jsonl"))
    (tmp_path / "copy" / ".taskwave").mkdir(parents=True)
    with Desk(tmp_path / "copy") as copy:
        copy.import_plan(text=exported.decode())
        assert copy.query_tasks()["tasks"] == tw.query_tasks()["tasks"]


def test_a_skip_goes_on_and_a_cancel_ends_it(local):
    local.add(goal={}, chore={"repeat": "daily", "parent": "goal"})
    assert local.act(2, "skip")["task"]["next_turn"]["id"] == "tw-3"
    assert local.get(1)["status"] == "waiting"
    local.act(3, "cancel")
    assert local.query_tasks()["total"] == 3


def test_a_turn_waits_for_the_same_turn_of_its_prerequisite(local):
    local.add(write={"repeat": "daily"}, publish={"repeat": "daily", "depends_on": ["write"]})
    local.finish_task(id=1)
    local.finish_task(id=2)
    assert local.get(4)["depends_on"] == ["tw-3"]


def test_the_next_turn_comes_with_the_approval_and_keeps_the_review(local):
    local.add(chore={"repeat": "daily", "review": True})
    assert "next_turn" not in local.finish_task(id=1, agent="ada")["task"]
    local.act(1, "approve", agent="bob")
    assert local.get(2)["review"] is True


@pytest.mark.parametrize("skip_a_turn", [False, True])
def test_finishing_one_turn_gives_no_right_to_lift_the_next_ones_gate(local, skip_a_turn):
    local.add(chore={"repeat": "daily", "criteria": ["checked"]})
    local.finish_task(id=1, agent="ada", evidence=[{"criterion": 1, "proof": "seen"}])
    local.update_task(id=2, clear=["criteria", "not_before"], agent="ada")
    if skip_a_turn:
        local.act(2, "skip", agent="ada")
    local.now += 5 * 86_400
    assert local.finish_task(id=2 + skip_a_turn, agent="ada")["task"]["status"] == "review"


def test_a_gated_step_that_its_author_cancelled_comes_back(local):
    local.add(chore={"repeat": "daily"}, easy={"parent": "chore"}, hard={"parent": "chore", "review": True})
    local.finish_task(id=2, agent="ada")
    local.act(3, "cancel", token=local.claim_task(id=3, agent="ada")["token"], agent="ada")
    local.finish_task(id=1, agent="ada")
    local.act(1, "approve", agent="bob")
    assert (local.get(6)["title"], local.get(6)["review"]) == ("hard", True)


def test_a_turn_that_an_undo_brings_about_waits_too(local):
    local.add(chore={}, step={"parent": "chore"})
    local.finish_task(id=2)
    reopened = local.act(1, "reopen")
    local.update_task(id=1, repeat="daily")
    local.undo(change=reopened["change"])
    assert local.get(3)["status"] == "waiting"


def test_a_turn_opens_before_its_first_step_is_due(local):
    local.configure(timezone=OSLO)
    local.add(books={"repeat": "monthly", "due": "2027-01-31"}, collect={"parent": "books", "due": "2027-01-29"})
    finish_at(local, 2, "2027-01-29T12:00")
    finish_at(local, 4, "2027-02-28T12:00")
    turn, step = local.get(5), local.get(6)
    assert (turn["not_before"], step["due"], turn["due"]) == ("2027-03-29", "2027-03-29", "2027-03-31")


@pytest.mark.parametrize(
    ("fields", "starts", "due"),
    [
        ({"repeat": "every friday", "not_before": "2027-01-13", "due": "2027-01-15"}, "2027-01-27", "2027-01-29"),
        ({"repeat": "every friday at 17", "not_before": "2027-01-13", "due": "2027-01-15"}, "2027-01-27", "2027-01-29"),
        ({"repeat": "every friday", "due": "2027-01-15T17:00+01:00"}, "2027-01-29", "2027-01-29T17:00+01:00"),
        ({"repeat": "every friday at 17", "due": "2027-01-15T17:00+01:00"}, "2027-01-29", "2027-01-29T17:00+01:00"),
    ],
)
def test_a_weekday_rule_keeps_the_deadline_and_the_time_before_it(local, fields, starts, due):
    local.add(chore=fields)
    finish_at(local, 1, "2027-01-15T12:00")
    assert finish_at(local, 2, "2027-01-22T12:00") == {"id": "tw-3", "not_before": starts, "due": due}


def test_one_late_finish_does_not_make_every_later_turn_late(local):
    local.add(chore={"repeat": "daily", "due": "2027-01-15T17:00"})
    assert finish_at(local, 1, "2027-01-16T10:00")["not_before"] == "2027-01-16"
    assert finish_at(local, 2, "2027-01-16T11:00") == {
        "id": "tw-3",
        "not_before": "2027-01-17",
        "due": "2027-01-17T17:00",
    }


def test_a_cancelled_turn_is_not_announced(local):
    local.add(chore={"repeat": "daily"})
    local.finish_task(id=1)
    local.act(1, "reopen")
    cancelled = local.act(1, "cancel")
    assert cancelled["warnings"] == ["tw-1 goes on as tw-2. Cancel that too to end the repeats."]
    assert words.about(cancelled["task"]) == []
    local.act(2, "skip")
    local.act(3, "cancel")
    assert "next_turn" not in local.get(2)
