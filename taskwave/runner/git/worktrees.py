"""A worktree and a branch for each task, started from the integration branch.

Two rules hold throughout. No command changes the files, index or branch of a checkout that is not
ours. A task's worktree or branch is removed only when the integration branch holds all of it.
"""

import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git import leftovers, prepared, shared, target, trail
from taskwave.runner.git.branch_guard import BranchGuard, keep
from taskwave.runner.git.client import Git, GitError, Unmergeable
from taskwave.runner.git.task_worktree import Worktree
from taskwave.runner.paths import unlinked
from taskwave.service.core.locks import lock, lock_if_free

INTEGRATION = "taskwave/integration"

# Work that was set aside is under taskwave/kept/, in a folder named after its commit.
_TASK_BRANCH = re.compile(r"taskwave/(?:kept/[0-9a-f]+/)?(?:peers/)?tw-([1-9][0-9]*)-(?:.*-)?([0-9a-f]{6})")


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
        self.home = unlinked(home.parent.resolve(), home.name)
        self.branch = INTEGRATION if branch is None else branch
        self.ref = f"refs/heads/{self.branch}"
        self.subfolder = start.resolve().relative_to(top)
        self.common = (top / self.git("rev-parse", "--git-common-dir")).resolve()
        # These keep the runners on one machine from merging, or adding and removing worktrees, at the same time.
        self.merge_lock = self.common / "taskwave" / "merge.lock"
        self.worktrees_lock = self.common / "taskwave" / "worktrees.lock"
        self.guard = BranchGuard(self.git, self.common, self.branch)
        target.check_name(self.git, self.branch)
        if not (self.git.commit_of("HEAD") or self.git.commit_of(self.ref)):
            raise TaskwaveError("invalid_input", "The repository has no commit to start from.", "Make one first.")
        target.check_free(self.git, self.branch)

    @property
    def tip(self) -> str:
        """The last commit of the integration branch. `prepare` must have run."""
        return self.git("rev-parse", "--verify", self.ref)

    def within(self, top: Path, subfolder: Path | None = None) -> Path:
        """Return the folder of a worktree that matches `subfolder`, or else the one where the run was started."""
        folder = unlinked(top, *(subfolder or self.subfolder).parts)
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def check_scripts(self, argv: Sequence[str]) -> None:
        """Raise `invalid_input` if a command names a script that no worktree will have, so that it must fail."""
        if name := next(filter(self._leaves_out, argv[1:]), None):
            raise TaskwaveError(
                "invalid_input",
                f"{name} is not committed to this repository, so no worktree will have it.",
                f"Commit it, or give its full path: {os.path.abspath(self.git.folder / self.subfolder / name)}",
            )

    def _leaves_out(self, word: str) -> bool:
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
        async with lock(self.worktrees_lock):
            return await run_sync(self._prepare)

    def _prepare(self) -> list[str]:
        git, notices = self.git, []
        self.guard.inspect()
        with lock_if_free(self.merge_lock) as idle:
            # Read under the lock, or another runner's merge could move the branch before it is updated here.
            head, tip = git.commit_of("HEAD"), git.commit_of(self.ref)
            # If the user has merged the default integration branch, move it up to their HEAD.
            # A branch that they named with --into is never moved this way.
            follows = head and tip and idle is not None and self.branch == INTEGRATION and git.holds(head, tip)
            if head and (tip is None or follows):
                git("update-ref", "-m", "taskwave: start from HEAD", self.ref, head, tip or "")
                self.guard.inspect()
        if head and (behind := int(git("rev-list", "--count", f"{self.ref}..{head}"))):
            notices.append(f"{self.branch} lacks {behind} of your commits, so workers will not see them.")
        if git("--no-optional-locks", "status", "--porcelain", "--untracked-files=no"):
            notices.append("Your uncommitted changes stay where they are, so workers will not see them.")
        return notices

    def find(self, task: str, mark: str) -> Worktree | None:
        """Find the task's branch, even if the task was renamed since. `mark` comes from `records.mark`."""
        kept = self.git("for-each-ref", "--format=%(refname:lstrip=2)", f"refs/heads/taskwave/{task}-*{mark}")
        return self._worktree(task, mark, kept.partition("\n")[0]) if kept else None

    def _worktree(self, task: str, mark: str, branch: str) -> Worktree:
        lent = (folder for folder, owner in shared.owners(self.home, self.common) if owner == branch)
        return Worktree(next(lent, self.home / f"{task}-{mark}"), branch, self.common)

    def task_branches(self) -> list[tuple[int, str, str]]:
        """List the task branches of every store, each as (task id, mark, branch)."""
        names = self.git("for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads/taskwave/").split("\n")
        return sorted((int(found[1]), found[2], found[0]) for found in map(_TASK_BRANCH.fullmatch, names) if found)

    def unmerged_head(self, branch: str) -> list[str]:
        """Return the last commit of `branch` in a list, or an empty list if the integration branch holds it."""
        head = self.git.commit_of(f"refs/heads/{branch}")
        return [head] if head and not self.git.holds(self.ref, head) else []

    def commits_between(self, older: str, newer: str) -> set[str]:
        """Return the commits in the history of `newer` that are not in that of `older`."""
        return set(self.git("rev-list", f"{older}..{newer}").split())

    def newest(self, commits: Sequence[str]) -> list[str]:
        """Return those of the commits that are not in the history of another one."""
        return self.git("merge-base", "--independent", *commits).split() if len(commits) > 1 else list(commits)

    def differ(self, one: str, other: str) -> bool:
        """Return whether two commits have different files."""
        return len(set(self.git("rev-parse", f"{one}^{{tree}}", f"{other}^{{tree}}").split())) > 1

    async def open(
        self, task: str, mark: str, title: str, inherit: Sequence[str] = (), *, share: bool = False
    ) -> tuple[Worktree, list[str]]:
        """Create or reuse the task's worktree, and merge the integration branch and the `inherit` commits into it.

        Return the worktree and the files that are left in conflict. `prepare` must have run.
        With `share`, a task that has no worktree yet gets the shared one.
        """
        # Git cannot add two worktrees at once: one reads the other's half-written record.
        async with lock(self.worktrees_lock):
            worktree, fresh = await run_sync(self._open, task, mark, title, share)
        if fresh and not inherit:
            return worktree, []
        return worktree, await run_sync(self.catch_up, worktree, task, [self.ref, *inherit])

    def _open(self, task: str, mark: str, title: str, share: bool) -> tuple[Worktree, bool]:
        self.guard.inspect()
        kept = self.find(task, mark)
        name = "-".join(filter(None, (task, slug(title), mark)))
        worktree = kept or self._worktree(task, mark, f"taskwave/{name}")
        unlinked(self.home, worktree.folder.name)
        if (worktree.folder / ".git").exists():
            worktree.git("rev-parse", "--git-dir")  # raises unless the folder is ours
            return worktree, False
        use = self.git.branches_in_use().get(worktree.branch)
        if use and use.folder.resolve() != worktree.folder and not self._is_gone(use.folder):
            raise Unmergeable(f"{worktree.branch} is {use.how} in {use.folder}; switch that to another branch")
        if share and not kept:
            self.git("branch", "--no-track", worktree.branch, self.ref)
        if share and not use and (lent := self._lend(worktree.branch)):
            return Worktree(lent, worktree.branch, self.common), not kept
        source = [worktree.branch] if kept or share else ["--no-track", "-b", worktree.branch, self.ref]
        self.add(worktree.folder, *source)
        return worktree, not kept

    def _is_gone(self, folder: Path) -> bool:
        """Return whether this was a worktree of ours whose folder has been deleted, as by `git clean`."""
        return folder.resolve().parent == self.home and not os.path.lexists(folder)

    def _lend(self, branch: str) -> Path | None:
        if lent := shared.lend(self.home, self.common, branch):
            return lent
        self.add(folder := shared.new_folder(self.home), "--detach", self.ref)
        shared.mark(folder)
        return shared.lend(self.home, self.common, branch)

    async def give_back(self, worktree: Worktree) -> None:
        """If a task with unmerged work has a shared worktree, free it for the next one, unless work would be lost."""
        if shared.is_shared(worktree.folder, self.common):
            async with lock(self.worktrees_lock):
                with suppress(Unmergeable, GitError):
                    await run_sync(lambda: shared.give_back(worktree, self.tip, is_merged=False))

    def remove_free_shared(self) -> list[Path]:
        """Remove the shared worktrees that no task has, and return those that must stay. Hold the worktrees lock."""
        free = [folder for folder, owner in shared.owners(self.home, self.common) if not owner]
        for folder in free:
            with suppress(Unmergeable, GitError):
                # Someone may have committed there by hand, on no branch.
                if self.git.holds(self.ref, Git(folder)("rev-parse", "HEAD")):
                    self.remove_folder(Worktree(folder, "", self.common))
        return [folder for folder in free if folder.exists()]

    def add(self, folder: Path, *source: str) -> None:
        """Add a git worktree at `folder`. The caller must hold the worktrees lock.

        `--force` only overrides git's record of a folder that is gone.
        """
        self.home.mkdir(parents=True, exist_ok=True)
        # Mode "x" neither replaces a file nor follows a link.
        with suppress(FileExistsError), open(self.home / ".gitignore", "x", encoding="utf-8") as ignore:
            ignore.write("*\n")
        self.git("worktree", "add", "--quiet", "--force", str(folder), *source)

    def catch_up(self, worktree: Worktree, task: str, revisions: Sequence[str]) -> list[str]:
        """Commit what is in a worktree, and merge these revisions into it. Return the files left in conflict."""
        try:
            worktree.save(f"{task}: unfinished work")
        except Unmergeable as problem:
            return problem.files
        for revision in revisions:
            source = self.branch if revision == self.ref else revision[:12]
            if conflicts := worktree.take_in(revision, f"Merge {source} into {task}"):
                return conflicts
        return []

    async def after_worker(self, worktree: Worktree) -> list[str]:
        """Repair what a worker that has exited did with git. Return where it left work outside its branch."""
        async with lock(self.worktrees_lock):
            return await run_sync(self._after_worker, worktree)

    def _after_worker(self, worktree: Worktree) -> list[str]:
        if not (found := trail.find(worktree)):
            return []
        self.guard.inspect()
        places = [keep(self.git, commit, worktree.branch) for commit in found.left_behind()]
        places += [f"the stash entry {commit[:12]}" for commit in found.stashed()]
        for place in places:
            self.guard.notice(f"The worker on {worktree.branch} left work that will not be merged, in {place}.")
        for commit in found.lost_stashes():
            self.guard.notice(
                "An entry left your stash while a worker ran. If you did not take it, a worker may have added it "
                f"to its own work. To get it back: git stash store {commit}"
            )
        found.end()
        return places

    def complete(self, worktree: Worktree, message: str, inherited: Sequence[str]) -> str:
        """Commit a worker's finished work, and return a commit that holds all of it and all that it inherited.

        Raises `Unmergeable` if there can be no such commit.
        """
        worktree.save(message)
        # A conflict may have stopped `open` before it had merged all of these.
        for commit in inherited:
            if conflicts := worktree.take_in(commit, f"Merge {commit[:12]} into {message}"):
                raise Unmergeable("it conflicts with work that it builds on", conflicts)
        if copies := prepared.committed_copies(worktree.git, self.ref):
            raise Unmergeable("its commits hold files from --copy, which must be taken out of its history", copies)
        if copies := prepared.stray_copies(worktree.git):
            raise Unmergeable("these files are the same as one from --copy, and must be deleted or ignored", copies)
        if left := self._in_submodules(worktree):
            raise Unmergeable("no merge can carry the work inside a submodule or a nested repository", left)
        return worktree.git("rev-parse", "HEAD")

    def _in_submodules(self, worktree: Worktree) -> list[str]:
        git = worktree.git
        return leftovers.in_submodules(git, git("merge-base", self.ref, "HEAD"))

    def set_aside(self, worktree: Worktree, message: str) -> str | None:
        """Move a task's unmerged work to a branch of its own, and return that branch. The task starts afresh."""
        exists = worktree.folder.exists()
        if exists:
            worktree.save(message)
        for head in self.unmerged_head(worktree.branch):
            kept = keep(self.git, head, worktree.branch)
            if exists:
                worktree.git("checkout", "--quiet", "--no-overwrite-ignore", "-B", worktree.branch, self.tip)
            else:
                self.delete_branch(worktree, head)
            return kept
        return None

    async def close(self, worktree: Worktree, message: str) -> bool:
        """Commit what is left in a worktree. If all its work is merged, remove it and its branch, and return True."""
        try:
            if os.path.lexists(worktree.folder):
                await run_sync(worktree.save, message)
            async with lock(self.worktrees_lock):
                return await run_sync(self._remove, worktree)
        except (Unmergeable, GitError):
            return False

    def _remove(self, worktree: Worktree) -> bool:
        head = self.git.commit_of(f"refs/heads/{worktree.branch}")
        if head is None or not self.git.holds(self.ref, head):
            return False
        if shared.is_shared(worktree.folder, self.common):
            is_free = shared.give_back(worktree, self.tip, is_merged=True)
        else:
            is_free = self.remove_folder(worktree)
        if is_free:
            self.delete_branch(worktree, head)
        return is_free

    def remove_folder(self, worktree: Worktree) -> bool:
        """Remove a worktree's folder unless it has files that no commit holds. Return whether it is gone."""
        if os.path.lexists(worktree.folder):
            # Git would delete both of these without a word.
            if leftovers.ignored_files(worktree.git) or self._in_submodules(worktree):
                return False
            if ours := prepared.load(worktree.folder).untouched(worktree.folder):
                prepared.discard(worktree.git, ours)
            # With no --force, git refuses if anything is uncommitted or a repository is nested in it.
            self.git("worktree", "remove", str(worktree.folder))
        return True

    def delete_branch(self, worktree: Worktree, head: str) -> None:
        """Delete the branch of a worktree whose folder is gone, unless the user has checked it out elsewhere."""
        use = self.git.branches_in_use().get(worktree.branch)
        if use and self._is_gone(use.folder):
            self.git("worktree", "remove", str(use.folder))  # only git's record of it is left
        elif use:
            return
        self.git("update-ref", "-d", f"refs/heads/{worktree.branch}", head)
