"""A worker's shortcuts, with git or with the plan, get nothing past the check and the review, and lose nothing."""

import json
import re
import sys

import pytest

from taskwave.runner.git.worktrees import INTEGRATION
from tests.runner.support import awaiting, branches, commit, git, merge, run, shipped
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

WRITE = "echo $TASKWAVE_TASK > $TASKWAVE_TASK"
COMMIT = f"{WRITE}; git add -A; git commit -qm mine"
NOT_BOTH = "sh -c '! test -e tw-1 -a -e tw-2'"


@pytest.fixture(autouse=True)
def _workers_can_commit(monkeypatch):
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "Test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.com")


def output_of_run(script, *flags):
    return " ".join(cli("run", "--worktrees", *flags, "--", "sh", "-c", script).output.split())


def kept(checkout):
    return [shipped(checkout, name) for name in branches(checkout) if name.startswith("taskwave/kept/")]


@pytest.mark.parametrize(
    "script",
    [
        f"git checkout -q {INTEGRATION}; {COMMIT}",
        f"git checkout -q {INTEGRATION}; {COMMIT}; exit 1",
        f"{COMMIT}; git branch -f {INTEGRATION} HEAD",
        f"{COMMIT}; git checkout -q {INTEGRATION}; git merge --no-ff -m mine -; git checkout -q -",
    ],
    ids=["commits on it", "and fails", "moves it", "merges into it"],
)
def test_a_worker_cannot_put_its_work_on_the_integration_branch(plan, checkout, script):
    plan.add(work={"review": True})
    assert "They were taken off it" in output_of_run(script)
    assert (shipped(checkout), kept(checkout)) == ([], [["tw-1"]])
    if plan.statuses() == {"work": "review"}:
        plan.act("tw-1", "approve", agent="ana")
        assert merge()[1]["merged"] == shipped(checkout) == ["tw-1"]


def test_other_tasks_do_not_build_on_what_a_running_worker_put_there(plan, checkout):
    plan.add(rogue={}, honest={})
    merged = awaiting(f"git cat-file -e {INTEGRATION}:tw-2")
    moved = awaiting('[ -e "$HERE/moved.tmp" ]')
    script = f"""case $TASKWAVE_TASK in tw-2) {moved}; {WRITE};;
        tw-1) git checkout -q {INTEGRATION}; {COMMIT}; touch "$HERE/moved.tmp"; {merged}; exit 1;; esac"""
    run(script, "--worktrees")
    assert (plan.statuses(), shipped(checkout)) == ({"rogue": "failed", "honest": "done"}, ["tw-2"])


def test_a_persons_commit_on_the_branch_stays_even_if_a_worker_takes_it_in(plan, checkout):
    plan.add(work={})
    git(checkout, "checkout", "-b", "mine")
    commit(checkout, {"by-hand": "x"})
    git(checkout, "checkout", "main")
    run(f'git -C "$HERE" branch -f {INTEGRATION} mine; git merge {INTEGRATION}; {WRITE}; exit 1', "--worktrees")
    assert (shipped(checkout), kept(checkout)) == (["by-hand"], [])


def test_merged_work_outlives_its_deleted_branch(plan, checkout):
    plan.add(first={})
    run(WRITE, "--worktrees")
    git(checkout, "branch", "-D", INTEGRATION)
    plan.add(second={})
    assert "was deleted or moved back" in output_of_run(WRITE)
    assert (shipped(checkout), kept(checkout)) == (["tw-2"], [["tw-1"]])


@pytest.mark.parametrize(("then", "status"), [("true", "needs_input"), ("touch other", "done"), ("false", "failed")])
def test_a_commit_that_a_worker_leaves_behind_is_kept(plan, checkout, then, status):
    plan.add(work={})
    assert "will not be merged" in output_of_run(f"git checkout -q --detach; {COMMIT}; git checkout -q -; {then}")
    assert (plan.statuses(), kept(checkout)) == ({"work": status}, [["tw-1"]])


def test_a_side_branch_that_the_worker_brings_back_is_no_loss(plan, checkout):
    plan.add(work={})
    run(f"git checkout -qb side; {COMMIT}; git checkout -q -; git merge side", "--worktrees")
    assert (plan.statuses(), shipped(checkout), kept(checkout)) == ({"work": "done"}, ["tw-1"], [])


def test_work_that_is_only_in_the_stash_is_not_done(plan, checkout):
    plan.add(work={})
    run(f"{WRITE}; git stash -u", "--worktrees")
    assert git(checkout, "rev-parse", "stash")[:12] in plan.get("tw-1")["question"]


def test_the_user_is_told_how_to_get_back_a_stash_that_a_worker_took(plan, checkout):
    (checkout / "notes.txt").write_text("draft")
    git(checkout, "stash")
    plan.add(work={})
    git(checkout, *re.search(r"git (stash store \w+)", output_of_run("git stash drop"))[1].split())
    assert git(checkout, "show", "stash:notes.txt") == "draft"


def test_a_run_without_worktrees_says_that_it_leaves_earlier_work_out(plan, checkout):
    plan.add(work={})
    run(f"{WRITE}; exit 1", "--worktrees")
    plan.act("tw-1", "retry")
    assert "Earlier work on tw-1 is in worktrees" in cli("run", "--", "true").output
    assert "Earlier work" not in cli("run", "--", "true").output


def approved_pair(plan, *flags):
    """Two tasks that each passed their run's check alone."""
    plan.add(one={"review": True}, two={"review": True})
    run(WRITE, "--worktrees", *flags)
    for task in ("tw-1", "tw-2"):
        plan.act(task, "approve", agent="ana")


@pytest.mark.parametrize(
    ("command", "merged"),
    [
        (["merge"], ["tw-1"]),
        (["run", "--worktrees", "--", "true"], ["tw-1"]),
        (["merge", "--no-check"], ["tw-1", "tw-2"]),
        (["merge", "--check", "true"], ["tw-1", "tw-2"]),
    ],
)
def test_a_later_merge_repeats_the_check_of_the_run(plan, checkout, command, merged):
    approved_pair(plan, "--check", NOT_BOTH)
    cli(*command)
    assert shipped(checkout) == merged


def test_the_repeated_check_runs_where_it_ran_before(plan, checkout, monkeypatch):
    commit(checkout, {"part/a": ""})
    (checkout / "part/check.tmp").write_text(f"#!/bin/sh\n{NOT_BOTH}")
    (checkout / "part/check.tmp").chmod(0o755)
    monkeypatch.chdir(checkout / "part")
    approved_pair(plan, "--check", "./check.tmp")
    monkeypatch.chdir(checkout)
    assert (merge()[1]["parked"], shipped(checkout)) == (["tw-2"], ["part/tw-1"])


def test_a_saved_check_that_is_damaged_merges_nothing(plan, checkout):
    approved_pair(plan, "--check", "true")
    for file in checkout.glob(".git/taskwave/checks/*"):
        file.write_text("{")
    assert "--no-check" in cli("merge").output and shipped(checkout) == []


@pytest.mark.parametrize(
    ("calls", "target"),
    [
        ([("update_task", {"action": "release"})], 1),
        ([("finish_task", {"outcome": "failed"}), ("update_task", {"action": "retry", "token": None})], 1),
        ([("decompose_task", {"steps": ["step"]})], 2),
    ],
    ids=["release", "fail and retry", "decompose"],
)
def test_a_worker_that_gives_up_its_claim_cannot_finish_the_task_by_hand(plan, checkout, calls, target):
    plan.add(work={})
    worker = f"""if True:
        import asyncio, json, os, pathlib, taskwave
        async def main(seen=pathlib.Path(os.environ["HERE"], "seen.tmp")):
            async with taskwave.open(os.environ["HERE"]) as plan:
                for tool, given in {calls}:
                    await plan.call(tool, **{{"id": 1, "token": os.environ["TASKWAVE_TOKEN"], **given}})
                got = [(await plan.call("claim_task")).get("reason")]
                for tool in ("claim_task", "finish_task"):
                    try:
                        await plan.call(tool, id={target})
                    except taskwave.TaskwaveError as error:
                        got.append(error.code)
                seen.write_text(json.dumps(got))
        if not os.path.exists(os.environ["HERE"] + "/seen.tmp"):
            asyncio.run(main())"""
    cli("run", "--worktrees", "--workers", 1, "--check", "false", "--", sys.executable, "-c", worker)
    seen = json.loads((checkout / "seen.tmp").read_text())
    assert seen == ["assigned_elsewhere", "already_claimed", "already_claimed"]
    assert plan.get(f"tw-{target}")["status"] == "needs_input"

    # Once the worker is gone, a person may.
    plan.act(f"tw-{target}", "resume", note="I did it.")
    assert plan.finish_task(id=target)["task"]["status"] == "done"
    assert cli("verify").exit_code == 0
