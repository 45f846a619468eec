"""Waiting for a date, and what is overdue, due soon or at risk. The clock starts on Friday 2027-01-15, 08:00 UTC."""

import pytest

from taskwave import prompts
from taskwave.model.dates import moments
from taskwave.server import documents
from tests.support import cli


def set_clock(desk, text, zone="Europe/Oslo", **settings):
    desk.configure(timezone=zone, **settings)
    desk.now = moments.start(text, zone)


def ids(tasks):
    return [task["id"] for task in tasks]


def test_a_subtree_waits_until_midnight_of_its_date(tw):
    set_clock(tw, "2027-03-27T23:30")
    made = tw.add(goal={"not_before": "in 2 days"}, step={"parent": "goal"})
    assert made["dates"] == [{"id": "tw-1", "not_before": "2027-03-29"}]
    tw.now += 23.5 * 3600 - 1  # the 28th has 23 hours
    idle = tw.claim_task()
    assert (idle["state"], idle["message"]) == ("busy", "tw-2 waits until 2027-03-29.")
    assert "2027-03-29" in tw.refused("not_ready", "finish_task", id=2).message
    assert tw.query_tasks(status="waiting")["total"] == 2
    tw.now += 1
    assert ids(tw.query_tasks(status="ready")["tasks"]) == ["tw-2"]
    assert tw.claim_task()["task"]["id"] == "tw-2"


def test_clearing_and_undoing_a_date(tw):
    tw.add(goal={}, step={"parent": "goal"})
    tw.update_task(id=1, not_before="next tuesday", points=3)
    cleared = tw.update_task(id=1, clear=["not_before"])
    assert cleared["unblocked"] == ["tw-2"]
    tw.undo(change=cleared["change"])
    assert (tw.get(2)["status"], tw.get(1)["points"]) == ("waiting", 3)


def test_a_day_is_overdue_from_its_midnight(tw):
    set_clock(tw, "2027-10-31T23:59")  # a month's end, and a day of 25 hours
    tw.add(rent={"due": "today", "estimate": 0}, soon={"due": "2027-11-03"}, later={"due": "2027-11-30"})
    seen = tw.get_overview()
    assert (seen["today"], ids(seen["due_soon"]), "overdue" in seen) == ("2027-10-31", ["tw-1", "tw-2"], False)
    assert tw.query_tasks(due_before="now")["total"] == 0
    tw.now += 60
    late = {"id": "tw-1", "title": "rent", "status": "ready", "due": "2027-10-31", "days_late": 1}
    assert tw.get_overview()["overdue"] == [late]
    assert ids(tw.query_tasks(due_before="now")["tasks"]) == ["tw-1"]
    assert ids(tw.query_tasks(due_before="2027-11-30")["tasks"]) == ["tw-1", "tw-2"]
    tw.finish_task(id=1)
    assert "overdue" not in tw.get_overview()


@pytest.mark.parametrize("zone", [None, "Pacific/Kiritimati"])
def test_every_iso_date_stays_as_it_was_written(local, zone):
    dates = ["20270131", "2027-W05-1", "2027W05", "2027-01-31 17", "2027-01-31x17:00:01,5-0330", "0001-01-01"]
    dates += ["9999-12-31", "0001-01-01T00:00+23:59", "9999-12-31T23:59:59-23:59"]
    local.configure(hours_per_day=8, **({"timezone": zone} if zone else {}))
    local.create_tasks(tasks=[{"title": due, "due": due, "not_before": due} for due in dates])
    assert [task["due"] for task in local.query_tasks()["tasks"]] == dates
    assert len(local.get_overview()["overdue"]) == local.query_tasks(due_before="today")["total"] == 2
    assert local.schedule_tasks(workers=1)["forecast"]["minutes"] > 0


def test_at_risk_says_by_how_much_and_which_chain(local):
    set_clock(local, "2027-01-15T15:00", hours_per_day=8, work_days=["mon", "tue", "wed", "thu", "fri"])
    local.add(
        goal={"due": "2027-01-18"},
        long={"parent": "goal", "estimate": 600},
        short={"parent": "goal", "estimate": 5},
        last={"parent": "goal", "estimate": 60, "depends_on": ["long", "short"]},
    )
    (risk,) = local.get_overview()["at_risk"]
    assert (risk["id"], risk["short_minutes"], risk["chain"]) == ("tw-1", 60, ["tw-2", "tw-4"])
    page = local.run(local.project.read(lambda plan: documents.overview(plan, None)))
    assert "Today is 2027-01-15." in page
    assert "60 min short: shorten tw-2, tw-4" in page
    assert '"at_risk"' in local.run(prompts.fill(local.project, "standup", {}))

    local.finish_task(id=2, outcome="review")
    assert "at_risk" not in local.get_overview()
    local.update_task(id=3, not_before="2027-01-19")
    assert local.get_overview()["at_risk"][0]["chain"] == ["tw-3", "tw-4"]
    local.act(3, "cancel")
    assert local.get_overview()["at_risk"][0]["stranded"] is True


def test_deadlines_order_claims_only_with_the_setting(local):
    local.add(
        old={"estimate": 500},
        first={"estimate": 1},
        dated={"due": "2027-02-01", "estimate": 1, "depends_on": ["first"]},
    )
    local.add(urgent={"priority": "high"})
    assert local.get_overview()["ready"] == ["tw-4", "tw-1", "tw-2"]
    local.configure(deadline_order=True)
    assert [local.claim_task()["task"]["id"] for _ in range(3)] == ["tw-4", "tw-2", "tw-1"]


def test_a_plan_with_no_dates_hears_of_none(local):
    assert "dates" not in local.add(a={})
    assert not {"today", "overdue", "due_soon", "at_risk"} & local.get_overview().keys()


@pytest.mark.parametrize("setting", [{"timezone": "Mars/Base"}, {"hours_per_day": 25}, {"work_days": ["mo"]}])
def test_a_wrong_setting_is_named(local, setting):
    local.configure(**setting)
    with pytest.raises(Exception, match=f"{next(iter(setting))} must be"):
        local.get_overview()
    local.configure()


def test_the_command_line_shows_what_is_overdue():
    assert "due 20" in cli("add", "Late", "--due", "3 days ago").output
    cli("add", "Early", "--due", "2999-01-01", "--not-before", "2998-01-01")
    listed = cli("list", "--overdue").output
    assert "Late" in listed and "Early" not in listed
    assert "3 days late" in cli("status").output


def test_several_edits_say_what_they_understood_and_what_cannot_be_met(local):
    set_clock(local, "2027-01-15T12:00")
    made = local.add(goal={"not_before": "2027-01-20"}, step={"parent": "goal", "due": "2027-01-19"})
    assert made["warnings"] == ["Due before it may start: tw-2. Move one of the two dates."]
    assert "warnings" not in local.update_task(id=2, due="2027-01-20")
    edited = local.update_task(edits=[{"id": 2, "due": "tomorrow"}])
    assert (edited["dates"], edited["warnings"]) == ([{"id": "tw-2", "due": "2027-01-16"}], made["warnings"])


def test_a_risk_says_when_it_rests_on_an_assumed_estimate(local):
    local.add(known={"estimate": 9_000, "due": "tomorrow"}, unknown={"due": "tomorrow"})
    assert [task.get("assumed") for task in local.get_overview()["at_risk"]] == [None, True]
