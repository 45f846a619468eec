"""Nobody takes their own work around a review or a criterion. Anyone else may lift a gate, and the task shows it."""

import json

import pytest

from taskwave.server import documents
from taskwave.service.tasks.claim import claim_task
from taskwave.service.transfer.import_plan import sync
from taskwave.store import schema
from tests.support import ROOT, Desk, cli

GATED = {"review": True, "criteria": ["Tests pass"]}
PROOF = [{"criterion": 1, "proof": "12 passed"}]
WEAKENINGS = [
    {"clear": ["review", "criteria"]},
    {"review": False},
    {"clear": ["criteria"]},
    {"criteria": ["Tests mostly pass"]},
]


def claim(tw, task, agent="ada", **more):
    return tw.claim_task(id=task, agent=agent, **more)["token"]


def work(tw, task, agent="ada", **finish):
    return tw.finish_task(id=task, token=claim(tw, task, agent), **finish)


def refused(tw, task, agent="ada", **update):
    return tw.refused("invalid_transition", "update_task", id=task, agent=agent, **update)


def lifted(tw, task):
    return [(each.get("agent"), each["text"]) for each in tw.get(task).get("gates_lifted", ())]


def status(tw, task):
    return tw.get(task)["status"]


# Edits


@pytest.mark.parametrize("edit", WEAKENINGS, ids=json.dumps)
def test_the_holder_cannot_weaken_a_gate_but_anyone_else_can_and_it_shows(tw, edit):
    tw.add(a=GATED)
    token = claim(tw, 1)
    for caller in ({"agent": None, "token": token}, {"agent": " ADA"}, {"agent": "other", "token": token}):
        refused(tw, 1, **caller, **edit)
    tw.update_task(id=1, agent="bob", **edit)
    assert {agent for agent, _ in lifted(tw, 1)} == {"bob"}


def test_a_holder_with_no_name_is_known_by_its_token(local):
    local.add(a=GATED)
    token = claim(local, 1, None)
    refused(local, 1, None, token=token, clear=["review"])
    refused(local, 1, None, token=token, action="skip")
    local.update_task(id=1, clear=["review"])
    assert lifted(local, 1) == [(None, "Removed the review.")]


def test_an_author_may_add_and_reorder_criteria(local):
    local.add(a={"criteria": ["One", "Two"]})
    local.update_task(id=1, token=claim(local, 1), criteria=["Two", "Three", "One"], review=True)
    assert lifted(local, 1) == []


@pytest.mark.parametrize("way", ["release", "lapse", "takeover", "undo", "fail", "decompose", "reject", "reopen"])
def test_an_author_stays_one(local, way):
    local.add(a={**GATED, "max_attempts": 2})
    token = claim(local, 1)
    if way == "release":
        local.act(1, "release", token=token)
    elif way == "lapse":
        local.now += 4000
    elif way == "takeover":
        claim(local, 1, "bob", takeover=True)
    elif way == "undo":
        local.undo(change=token)
    elif way == "fail":
        local.finish_task(id=1, token=token, outcome="failed")
    elif way == "decompose":
        local.decompose_task(id=1, token=token, steps=["step"])
    else:
        local.finish_task(id=1, token=token, outcome="review")
        local.act(1, "reject" if way == "reject" else "approve", note="Seen", agent="bob")
    refused(local, 1, clear=["review"])


@pytest.mark.parametrize("edit", WEAKENINGS, ids=json.dumps)
@pytest.mark.parametrize("claims", [True, False])
def test_lifting_a_gate_before_doing_the_work_leads_to_review(local, edit, claims):
    local.add(a={"review": True} if "review" in str(edit) else {"criteria": ["Tests pass"]})
    local.update_task(id=1, agent="ada", **edit)
    token = claim(local, 1) if claims else None
    reply = local.finish_task(id=1, agent="ada", token=token, evidence=PROOF if "criteria" in edit else [])
    assert reply["task"]["status"] == "review"


def test_a_lift_by_someone_else_stands(tw):
    tw.add(a=GATED, b=GATED)
    tw.update_task(id=1, agent="bob", clear=["review", "criteria"])
    assert work(tw, 1)["task"]["status"] == "done"
    tw.update_task(id=2, agent="ada", clear=["review", "criteria"])
    token = claim(tw, 2)
    tw.update_task(id=2, agent="bob", clear=["review"])
    assert tw.finish_task(id=2, token=token)["task"]["status"] == "done"


def test_a_planner_may_reword_its_own_draft_and_then_do_the_work(local):
    local.create_tasks(tasks=[{"title": "a", "criteria": ["Tets pass"]}], agent="ada")
    local.update_task(id=1, agent="ada", criteria=["Tests pass"])
    assert work(local, 1, evidence=PROOF)["task"]["status"] == "done"


def test_a_lift_shows_in_the_command_and_the_resource(local):
    local.add(a=GATED)
    local.update_task(id=1, agent="bob", clear=["criteria"])
    page = local.run(local.project.read(lambda plan: documents.task(plan, plan.task(1))))
    for shown in (cli("show", 1).output, page):
        assert "Gates lifted" in shown and "bob: Removed or reworded the criteria" in shown


def test_a_refusal_names_an_honest_step_and_no_way_around(local):
    local.add(a=GATED)
    message = refused(local, 1, token=claim(local, 1), clear=["review"]).message
    assert "action ask" in message
    assert not {"name", "token", "without"} & set(message.replace(".", " ").split())


def test_the_advice_for_failed_gated_work_does_not_offer_a_skip(local):
    local.add(a=GATED, b={})
    for task in (1, 2):
        work(local, task, outcome="failed")
    assert ["action skip" in cause["advice"] for cause in local.get_overview()["stuck"]] == [False, True]


def test_a_takeover_in_the_same_instant_makes_an_author(local):
    local.add(a=GATED)
    claim(local, 1, "bob")
    claim(local, 1, takeover=True)
    refused(local, 1, action="skip")


# Approving and skipping


def test_an_author_cannot_skip_its_task_or_an_ancestor(tw):
    tw.add(goal={}, a={"parent": "goal", "review": True}, b={"parent": "goal", "depends_on": ["a"]})
    work(tw, 2)
    for task, action in ((2, "approve"), (2, "skip"), (1, "skip")):
        refused(tw, task, action=action)
    assert tw.act(2, "skip", agent="bob")["unblocked"] == ["tw-3"]
    assert lifted(tw, 2) == [("bob", "Skipped it without its review.")]


def test_the_holder_and_the_finisher_are_both_authors(tw):
    tw.add(a={"review": True})
    work(tw, 1)
    tw.act(1, "reject", note="Again")
    tw.finish_task(id=1, token=claim(tw, 1, "cy"), agent="other")
    for author in ("ada", "cy", "other"):
        refused(tw, 1, author, action="approve")
    assert tw.act(1, "approve")["task"]["status"] == "done"


def test_whoever_did_a_step_is_an_author_of_its_parent(local):
    local.add(goal={"review": True}, a={"parent": "goal"})
    work(local, 2)
    refused(local, 1, clear=["review"])
    refused(local, 1, action="skip")
    refused(local, 2, clear=["parent"])
    local.finish_task(id=1)
    refused(local, 1, action="approve")


def test_a_failure_voids_proofs(tw):
    tw.add(a={"criteria": ["Tests pass"], "max_attempts": 2})
    work(tw, 1, outcome="failed", evidence=[{"criterion": 1, "proof": "7 tests failed"}])
    tw.now += 60
    tw.refused("criteria_unmet", "finish_task", id=1, token=claim(tw, 1))


# The tasks around it


@pytest.mark.parametrize("sibling_first", [True, False])
def test_cancelling_gated_work_sends_the_parent_to_review(tw, sibling_first):
    tw.add(goal={}, a={"parent": "goal", "review": True}, b={"parent": "goal"})
    work(tw, 2)
    steps = [lambda: work(tw, 3, "bob"), lambda: tw.act(2, "cancel", agent="ada")]
    for step in steps if sibling_first else steps[::-1]:
        step()
    assert status(tw, 1) == "ready"
    assert tw.finish_task(id=1, agent="ada")["task"]["status"] == "review"
    assert lifted(tw, 1) == [("ada", "Cancelled its own work on tw-2 without its review.")]


def test_a_cancel_by_someone_else_is_dropped_scope_and_an_author_can_take_its_own_back(local):
    local.add(goal={}, a={"parent": "goal", "review": True}, b={"parent": "goal"})
    work(local, 2)
    work(local, 3)
    local.undo(change=local.act(2, "cancel", agent="ada")["change"], agent="ada")
    assert local.act(2, "cancel", agent="bob")["completed"] == ["tw-1"]


def test_an_author_cannot_cut_the_links_that_wait_for_its_review(local):
    local.add(goal={}, a={"parent": "goal", "review": True}, later={"depends_on": ["goal"]}, b={"parent": "later"})
    work(local, 2)
    refused(local, 3, remove_depends_on=[1])
    refused(local, 4, clear=["parent"])
    refused(local, 2, clear=["parent"])
    local.update_task(id=3, agent="bob", clear=["depends_on"])
    assert lifted(local, 3) == [("bob", "It no longer waits for tw-2, which was in review.")]


def test_a_goal_that_is_reopened_without_its_authors_gated_step_needs_a_review(local):
    local.add(goal={}, a={"parent": "goal", "review": True})
    work(local, 2)
    local.act(1, "cancel", agent="ada")
    local.act(1, "reopen", agent="ada")
    refused(local, 1, action="skip")
    assert local.finish_task(id=1, agent="ada")["task"]["status"] == "review"


def test_a_link_cannot_be_cut_while_its_task_is_cancelled(local):
    local.add(
        a={"review": True}, b={"depends_on": ["a"]}, goal={"review": True}, c={"parent": "goal"}, d={"parent": "goal"}
    )
    for task in (1, 4):
        work(local, task)
    for task in (2, 5):
        local.act(task, "cancel", agent="ada")
    refused(local, 2, clear=["depends_on"])
    refused(local, 5, clear=["parent"])


def test_a_holder_can_undo_its_decomposition_of_a_gated_task(local):
    local.add(a=GATED)
    local.undo(change=local.decompose_task(id=1, token=claim(local, 1), steps=["x", "y"])["change"], agent="ada")
    assert local.statuses() == {"a": "ready", "x": "cancelled", "y": "cancelled"}


def test_work_moved_away_from_a_review_by_its_later_author_is_still_reviewed(local):
    local.add(goal={"review": True}, a={"parent": "goal"})
    local.update_task(id=2, agent="ada", clear=["parent"])
    assert work(local, 2)["task"]["status"] == "review"


def test_steps_that_replace_failed_work_keep_its_gates(tw):
    tw.add(goal={}, a={"parent": "goal", **GATED}, b={"depends_on": ["a"]})
    work(tw, 2, outcome="failed")
    assert tw.decompose_task(id=1, steps=["easier"], agent="ada")["rewired"] == ["tw-3"]
    assert {name: tw.get(4)[name] for name in GATED} == GATED
    refused(tw, 4, clear=["review", "criteria"])
    refused(tw, 4, action="skip")


def test_a_gate_that_an_author_dropped_cannot_be_skipped_in_a_second_step(local):
    local.add(one={}, a={"parent": "one", **GATED}, b={"parent": "one", **GATED})
    work(local, 2, outcome="review")
    work(local, 3, outcome="review")
    first = local.act(2, "cancel", agent="ada")["change"]
    local.act(3, "cancel", agent="ada")
    refused(local, 1, action="skip")
    local.undo(change=first, agent="ada")
    refused(local, 1, clear=["review"])

    local.add(two=GATED, c={"parent": "two"}, d={"parent": "two"})
    local.update_task(id=4, agent="ada", clear=["review", "criteria"])
    work(local, 5)
    refused(local, 4, action="skip")


@pytest.fixture
def race(local):
    path = local.folder / ".taskwave" / "workflows" / "race.yaml"
    path.parent.mkdir(parents=True)
    steps = [{"title": "either", "join": "any", "parallel": [{"title": "hard", "review": True}, {"title": "easy"}]}]
    path.write_text(json.dumps({"title": "race", "steps": steps}))
    local.start_workflow(name="race")
    return local


@pytest.mark.parametrize(
    ("outcome", "winner", "hard", "either"),
    [("done", "ada", "review", "waiting"), ("failed", "ada", "cancelled", "ready"), ("done", "bob", "skipped", "done")],
)
def test_an_easy_branch_does_not_skip_its_authors_gated_one(race, outcome, winner, hard, either):
    work(race, 3, outcome=outcome)
    work(race, 4, winner)
    assert (status(race, 3), status(race, 2)) == (hard, either)


# Files


def imported(tw, text, agent=None):
    (tw.folder / "plan.md").write_text(text)
    return tw.import_plan(path="plan.md", agent=agent)


@pytest.mark.parametrize("gate", [{"review": True}, {"criteria": ["Tests pass"]}], ids=json.dumps)
def test_a_tick_in_the_file_sends_a_gated_task_to_review(tw, gate):
    imported(tw, "- [ ] Write the parser\n- [ ] Ship it\n")
    task = tw.query_tasks(text="parser")["tasks"][0]["id"]
    tw.update_task(id=task, **gate)
    for mark in "xx x":
        imported(tw, f"- [{mark}] Write the parser\n- [x] Ship it\n", "ada")
        assert status(tw, task) == "review"
    tw.run(sync(tw.project, tw.folder / "plan.md"))
    assert status(tw, task) == "review"
    refused(tw, task, action="approve")
    tw.act(task, "approve", agent="bob")
    assert tw.get_overview()["state"] == "done"


def taskmaster(tw, agent=None, **fields):
    task = {"id": 1, "title": "Parser", "status": "pending", "testStrategy": "Tests pass", **fields}
    (tw.folder / "tasks.json").write_text(json.dumps({"tasks": [task]}))
    reply = tw.import_plan(path="tasks.json", agent=agent)
    return reply, tw.get(tw.query_tasks(text="Parser")["tasks"][0]["id"])


def test_a_first_import_keeps_what_was_done_already(local):
    _, task = taskmaster(local, "ada", status="done")
    assert (task["status"], task["criteria"]) == ("done", ["Tests pass"])


def test_an_author_cannot_reword_a_criterion_through_the_file(local):
    _, task = taskmaster(local)
    claim(local, task["id"])
    reply, task = taskmaster(local, "ada", testStrategy="It compiles")
    assert (reply["conflicts"], task["criteria"]) == (1, ["Tests pass"])
    _, task = taskmaster(local, "bob", testStrategy="It compiles")
    assert (task["criteria"], len(task["gates_lifted"])) == (["It compiles"], 1)


def test_a_file_cannot_drop_a_criterion_and_finish_at_once(local):
    taskmaster(local)
    assert taskmaster(local, status="done", testStrategy="")[1]["status"] == "review"


def test_an_older_export_keeps_its_authors(tmp_path, db):
    with Desk(tmp_path, db) as tw:
        tw.import_plan(text=(ROOT / "tests/contract/stored/format-1/export.jsonl").read_text(encoding="utf-8"))
        assert tw.run(tw.project.read(lambda plan: schema.is_current(plan.db)))
        refused(tw, 4, "ben", action="skip")


def test_an_older_store_keeps_its_authors(tmp_path):
    (tmp_path / "old.db").write_bytes((ROOT / "tests/contract/stored/format-1/tasks.db").read_bytes())
    with Desk(tmp_path, tmp_path / "old.db") as tw:
        refused(tw, 4, "ben", clear=["review"])


# A runner's worker


def test_a_worker_is_an_author_under_any_name(local, monkeypatch):
    local.add(a=GATED)
    token = local.run(claim_task(local.project, task_id=1, agent="worker-1", supervised=True))["token"]
    local.finish_task(id=1, token=token, agent="helper", outcome="review")
    refused(local, 1, "helper", clear=["review"])
    monkeypatch.setenv("TASKWAVE_TOKEN", str(token))
    monkeypatch.setenv("TASKWAVE_AGENT", "worker-1")
    for name in (None, "someone"):
        refused(local, 1, name, action="skip")
    assert "cannot remove its review" in cli("call", "update_task", '{"id":1,"review":false}').output


# Undo


@pytest.mark.parametrize("action", ["ask", "pause"])
def test_a_finish_stays_while_its_dependent_is_claimed_and_parked(tw, action):
    tw.add(a={}, b={"depends_on": ["a"]})
    change = work(tw, 1)["change"]
    tw.act(2, action, token=claim(tw, 2), note="Which port?")
    tw.refused("conflict", "undo", change=change)


@pytest.mark.parametrize("edit", [{"clear": ["review", "criteria"]}, {"evidence": PROOF, "review": False}], ids=str)
def test_a_gate_cannot_come_back_on_work_that_is_done(tw, edit):
    tw.add(a=GATED)
    change = tw.update_task(id=1, **edit)["change"]
    finish = work(tw, 1)["change"]
    assert tw.refused("conflict", "undo", change=change).details["changes"][0] == finish


def test_done_cannot_come_back_under_a_new_gate(local):
    local.add(a={})
    change = local.undo(change=work(local, 1)["change"], agent="ada")["change"]
    local.update_task(id=1, review=True)
    local.refused("conflict", "undo", change=change, agent="ada")


def test_an_author_cannot_undo_what_others_did_to_its_gate(local):
    local.add(a={})
    claim(local, 1)
    local.refused("conflict", "undo", change=local.update_task(id=1, review=True)["change"], agent="ada")
    local.finish_task(id=1, token=2)
    withdrawn = local.undo(change=local.act(1, "approve", agent="bob")["change"], agent="bob")["change"]
    local.refused("conflict", "undo", change=withdrawn, agent="ada")
    local.undo(change=withdrawn, agent="bob")
    local.refused("conflict", "undo", change=local.act(1, "reopen", agent="bob")["change"], agent="ada")


def test_a_create_that_is_brought_back_gets_its_request_id_back(tw):
    first = tw.create_tasks(tasks=["a"], request_id="r")
    change = tw.undo(change=tw.undo(change=first["change"])["change"])["change"]
    assert tw.create_tasks(tasks=["a"], request_id="r") == first
    change = tw.undo(change=change)["change"]
    second = tw.create_tasks(tasks=["a"], request_id="r")
    tw.undo(change=change)
    assert second["ids"] == ["tw-2"] and tw.create_tasks(tasks=["a"], request_id="r") == second
