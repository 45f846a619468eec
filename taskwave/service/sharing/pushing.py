"""Making the commit that a push sends."""

from dataclasses import dataclass
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import labels, some
from taskwave.service.core.sharing import ids, link
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sharing.branch import checks, files, history
from taskwave.service.sharing.branch.git import Git
from taskwave.service.sharing.branch.history import Base
from taskwave.service.sharing.local import Local
from taskwave.store.sharing import queries

IDS_A_BLOCK = 200
_FEW_IDS = 100  # a push reserves another block if fewer are left


@dataclass
class Outgoing:
    """The files that may differ from the branch, as one snapshot of the store has them. None is a removed file."""

    contents: dict[str, bytes | None]
    trailer: str
    mark: list[float]  # the number and time of the store's last change
    highest_low_id: int
    blocks: list[list[int]]  # what is left of this clone's reserved ids


def collect(plan: Snapshot, root: Path, base: Base, blocks: list[list[int]]) -> Outgoing:
    """Read what the store has changed since the base."""
    linked = link.read(plan.db)
    if linked is None:
        raise TaskwaveError("conflict", "The store was replaced during the push. Nothing was sent.", "Push again.")
    local = Local(plan, root, base.clean)
    contents: dict[str, bytes | None] = {}
    for task_id, own in local.tasks(local.changed_tasks()).items():
        contents[files.task_path(task_id)] = files.encode(own.document)
    for name in local.changed_records():
        body = local.record(name)
        contents[files.record_path(name)] = None if body is None else files.encode(body)
    change = plan.totals.change
    at = queries.time_of(plan.db, change) or 0
    highest = queries.highest_id(plan.db, 1, ids.FIRST_HIGH - 1)
    return Outgoing(contents, history.trailer(linked, change, at), [change, at], highest, ids.unused(plan.db, blocks))


@dataclass
class Prepared:
    """A commit that is ready to be pushed, and what holds once it is."""

    commit: str | None  # None if there is nothing to send
    count: int
    header: checks.Header
    blocks: list[list[int]]


def prepare(git: Git, head: str | None, header: checks.Header, outgoing: Outgoing) -> Prepared:
    """Commit the files that really differ. The same commit reserves more ids if few are left."""
    there = git.read(head, list(outgoing.contents))
    changes = {path: content for path, content in outgoing.contents.items() if content != there.get(path)}
    for path, content in changes.items():
        _require_readable(path, content)
    names = [*labels(filter(None, map(files.task_at, changes))), *filter(None, map(files.record_at, changes))]

    blocks = outgoing.blocks
    next_id = max(header.next_id, outgoing.highest_low_id + 1, *(last + 1 for _, last in blocks))
    if sum(last - first + 1 for first, last in blocks) < _FEW_IDS and next_id + IDS_A_BLOCK <= ids.FIRST_HIGH:
        blocks, next_id = [*blocks, [next_id, next_id + IDS_A_BLOCK - 1]], next_id + IDS_A_BLOCK
    if head is None or next_id != header.next_id:
        header = header._replace(next_id=next_id)
        changes[files.HEADER] = files.encode(header.document())
    if head is None:
        changes[files.README] = files.README_TEXT
    subject = "Share the plan" if head is None else f"Update {some(names, 4)}" if names else "Reserve ids"
    commit = git.commit(head, f"{subject}\n\n{outgoing.trailer}\n", changes) if changes else None
    return Prepared(commit, len(names), header, blocks)


def _require_readable(path: str, content: bytes | None) -> None:
    """A file that other clones would refuse must not reach the branch, where it would stop all their pulls."""
    try:
        if content and (task_id := files.task_at(path)):
            checks.task(task_id, content)
        elif content:
            checks.record(files.record_at(path) or "", content)
    except checks.FaultyFileError as error:
        cause = f"Nothing was pushed, because other clones could not read it: {error.fault}."
        raise TaskwaveError(error.code, cause, "Correct that, and push again.") from None
