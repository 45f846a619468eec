"""A worktree that tasks use one after another, each on its own branch. It keeps its setup and its build caches.

A task that leaves something there which its branch cannot carry keeps the worktree, and a new one is made for the
rest. So no file is deleted to make room, and no task starts with another's unmerged work.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from taskwave.runner.git import leftovers, prepared
from taskwave.runner.git.client import Git, GitError, git_folder, is_worktree
from taskwave.runner.git.task_worktree import Worktree

# A file of this name in git's record of a worktree proves that it is a shared one. It names the branch that has it.
_MARK = "taskwave-shared"


def mark(folder: Path, branch: str = "") -> None:
    """Record that a worktree is shared, and which branch has it."""
    (git_folder(folder) / _MARK).write_text(branch, encoding="utf-8")


def is_shared(folder: Path, common: Path) -> bool:
    """Return whether the runner made this folder as a shared worktree."""
    return is_worktree(folder, common) and (git_folder(folder) / _MARK).exists()


def owners(home: Path, common: Path) -> Iterator[tuple[Path, str]]:
    """Yield each shared worktree with the branch that has it. That is empty if the worktree is free."""
    for folder in sorted(home.glob("shared*")):
        with suppress(OSError):  # it is just being removed
            if is_shared(folder, common):
                owner, head = ((git_folder(folder) / name).read_text("utf-8").strip() for name in (_MARK, "HEAD"))
                # The mark is right if a worker left its branch. HEAD is right if the runner was killed before marking.
                yield folder, owner or (head.removeprefix("ref: refs/heads/") if head.startswith("ref:") else "")


def new_folder(home: Path) -> Path:
    """Return a free place for a shared worktree."""
    folders = (home / ("shared" if n == 1 else f"shared-{n}") for n in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def lend(home: Path, common: Path, branch: str) -> Path | None:
    """Check a branch out in a free shared worktree, and return that."""
    for folder, owner in owners(home, common):
        git = Git(folder)
        if not owner and _is_clean(git) and _switch(git, branch):
            if _is_clean(git):
                mark(folder, branch)
                return folder
            # This commit does not ignore a file that an earlier task left. It must not become this task's work.
            git("checkout", "--quiet", "--detach")
    return None


def give_back(worktree: Worktree, tip: str, *, is_merged: bool) -> bool:
    """Free a shared worktree whose task has stopped working, if that loses nothing. Return whether it is free."""
    git = worktree.git
    is_on_branch = git("rev-parse", "--symbolic-full-name", "HEAD") == f"refs/heads/{worktree.branch}"
    if git.commit_of("MERGE_HEAD") or not is_on_branch:
        return False
    if not _is_clean(git) or leftovers.in_submodules(git, git("merge-base", tip, "HEAD")):
        return False
    if not is_merged and leftovers.ignored_files(git):
        return False
    mark(worktree.folder)
    if _switch(git, "--detach", tip) and _is_clean(git):
        return True
    _switch(git, worktree.branch)
    mark(worktree.folder, worktree.branch)
    return False


def _switch(git: Git, *target: str) -> bool:
    with suppress(GitError):
        # Git refuses to check out over a file that the setup changed. The setup can make that again.
        command = ("checkout", "--quiet", "--no-overwrite-ignore", *target, "--")
        return git.succeeds(*command) or (prepared.undo_setup(git) and git.succeeds(*command))
    return False


def _is_clean(git: Git) -> bool:
    """Return whether a commit made now would be empty."""
    changed = {entry[3:] for entry in git.names("status", "--porcelain", "--no-renames", "--untracked-files=all")}
    return not changed or changed <= set(prepared.load(git.folder).untouched(git.folder))
