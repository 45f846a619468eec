"""Each worktree and each branch has its own copy of a plan file."""

import subprocess

import pytest

from tests.service.transfer.imports.plans import finish, ready, sync, ticked

PLAN = "# Boat\n- [ ] Sand the hull\n- [ ] Step the mast\n"
THERE = "trees/one/plan.md"


def git(desk, *words):
    identity = ["-c", "user.name=t", "-c", "user.email=t@example.org"]
    subprocess.run(["git", "-C", desk.folder, *identity, *words], check=True, capture_output=True)


def with_worktree(desk):
    (desk.folder / "plan.md").write_text(PLAN)
    for words in (["init", "-b", "main"], ["add", "plan.md"], ["commit", "-m", "Plan"]):
        git(desk, *words)
    sync(desk)
    git(desk, "worktree", "add", "trees/one")
    return desk


@pytest.fixture
def repo(local):
    return with_worktree(local)


def test_a_copy_that_never_had_the_tick_reopens_nothing_but_one_that_had_does(tw):
    with_worktree(tw)
    finish(tw, 2)
    sync(tw, name=THERE)
    assert (sync(tw)["ticked"], tw.get(2)["status"]) == (["tw-2"], "done")
    assert "change" not in sync(tw, name=THERE)
    reply = sync(tw, PLAN, THERE)
    assert (reply["reopened"], sync(tw)["unticked"]) == (["tw-2"], ["tw-2"])


def test_a_branch_switch_reopens_and_cancels_nothing(repo):
    git(repo, "switch", "-c", "rigging")
    finish(repo, 2)
    sync(repo, PLAN + "- [ ] Rig the boom\n")
    git(repo, "commit", "-am", "Rig")
    git(repo, "switch", "main")
    assert sync(repo)["ticked"] == ["tw-2"]
    assert ready(repo) == ["Rig the boom", "Step the mast"]
    git(repo, "checkout", "plan.md")
    git(repo, "merge", "rigging")
    assert (sync(repo)["created"], ticked(repo)) == (0, [2])


def test_a_new_copy_with_an_old_tick_does_not_close_reopened_work(repo):
    finish(repo, 2)
    sync(repo)
    repo.act(2, "reopen")
    sync(repo)
    assert sync(repo, PLAN.replace("[ ]", "[x]", 1), THERE)["unticked"] == ["tw-2"]


def test_work_done_under_another_copy_s_wording_is_not_ticked(repo):
    sync(repo, name=THERE)
    sync(repo, PLAN.replace("the hull", "the hull plug"), THERE)
    finish(repo, 2)
    assert (sync(repo)["conflicts"], ticked(repo)) == (1, [])


def test_unrelated_plans_with_one_name_are_two_plans(repo):
    texts = {"tasks.md": ("Weld", "Fill"), "trees/one/tasks.md": ("Knit", "Wash")}
    for _ in range(2):
        for name, (first, second) in texts.items():
            sync(repo, f"# Tasks\n## Phase 1: Setup\n- [ ] T001 {first}\n- [ ] T002 {second}\n", name)
    assert (repo.query_tasks()["total"], ready(repo)) == (11, ["Knit", "Sand the hull", "Step the mast", "Weld"])
    assert repo.get(10)["source"]["file"] == "tasks.md"


def test_a_sync_of_another_copy_is_undone_whole(repo):
    repo.undo(change=sync(repo, PLAN.replace("[ ]", "[x]", 1), THERE)["change"])
    assert (repo.get(2)["status"], "change" in sync(repo)) == ("ready", False)
