"""A worktree and a branch for each task, started from the integration branch.

Two rules hold throughout. No command changes the files, index or branch of a checkout that is not
ours. A task's worktree or branch is removed only when the integration branch holds all of it.
"""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import some
from taskwave.runner.git.client import Git, GitError
from taskwave.runner.locks import lock, lock_if_free

INTEGRATION = "taskwave/integration"

_TASK_BRANCH = re.compile(r"taskwave/tw-([1-9][0-9]*)-(?:.*-)?([0-9a-f]{6})")
_MARKER = re.compile(rb"^(<{7}|>{7}) ", re.MULTILINE)


class Unmergeable(Exception):
    """The work cannot be merged, so it stays on its branch until a person or a worker fixes it."""

    def __init__(self, why: str, files: Sequence[str] = (), detail: str = "") -> None:
        super().__init__(f"{why}: {some(files, 40)}" if files else why)
        self.files = list(files)
        self.detail = detail


@dataclass(frozen=True)
class Worktree:
    """A task's own checkout and branch."""

    folder: Path
    branch: str

    @property
    def git(self) -> Git:
        """A git client for this worktree."""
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
        if git.commit_of("MERGE_HEAD") or not git.succeeds("diff", "--cached", "--quiet"):
            git(*git.author(), "commit", "--quiet", "--cleanup=whitespace", "--message", message)
        return git("rev-parse", "HEAD")

    def artifacts(self, subfolder: Path, paths: Sequence[str]) -> tuple[dict[str, str], bool]:
        """Map the paths of a worker's artifacts to paths that stay valid after the merge.

        Also return whether this worktree must be kept, because git ignores one of the artifacts.
        """
        moved, needed = {}, False
        for path in paths:
            file = Path(os.path.normpath(self.folder / subfolder / path))
            if file.is_relative_to(self.folder) and os.path.exists(file):
                name = file.relative_to(self.folder).as_posix()
                ignored = bool(self.git.names("ls-files", "--others", "--ignored", "--exclude-standard", "--", name))
                moved[path], needed = str(file) if ignored else name, needed or ignored
        return moved, needed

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


def slug(title: str) -> str:
    """Turn a title into lower-case words with hyphens, which are safe in a branch name, a shell and a path."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", plain.lower()))[:40].strip("-")


class Repository:
    """The user's git repository, and the integration branch that finished tasks are merged into."""

    def __init__(self, start: Path, home: Path, branch: str | None = None) -> None:
        """Check that the repository around `start` can be used, and change nothing. Worktrees will go in `home`."""
        found = Git(start, search=True).attempt("rev-parse", "--show-toplevel")
        if found.returncode:
            raise TaskwaveError(
                "invalid_input",
                f"--worktrees needs a git checkout, and git finds none at {start} "
                f"({found.stderr.decode(errors='replace').strip()}).",
                "Run it in one, or leave the flag out.",
            )
        top = Path(os.fsdecode(found.stdout).removesuffix("\n")).resolve()
        self.git = Git(top)
        self.home = home.resolve()
        self.branch = INTEGRATION if branch is None else branch
        self.ref = f"refs/heads/{self.branch}"
        self.subfolder = start.resolve().relative_to(top)
        self.locks = top / self.git("rev-parse", "--git-common-dir") / "taskwave"
        if self.branch.startswith("-") or not self.git.succeeds("check-ref-format", self.ref):
            raise TaskwaveError("invalid_input", f"{branch!r} cannot name a branch.", "Give --into another.")
        if not (self.git.commit_of("HEAD") or self.git.commit_of(self.ref)):
            raise TaskwaveError("invalid_input", "The repository has no commit to start from.", "Make one first.")
        if where := self.git.checkouts().get(self.branch):
            raise TaskwaveError(
                "invalid_input",
                f"{self.branch} is checked out in {where}, and merging would change that checkout.",
                "Switch it to another branch, or name another with --into.",
            )

    @property
    def tip(self) -> str:
        """The last commit of the integration branch. `prepare` must have run."""
        return self.git("rev-parse", "--verify", self.ref)

    def leaves_out(self, word: str) -> bool:
        """Return whether a command's argument is a relative path to a file that worktrees will not have."""
        path = os.path.normpath(self.subfolder / word)
        # A bare word, as in `make test`, is seldom meant as the file that shares its name.
        if os.path.isabs(word) or word.isalnum() or not os.path.isfile(self.git.folder / path):
            return False
        name = Path(path).as_posix()
        return not any(self.git.succeeds("cat-file", "-e", f"{each}:{name}") for each in ("HEAD", self.ref))

    def commits_ahead(self) -> int:
        """Count the commits of the integration branch that the user's checkout does not have."""
        return int(self.git("rev-list", "--count", "--ignore-missing", self.ref, "^HEAD"))

    async def prepare(self) -> list[str]:
        """Create or update the integration branch. Return notices for the user."""
        async with lock(self.locks / "worktrees.lock"):
            return await run_sync(self._prepare)

    def _prepare(self) -> list[str]:
        git, notices = self.git, []
        head, tip = git.commit_of("HEAD"), git.commit_of(self.ref)
        with lock_if_free(self.locks / "merge.lock") as idle:
            # If the user has merged the default integration branch, move it up to their HEAD.
            # A branch that they named with --into is never moved this way.
            follows = head and tip and idle is not None and self.branch == INTEGRATION and git.holds(head, tip)
            if head and (tip is None or follows):
                git("update-ref", "-m", "taskwave: start from HEAD", self.ref, head, tip or "")
        if head and (behind := int(git("rev-list", "--count", f"{self.ref}..{head}"))):
            notices.append(f"{self.branch} lacks {behind} of your commits, so workers will not see them.")
        if git("--no-optional-locks", "status", "--porcelain", "--untracked-files=no"):
            notices.append("Your uncommitted changes stay where they are, so workers will not see them.")
        return notices

    def find(self, task: str, mark: str) -> Worktree | None:
        """Find the task's branch, even if the task was renamed since. `mark` comes from `records.mark`."""
        kept = self.git("for-each-ref", "--format=%(refname:lstrip=2)", f"refs/heads/taskwave/{task}-*{mark}")
        return Worktree(self.home / f"{task}-{mark}", kept.partition("\n")[0]) if kept else None

    def task_branches(self) -> list[tuple[int, str, str]]:
        """List the task branches of every store, each as (task id, mark, branch)."""
        names = self.git("for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads/taskwave/").split("\n")
        return sorted((int(found[1]), found[2], found[0]) for found in map(_TASK_BRANCH.fullmatch, names) if found)

    def lacks(self, branch: str) -> bool:
        """Return whether `branch` has commits that are not on the integration branch."""
        head = self.git.commit_of(f"refs/heads/{branch}")
        return head is not None and not self.git.holds(self.ref, head)

    async def open(self, task: str, mark: str, title: str, inherit: Sequence[str] = ()) -> tuple[Worktree, list[str]]:
        """Create or reuse the task's worktree, and merge the integration branch and the `inherit` branches into it.

        Return the worktree and the files that are left in conflict. `prepare` must have run.
        """
        # Git cannot add two worktrees at once: one reads the other's half-written record.
        async with lock(self.locks / "worktrees.lock"):
            worktree, fresh = await run_sync(self._open, task, mark, title)
        if fresh and not inherit:
            return worktree, []
        return worktree, await run_sync(self._catch_up, worktree, task, [self.branch, *inherit])

    def _open(self, task: str, mark: str, title: str) -> tuple[Worktree, bool]:
        kept = self.find(task, mark)
        name = "-".join(filter(None, (task, slug(title), mark)))
        worktree = kept or Worktree(self.home / f"{task}-{mark}", f"taskwave/{name}")
        if (worktree.folder / ".git").exists():
            return worktree, False
        where = self.git.checkouts().get(worktree.branch)
        if where and where.resolve() != worktree.folder:
            raise Unmergeable(f"{worktree.branch} is checked out in {where}; switch that to another branch")
        self.add(worktree.folder, *([worktree.branch] if kept else ["--no-track", "-b", worktree.branch, self.ref]))
        return worktree, not kept

    def add(self, folder: Path, *source: str) -> None:
        """Add a git worktree at `folder`. The caller must hold the worktrees lock.

        `--force` only overrides git's record of a folder that is gone.
        """
        self.home.mkdir(parents=True, exist_ok=True)
        (self.home / ".gitignore").write_text("*\n")
        self.git("worktree", "add", "--quiet", "--force", str(folder), *source)

    def _catch_up(self, worktree: Worktree, task: str, branches: Sequence[str]) -> list[str]:
        git = worktree.git
        try:
            worktree.save(f"{task}: unfinished work")
        except Unmergeable as problem:
            return problem.files
        for branch in branches:
            # An inherited branch is gone if a sibling has just merged it.
            if commit := git.commit_of(f"refs/heads/{branch}") or git.commit_of(self.ref):
                try:
                    git(*git.author(), "merge", "--quiet", "--ff", "--message", f"Merge {branch} into {task}", commit)
                except GitError:
                    if conflicts := git.unmerged():
                        return conflicts
                    raise
        return []

    async def close(self, worktree: Worktree, message: str) -> bool:
        """Commit what is left in a worktree. If all its work is merged, remove it and its branch, and return True."""
        try:
            head = await run_sync(worktree.save, message)
            async with lock(self.locks / "worktrees.lock"):
                return await run_sync(self._remove, worktree, head)
        except (Unmergeable, GitError):
            return False

    def _remove(self, worktree: Worktree, head: str) -> bool:
        if not self.git.holds(self.ref, head):
            return False
        # With no --force, git refuses if anything is uncommitted or a repository is nested in it.
        self.git("worktree", "remove", str(worktree.folder))
        if worktree.branch not in self.git.checkouts():
            self.git("update-ref", "-d", f"refs/heads/{worktree.branch}", head)
        return True
