"""Noticing that the integration branch was moved by anything but the runner's own merge.

A person may move it. A worker may not, because that would go around the check and the review.
"""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from taskwave.runner.git import trail
from taskwave.runner.git.client import Git
from taskwave.runner.git.trail import Trail


def kept_name(commit: str, branch: str) -> str:
    """Return the name under which a commit that came from `branch` is kept."""
    return f"taskwave/kept/{commit[:12]}/{branch.removeprefix('taskwave/')}"


def keep(git: Git, commit: str, branch: str) -> str:
    """Give a commit that came from `branch` a branch of its own, and return its name."""
    kept = kept_name(commit, branch)
    git("update-ref", f"refs/heads/{kept}", commit)
    return kept


class BranchGuard:
    """Compares the integration branch with where the runner last saw it. `notice` tells the user something."""

    def __init__(self, git: Git, common: Path, branch: str) -> None:
        self.git, self.common, self.branch = git, common, branch
        self.notice: Callable[[str], None] = lambda message: None
        self._ref = f"refs/heads/{branch}"
        self._seen = f"refs/taskwave/seen/{quote(branch, safe='')}"

    def accept(self, commit: str) -> None:
        """Record that the branch is rightly at this commit."""
        self.git.attempt("update-ref", self._seen, commit)  # if this fails, `inspect` catches up

    def inspect(self) -> None:
        """Take a worker's own commits off the branch, and keep any merged work that the branch has lost.

        Call this before building on the branch, with the worktrees lock held.
        """
        git = self.git
        # Read in this order, because a merge moves the branch first.
        seen, tip = git.commit_of(self._seen), git.commit_of(self._ref)
        if tip is None or tip == seen:
            return
        if seen:
            added = set(git("rev-list", f"{seen}..{tip}").split())
            if (authors := trail.authors_of(self.common, added)) and self._take_back(seen, tip, authors):
                return
            if not (git.holds(tip, seen) or git.holds("HEAD", seen)):
                kept = keep(git, seen, self.branch)
                self.notice(f"{self.branch} was deleted or moved back. The work that it held is kept on {kept}.")
        git.attempt("update-ref", self._seen, tip, seen or "")  # refused if a merge has moved it meanwhile

    def _take_back(self, seen: str, tip: str, authors: list[Trail]) -> bool:
        """Move the branch back to `seen`, unless that would touch a person's commits or checkout."""
        git, worktree = self.git, authors[0].worktree
        own = [each.worktree.branch for each in authors]
        made = set().union(*(each.made() for each in authors))
        others = set(git("rev-list", tip, "--not", seen, *(f"refs/heads/{name}" for name in own)).split()) - made
        use = git.branches_in_use().get(self.branch)
        workers = [each.worktree.folder for each in trail.running(self.common)]
        said = f"The worker on {worktree.branch} put commits on {self.branch} by itself, with no check or review."
        if others or (use and use.folder.resolve() not in workers):
            self.notice(f"{said} Someone else uses that branch too, so they stay. See: git log {seen[:12]}..{tip[:12]}")
            return False
        kept = keep(git, tip, worktree.branch)
        if use:  # the worker keeps its files and its commit, but no longer has the branch checked out
            Git(use.folder)("update-ref", "--no-deref", "-m", "reset: leave the integration branch", "HEAD", tip)
        git("update-ref", "-m", "taskwave: take back a worker's commits", self._ref, seen, tip)
        self.notice(f"{said} They were taken off it, and are kept on {kept}.")
        return True
