"""What merging a task's work would bring: its commits, its files and their patches.

A task's `work` may come from an import or a shared plan. So its branch and its base are not used: the branch is found
by the name that the runner gives it, and the base is worked out from the history.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, whole
from taskwave.runner import records
from taskwave.runner.git.client import Git

_COMMIT = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_SUBMODULE = "160000"
_STATUS = {"A": "added", "D": "deleted", "R": "renamed"}
# No setting of the repository may run a program, leave out a file or change the format.
_DIFF = ("diff", "--no-color", "--no-ext-diff", "--no-textconv", "--no-relative", "--ignore-submodules=none")


class Commit(TypedDict):
    id: str
    author: str
    at: str
    subject: str


@dataclass(frozen=True)
class Side:
    """A file before or after the change."""

    path: str
    mode: str
    blob: str
    size: int


@dataclass(frozen=True)
class ChangedFile:
    status: str
    old: Side | None
    new: Side | None
    lines: tuple[int, int] | None  # added and removed; None for a binary file

    @property
    def is_submodule(self) -> bool:
        """Whether either side is a commit of another repository, which has no content here."""
        return any(side and side.mode == _SUBMODULE for side in (self.old, self.new))


class Changes:
    """The difference between a task's checked commit and its integration branch. Calls block, so use a thread."""

    def __init__(self, root: Path, task: Task) -> None:
        """Raise `not_found` unless the commit is on the branch that a runner made for this task."""
        assert task.work
        git = self._git = Git(root, search=True)
        self.commit, self.into = task.work["commit"], task.work["into"]
        if not git.succeeds("rev-parse", "--git-dir"):
            raise _missing("This project is not in a git repository.")
        listed = git("for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads/").split("\n")
        start, end = f"taskwave/{label(task.id)}-", f"-{records.mark(task.created_at)}"
        own = [name for name in listed if name.startswith(start) and name.endswith(end)]
        holding = [name for name in own if _COMMIT.fullmatch(self.commit) and git.holds(_ref(name), self.commit)]
        if not holding:
            raise _missing(f"No branch that the runner made for {label(task.id)} holds this work.")
        if self.into not in listed:
            raise _missing("This repository lacks the branch that the work is to be merged into.")
        self.branch = holding[0]
        self.base = git("merge-base", _ref(self.into), self.commit)

    def count_commits(self) -> int:
        """Count the commits that the integration branch lacks."""
        return int(self._git("rev-list", "--count", self.commit, f"^{_ref(self.into)}", "--"))

    def commits(self, most: int) -> list[Commit]:
        """List the newest commits that the integration branch lacks, oldest first."""
        options = ("--no-show-signature", "--reverse", f"--max-count={most}", "--format=%H%n%an%n%aI%n%s")
        entries = self._git.names("log", *options, self.commit, f"^{_ref(self.into)}", "--")
        rows = [whole(entry).split("\n", 3) for entry in entries]
        return [{"id": commit, "author": author, "at": at, "subject": subject} for commit, author, at, subject in rows]

    def files(self) -> list[ChangedFile]:
        """List every changed file."""
        options = ("-z", "--raw", "--numstat", "--no-abbrev", "--find-renames")
        words = iter(self._git(*_DIFF, *options, self.base, self.commit, "--").split("\0"))
        sizes = self._sizes(self.base) | self._sizes(self.commit)
        headers: list[tuple[str, Side | None, Side | None]] = []
        counts: list[tuple[int, int] | None] = []
        # Git lists every file with its modes and blobs, and then every file again with its counts of lines.
        for word in words:
            if word.startswith(":"):
                old_mode, new_mode, old_blob, new_blob, score = word[1:].split()
                letter, old_path = score[0], next(words)
                new_path = next(words) if letter == "R" else old_path
                old = None if letter == "A" else Side(old_path, old_mode, old_blob, sizes.get(old_blob, 0))
                new = None if letter == "D" else Side(new_path, new_mode, new_blob, sizes.get(new_blob, 0))
                headers.append((_STATUS.get(letter, "changed"), old, new))
            elif word:
                added, removed, path = word.split("\t", 2)
                counts.append(None if added == "-" else (int(added), int(removed)))
                if not path:  # the two names of a renamed file follow
                    next(words), next(words)
        return [ChangedFile(*header, lines) for header, lines in zip(headers, counts, strict=True)]

    def _sizes(self, commit: str) -> dict[str, int]:
        entries = self._git.names("ls-tree", "-r", "--long", "--full-tree", commit)
        rows = (entry.partition("\t")[0].split() for entry in entries)
        return {blob: int(size) for _, _, blob, size in rows if size.isdecimal()}

    def patch(self, file: ChangedFile) -> str:
        """Return the hunks of a text file. They come from git's objects, so a link shows only where it points."""
        if file.old and file.new:
            text = self._git(*_DIFF, "--text", "--unified=3", file.old.blob, file.new.blob, "--")
            start = text.find("\n@@ ")
            return whole(text[start + 1 :]) + "\n" if start >= 0 else ""
        side = file.new or file.old
        assert side
        if not side.size:
            return ""
        lines = whole(self._git("cat-file", "blob", side.blob)).split("\n")
        span, sign = (f"-0,0 +1,{len(lines)}", "+") if file.new else (f"-1,{len(lines)} +0,0", "-")
        return f"@@ {span} @@\n" + "".join(f"{sign}{line}\n" for line in lines)


def _ref(branch: str) -> str:
    return f"refs/heads/{branch}"


def _missing(cause: str) -> TaskwaveError:
    return TaskwaveError("not_found", cause, "Review it on the machine where it ran, or fetch its branches.")
