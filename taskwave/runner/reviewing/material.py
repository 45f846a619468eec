"""What a reviewer sees: the diff of the work, and a folder in which to read the rest."""

import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

import anyio
from anyio.to_thread import run_sync

from taskwave.model.work import Work
from taskwave.runner.git import merging
from taskwave.runner.git.client import Git, GitError
from taskwave.runner.git.worktrees import Repository
from taskwave.service.core.locks import lock, lock_if_free

# A reviewer never judges a part of a diff. Work with more characters than this is left to a person.
MOST_DIFF_CHARS = 200_000

BEFORE = "Your folder has the project without these changes."
IN_PLACE = (
    "Your folder has the project as it is now. The work has no commit of its own, so the changes below are all "
    "that is uncommitted there. They may lack some of this work, and hold that of others: read the files."
)

_COMMIT = re.compile(r"[0-9a-f]{40,64}")
_PREFIX = "review-"
_PLAIN = ("--no-ext-diff", "--no-textconv", "--no-color", "--no-relative", "--ignore-submodules=none")


def diff(git: Git, *revisions: str) -> str:
    """Return a diff as git itself makes it, whatever tools the user has set up."""
    done = git.attempt("--no-optional-locks", "-c", "diff.autoRefreshIndex=false", "diff", *_PLAIN, *revisions, "--")
    if done.returncode:
        raise GitError(f"git cannot show the changes: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout.decode(errors="replace")


def to_be_merged(repository: Repository, works: Sequence[Work]) -> tuple[str, str]:
    """Return the commit that the work starts from, and the diff of all that merging it would bring."""
    git, commits = repository.git, [work["commit"] for work in works]
    # These may come from an imported file. So each commit is looked at first, and no recorded base is believed.
    for commit in commits:
        if not (_COMMIT.fullmatch(commit) and git.commit_of(commit)):
            raise GitError(f"This repository lacks the commit {commit[:12]}.")
    bases = {commit: git("merge-base", repository.ref, commit) for commit in repository.newest(commits)}
    return next(iter(bases.values())), "".join(diff(git, base, commit) for commit, base in bases.items())


def uncommitted(folder: Path) -> str:
    """Return the uncommitted changes around a folder, with new files only by name. Empty if git cannot tell."""
    git = Git(folder, search=True)
    try:
        new = git.names("ls-files", "--others", "--exclude-standard")
        return diff(git, "HEAD") + "".join(f"Not tracked by git: {name!r}\n" for name in new)
    except GitError:
        return ""


@asynccontextmanager
async def checkout(repository: Repository, name: str, commit: str) -> AsyncIterator[Path]:
    """Yield a temporary worktree of a commit.

    Give it the commit before the work. A client obeys the settings and instruction files in its folder,
    and those must not be the worker's.
    """
    async with lock(_lock_file(repository, name)):
        folder = None
        try:
            async with lock(repository.worktrees_lock):
                folder = await run_sync(merging.new_scratch, repository, _PREFIX + name, commit)
            yield repository.within(folder)
        finally:
            with anyio.CancelScope(shield=True):
                async with lock(repository.worktrees_lock):
                    if folder:
                        await run_sync(merging.discard, repository, folder)


async def tidy(repository: Repository) -> None:
    """Remove the temporary worktrees that killed runners left."""
    for folder in repository.home.glob(f"{_PREFIX}*"):
        with lock_if_free(_lock_file(repository, folder.name.removeprefix(_PREFIX))) as idle:
            if idle is not None:
                async with lock(repository.worktrees_lock):
                    await run_sync(merging.discard, repository, folder)


def _lock_file(repository: Repository, name: str) -> Path:
    # The name is a task's id and mark. A worktree that found its place taken has a number after those.
    return repository.common / "taskwave" / "reviews" / f"{'-'.join(name.split('-')[:3])}.lock"
