"""Calling git so that it never prompts, never runs a hook and never acts on another checkout."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import some
from taskwave.runner.paths import is_link

# Git sets these for its hooks. Inherited, they would aim every command at the user's checkout.
_LOCATING = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX")
_SETTINGS = (
    f"core.hooksPath={os.devnull}",
    "core.fsmonitor=false",
    "core.sparseCheckout=false",
    "commit.gpgSign=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "merge.autoStash=false",
    "merge.verifySignatures=false",
    "rerere.enabled=false",
    "status.showUntrackedFiles=normal",
    "submodule.recurse=false",
)
# While git rebases or bisects a branch, it lists the checkout as detached. These files still name the branch.
_BUSY = {
    "rebase-merge/head-name": "being rebased",
    "rebase-merge/update-refs": "being rebased",
    "rebase-apply/head-name": "being rebased",
    "BISECT_START": "being bisected",
}


class GitError(TaskwaveError):
    """A git command failed."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        super().__init__("conflict", cause, remedy)


class Unmergeable(Exception):
    """The work cannot be merged, so it stays on its branch until a person or a worker fixes it."""

    def __init__(self, why: str, files: Sequence[str] = (), detail: str = "") -> None:
        super().__init__(f"{why}: {some(files, 40)}" if files else why)
        self.files = list(files)
        self.detail = detail


class BranchUse(NamedTuple):
    """Where a branch is in use, and how, as in "checked out"."""

    folder: Path
    how: str


def unlocated(env: Mapping[str, str]) -> dict[str, str]:
    """Return `env` without the variables that tell git which repository to use."""
    return {name: value for name, value in env.items() if name not in _LOCATING}


class Git:
    """Runs git in the top folder of one checkout. Calls block, so make them in a thread.

    With `search`, the folder may be anywhere inside the checkout.
    """

    def __init__(self, folder: Path, *, search: bool = False) -> None:
        self.folder = folder
        self._env = unlocated(os.environ) | {"GIT_TERMINAL_PROMPT": "0", "GIT_LITERAL_PATHSPECS": "1"}
        if not search:
            # Worktrees lie inside the user's checkout, which git would find if one lost its `.git`.
            self._env["GIT_CEILING_DIRECTORIES"] = str(folder.parent)

    def attempt(self, *arguments: str) -> subprocess.CompletedProcess[bytes]:
        """Run git and return the finished process, whatever its exit code."""
        settings = [word for setting in _SETTINGS for word in ("-c", setting)]
        try:
            return subprocess.run(
                ["git", "-C", str(self.folder), *settings, *arguments],
                env=self._env,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                start_new_session=True,  # so that a Ctrl-C does not reach git
            )
        except FileNotFoundError:
            raise GitError("There is no git on PATH.", "Install it, or leave out --worktrees.") from None

    def __call__(self, *arguments: str) -> str:
        """Run git and return its output. Raise `GitError` if it fails."""
        done = self.attempt(*arguments)
        if done.returncode:
            said = (done.stderr or done.stdout).decode(errors="replace").strip()
            raise GitError(f"git failed in {self.folder}: {said}")
        return os.fsdecode(done.stdout).removesuffix("\n")

    def succeeds(self, *arguments: str) -> bool:
        """Run git and return whether it exited with 0."""
        return self.attempt(*arguments).returncode == 0

    def names(self, command: str, *arguments: str) -> list[str]:
        """Run a git command that supports `-z`, and return the entries that it lists."""
        return [name for name in self(command, "-z", *arguments).split("\0") if name]

    def commit_of(self, revision: str) -> str | None:
        """Return the id of the commit that `revision` names, or None if there is none."""
        found = self.attempt("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")
        return found.stdout.decode().strip() or None

    def holds(self, commit: str, ancestor: str) -> bool:
        """Return whether `ancestor` is in the history of `commit`."""
        return self.succeeds("merge-base", "--is-ancestor", ancestor, commit)

    def unmerged(self) -> list[str]:
        """List the files that have merge conflicts."""
        return self.names("diff", "--name-only", "--diff-filter=U")

    def author(self) -> list[str]:
        """Return the git options for committing as Taskwave, or none if the user has set a name."""
        known = self.succeeds("var", "GIT_COMMITTER_IDENT") and self.succeeds("var", "GIT_AUTHOR_IDENT")
        return [] if known else ["-c", "user.name=Taskwave", "-c", "user.email=taskwave@localhost"]

    def branches_in_use(self) -> dict[str, BranchUse]:
        """Map each branch that a checkout is using to that use. Such a branch must not be moved."""
        found, folder = {}, Path()
        for line in self("worktree", "list", "--porcelain").split("\n"):
            if line.startswith("worktree "):
                folder = Path(line.removeprefix("worktree "))
            elif line.startswith("branch refs/heads/"):
                found[line.removeprefix("branch refs/heads/")] = BranchUse(folder, "checked out")
            elif line == "detached":
                found |= _busy_branches(folder)
        return found

    @contextmanager
    def python_sources(self) -> Iterator["Sources"]:
        """Start a reader of the Python files in any commit. It works only inside the `with` block."""
        with subprocess.Popen(
            ["git", "-C", str(self.folder), "cat-file", "--batch"],
            env=self._env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        ) as reader:
            yield Sources(self, reader)


def git_folder(checkout: Path) -> Path:
    """Return the folder where git keeps a checkout's HEAD and index. It may not exist."""
    return (checkout / (_read(checkout / ".git").removeprefix("gitdir:").strip() or ".git")).resolve()


def is_worktree(folder: Path, common: Path) -> bool:
    """Return whether `folder` is a linked worktree of the repository in `common`: each must name the other."""
    record = git_folder(folder)
    if is_link(folder) or record.parent != (common / "worktrees").resolve():
        return False
    return (record / _read(record / "gitdir").strip()).resolve() == folder.resolve() / ".git"


def _busy_branches(checkout: Path) -> dict[str, BranchUse]:
    record = git_folder(checkout)
    return {
        word.removeprefix("refs/heads/"): BranchUse(checkout, how)
        for name, how in _BUSY.items()
        for word in _read(record / name).split()
    }


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


class Sources:
    """The Python files of any commit, read through one git process."""

    def __init__(self, git: Git, reader: subprocess.Popen[bytes]) -> None:
        self._git = git
        self._reader = reader
        self.files = cache(self._files)

    def _files(self, commit: str) -> dict[str, str]:
        """Map the path of each Python file in a commit to its blob id."""
        found = {}
        for entry in self._git.names("ls-tree", "-r", "--full-tree", commit):
            header, _, path = entry.partition("\t")
            if path.endswith(".py") and header.startswith("100"):
                found[path] = header.split()[2]
        return found

    def read(self, blob: str) -> bytes:
        """Return the content of a blob."""
        assert self._reader.stdin and self._reader.stdout
        self._reader.stdin.write(f"{blob}\n".encode())
        self._reader.stdin.flush()
        header = self._reader.stdout.readline().split()
        if len(header) != 3:
            raise GitError(f"git cannot read the object {blob}.", f"Run git fsck in {self._git.folder}.")
        return self._reader.stdout.read(int(header[2]) + 1)[:-1]
