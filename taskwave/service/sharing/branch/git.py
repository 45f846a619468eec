"""The git commands that read and write the plan's branch. They use no checkout, no index and no local branch."""

import os
import re
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from taskwave.model import limits
from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.model.text import clip, one_line, printable
from taskwave.service.core.sharing.clone import Clone
from taskwave.service.sharing.branch.checks import FaultyFileError

# Git sets these for its hooks. Inherited, they would aim a command at another repository.
_LOCATING = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX", "GIT_OBJECT_DIRECTORY")
# Hooks are written for the code's branches. The other settings keep git from doing more than it is asked.
_SETTINGS = (f"core.hooksPath={os.devnull}", "gc.auto=0", "maintenance.auto=false", "fetch.writeCommitGraph=false")
_CREDENTIALS = re.compile(r"(?<=://)[^/@\s]*@")
_NETWORK_SECONDS = 300
_REMOTE_BRANCH = f"refs/heads/{BRANCH}"


class Git:
    """Runs git in one clone. Calls block, so make them in a thread.

    Unless `online`, git may not reach any remote. Unless `may_ask`, it may not ask for a password.
    """

    def __init__(self, clone: Clone, *, online: bool = False, may_ask: bool = False) -> None:
        self._clone, self._may_ask = clone, may_ask
        self._refs = f"refs/taskwave/sharing/{clone.key}"
        self._env = {name: value for name, value in os.environ.items() if name not in _LOCATING}
        self._env |= {"LC_ALL": "C", "GIT_NO_REPLACE_OBJECTS": "1"}
        if not online:
            self._env["GIT_ALLOW_PROTOCOL"] = "none"  # a partial clone would fetch missing files by itself
        if not may_ask:
            self._env |= {"GIT_TERMINAL_PROMPT": "0", "GCM_INTERACTIVE": "never", "SSH_ASKPASS_REQUIRE": "never"}

    def _attempt(
        self, *arguments: str, given: bytes = b"", seconds: float | None = None
    ) -> "subprocess.CompletedProcess[bytes]":
        settings = [word for setting in _SETTINGS for word in ("-c", setting)]
        command = ["git", "-C", str(self._clone.top), *settings, *arguments]
        try:
            return subprocess.run(
                command,
                env=self._env,
                input=given,
                capture_output=True,
                timeout=seconds,
                start_new_session=not self._may_ask,  # with no terminal, ssh cannot ask either
            )
        except subprocess.TimeoutExpired:
            return subprocess.CompletedProcess(command, 1, b"", f"no answer in {seconds} seconds".encode())
        except OSError as error:
            raise TaskwaveError("store_unavailable", f"Cannot run git: {error.strerror}.", "Install git.") from error

    def _run(self, *arguments: str, given: bytes = b"") -> bytes:
        done = self._attempt(*arguments, given=given)
        if done.returncode:
            cause = f"git {arguments[0]} failed: {_complaint(done)}"
            raise TaskwaveError("store_unavailable", cause, "Mend that, then run: taskwave pull")
        return done.stdout

    def _lines(self, *arguments: str) -> list[str]:
        return self._run(*arguments).decode(errors="replace").splitlines()

    def remotes(self) -> list[str]:
        """The names of the clone's remotes."""
        return self._lines("remote")

    def url(self, remote: str) -> str:
        """Where a push to this remote goes, without any password."""
        return _CREDENTIALS.sub("", " and ".join(self._lines("remote", "get-url", "--push", "--all", "--", remote)))

    def fetched_branches(self) -> dict[str, str]:
        """For each remote whose plan branch an earlier clone or fetch brought: the commit."""
        lines = self._lines("for-each-ref", "--format=%(objectname) %(refname)", f"refs/remotes/*/{BRANCH}")
        return {ref.split("/")[2]: commit for commit, ref in map(str.split, lines)}

    def clear_locks(self) -> None:
        """Remove the lock files that a killed git left on our own refs. The caller holds the clone's lock."""
        with suppress(OSError):
            for lock in (self._clone.git_folder / self._refs).glob("*.lock"):
                lock.unlink()

    def fetch(self, remote: str) -> str | None:
        """Fetch the plan's branch and return its commit, or None if the remote has no such branch."""
        options = ("--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--no-prune")
        refspec = f"+{_REMOTE_BRANCH}:{self._refs}/fetched"
        done = self._attempt("fetch", *options, "--refmap=", "--", remote, refspec, seconds=_NETWORK_SECONDS)
        if done.returncode and b"couldn't find remote ref" in done.stderr:
            return None
        if done.returncode:
            raise _unreachable(f"Cannot fetch from {remote}", done)
        return self._commit_of("fetched")

    def push(self, remote: str, commit: str) -> TaskwaveError | None:
        """Push a commit to the plan's branch, never with force. Returns the error if that failed."""
        options = ("--quiet", "--no-follow-tags", "--recurse-submodules=no", "--no-signed")
        done = self._attempt("push", *options, "--", remote, f"{commit}:{_REMOTE_BRANCH}", seconds=_NETWORK_SECONDS)
        return _unreachable(f"Cannot push to {remote}", done) if done.returncode else None

    def _commit_of(self, ref: str) -> str | None:
        return self._attempt("rev-parse", "--quiet", "--verify", f"{self._refs}/{ref}").stdout.decode().strip() or None

    @property
    def seen_ref(self) -> str:
        """The ref of the newest commit that this clone has merged or pushed. It keeps git from deleting it."""
        return f"{self._refs}/seen"

    def seen(self) -> str | None:
        """The commit at `seen_ref`."""
        return self._commit_of("seen")

    def set_seen(self, commit: str | None) -> None:
        """Move or delete `seen_ref`."""
        self._run("update-ref", *((self.seen_ref, commit) if commit else ("-d", self.seen_ref)))

    def is_ancestor(self, old: str, new: str) -> bool:
        """Whether `old` is `new`, or is in its history."""
        return old == new or self._attempt("merge-base", "--is-ancestor", "--", old, new).returncode == 0

    def commits_saying(self, words: str, head: str, since: str | None, most: int = -1) -> list[tuple[str, str]]:
        """The commits after `since` whose message has these words, newest first, each with its message."""
        span = f"{since}..{head}" if since else head
        options = ("-z", "--topo-order", "--no-show-signature", "--format=%H %B", f"--max-count={most}")
        found = self._run("log", *options, "--fixed-strings", f"--grep={words}", "--end-of-options", span, "--")
        pairs = (each.partition(" ") for each in found.decode(errors="replace").split("\0") if each)
        return [(commit, message) for commit, _, message in pairs]

    def changed_paths(self, old: str | None, new: str) -> list[str]:
        """The paths of the files that differ between two commits. With no `old`, all that `new` has."""
        if old:
            listed = self._run("diff-tree", "-r", "-z", "--name-only", "--no-renames", old, new, "--")
        else:
            listed = self._run("ls-tree", "-r", "-z", "--name-only", "--full-tree", new)
        return [path for path in listed.decode(errors="replace").split("\0") if path]

    def read(self, commit: str | None, paths: Sequence[str]) -> dict[str, bytes]:
        """The content of those of these files that a commit has. Raises if together they pass an import's limit."""
        if not (commit and paths):
            return {}
        asked = "".join(f"{commit}:{path}\n" for path in paths).encode()
        found: dict[str, tuple[bytes, int]] = {}
        for path, line in zip(paths, self._run("cat-file", "--batch-check", given=asked).splitlines(), strict=True):
            if not line.endswith(b" missing"):
                name, kind, digits = line.split()
                if kind != b"blob":
                    raise FaultyFileError(path, "is not a file")
                found[path] = name, int(digits)
        if sum(size for _, size in found.values()) > limits.FILE_BYTES:
            largest = max(found, key=lambda path: found[path][1])
            problem = f"and the other changed files pass {limits.FILE_BYTES // 2**20} MB together"
            raise FaultyFileError(largest, problem, "limit_exceeded")
        if not found:
            return {}
        data = self._run("cat-file", "--batch", given=b"".join(name + b"\n" for name, _ in found.values()))
        contents, start = {}, 0
        for path, (_, size) in found.items():
            start = data.index(b"\n", start) + 1  # a line with the name and size comes first
            contents[path] = data[start : start + size]
            start += size + 1
        return contents

    def commit(self, parent: str | None, message: str, changes: Mapping[str, bytes | None]) -> str:
        """Make a commit that changes these files of its parent. None deletes a file."""
        stream = [f"commit {self._refs}/outgoing\ncommitter ".encode(), self._committer(), b"\n"]
        stream += _data(message.encode())
        if parent:
            stream.append(f"from {parent}\n".encode())
        for path, content in changes.items():
            if content is None:
                stream.append(f"D {path}\n".encode())
            else:
                stream += (f"M 100644 inline {path}\n".encode(), *_data(content))
        stream.append(b"\ndone\n")
        self._run("fast-import", "--quiet", "--force", "--done", given=b"".join(stream))
        return self._lines("rev-parse", f"{self._refs}/outgoing")[0]

    def _committer(self) -> bytes:
        """The user's name in git. One that git would guess has the machine's name in it, so it is not used."""
        done = self._attempt("-c", "user.useConfigOnly=true", "var", "GIT_COMMITTER_IDENT")
        return b"Taskwave <> %d +0000" % time.time() if done.returncode else done.stdout.strip()


def _data(content: bytes) -> Iterable[bytes]:
    return b"data %d\n" % len(content), content, b"\n"


def _complaint(done: "subprocess.CompletedProcess[bytes]") -> str:
    """What git said, without the general advice that it adds after the cause."""
    cause = done.stderr.decode(errors="replace").partition("Please make sure you have")[0]
    lines = [line.removeprefix("fatal:").strip(" .") for line in cause.splitlines() if not line.startswith("hint:")]
    text = ". ".join([line for line in lines if line][:4])
    return clip(printable(one_line(_CREDENTIALS.sub("", text))), 400) + "."


def _unreachable(what: str, done: "subprocess.CompletedProcess[bytes]") -> TaskwaveError:
    remedy = "Your changes are safe in this clone. Try again when the remote works."
    return TaskwaveError("store_unavailable", f"{what}: {_complaint(done)}", remedy)
