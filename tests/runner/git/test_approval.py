"""Only finished, checked and approved work reaches the integration branch."""

import shlex
import sys

import pytest

from taskwave.runner.git.merging import Merge
from taskwave.runner.git.worktrees import INTEGRATION
from taskwave.runner.scheduler import Scheduler
from tests.runner.support import awaiting, branches, commit, git, lines, merge, run, shipped, until
from tests.support import TASKWAVE, cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

WRITE = "echo $TASKWAVE_TASK > $TASKWAVE_TASK"
SPLIT = """taskwave call decompose_task '{"id":1,"token":'$TASKWAVE_TOKEN',"steps":["one","two"]}'"""


def approve(plan, task):
    return plan.act(task, "approve", agent="ana")


def test_work_in_review_waits_on_its_branch_and_is_pending_until_it_is_merged(plan, checkout):
    plan.add(work={"review": True}, later={"depends_on": ["work"]})
    result = cli("run", "--worktrees", "--", "sh", "-c", WRITE)
    assert result.exit_code == 4 and "waits on its branch" in result.output
    work = plan.get("tw-1")["work"]
    assert git(checkout, "diff", "--name-only", work["base"], work["commit"]) == "tw-1"
    assert git(checkout, "rev-parse", work["branch"]) == work["commit"]
    assert (merge(), shipped(checkout)) == ((0, {}), [])

    said = approve(plan, "tw-1")["task"]["merge"]
    assert work["branch"] in said and "taskwave merge" in said
    brief = plan.claim_task(id="tw-2")
    assert plan.get_overview()["pending_merge"][0]["merge"] == brief["inputs"][0]["merge"] == said
    assert plan.get("tw-1")["merge"] == said and "Merge pending" in cli("status").output

    assert merge() == (0, {"branches": [INTEGRATION], "merged": ["tw-1"]})
    assert (shipped(checkout), branches(checkout)) == (["tw-1"], ["main", INTEGRATION])
    assert plan.get("tw-1")["work"] == work | {"state": "merged"}
    assert "pending_merge" not in plan.get_overview() and "merge" not in plan.get("tw-1")


@pytest.mark.parametrize("actions", [["reject", "cancel"], ["skip"], ["approve", "reopen"], ["cancel", "reopen"]])
def test_work_that_is_not_accepted_is_kept_and_no_later_finish_merges_it(plan, checkout, actions):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    for action in actions:
        status = plan.act("tw-1", action, note="No.", agent="ana")["task"]["status"]
    if status == "ready":
        plan.finish_task(id="tw-1", result="Done in another way.", agent="bo")
        assert "will not be merged" in approve(plan, "tw-1")["warnings"][0]
    [kept] = run("exit 1", "--worktrees")[1]["unmerged"]
    assert (shipped(checkout), shipped(checkout, kept["branch"])) == ([], ["tw-1"])
    assert plan.get("tw-1")["work"]["state"] == "dropped"


def test_the_next_run_merges_approved_work_before_it_starts_a_dependent(plan, checkout):
    plan.add(work={"review": True}, later={"depends_on": ["work"]})
    run(WRITE, "--worktrees")
    approve(plan, "tw-1")
    code, summary = run(f"! grep pending && git show {INTEGRATION}:tw-1 > copy", "--worktrees")
    assert (code, summary["merged"], shipped(checkout)) == (0, ["tw-1"], ["copy", "tw-1"])


def test_work_approved_during_a_run_is_merged_once_by_two_runners(plan, start, checkout):
    plan.add(work={"review": True}, slow={}, later={"depends_on": ["work"]})
    slow = awaiting('[ -e "$HERE/later.tmp" ]')
    script = f"""case $TASKWAVE_TASK in tw-1) {WRITE};; tw-2) {slow};;
        tw-3) touch "$HERE/later.tmp"; git show {INTEGRATION}:tw-1 > copy;; esac"""
    runners = [start(script, "--worktrees") for _ in range(2)]
    until(lambda: plan.statuses()["work"] == "review")
    approve(plan, "tw-1")
    assert [runner.finish()[0] for runner in runners] == [0, 0]
    assert git(checkout, "log", "--format=%s", INTEGRATION).count("Merge tw-1") == 1
    assert git(checkout, "show", f"{INTEGRATION}:copy") == "tw-1"


def test_only_the_commit_that_was_reviewed_is_merged(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    [worktree] = checkout.glob(".taskwave/worktrees/tw-1-*")
    commit(worktree, {"slipped-in": "x"})
    (worktree / "draft").write_text("x")
    approve(plan, "tw-1")
    [kept] = run("true", "--worktrees")[1]["unmerged"]
    assert (shipped(checkout), shipped(checkout, kept["branch"])) == (["tw-1"], ["draft", "slipped-in", "tw-1"])


def test_a_conflict_after_approval_comes_back_to_a_person_and_needs_a_new_review(plan, checkout):
    plan.add(goal={}, work={"review": True, "parent": "goal"}, rival={}, later={"depends_on": ["goal"]})
    run("echo mine > notes.txt", "--worktrees", "--goal", "tw-1")
    run("echo theirs > notes.txt", "--worktrees")
    approve(plan, "tw-2")
    code, summary = run(WRITE, "--worktrees")
    assert (code, summary["attempts"]) == (4, {})
    assert plan.statuses() == {"goal": "waiting", "work": "needs_input", "rival": "done", "later": "waiting"}
    assert "conflicts: notes.txt" in plan.get("tw-2")["question"]

    plan.act("tw-2", "resume", note="Keep both.")
    run("echo both > notes.txt", "--worktrees")
    assert git(checkout, "show", f"{INTEGRATION}:notes.txt") == "theirs"
    approve(plan, "tw-2")
    assert merge()[0] == 0 and git(checkout, "show", f"{INTEGRATION}:notes.txt") == "both"


def test_a_check_that_fails_at_the_merge_parks_the_task(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees", "--into", "next")
    approve(plan, "tw-1")
    (checkout / "check.sh").write_text("true")
    assert "is not committed" in cli("merge", "--check", "sh check.sh").output
    assert merge("--check", "test ! -e tw-1") == (4, {"parked": ["tw-1"]})
    assert "the check exited with 1" in plan.get("tw-1")["question"] and shipped(checkout, "next") == []

    # If the check itself was wrong, an undo brings the approval back.
    plan.undo(change=plan.get_overview()["change"])
    assert merge()[1]["merged"] == shipped(checkout, "next") == ["tw-1"]


def test_a_parent_that_is_wrapped_up_by_hand_releases_its_steps_when_it_is_approved(plan, checkout):
    plan.add(parent={"review": True})
    plan.add(step={"parent": "tw-1"})
    run(WRITE, "--worktrees", "--goal", "tw-2")
    plan.finish_task(id="tw-1", agent="bo")
    assert "merged" not in merge()[1]
    approval = approve(plan, "tw-1")["change"]
    assert merge()[1]["merged"] == shipped(checkout) == ["tw-2"]
    assert "tw-2 is merged" in plan.refused("conflict", "undo", change=approval).message


def test_a_pending_merge_survives_an_export(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    approve(plan, "tw-1")
    (checkout / "plan.tmp").write_text(cli("export", "--format", "jsonl").stdout)
    assert cli("import", "plan.tmp", "--db", "copy.tmp").exit_code == 0
    assert merge("--db", "copy.tmp")[1]["merged"] == shipped(checkout) == ["tw-1"]


def test_an_approval_can_be_undone_only_until_the_merge(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    plan.undo(change=approve(plan, "tw-1")["change"])
    assert (merge(), shipped(checkout)) == ((0, {}), [])
    approval = approve(plan, "tw-1")["change"]
    merge()
    for change in (approval, approval + 1):
        assert "an undo cannot reverse" in plan.refused("conflict", "undo", change=change).message
    assert "stays there" in plan.act("tw-1", "reopen")["warnings"][0]


def test_a_cancel_at_the_last_moment_stops_the_merge(plan, checkout, monkeypatch):
    async def never_notices(self):
        pass

    monkeypatch.setattr(Scheduler, "_watch_claims", never_notices)
    plan.add(work={})
    [kept] = run(WRITE, "--worktrees", "--check", f"{shlex.join(TASKWAVE)} act tw-1 cancel")[1]["unmerged"]
    assert plan.statuses() == {"work": "cancelled"}
    assert (shipped(checkout), shipped(checkout, kept["branch"])) == ([], ["tw-1"])


def test_an_approval_withdrawn_during_the_check_stops_the_merge(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    change = approve(plan, "tw-1")["change"]
    assert merge("--check", f"{shlex.join(TASKWAVE)} undo {change} --agent ana") == (0, {})
    assert (plan.statuses(), shipped(checkout)) == ({"work": "review"}, [])


@pytest.mark.parametrize("branch_moved", [False, True])
def test_a_crash_around_the_merge_leaves_it_pending_and_it_is_merged_once(plan, checkout, monkeypatch, branch_moved):
    publish = Merge.publish

    def crash(self):
        if branch_moved:
            publish(self)
        raise RuntimeError("killed")

    plan.add(work={})
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="killed"):
        patch.setattr(Merge, "publish", crash)
        run(WRITE, "--worktrees")
    assert "pending" in plan.get("tw-1")["merge"]
    code, summary = run("exit 1", "--worktrees")
    assert (code, summary["merged"], shipped(checkout)) == (0, ["tw-1"], ["tw-1"])
    assert git(checkout, "log", "--format=%s", INTEGRATION).count("Merge tw-1") == 1


def test_a_branch_checked_out_during_the_run_leaves_the_merge_pending(plan, checkout):
    plan.add(work={})
    result = cli("run", "--worktrees", "--", "sh", "-c", f'{WRITE}; git -C "$HERE" checkout -q {INTEGRATION}')
    assert result.exit_code == 1 and "is checked out" in result.output and shipped(checkout) == []
    git(checkout, "checkout", "main")
    assert merge()[1]["merged"] == shipped(checkout) == ["tw-1"]


@pytest.mark.parametrize("accepted", [True, False])
def test_the_steps_of_a_reviewed_parent_wait_for_its_approval(plan, checkout, accepted):
    plan.add(parent={"review": True})
    script = f"""{WRITE}; [ -e tw-1 ] || exit 1
        if [ $TASKWAVE_TASK = tw-1 ] && [ ! -e tw-2 ]; then {SPLIT}; fi"""
    assert run(script, "--worktrees")[0] == 4
    assert plan.statuses() == {"parent": "review", "one": "done", "two": "done"}
    assert "until tw-1 is approved" in plan.get("tw-2")["merge"]
    assert shipped(checkout, plan.get("tw-1")["work"]["commit"]) == ["tw-1", "tw-2", "tw-3"]

    # A task that builds on such a step gets its work, and so must wait too.
    plan.add(outside={"depends_on": ["tw-2"]}, unrelated={})
    run(f"{WRITE}; [ $TASKWAVE_TASK = tw-5 ] || cat tw-2", "--worktrees")
    assert (plan.statuses()["outside"], shipped(checkout)) == ("done", ["tw-5"])

    plan.act("tw-1", "approve" if accepted else "cancel", agent="ana")
    code, summary = run("exit 1", "--worktrees")
    if accepted:
        assert (code, shipped(checkout)) == (0, [f"tw-{n}" for n in range(1, 6)])
        assert branches(checkout) == ["main", INTEGRATION]
    else:
        assert (code, shipped(checkout)) == (4, ["tw-5"])
        assert [task["id"] for task in summary["pending_merge"]] == ["tw-2", "tw-3", "tw-4"]


def test_a_worker_cannot_carry_in_work_that_is_in_review(plan, checkout):
    plan.add(work={"review": True})
    run(WRITE, "--worktrees")
    plan.add(other={})
    run(f"git merge {plan.get('tw-1')['work']['branch']}; {WRITE}", "--worktrees")
    assert shipped(checkout) == [] and "until tw-1 is approved" in plan.get("tw-2")["merge"]


def test_work_goes_only_into_the_branch_that_it_was_made_for(plan, checkout):
    plan.add(work={"review": True}, later={"depends_on": ["work"]})
    run(WRITE, "--worktrees", "--into", "next")
    approve(plan, "tw-1")
    run(WRITE, "--worktrees")
    assert "waits to be merged into next" in plan.get("tw-2")["question"]
    merge()
    assert (shipped(checkout), shipped(checkout, "next")) == ([], ["tw-1"])


@pytest.mark.parametrize("parent", [{}, {"criteria": ["it works"]}], ids=["completes", "is wrapped up"])
def test_steps_do_not_inherit_the_work_of_a_failed_attempt(plan, checkout, parent):
    plan.add(parent=parent)
    run("echo bad > bad; exit 1", "--worktrees")
    plan.decompose_task(id="tw-1", steps=["step"])
    code, summary = run("echo good > good", "--worktrees", "--check", "true")
    assert (code, shipped(checkout)) == (0, ["good"])
    assert [shipped(checkout, kept["branch"]) for kept in summary["unmerged"]] == [["bad"]]


@pytest.mark.parametrize("agent", ["", ',"agent":"someone"'], ids=["no name", "a new name"])
def test_a_worker_is_not_told_to_take_over_and_is_still_supervised_if_it_does(plan, checkout, agent):
    plan.add(work={})
    worker = f"""if True:
        import json, os, pathlib, taskwave, asyncio
        async def main():
            async with taskwave.open(os.environ["HERE"]) as plan:
                try:
                    await plan.call("finish_task", id=1)
                except taskwave.TaskwaveError as error:
                    pathlib.Path("advice").write_text(error.message)
                claim = await plan.call("claim_task", **json.loads('{{"id":1,"takeover":true{agent}}}'))
                await plan.call("finish_task", id=1, token=claim["token"], result="mine")
        asyncio.run(main())"""
    check = """sh -c 'echo >> "$HERE/checked.tmp"'"""
    assert cli("run", "--worktrees", "--check", check, "--", sys.executable, "-c", worker).exit_code == 0
    advice = git(checkout, "show", f"{INTEGRATION}:advice")
    assert "TASKWAVE_TOKEN" in advice and "takeover" not in advice
    assert (plan.get("tw-1")["result"], len(lines(checkout / "checked.tmp"))) == ("mine", 1)


@pytest.mark.parametrize("flags", [["--worktrees"], []], ids=["in a worktree", "in place"])
def test_a_check_proves_nothing_if_the_worker_changed_nothing(plan, checkout, flags):
    plan.add(idle={"criteria": ["it works"]}, busy={"criteria": ["it works"]})
    run(f"[ $TASKWAVE_TASK = tw-1 ] || {WRITE}", "--workers", 1, "--check", "touch report.tmp", *flags)
    assert plan.statuses() == {"idle": "review", "busy": "done"}
    assert "evidence" not in plan.get("tw-1")


@pytest.mark.parametrize("fields", [{}, {"criteria": ["it works"]}], ids=["no criteria", "criteria"])
def test_rejected_work_is_not_merged_by_an_attempt_that_changes_nothing(plan, checkout, fields):
    plan.add(work=fields)
    run(f"{WRITE}; taskwave done tw-1 --outcome review", "--worktrees")
    plan.act("tw-1", "reject", note="No.", agent="ana")
    run("true", "--worktrees", "--check", "true")
    assert (plan.statuses(), shipped(checkout)) == ({"work": "review"}, [])
