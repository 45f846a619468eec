"""Refusing a write to a task that has changed since the caller read it."""

from collections.abc import Mapping

from taskwave.model.advice import Advice, Call
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.edit import Edit


def check_version(task: Task, version: int | None) -> None:
    """Raise if a version is given and the task is at another."""
    if version not in (None, task.version):
        read = Call("query_tasks", ids=[label(task.id)], history=True)
        raise TaskwaveError(
            "version_conflict",
            f"{label(task.id)} is at version {task.version}, not {version}.",
            Advice("Read it again with ", read, ", then repeat your change."),
        )


def check_versions(edit: Edit, versions: Mapping[int, int]) -> None:
    """Check the version of each task that is named."""
    for task_id, version in versions.items():
        check_version(edit.task(task_id), version)
