"""Merging a task's branch into the integration branch, one at a time across all runners.

A merge is made and checked in a scratch worktree. The integration branch moves only afterwards, in
one step, so a kill at any moment leaves it either before the merge or after it.
"""

import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from anyio.to_thread import run_sync

from taskwave.runner.git.client import Git, GitError
from taskwave.runner.git.worktrees import Repository, Unmergeable
from taskwave.runner.locks import lock, lock_if_free
from taskwave.runner.python_checks import Clash, find_clashes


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
        """Move the integration branch to the merge commit. Call this inside the `trial_merge` block."""
        repository = self.repository
        if self.commit == self.tip:
            return
        if where := repository.git.checkouts().get(repository.branch):
            raise Unmergeable(f"{repository.branch} is checked out in {where}; switch that to another branch")
        # Naming the old value makes git refuse if someone moved the branch by hand meanwhile.
        repository.git("update-ref", "-m", "taskwave: merge", repository.ref, self.commit, self.tip)


@asynccontextmanager
async def trial_merge(
    repository: Repository, head: str, message: str, *, python_checks: bool = True
) -> AsyncIterator[Merge]:
    """Merge the commit `head` in the scratch worktree, and hold the merge lock until the block ends.

    Raises `Unmergeable` if git finds a conflict or the merge breaks Python code.
    """
    async with lock(repository.locks / "merge.lock") as descriptor:
        async with lock(repository.locks / "worktrees.lock"):
            scratch, tip = await run_sync(_scratch, repository)
        commit, files = await run_sync(_merge, scratch, tip, head, message)
        if python_checks and (clashes := await run_sync(_clashes, scratch, tip, head, commit)):
            involved = sorted({path for clash in clashes for path in clash.files})
            raise Unmergeable("the merged Python code is broken", involved, "\n".join(map(str, clashes[:20])))
        yield Merge(repository, scratch.folder, tip, commit, files, descriptor)


async def tidy(repository: Repository) -> None:
    """Remove the scratch worktree, unless another runner is using it."""
    with lock_if_free(repository.locks / "merge.lock") as idle:
        if idle is not None and (repository.home / "merge").exists():
            async with lock(repository.locks / "worktrees.lock"):
                await run_sync(_discard, repository)


def _discard(repository: Repository) -> None:
    folder = repository.home / "merge"
    shutil.rmtree(folder, ignore_errors=True)
    repository.git.attempt("worktree", "remove", "--force", "--force", str(folder))


def _scratch(repository: Repository) -> tuple[Git, str]:
    """Reset the scratch worktree to the integration branch, and return it with that commit.

    Ignored files stay from one merge to the next, so that a check keeps its build cache.
    """
    git, tip = Git(repository.home / "merge"), repository.tip
    if not (git.succeeds("checkout", "--quiet", "--force", "--detach", tip) and git.succeeds("clean", "-ffd")):
        _discard(repository)
        repository.add(git.folder, "--detach", tip)
    return git, tip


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
