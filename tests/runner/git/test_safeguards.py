"""The last safeguards of the git layer, tried directly, because a whole run seldom gets past the earlier ones."""

import asyncio

import pytest

from taskwave import TaskwaveError
from taskwave.runner.git.client import Git, GitError, Unmergeable, git_folder
from taskwave.runner.git.merging import BranchMoved, tidy, trial_merge
from taskwave.runner.git.worktrees import INTEGRATION, Repository
from tests.runner.support import branches, commit, git, make_repository, shipped, write

MARK = "abc123"


@pytest.fixture
def repository(tmp_path):
    folder = make_repository(tmp_path / "user", {"notes.txt": "one\n"})
    repository = Repository(folder, folder / "worktrees")
    asyncio.run(repository.prepare())
    return repository


@pytest.fixture
def worktree(repository):
    return asyncio.run(repository.open("tw-1", MARK, "Work"))[0]


def test_a_branch_that_moved_during_the_trial_merge_is_not_overwritten(repository, worktree):
    user = repository.git.folder
    commit(worktree.folder, {"work.txt": "work"})
    commit(user, {"by-hand.txt": "mine"})

    async def merge():
        async with trial_merge(repository, worktree.save("Work"), "Merge") as trial:
            git(user, "branch", "--force", INTEGRATION, "main")
            trial.publish()

    with pytest.raises(BranchMoved):
        asyncio.run(merge())
    assert repository.tip == git(user, "rev-parse", "main")


def test_a_trial_merge_does_not_see_what_the_last_one_left(repository, worktree):
    async def merge():
        async with trial_merge(repository, worktree.save("Work"), "Merge") as trial:
            return trial

    write(worktree.folder, {"work.txt": "work"})
    write(asyncio.run(merge()).folder, {"notes.txt": "changed by a check", "made/by-a-check.txt": "x"})
    trial = asyncio.run(merge())
    assert (git(trial.folder, "status", "--porcelain"), trial.files) == ("", ["work.txt"])
    assert shipped(repository.git.folder) == []


def test_a_worker_that_moved_to_a_later_commit_keeps_its_work(repository, worktree):
    git(worktree.folder, "checkout", "--detach")
    commit(worktree.folder, {"work.txt": "work"})
    worktree.save("Work")
    assert shipped(repository.git.folder, worktree.branch) == ["work.txt"]


def test_a_worker_that_moved_to_an_earlier_commit_does_not_reset_its_branch(repository, worktree):
    commit(worktree.folder, {"work.txt": "work"})
    git(worktree.folder, "checkout", "--detach", "main")
    with pytest.raises(Unmergeable, match="does not follow it"):
        worktree.save("Work")
    assert not asyncio.run(repository.close(worktree, "Work"))
    assert shipped(repository.git.folder, worktree.branch) == ["work.txt"]


def test_a_half_made_worktree_is_not_committed_as_a_deletion_of_every_file(worktree):
    (git_folder(worktree.folder) / "index").unlink()
    write(worktree.folder, {"notes.txt": None})
    with pytest.raises(Unmergeable, match="not a whole worktree"):
        worktree.save("Work")


def test_git_does_not_reach_the_users_checkout_from_a_worktree_that_lost_its_link(worktree):
    (worktree.folder / ".git").unlink()
    assert not Git(worktree.folder).succeeds("rev-parse", "--show-toplevel")


def test_conflict_markers_are_not_committed_even_after_git_add(repository, worktree):
    commit(worktree.folder, {"notes.txt": "ours\n"})
    commit(repository.git.folder, {"notes.txt": "theirs\n"})
    assert worktree.take_in("main", "Merge") == ["notes.txt"]
    git(worktree.folder, "add", "--all")
    with pytest.raises(Unmergeable, match="conflict markers remain"):
        worktree.save("Work")
    write(worktree.folder, {"notes.txt": "ours\n"})
    assert repository.git.holds(worktree.save("Work"), "main")


@pytest.mark.parametrize("folder_is_gone", [False, True])
def test_work_that_is_set_aside_is_kept_and_the_task_starts_afresh(repository, worktree, folder_is_gone):
    user = repository.git.folder
    write(worktree.folder, {"work.txt": "work"})
    if folder_is_gone:
        worktree.save("Work")
        worktree.folder.rename(user.parent / "moved")
    assert shipped(user, repository.set_aside(worktree, "Work")) == ["work.txt"]
    again, _ = asyncio.run(repository.open("tw-1", MARK, "Work"))
    assert not (again.folder / "work.txt").exists()


def test_a_tasks_branch_that_the_user_has_checked_out_is_neither_deleted_nor_used(repository, worktree):
    user = repository.git.folder
    git(user, "worktree", "remove", str(worktree.folder))
    git(user, "checkout", worktree.branch)
    asyncio.run(repository.close(worktree, "Work"))
    assert worktree.branch in branches(user)
    with pytest.raises(Unmergeable, match="is checked out in"):
        asyncio.run(repository.open("tw-1", MARK, "Work"))


def test_a_run_that_starts_in_a_subfolder_works_in_that_subfolder_of_the_worktree(repository, worktree):
    start = repository.git.folder / "services" / "api"
    start.mkdir(parents=True)
    folder = Repository(start, repository.home).within(worktree.folder)
    assert folder == worktree.folder / "services" / "api" and folder.is_dir()


def test_a_script_that_is_not_committed_is_invalid_input(repository):
    write(repository.git.folder, {"work.sh": "true"})
    repository.check_scripts(["sh", "notes.txt"])
    with pytest.raises(TaskwaveError, match="is not committed") as caught:
        repository.check_scripts(["sh", "work.sh"])
    assert caught.value.code == "invalid_input"


@pytest.mark.parametrize("checked_out", [False, True])
def test_a_merge_moves_the_branch_unless_the_user_has_checked_it_out(repository, worktree, checked_out):
    user = repository.git.folder
    write(worktree.folder, {"work.txt": "work"})

    async def merge():
        async with trial_merge(repository, worktree.save("Work"), "Merge") as trial:
            trial.publish()

    if checked_out:
        git(user, "checkout", INTEGRATION)
        with pytest.raises(GitError, match="is checked out in") as caught:
            asyncio.run(merge())
        assert "Switch that to another branch" in caught.value.remedy
    else:
        asyncio.run(merge())
        asyncio.run(tidy(repository))
        assert not (repository.home / "merge").exists()
    assert shipped(user) == ([] if checked_out else ["work.txt"])


@pytest.mark.parametrize("left", [None, "work.txt", "secret.tmp"])
def test_a_worktree_is_removed_only_if_it_holds_nothing_unmerged_or_ignored(repository, worktree, left):
    write(repository.common, {"info/exclude": "*.tmp\n"})
    write(worktree.folder, {left: "text"} if left else {})
    assert asyncio.run(repository.close(worktree, "Work")) == (not left)
    assert worktree.folder.exists() == (worktree.branch in branches(repository.git.folder)) == bool(left)


def test_work_is_committed_under_the_users_own_name(repository, worktree):
    git(repository.git.folder, "config", "user.name", "Test User")
    git(repository.git.folder, "config", "user.email", "user@example.com")
    write(worktree.folder, {"work.txt": "work"})
    assert git(worktree.folder, "log", "-1", "--format=%an", worktree.save("Work")) == "Test User"
