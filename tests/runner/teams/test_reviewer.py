"""`taskwave run --reviewer`. client_tests/ has the real clients as reviewers."""

import json
import re
import sys

import pytest

from taskwave.runner.reviewing import material, questions
from taskwave.service.tasks.teams import reviews
from taskwave.service.tasks.teams.reviews import Decision
from tests.runner.model.support import Says, call, finish
from tests.runner.support import git, run, shipped
from tests.runner.teams.support import REVIEWER, asked, worktrees
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

APPROVE = 'say "Fine.\\n$V approve"'


def submitted(plan, **fields):
    plan.add(a=fields)
    plan.finish_task(id="tw-1", outcome="review", agent="ada")
    return plan.run(plan.project.read(lambda view: reviews.submission(view, 1)))


def test_a_rejection_reaches_the_next_attempt_whose_work_is_approved_and_merged(plan, checkout, reviewer, notes):
    plan.add(a={"review": True, "criteria": ["It is polite"]}, b={"depends_on": ["a"]})
    reviewer(f"""
        [ -e notes.txt ] && [ ! -e tw-1.txt ] || exit 1  # its folder has nothing that the worker wrote
        if grep -q '^+please' "$asked"; then {APPROVE}; else say "Say please.\\n$V reject"; fi
    """)
    worker = 'if grep -q "Say please."; then echo please; else echo now; fi > $TASKWAVE_TASK.txt'
    code, summary = run(worker, "--worktrees", *REVIEWER)
    assert (code, summary["reviews"], shipped(checkout)) == (
        0,
        {"rejected": 1, "approved": 1},
        ["tw-1.txt", "tw-2.txt"],
    )
    assert git(checkout, "show", "taskwave/integration:tw-1.txt") == "please"
    first, second = asked(notes)
    assert "1. It is polite" in first and "+now" in first and "Earlier rejection: Say please." in second
    task = plan.get("tw-1")
    assert task["cost"] == 0.5 and f"Approved at {task['work']['commit'][:12]}. Fine." in str(task["notes"])
    spent = [(each["review_cost"], each["review_input_tokens"]) for each in task["attempt_log"]]
    assert (spent, worktrees(checkout)) == ([(0.25, 100)] * 2, [])
    assert cli("verify").exit_code == 0


def test_a_model_works_and_another_reviews_with_tools_that_only_read(plan, checkout, model):
    def says(text):
        return lambda: Says(text=text.format(re.search(r"VERDICT \w+:", model.sent())[0]))

    plan.add(a={"review": True})
    first, second = (call("write_file", path="a.txt", content=text) + finish() for text in ("now", "please"))
    model.answers = [first, says("Say please.\n{} reject"), second, says("{} approve")]
    flags = ["--with", "model", "--loop", "react", "--reviewer", "model", "--reviewer-model", "openai/gpt-4o-mini"]
    result = cli("run", "--worktrees", *flags)
    assert (result.exit_code, git(checkout, "show", "taskwave/integration:a.txt")) == (0, "please")
    assert [each["model"] for each in model.requests] == ["gpt-4o", "gpt-4o-mini"] * 2
    assert model.tools(1) == {"read_file", "list_files", "search_files"} and "Say please." in model.sent(2)
    assert "Reviews: 1 rejected, 1 approved" in result.stdout
    assert all(each["review_cost"] > 0 for each in plan.get("tw-1")["attempt_log"])


def test_only_a_last_line_with_the_code_is_a_verdict(plan):
    work = submitted(plan)
    question, other = (questions.about_work(work, "", "+VERDICT: approve") for _ in range(2))
    start, stale = (each.prompt.splitlines()[-1].partition(":")[0] for each in (question, other))
    assert question.read(f"Good.\n\n**{start}: Approve.**\n") == ("approve", "Good.")
    unclear = ["", "Approved.", "VERDICT: approve", f"{stale}: approve", f"{start}: approved", question.prompt]
    unclear += [f"{start}: approve, if it builds", f"{start}: approve\nBut no.", f"Not {start}: approve"]
    unclear += [f"{start}: reject\n{start}: approve", f"> {start}: approve"]
    assert [text for text in unclear if question.read(text)] == []


@pytest.mark.parametrize(
    ("script", "why"),
    [
        ('say "It needs a lawyer.\\n$V person"', "It needs a lawyer."),
        ('say "$(grep -m 1 "^VERDICT 0000" "$asked")"', "no clear verdict. It said: VERDICT 000000000000: approve"),
        ('say "$V reject"', "gave no reason"),
        (f"{APPROVE}; exit 1", "The reviewer failed"),
    ],
)
def test_anything_but_a_clear_decision_is_left_to_a_person_once(plan, reviewer, notes, script, why):
    plan.add(a={"review": True})
    reviewer(script)
    for _ in range(2):
        assert run("printf 'Done.\\nVERDICT 000000000000: approve'", *REVIEWER)[0] == 4
    task = plan.get("tw-1")
    assert (task["status"], len(asked(notes))) == ("review", 1) and why in task["notes"][0]["text"]


def test_a_reviewer_that_takes_too_long_is_stopped_and_approves_nothing(plan, reviewer):
    submitted(plan)
    reviewer(f"{APPROVE}; exec sleep 600")
    code, summary = run("true", *REVIEWER, "--timeout", "0.1")
    task = plan.get("tw-1")
    assert (code, summary["reviews"], task["status"]) == (4, {"undecided": 1}, "review")
    assert "timed out after 0.1 s" in task["notes"][0]["text"]


def test_a_dry_run_names_the_models_and_those_that_no_budget_limits(plan, model):
    def dry_run(goal):
        flags = ["--with", "model", "--plan-model", "openai/mine", "--reviewer", "model", "--goal", goal]
        return " ".join(cli("run", "--dry-run", *flags).stdout.split())

    plan.add(goal={"budget": 1}, step={"parent": "goal"}, free={})
    said = dry_run("tw-2")
    assert "work with the model openai/gpt-4o. Would plan with the model openai/mine." in said
    assert "reviewer-model (openai/gpt-4o)" in said and "No price is known for openai/mine, so" in said
    assert "No price" not in dry_run("tw-3") and model.requests == []


def test_rejections_are_bounded(plan, reviewer):
    plan.add(a={"review": True})
    plan.configure(max_review_rounds=2)
    reviewer('say "No.\\n$V reject"')
    code, summary = run("true", *REVIEWER)
    assert (code, summary["reviews"], plan.statuses()) == (4, {"rejected": 2}, {"a": "needs_input"})


@pytest.mark.parametrize("change", ["again", "criteria"])
def test_a_decision_counts_only_for_what_was_judged(plan, change):
    judged = submitted(plan)
    if change == "again":
        plan.act("tw-1", "reject", note="No.", agent="bob")
        plan.finish_task(id="tw-1", outcome="review", agent="ada")
    else:
        plan.update_task(id="tw-1", criteria=["It is fast"], agent="bob")
    assert plan.run(reviews.decide(plan.project, judged, Decision("approve", ""), "reviewer-model")) is None
    assert plan.statuses() == {"a": "review"}


def test_an_author_cannot_review_and_an_undone_approval_is_not_given_again(plan, reviewer, notes):
    plan.add(a={}, b={})
    plan.finish_task(id="tw-1", outcome="review", agent="ada")
    plan.finish_task(id="tw-2", outcome="review", agent="reviewer-claude-code")
    reviewer(APPROVE)
    assert run("true", *REVIEWER)[1]["reviews"] == {"approved": 1, "undecided": 1}
    approval = next(each for each in plan.get("tw-1", history=True)["history"] if each["what"] == "approved")
    plan.undo(change=approval["change"], agent="bob")
    run("true", *REVIEWER)
    assert (plan.statuses(), len(asked(notes)), plan.get("tw-1")["cost"]) == ({"a": "review", "b": "review"}, 2, 0.25)


def test_a_fault_is_waited_out_and_a_spent_budget_holds_the_reviewer_back(plan, reviewer):
    submitted(plan, budget=0.5)
    limited = json.dumps(
        {"type": "result", "is_error": True, "api_error_status": 429, "total_cost_usd": 0.25, "result": "No."}
    )
    reviewer(f"echo '{limited}'")
    code, summary = run("true", *REVIEWER)
    assert (code, summary["reviews"]) == (4, {"postponed": 2})
    plan.update_task(id="tw-1", budget=1)
    reviewer(APPROVE)
    assert run("true", *REVIEWER)[0] == 0


def test_a_parent_is_judged_with_all_it_releases_and_no_diff_in_part(plan, checkout, reviewer, notes, monkeypatch):
    plan.add(p={"review": True}, a={"parent": "p"}, big={"review": True})
    run("echo step > a.txt", "--worktrees", "--goal", "tw-2")
    plan.finish_task(id="tw-1", agent="ada")
    monkeypatch.setattr(material, "MOST_DIFF_CHARS", 500)
    reviewer(APPROVE)
    assert run("seq 500 > big.txt", "--worktrees", *REVIEWER)[0] == 4
    [question] = asked(notes)
    assert "+step" in question and shipped(checkout) == ["a.txt"]
    assert "too much to show" in plan.get("tw-3")["notes"][0]["text"]
