"""Merging a task's branch into the integration branch, one at a time across all runners.

A merge is made and checked in a scratch worktree. The integration branch moves only afterwards, in
one step, so a kill at any moment leaves it either before the merge or after it.
"""

import os
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from anyio.to_thread import run_sync

from taskwave.runner.git.client import Git, GitError, Unmergeable, git_folder, is_worktree
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.python_checks import Clash, find_clashes
from taskwave.service.core.locks import lock, lock_if_free

# A file of this name in git's record of a worktree proves that the runner made it as its scratch worktree.
_SCRATCH_MARK = "taskwave-scratch"


class BranchMoved(Exception):
    """Someone moved the integration branch by hand during a trial merge."""


@dataclass(frozen=True)
class Merge:
    """A merge commit that is not on the integration branch yet. `tip` is where that branch stood before it."""

    repository: Repository
    folder: Path
    tip: str
    commit: str
    files: list[str]  # those that it changes
    lock: int

    def publish(self) -> None:
        """Move the integration branch to the merge commit. The merge lock must still be held."""
        repository = self.repository
        if self.commit == self.tip:
            return
        if use := repository.git.branches_in_use().get(repository.branch):
            raise GitError(
                f"{repository.branch} is {use.how} in {use.folder}, so finished work cannot be merged into it.",
                "Switch that to another branch, then use taskwave merge or run again.",
            )
        if repository.tip != self.tip:
            raise BranchMoved
        # Naming the old value makes git refuse if the branch moves even now.
        repository.git("update-ref", "-m", "taskwave: merge", repository.ref, self.commit, self.tip)
        repository.guard.accept(self.commit)


@asynccontextmanager
async def trial_merge(
    repository: Repository, head: str, message: str, *, python_checks: bool = True
) -> AsyncIterator[Merge]:
    """Wait for the merge lock and call `try_merge`. The lock is held until the block ends."""
    async with lock(repository.merge_lock) as held:
        yield await try_merge(repository, head, message, held, python_checks)


async def try_merge(repository: Repository, head: str, message: str, held: int, python_checks: bool) -> Merge:
    """Merge the commit `head` in the scratch worktree. `held` is the merge lock's file descriptor.

    Raises `Unmergeable` if git finds a conflict or the merge breaks Python code.
    """
    async with lock(repository.worktrees_lock):
        scratch, tip = await run_sync(_scratch, repository)
    commit, files = await run_sync(_merge, scratch, tip, head, message)
    if python_checks and (clashes := await run_sync(_clashes, scratch, tip, head, commit)):
        involved = sorted({path for clash in clashes for path in clash.files})
        raise Unmergeable("the merged Python code is broken", involved, "\n".join(map(str, clashes[:20])))
    return Merge(repository, scratch.folder, tip, commit, files, held)


async def tidy(repository: Repository) -> None:
    """Remove the scratch worktree, unless another runner is using it."""
    with lock_if_free(repository.merge_lock) as idle:
        if idle is not None:
            async with lock(repository.worktrees_lock):
                await run_sync(discard, repository, _scratch_folder(repository))


def _scratch_folder(repository: Repository, name: str = "merge") -> Path:
    """Return the scratch worktree, or a free place for one. Anything else that has its name is passed over."""
    folders = (repository.home / (name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(each for each in folders if not os.path.lexists(each) or _is_scratch(repository, each))


def _is_scratch(repository: Repository, folder: Path) -> bool:
    return is_worktree(folder, repository.common) and (git_folder(folder) / _SCRATCH_MARK).exists()


def discard(repository: Repository, folder: Path) -> None:
    """Remove a scratch worktree, and leave anything else. The caller must hold the worktrees lock."""
    if _is_scratch(repository, folder):
        shutil.rmtree(folder, ignore_errors=True)
        repository.git.attempt("worktree", "remove", "--force", "--force", str(folder))


def _scratch(repository: Repository) -> tuple[Git, str]:
    """Reset the scratch worktree to the integration branch, and return it with that commit.

    Ignored files stay from one merge to the next, so that a check keeps its build cache.
    """
    repository.guard.inspect()
    folder, tip = _scratch_folder(repository), repository.tip
    if folder.exists():
        git = Git(folder)
        if git.succeeds("checkout", "--quiet", "--force", "--detach", tip) and git.succeeds("clean", "-ffd"):
            return git, tip
    return Git(new_scratch(repository, "merge", tip)), tip


def new_scratch(repository: Repository, name: str, commit: str) -> Path:
    """Make a scratch worktree, in the place of an earlier one of that name. The caller must hold the worktrees lock."""
    discard(repository, _scratch_folder(repository, name))
    folder = _scratch_folder(repository, name)
    repository.add(folder, "--detach", commit)
    (git_folder(folder) / _SCRATCH_MARK).touch()
    return folder


def _merge(git: Git, tip: str, head: str, message: str) -> tuple[str, list[str]]:
    try:
        git(*git.author(), "merge", "--quiet", "--no-ff", "--no-log", "--message", message, head)
    except GitError:
        if files := git.unmerged():
            raise Unmergeable("git found conflicts", files) from None
        raise
    commit = git("rev-parse", "HEAD")
    changes = git.names("diff", "--raw", "--no-renames", "--ignore-submodules=none", tip, commit)
    files = changes[1::2]
    nested = [name for mode, name in zip(changes[::2], files, strict=True) if mode.startswith(":000000 160000")]
    if nested and ".gitmodules" not in files:
        raise Unmergeable("git would merge a link to a nested repository, and not its files", nested)
    return commit, files


def _clashes(git: Git, tip: str, head: str, commit: str) -> list[Clash]:
    """Find Python code that this merge breaks, or that an earlier merge into the task's branch left broken."""
    merges = [line.split() for line in git("rev-list", "--merges", "--parents", f"{tip}..{head}").splitlines()]
    if not (git.holds(head, tip) or commit == tip):
        merges.append([commit, tip, head])
    if not merges:
        return []
    with git.python_sources() as sources:
        trees = [[sources.files(each) for each in merge] for merge in merges]
        return find_clashes([(merged, sides) for merged, *sides in trees], sources.files(commit), sources.read)
