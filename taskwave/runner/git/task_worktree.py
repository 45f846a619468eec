"""One task's checkout and branch: committing what its worker left there."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from taskwave.runner.git import leftovers, prepared
from taskwave.runner.git.client import Git, GitError, Unmergeable, git_folder, is_worktree

_MARKER = re.compile(rb"^(<{7}|>{7}) ", re.MULTILINE)


@dataclass(frozen=True)
class Worktree:
    """A task's own checkout and branch."""

    folder: Path
    branch: str
    common: Path  # the repository's own .git folder

    @property
    def git(self) -> Git:
        """A git client for this worktree. Raises `Unmergeable` if the folder is anything else."""
        # With no index, git was stopped while it made the worktree, and every file would seem deleted.
        if not (is_worktree(self.folder, self.common) and (git_folder(self.folder) / "index").exists()):
            raise Unmergeable(f"{self.folder} is not a whole worktree of this repository; move that folder away")
        return Git(self.folder)

    def save(self, message: str) -> str:
        """Commit what the worker left uncommitted, and return the branch's last commit.

        Raises `Unmergeable` if conflict markers remain, or if the worker moved to an unrelated commit.
        """
        git, ref = self.git, f"refs/heads/{self.branch}"
        if marked := sorted(filter(self._has_markers, {*git.unmerged(), *self._merging()})):
            raise Unmergeable("conflict markers remain", marked)
        if git("rev-parse", "--symbolic-full-name", "HEAD") != ref:
            if git.commit_of(ref) and not git.holds("HEAD", ref):
                raise Unmergeable(f"its worktree has left {self.branch} for a commit that does not follow it")
            git("checkout", "--quiet", "-B", self.branch)
        git("add", "--all")
        prepared.unstage(git)
        if git.commit_of("MERGE_HEAD") or not git.succeeds("diff", "--cached", "--quiet"):
            git(*git.author(), "commit", "--quiet", "--cleanup=whitespace", "--message", message)
        return git("rev-parse", "HEAD")

    def try_to_save(self, message: str) -> None:
        """Like `save`, but files that cannot be committed simply stay in the folder."""
        with suppress(Unmergeable, GitError):
            self.save(message)

    def take_in(self, commit: str, message: str) -> list[str]:
        """Merge a commit into this worktree, and return the files that are left in conflict."""
        git = self.git
        try:
            git(*git.author(), "merge", "--quiet", "--ff", "--no-overwrite-ignore", "--message", message, commit)
        except GitError:
            if conflicts := git.unmerged():
                return conflicts
            # Git refuses to merge over a file that the setup changed. The setup can make that again.
            if prepared.undo_setup(git):
                return self.take_in(commit, message)
            raise
        return []

    def artifacts(self, subfolder: Path, paths: Sequence[str]) -> dict[str, str]:
        """Map the paths of a worker's artifacts to paths that stay valid after the merge."""
        moved = {}
        for path in paths:
            file = Path(os.path.normpath(self.folder / subfolder / path))
            if file.is_relative_to(self.folder) and os.path.exists(file):
                name = file.relative_to(self.folder).as_posix()
                ignored = bool(self.git.names("ls-files", "--others", "--ignored", "--exclude-standard", "--", name))
                moved[path] = str(file) if ignored else name
        return moved

    def ignored_files(self) -> list[str]:
        """List what git ignores here, other than caches. No merge carries it, so the worktree must stay."""
        with suppress(Unmergeable, GitError):
            return leftovers.ignored_files(self.git)
        return []

    def _merging(self) -> list[str]:
        """List the files that both sides of an unfinished merge changed. After `git add`, git reports no conflict."""
        git = self.git
        if not git.commit_of("MERGE_HEAD"):
            return []
        ours = set(git.names("diff", "--name-only", "MERGE_HEAD...HEAD"))
        return sorted(ours.intersection(git.names("diff", "--name-only", "HEAD...MERGE_HEAD")))

    def _has_markers(self, name: str) -> bool:
        file = self.folder / name
        return file.is_file() and bool(_MARKER.search(file.read_bytes()))
