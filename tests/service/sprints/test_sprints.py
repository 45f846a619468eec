"""Sprints, from planning to the retrospective, under a set clock."""

import pytest

from taskwave import prompts
from taskwave.model.dates import moments
from taskwave.service.reports import run_status
from taskwave.service.transfer.export import export
from tests.support import Desk

OSLO = "Europe/Oslo"


def at(desk, clock):
    desk.now = moments.start(clock, OSLO)


def sprint(desk, action="show", **arguments):
    return desk.manage_sprints(action=action, **arguments)


def begin(desk, tasks, **arguments):
    sprint(desk, "create", goal="Ship", tasks=tasks, **arguments)
    return sprint(desk, "start")


def ids(tasks):
    return [task["id"] for task in tasks]


def figures(reply):
    names = ("committed", "added", "done", "done_added", "dropped", "remaining")
    return {name: value for name, value in reply["sprint"].items() if name in names}


def test_a_sprint_across_a_change_of_the_clocks_and_a_month_end(tw, tmp_path_factory):
    tw.configure(timezone=OSLO)
    at(tw, "2027-03-27T09:00")
    tw.add(a={"points": 3}, b={"points": 5}, c={"points": 2}, d={"points": 1}, e={"points": 4})
    made = sprint(tw, "create", goal="Ship", end="in 5 days", tasks=[1, 2, 3])["sprint"]
    assert (made["id"], made["start"], made["end"]) == ("s1", "2027-03-27", "2027-04-01")
    sprint(tw, "start")
    at(tw, "2027-03-28T23:59")
    tw.finish_task(id=1)
    at(tw, "2027-03-29T00:00")
    sprint(tw, "add", tasks=[4, 5])
    tw.update_task(id=1, points=100)  # a size is fixed when the task joins
    mistake = tw.finish_task(id=2)["change"]
    at(tw, "2027-03-31T12:00")
    tw.undo(change=mistake)
    tw.act(3, "skip")
    tw.finish_task(id=4)
    assert "notice" not in tw.get_overview()["sprint"]
    assert [(day["ideal"], day.get("remaining"), day.get("added")) for day in sprint(tw, "burndown")["burndown"]] == [
        (8.33, 10, None),
        (6.67, 7, None),
        (5, 12, 5),
        (3.33, 12, 5),
        (1.67, 9, 5),
        (0, None, None),
    ]

    at(tw, "2027-04-01T00:00")
    assert "sprint_review" in tw.get_overview()["sprint"]["notice"]
    sprint(tw, "review")
    sprint(tw, "remove", tasks=[5])
    ended = sprint(tw, "retrospective")
    assert figures(ended) == {"committed": 10, "added": 5, "done": 4, "done_added": 1, "dropped": 6, "remaining": 5}
    assert "sprint_retrospective" in tw.get_overview()["sprint"]["notice"]
    sprint(tw, "complete", note="Smaller tasks")
    assert "sprint_planning" in tw.get_overview()["sprint"]["notice"]

    following = sprint(tw, "create", goal="Next")["sprint"]
    assert (following["start"], following["end"]) == ("2027-04-01", "2027-04-06")
    assert [(task["id"], task["carried_in"]) for task in sprint(tw)["tasks"]] == [("tw-2", True)]
    sprint(tw, "start")
    tw.finish_task(id=2)  # at the very instant at which s1 ended
    at(tw, "2027-04-03T12:00")
    tw.act(1, "reopen")
    assert figures(sprint(tw, id="s1")) == figures(ended)
    sprint(tw, "complete")
    assert sprint(tw, "velocity")["velocity"] == {"average": 4.5, "unit": "points", "basis": "The mean of s1, s2."}

    with Desk(tmp_path_factory.mktemp("copy")) as copy:
        copy.now = tw.now
        copy.import_plan(text=tw.run(export(tw.project, "jsonl"))[0].decode())
        assert sprint(copy, "list") == sprint(tw, "list")


def test_undo_takes_back_each_step_in_order(tw):
    tw.add(a={}, b={})
    plain = tw.get_overview()
    changes, seen = [], []
    for action, arguments in [
        ("create", {"goal": "One", "tasks": [1]}),
        ("start", {}),
        ("create", {"goal": "Two"}),
        ("add", {"tasks": [2]}),
        ("complete", {}),
        ("start", {}),
    ]:
        seen.append(sprint(tw, "list"))
        changes.append(sprint(tw, action, **arguments)["change"])
    assert ids(sprint(tw)["tasks"]) == ["tw-1", "tw-2"]
    assert tw.refused("conflict", "undo", change=changes[4]).details["changes"] == [changes[5]]
    for change, before in zip(reversed(changes), reversed(seen), strict=True):
        tw.undo(change=change)
        assert sprint(tw, "list") == before
    assert tw.get_overview() | {"change": 0} == plain | {"change": 0}


def test_an_undo_cannot_put_a_task_in_two_sprints(local):
    local.add(a={})
    sprint(local, "create", goal="One", tasks=[1])
    sprint(local, "create", goal="Two")
    removal = local.follow(local.refused("conflict", "manage_sprints", action="add", id="2", tasks=[1]).remedy)
    sprint(local, "add", id="Sprint 2", tasks=[1])
    local.refused("conflict", "undo", change=removal["change"])


def test_a_proposal_fits_the_velocity_with_prerequisites(local):
    for points in (100, 6, 8, 10):
        (task,) = local.create_tasks(tasks=[{"title": f"old {points}", "points": points}])["ids"]
        begin(local, [task])
        local.finish_task(id=task)
        sprint(local, "complete")
    local.add(
        base={"points": 3},
        urgent={"points": 3, "priority": "critical", "depends_on": ["base"]},
        huge={"points": 9, "priority": "high"},
        after_huge={"points": 1, "depends_on": ["huge"]},
        later={"points": 1, "not_before": "in 30 days"},
        gone={"points": 1},
        stranded={"points": 1, "depends_on": ["gone"]},
        story={"points": 2, "priority": "low"},
        step={"parent": "story"},
    )
    local.act(10, "cancel")
    sprint(local, "create", goal="Next")
    preview = sprint(local, "propose")
    assert "change" not in preview and "tasks" not in sprint(local)
    found = preview["proposal"]
    assert [task["title"] for task in found["tasks"]] == ["base", "urgent", "story"]
    assert (found["capacity"], found["total"], found["too_large"]) == (8, 8, ["tw-7", "tw-8"])
    sprint(local, "update", end="in 6 days")
    assert sprint(local, "propose")["proposal"]["capacity"] == 4
    assert sprint(local, "propose", capacity=8, accept=True)["sprint"]["committed"] == 8
    added = sprint(local, "add", tasks=[8])
    assert added["warnings"] == [
        "Added as prerequisites: tw-7.",
        "s5 holds 18 points, and 8 fit. The capacity that was given.",
    ]


def test_sizes_never_mix_points_and_minutes(local):
    local.add(goal={}, a={"parent": "goal", "estimate": 60}, b={"parent": "goal", "estimate": 120}, c={})
    made = sprint(local, "create", goal="Ship", tasks=[1, 2, 4])["sprint"]
    assert (made["unit"], made["committed"]) == ("minutes", 270)
    assert "no velocity in minutes" in local.refused("invalid_input", "manage_sprints", action="propose").message
    local.update_task(id=2, points=2)
    assert [(task["size"], "assumed" in task) for task in sprint(local)["tasks"]] == [(2, False), (4, True), (2, True)]


def test_claims_schedules_and_runs_keep_to_a_sprint_that_holds(tw):
    tw.add(other={"priority": "critical"}, goal={"review": True}, a={"parent": "goal"}, b={})
    sprint(tw, "create", goal="Ship", tasks=[2], hold=True)
    assert tw.get_overview()["ready"][0] == "tw-1"  # it has not started
    sprint(tw, "start")
    tw.decompose_task(id=3, steps=[{"title": "step"}])
    assert tw.get_overview()["ready"] == ["tw-5"]
    schedule = tw.schedule_tasks(workers=1)
    assert (schedule["sprint"], ids(schedule["waves"][0]["tasks"]), schedule["wave_count"]) == ("s1", ["tw-5"], 1)
    assert ids(tw.schedule_tasks(goal=1)["waves"][0]["tasks"]) == ["tw-1"]
    assert ids(tw.run(tw.project.read(lambda plan: run_status.ahead(plan, None, 2, 9)))["tasks"]) == ["tw-5"]

    brief = tw.claim_task()
    brief = tw.finish_task(id=5, token=brief["token"], claim_next=True)["next"]
    assert brief["task"]["id"] == "tw-2"  # to wrap it up
    nothing = tw.finish_task(id=2, token=brief["token"], claim_next=True)["next"]
    assert (nothing["state"], nothing["reason"]) == ("held", "outside_sprint")
    tw.act(2, "approve")
    assert tw.get_overview()["state"] == "held"
    assert not tw.run(tw.project.read(lambda plan: run_status.worth_waiting(plan, None, "worker")))
    assert tw.claim_task(id=4)["warnings"] == ["tw-4 is not in the sprint s1."]
    sprint(tw, "update", clear=["hold"])
    assert tw.claim_task()["task"]["id"] == "tw-1"


@pytest.mark.parametrize("source", ["sprint", "settings"])
def test_a_limit_on_work_in_progress_is_strict_or_advisory(local, source):
    local.add(a={}, b={}, c={})
    if source == "sprint":
        begin(local, [1, 2, 3], wip_limit=1)
    else:
        local.configure(max_active=1)
    assert "warnings" not in local.claim_task(agent="ada")
    assert local.claim_task()["reason"] == "capacity"
    local.refused("limit_exceeded", "claim_task", id=2)
    assert local.schedule_tasks(workers=3)["forecast"]["minutes"] == 90
    if source == "sprint":
        sprint(local, "update", wip_mode="advisory")
    else:
        local.configure(max_active=1, advisory_limits=True)
    assert local.schedule_tasks(workers=3)["forecast"]["minutes"] == 30
    for reply in (local.claim_task(agent="bo"), local.claim_task(agent="cy", id=3)):
        assert "token" in reply and "is reached" in reply["warnings"][0]


def test_wrong_calls_are_refused(local):
    def refused(code, action, **arguments):
        return local.refused(code, "manage_sprints", action=action, **arguments).message

    assert "no sprint yet" in sprint(local)["message"]
    local.add(a={}, b={})
    refused("not_found", "start")
    refused("invalid_input", "create")
    refused("invalid_input", "create", goal="x", start="2027-05-02", end="2027-05-01")
    refused("invalid_input", "create", goal="x", start="9999-12-31")
    refused("invalid_input", "create", goal="x", end="03/04")
    refused("not_found", "create", goal="x", tasks=[9])
    sprint(local, "create", goal="One")
    assert "no open task" in refused("invalid_transition", "start")
    refused("invalid_transition", "review")
    refused("invalid_input", "update")
    refused("invalid_input", "show", cursor="x")
    sprint(local, "add", tasks=[1])
    sprint(local, "start")
    refused("invalid_transition", "delete")
    refused("invalid_transition", "update", start="tomorrow")
    refused("not_found", "remove", tasks=[2])
    sprint(local, "create", goal="Two", tasks=[2])
    refused("conflict", "start")
    sprint(local, "complete")
    refused("invalid_transition", "review", id="s1")
    refused("invalid_transition", "add", id="s1", tasks=[2])
    sprint(local, "delete")
    assert sprint(local, "create", goal="Three")["sprint"]["committed"] == 30  # what s1 left is still carried


def test_a_long_sprint_is_paged(local):
    made = local.create_tasks(tasks=[{"title": f"{n} " + "x" * 100} for n in range(70)])["ids"]
    sprint(local, "create", goal="Ship", tasks=made)
    first = sprint(local)
    assert ids(first["tasks"] + sprint(local, cursor=first["cursor"])["tasks"]) == made


def test_the_prompts_hold_live_state(local):
    def filled(name):
        return local.run(prompts.fill(local.project, f"sprint_{name}", {}))

    assert "No sprint has started" in filled("review") and "Ask me for its goal" in filled("planning")
    local.add(a={"points": 2}, b={"points": 1, "max_attempts": 2}, c={"points": 1})
    begin(local, [1, 2])
    local.finish_task(id=1, result="Login works")
    local.finish_task(id=2, outcome="failed", result="Broke")
    assert "Login works" in filled("review")
    sprint(local, "retrospective")
    assert '"failures":1' in filled("retrospective")
    sprint(local, "complete", note="Test earlier")
    sprint(local, "create", goal="Next")
    assert all(part in filled("planning") for part in ("Test earlier", '"carried_in":true', '"title":"c"'))


def test_the_task_that_stays_takes_a_duplicates_place(tw):
    tw.add(a={"points": 3}, b={"points": 2}, twin={"points": 8})
    begin(tw, [1, 2], hold=True)
    merged = tw.act(1, "merge", into=3)
    assert merged["warnings"] == ["tw-3 takes the place of tw-1 in s1."]
    tw.undo(change=merged["change"])
    assert ids(sprint(tw)["tasks"]) == ["tw-1", "tw-2"]
    tw.act(1, "merge", into=3)
    tw.act(2, "merge", into=3)  # the same work, which must not count twice
    tw.finish_task(id=3, token=tw.claim_task()["token"])
    assert figures(sprint(tw)) == {"committed": 5, "done": 3, "dropped": 2, "remaining": 0}


def test_a_merge_into_done_work_earns_nothing(local):
    local.add(a={"points": 3}, twin={})
    local.finish_task(id=2)
    begin(local, [1])
    local.act(1, "merge", into=2)
    assert figures(sprint(local)) == {"committed": 3, "done": 0, "dropped": 3, "remaining": 0}


def test_work_that_is_merged_between_sprints_is_carried_over(local):
    local.add(a={}, b={}, twin={})
    begin(local, [1, 2])
    sprint(local, "complete")
    local.update_task(ids=[1, 2], action="merge", into=3)
    sprint(local, "create", goal="Next")
    assert ids(sprint(local)["tasks"]) == ["tw-3"]


def test_days_after_the_last_one_slow_the_pace(local):
    local.configure(timezone=OSLO)
    at(local, "2027-03-01T09:00")
    local.add(a={"points": 10}, b={"points": 1})
    begin(local, [1], end="2027-03-05")
    at(local, "2027-03-10T09:00")
    local.finish_task(id=1)
    at(local, "2027-03-20T09:00")  # days on which it was only left open do not count
    assert sprint(local, "review")["sprint"]["notice"].startswith("The review is not finished")
    sprint(local, "complete")
    sprint(local, "create", goal="Next")
    assert sprint(local, "propose")["proposal"]["capacity"] == 5


def test_a_held_forecast_does_not_judge_the_goal_by_the_sprint(local):
    local.add(goal={"due": "tomorrow"}, a={"parent": "goal", "estimate": 5}, b={"parent": "goal", "estimate": 9_000})
    begin(local, [2], hold=True)
    assert "due date" not in local.schedule_tasks(workers=1)["forecast"]["basis"]
    assert "misses its due date" in local.schedule_tasks(goal=1, workers=1)["forecast"]["basis"]


def test_a_tasks_detail_names_its_sprint(local):
    local.add(story={"points": 3}, step={"parent": "story"}, quick={}, outside={})
    begin(local, [1, 3])
    local.finish_task(id=3)
    assert [local.get(n).get("sprint") for n in (1, 2, 3, 4)] == ["s1", "s1", "s1", None]
    sprint(local, "complete")
    assert "sprint" not in local.get(1)
    sprint(local, "create", goal="Next")
    assert [local.get(n).get("sprint") for n in (1, 2, 3, 4)] == ["s2", "s2", "s1", None]
