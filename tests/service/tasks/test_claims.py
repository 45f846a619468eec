import pytest


def test_a_lease_runs_out_with_no_attempt_spent_and_the_next_holder_gets_the_checkpoint(tw):
    tw.add(task={})
    first = tw.claim_task(agent="ada", lease_seconds=60)["token"]
    tw.now += 50
    tw.update_task(id=1, token=first, checkpoint="half done")
    tw.now += 50
    assert "by ada" in tw.refused("already_claimed", "claim_task", id=1, agent="ada").message
    tw.now += 10
    assert tw.get(1)["status"] == "ready"
    brief = tw.claim_task(agent="bob")
    assert brief["token"] > first and "attempts" not in brief["task"]
    assert brief["task"]["checkpoint"] == "half done"
    assert (brief["previous_attempt"]["agent"], brief["previous_attempt"]["outcome"]) == ("ada", "expired")
    tw.refused("stale_token", "finish_task", id=1, token=first)
    tw.refused("stale_token", "update_task", id=1, token=first, note="mine")


def test_a_token_outlives_expiry_a_pause_and_a_question(tw):
    tw.add(task={})
    token = tw.claim_task()["token"]
    for action in ("pause", "ask"):
        tw.act(1, action, note="wait")
        assert "token stays good" in tw.refused("invalid_transition", "finish_task", id=1, token=token).message
        tw.act(1, "resume")
    tw.now += 10**6
    assert tw.finish_task(id=1, token=token)["task"]["status"] == "done"


def test_renewing_an_expired_lease_passes_the_checks_of_a_claim(tw):
    tw.add(a={"files": ["x.py"]}, b={"files": ["*.py"]})
    token = tw.claim_task(id=1, lease_seconds=5)["token"]
    tw.now += 5
    other = tw.claim_task(id=2)["token"]
    tw.refused("conflict", "update_task", id=1, token=token, note="back")
    tw.finish_task(id=2, token=other)
    assert tw.update_task(id=1, token=token)["task"]["status"] == "active"


def test_a_repeated_finish_gets_the_first_reply_with_its_next_claim(tw):
    tw.add(other={}, goal={}, a={"parent": "goal"}, b={"parent": "goal", "depends_on": "a"})
    token = tw.claim_task(goal=2, agent="ada")["token"]
    first = tw.finish_task(id=3, token=token, result="r", cost=2, claim_next=True)
    assert (first["next"]["task"]["id"], first["next"]["task"]["holder"]) == ("tw-4", "ada")
    assert tw.finish_task(id=3, token=token, result="r", cost=2, claim_next=True) == first
    assert tw.get(2)["spent"] == 2
    last = tw.finish_task(id=4, token=first["next"]["token"], claim_next=True)["next"]
    assert (last["state"], last["reason"]) == ("done", "nothing_ready")


def test_retries_wait_out_a_doubling_delay_and_each_attempt_is_recorded(tw):
    tw.add(task={"max_attempts": 3})
    for delay, cause in ((5, "timeout"), (10, "no disk")):
        token = tw.claim_task(agent="ada")["token"]
        tw.finish_task(id=1, token=token, outcome="failed", result=cause, cost=1.5, artifacts=["log"])
        tw.now += delay - 1
        assert tw.claim_task()["state"] == "busy"
        tw.now += 1
    brief = tw.claim_task()
    assert [failure["result"] for failure in brief["failures"]] == ["timeout", "no disk"]
    assert "stagnant" not in brief["task"]
    failed = tw.finish_task(id=1, token=brief["token"], outcome="failed", result="No  disk")["task"]
    assert failed["status"] == "failed" and "decompose_task" in failed["stagnant"]
    assert tw.get(1)["attempt_log"][0] == {
        "agent": "ada",
        "outcome": "failed",
        "started": "2027-01-15T08:00:00Z",
        "ended": "2027-01-15T08:00:00Z",
        "result": "timeout",
        "cost": 1.5,
        "artifacts": ["log"],
    }
    tw.act(1, "retry")
    assert tw.finish_task(id=1, outcome="failed")["task"]["status"] == "failed"


def test_three_takeovers_with_no_new_checkpoint_flag_stagnation(tw):
    tw.add(task={})
    tw.claim_task()
    tw.claim_task(id=1, takeover=True)
    tw.update_task(id=1, checkpoint="progress")
    flags = ["stagnant" in tw.claim_task(id=1, takeover=True)["task"] for _ in range(3)]
    assert flags == [False, False, True]
    assert "stagnant" not in tw.update_task(id=1, checkpoint="more")["task"]


def test_review_needs_someone_else_and_a_rejection_reaches_the_next_brief(tw):
    tw.add(task={"review": True, "criteria": ["works"]})
    proof = [{"criterion": 1, "proof": "ran it"}]
    token = tw.claim_task(agent="ada")["token"]
    assert tw.finish_task(id=1, token=token, evidence=proof)["task"]["status"] == "review"
    tw.refused("invalid_transition", "update_task", id=1, action="approve", agent="ada")
    tw.refused("invalid_input", "update_task", id=1, action="reject")
    tw.act(1, "reject", note="no tests", agent="bob")
    brief = tw.claim_task(agent="ada")
    assert brief["review_notes"][0]["text"] == "no tests" and "evidence" not in brief["task"]
    tw.finish_task(id=1, token=brief["token"], outcome="review")
    assert tw.act(1, "approve")["task"]["status"] == "done"
    assert tw.get(1)["evidence"] == [{"criterion": 1, "proof": "approved"}]


def test_too_many_review_rounds_ask_a_person(tw):
    tw.configure(max_review_rounds=2)
    tw.add(task={"review": True})
    for status in ("ready", "needs_input"):
        tw.finish_task(id=1)
        assert tw.act(1, "reject", note="still slow")["task"]["status"] == status
    assert "still slow" in tw.get_overview()["questions"][0]["question"]


def test_a_question_shows_in_the_overview_and_its_answer_reaches_the_steps_briefs(tw):
    tw.add(goal={}, step={"parent": "goal"})
    tw.act(1, "ask", note="Which cloud?")
    overview = tw.get_overview()
    assert (overview["state"], overview["questions"][0]["question"]) == ("held", "Which cloud?")
    tw.act(1, "resume", note="None")
    (answer,) = tw.claim_task()["answers"]
    assert (answer["question"], answer["text"]) == ("Which cloud?", "None")


def test_a_spent_budget_hands_out_no_more_work_and_its_fix_works(tw):
    tw.add(goal={"budget": 10}, **{name: {"parent": "goal"} for name in "abc"})
    a, b = (tw.claim_task()["token"] for _ in "ab")
    following = tw.finish_task(id=2, token=a, cost=10, claim_next=True)["next"]
    assert following["reason"] == "budget"
    assert tw.finish_task(id=3, token=b, cost=1)["task"]["status"] == "done"
    tw.refused("budget_exhausted", "claim_task", id=4)
    schedule = tw.schedule_tasks()
    assert (schedule["state"], schedule["stuck"][0]["id"]) == ("held", "tw-1")
    tw.follow(schedule["stuck"][0]["fix"])
    assert tw.claim_task()["task"]["id"] == "tw-4"


def test_budgets_nest(tw):
    tw.add(goal={"budget": 10}, thrifty={"parent": "goal", "budget": 6}, greedy={"parent": "goal", "budget": 100})
    brief = tw.claim_task(id=2)
    assert brief["budget_left"] == 6
    tw.finish_task(id=2, token=brief["token"], cost=0.1 + 0.2)
    assert tw.claim_task(id=3)["budget_left"] == 9.7


def test_tasks_whose_files_overlap_are_never_active_together(tw):
    tw.add(a={"files": ["src/**"]}, b={"files": ["src/x.py"]}, c={"files": ["docs"]})
    schedule = tw.schedule_tasks(workers=3)
    assert (schedule["forecast"]["minutes"], schedule["useful_workers"]) == (60, 2)
    assert [tw.claim_task()["task"]["title"] for _ in range(2)] == ["a", "c"]
    nothing = tw.claim_task()
    assert (nothing["state"], nothing["reason"]) == ("busy", "files_in_use")
    assert "tw-1" in tw.refused("conflict", "claim_task", id=2).message


@pytest.mark.parametrize(
    ("setting", "state", "other_agent_works"),
    [("max_active", "busy", False), ("max_active_per_agent", "ready", True), ("max_in_review", "held", False)],
)
def test_settings_cap_work_in_progress(tw, setting, state, other_agent_works):
    tw.configure(**{setting: 1})
    tw.add(a={}, b={})
    token = tw.claim_task(agent="ada")["token"]
    if setting == "max_in_review":
        tw.finish_task(id=1, token=token, outcome="review")
    nothing = tw.claim_task(agent="ada")
    assert (nothing["state"], nothing["reason"]) == (state, "capacity")
    assert setting in tw.refused("limit_exceeded", "claim_task", id=2, agent="ada").message
    assert ("task" in tw.claim_task(agent="bob")) == other_agent_works


def test_a_named_claim_passes_over_others_tasks_unless_it_names_one(tw):
    tw.add(theirs={"assignee": "bob"})
    assert tw.claim_task(agent="ada")["reason"] == "assigned_elsewhere"
    assert tw.claim_task(id=1, agent="ada")["task"]["holder"] == "ada"


def test_a_stale_version_is_refused_but_a_heartbeat_makes_none_stale(tw):
    tw.add(task={})
    brief = tw.claim_task()
    tw.now += 1
    tw.update_task(id=1, token=brief["token"])
    tw.update_task(id=1, title="mine", version=brief["task"]["version"])
    tw.refused("version_conflict", "update_task", id=1, title="yours", version=brief["task"]["version"])


def test_a_brief_holds_results_from_ancestors_prerequisites_and_informing_tasks(tw):
    tw.add(
        research={},
        finding={"parent": "research"},
        aside={},
        goal={"depends_on": "research", "description": "Why"},
        step={"parent": "goal", "informed_by": "aside"},
    )
    tw.finish_task(id=2, result="use X")
    tw.finish_task(id=3, result="avoid Y")
    brief = tw.claim_task()
    assert brief["goal"] == {"id": "tw-4", "title": "goal", "description": "Why"}
    assert {each["id"]: each.get("result") for each in brief["inputs"]} == {
        "tw-3": "avoid Y",
        "tw-1": None,
        "tw-2": "use X",
    }


def test_a_brief_puts_criteria_first_and_shortens_older_inputs(tw):
    tw.add(old={}, new={}, task={"depends_on": ["old", "new"], "description": "d", "criteria": ["c"]})
    tw.finish_task(id=1, result="o" * 8000)
    tw.finish_task(id=2, result="n" * 8000)
    brief = tw.claim_task()
    assert list(brief["task"])[:4] == ["id", "title", "status", "criteria"]
    assert [len(each["result"]) for each in brief["inputs"]] == [1000, 8000]
    assert "query_tasks" in brief["truncated"]
