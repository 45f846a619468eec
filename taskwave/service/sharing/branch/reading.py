"""Reading checked documents from commits."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from taskwave.model.task import Json
from taskwave.service.sharing.branch import checks, files
from taskwave.service.sharing.branch.git import Git


@dataclass
class Documents:
    """Some of the tasks and records of one commit."""

    tasks: dict[int, Json] = field(default_factory=dict)
    records: dict[str, Json] = field(default_factory=dict)


@dataclass
class Incoming:
    """What changed on the branch between two commits: each such document before and after."""

    base: Documents
    theirs: Documents

    def __bool__(self) -> bool:
        return bool(self.theirs.tasks or self.theirs.records or self.base.records)


def header(git: Git, commit: str) -> checks.Header:
    """The header of the plan at a commit."""
    return checks.header(git.read(commit, [files.HEADER]).get(files.HEADER))


def documents(git: Git, commit: str | None, paths: Sequence[str]) -> Documents:
    """The documents that a commit has at these paths."""
    found = Documents()
    for path, content in git.read(commit, paths).items():
        if task_id := files.task_at(path):
            found.tasks[task_id] = checks.task(task_id, content)
        elif name := files.record_at(path):
            found.records[name] = checks.record(name, content)
    return found


def incoming(git: Git, base: str | None, head: str) -> Incoming:
    """Read and check all that changed since `base`."""
    paths = [] if base == head else git.changed_paths(base, head)
    paths = [path for path in paths if path not in (files.HEADER, files.README)]
    for path in paths:
        if not (files.task_at(path) or files.record_at(path)):
            raise checks.FaultyFileError(path, "is not a file that a plan has")
    theirs = documents(git, head, paths)
    for path in paths:
        if (task_id := files.task_at(path)) and task_id not in theirs.tasks:
            raise checks.FaultyFileError(path, "is missing, and tasks are never deleted")
    return Incoming(documents(git, base, paths), theirs)
