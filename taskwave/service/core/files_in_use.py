"""The files that active tasks are editing."""

from collections.abc import Iterable

from taskwave.model.files.overlap import FileIndex
from taskwave.model.task import Task
from taskwave.model.text import label, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import queue


def index_of(plan: Snapshot, tasks: Iterable[Task]) -> FileIndex:
    """Index the `files` of these tasks, by task id."""
    index = FileIndex(plan.in_project)
    for task in tasks:
        index.add(task.id, task.files)
    return index


def warn_of_overlaps(edit: Edit) -> None:
    """Warn if this change, of whatever kind, has given an active task the files of another active task."""
    changed = [task for task in edit.loaded.values() if task.files and _takes_files(edit, task)]
    if not changed:
        return
    ids = {lease.id for lease in queue.leases(edit.db) if lease.has_files} | {task.id for task in changed}
    index = index_of(edit, (task for task in edit.tasks(sorted(ids)) if edit.status(task) == "active"))
    for task in changed:
        shared = {other: entry for other, entry in index.overlaps(task.files) if other != task.id}
        if shared:
            others = some([f"{label(other)} ({entry})" for other, entry in sorted(shared.items())])
            edit.warnings.append(
                f"{label(task.id)} now shares files with active work: {others}. "
                "Agree on who edits them, or release one of the tasks."
            )


def _takes_files(edit: Edit, task: Task) -> bool:
    """Whether the task is active with other files than before. A claim checks its files itself, but an undo cannot."""
    if edit.status(task) != "active" or (before := edit.before(task)) is None:
        return False
    return before.files != task.files or (edit.undoes is not None and before.state != "active")
