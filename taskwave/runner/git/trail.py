"""What a worker did with git during its attempt, read from its worktree's own reflog.

All worktrees share the branches and the stash. So a worker can put work where no merge of its branch would find it.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from taskwave.runner.git.client import Git, GitError, Unmergeable, git_folder
from taskwave.runner.git.task_worktree import Worktree

# A file of this name is in git's record of a worktree from the start of a worker until its trail has been read.
_MARK = "taskwave-worker"
# Reflog entries that go to a commit which existed before.
_ONLY_MOVES = re.compile(r"checkout:|reset:|[^:]*\((start|finish|abort)\):|.*: fast-forward$", re.IGNORECASE)


@dataclass(frozen=True)
class Trail:
    """The state of git when a worker started: the length of its worktree's reflog, and the stash."""

    worktree: Worktree
    entries: int
    stashes: dict[str, str]

    def made(self) -> set[str]:
        """Return the commits that the worker made."""
        steps = _reflog(self.worktree.git)[self.entries :]
        return {commit for commit, action in steps if not _ONLY_MOVES.match(action)}

    def left_behind(self) -> list[str]:
        """Return the worker's commits that it switched away from, and did not bring to where it ended."""
        git, made = self.worktree.git, self.made()
        steps = pairwise(_reflog(git)[self.entries :])
        left = {commit for (commit, _), (_, action) in steps if commit in made and action.startswith("checkout:")}
        # `git cherry` marks with + each commit whose change HEAD lacks.
        return sorted(commit for commit in left if "+" in git("cherry", "HEAD", commit))

    def stashed(self) -> list[str]:
        """Return the stash entries that the worker made and left."""
        now = _stashes(self.worktree.git)
        return [commit for commit in now if commit not in self.stashes and f" {self.worktree.branch}: " in now[commit]]

    def lost_stashes(self) -> list[str]:
        """Return the user's stash entries that have gone since the worker started."""
        now = _stashes(self.worktree.git)
        return [commit for commit, text in self.stashes.items() if commit not in now and " taskwave/tw-" not in text]

    def end(self) -> None:
        """Stop following the worker. What happens in the worktree from now on is a person's doing."""
        (git_folder(self.worktree.folder) / _MARK).unlink(missing_ok=True)


def begin(worktree: Worktree) -> None:
    """Start following a worker. If a killed runner left a trail here, that one goes on."""
    git = worktree.git
    if find(worktree) is None:
        start = {
            "folder": str(worktree.folder),
            "branch": worktree.branch,
            "entries": len(_reflog(git)),
            "stashes": _stashes(git),
        }
        (git_folder(worktree.folder) / _MARK).write_text(json.dumps(start), encoding="utf-8")


def find(worktree: Worktree) -> Trail | None:
    """Return the trail of this worktree's worker, unless it has ended."""
    return next((trail for trail in running(worktree.common) if trail.worktree == worktree), None)


def running(common: Path) -> Iterator[Trail]:
    """Yield the trails that have not ended, in the repository whose own .git folder is `common`."""
    for mark in common.glob(f"worktrees/*/{_MARK}"):
        with suppress(OSError, ValueError):  # it has just ended, or is only half written
            start = json.loads(mark.read_text(encoding="utf-8"))
            yield Trail(Worktree(Path(start["folder"]), start["branch"], common), start["entries"], start["stashes"])


def authors_of(common: Path, commits: set[str]) -> list[Trail]:
    """Return the trails of the running workers that made any of these commits."""
    found = []
    for trail in running(common):
        with suppress(Unmergeable, GitError):  # its folder is gone
            if trail.made() & commits:
                found.append(trail)
    return found


def _reflog(git: Git, ref: str = "HEAD") -> list[tuple[str, str]]:
    """List where a ref has been, oldest first, each as (commit, what took it there)."""
    text = git.attempt("log", "--walk-reflogs", "--no-show-signature", "--format=%H %gs", ref, "--").stdout
    lines = text.decode(errors="replace").split("\n")
    return [(commit, action) for commit, _, action in (line.partition(" ") for line in reversed(lines) if line)]


def _stashes(git: Git) -> dict[str, str]:
    return dict(_reflog(git, "refs/stash"))
