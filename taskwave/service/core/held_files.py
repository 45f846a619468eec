"""The index of the files that active tasks hold. It is kept between calls, because building it is slow."""

import json
import threading

from taskwave.model.files.overlap import FileIndex
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import queue


class _Kept(threading.local):
    """This thread's last index, and the rows that it was built from. Each use compares them with the store's."""

    def __init__(self) -> None:
        self.index = FileIndex()
        self.rows: set[str] = set()


_kept = _Kept()


def index(plan: Snapshot) -> FileIndex:
    """Index the files of the tasks whose lease has not run out. The result is good until the next call."""
    rows = set(queue.files_held(plan.db, plan.now))
    found, known = _kept.index, _kept.rows
    _kept.index, _kept.rows = FileIndex(), set()  # nothing is kept if this call fails
    asked = []

    def in_project(path: str) -> str | None:
        asked.append(path)
        return plan.in_project(path) if plan.in_project else None

    found.in_project = in_project
    for task_id, files in map(_read, known - rows):
        found.remove(task_id, files)
    for task_id, files in sorted(map(_read, rows - known)):
        found.add(task_id, files)
    found.in_project = plan.in_project
    # What an absolute path means depends on the worktrees, which can change between calls.
    if not asked:
        _kept.index, _kept.rows = found, rows
    return found


def _read(row: str) -> tuple[int, list[str]]:
    """The task's id and its files, from a line of `queue.files_held`."""
    start = row.index("[")
    return int(row[:start]), json.loads(row[start:])
