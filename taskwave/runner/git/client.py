"""Calling git so that it never prompts, runs a hook or strays into another checkout."""

import os
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from taskwave.model.errors import TaskwaveError

# Git sets these for its hooks. Inherited, they would aim every command at the user's checkout.
_LOCATING = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX")
_SETTINGS = (
    f"core.hooksPath={os.devnull}",
    "core.fsmonitor=false",
    "commit.gpgSign=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "merge.autoStash=false",
    "merge.verifySignatures=false",
    "rerere.enabled=false",
    "status.showUntrackedFiles=normal",
    "submodule.recurse=false",
)


class GitError(TaskwaveError):
    def __init__(self, message: str) -> None:
        super().__init__("conflict", message)


def unlocated(env: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in env.items() if name not in _LOCATING}


class Git:
    """Git in the top folder of one checkout. Calls block: make them in a thread."""

    def __init__(self, folder: Path, *, search: bool = False) -> None:
        self.folder = folder
        self._env = unlocated(os.environ) | {"GIT_TERMINAL_PROMPT": "0", "GIT_LITERAL_PATHSPECS": "1"}
        if not search:
            # Worktrees lie inside the user's checkout, which git would find if one lost its `.git`.
            self._env["GIT_CEILING_DIRECTORIES"] = str(folder.parent)

    def attempt(self, *arguments: str) -> subprocess.CompletedProcess[bytes]:
        settings = [word for setting in _SETTINGS for word in ("-c", setting)]
        try:
            return subprocess.run(
                ["git", "-C", str(self.folder), *settings, *arguments],
                env=self._env,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                start_new_session=True,  # out of reach of a Ctrl-C
            )
        except FileNotFoundError:
            raise GitError("There is no git on PATH. Install it, or leave out --worktrees.") from None

    def __call__(self, *arguments: str) -> str:
        done = self.attempt(*arguments)
        if done.returncode:
            said = (done.stderr or done.stdout).decode(errors="replace").strip()
            raise GitError(f"git failed in {self.folder}: {said}")
        return os.fsdecode(done.stdout).removesuffix("\n")

    def succeeds(self, *arguments: str) -> bool:
        return self.attempt(*arguments).returncode == 0

    def names(self, command: str, *arguments: str) -> list[str]:
        return [name for name in self(command, "-z", *arguments).split("\0") if name]

    def commit_of(self, revision: str) -> str | None:
        found = self.attempt("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")
        return found.stdout.decode().strip() or None

    def holds(self, commit: str, ancestor: str) -> bool:
        return self.succeeds("merge-base", "--is-ancestor", ancestor, commit)

    def unmerged(self) -> list[str]:
        return self.names("diff", "--name-only", "--diff-filter=U")

    def author(self) -> list[str]:
        """Options for a command that commits: a stand-in name where the user has set none."""
        known = self.succeeds("var", "GIT_COMMITTER_IDENT") and self.succeeds("var", "GIT_AUTHOR_IDENT")
        return [] if known else ["-c", "user.name=Taskwave", "-c", "user.email=taskwave@localhost"]

    def checkouts(self) -> dict[str, Path]:
        """Each branch that is checked out, and where."""
        found, folder = {}, Path()
        for line in self("worktree", "list", "--porcelain").split("\n"):
            if line.startswith("worktree "):
                folder = Path(line.removeprefix("worktree "))
            elif line.startswith("branch refs/heads/"):
                found[line.removeprefix("branch refs/heads/")] = folder
        return found

    @contextmanager
    def python_sources(self) -> Iterator["Sources"]:
        with subprocess.Popen(
            ["git", "-C", str(self.folder), "cat-file", "--batch"],
            env=self._env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        ) as reader:
            yield Sources(self, reader)


class Sources:
    """The Python files of any commit, read through one git process."""

    def __init__(self, git: Git, reader: subprocess.Popen[bytes]) -> None:
        self._git = git
        self._reader = reader
        self.files = cache(self._files)

    def _files(self, commit: str) -> dict[str, str]:
        """Each path with the id of its content."""
        found = {}
        for entry in self._git.names("ls-tree", "-r", "--full-tree", commit):
            header, _, path = entry.partition("\t")
            if path.endswith(".py") and header.startswith("100"):
                found[path] = header.split()[2]
        return found

    def read(self, blob: str) -> bytes:
        assert self._reader.stdin and self._reader.stdout
        self._reader.stdin.write(f"{blob}\n".encode())
        self._reader.stdin.flush()
        header = self._reader.stdout.readline().split()
        if len(header) != 3:
            raise GitError(f"git cannot read the object {blob}. Run git fsck in {self._git.folder}.")
        return self._reader.stdout.read(int(header[2]) + 1)[:-1]
