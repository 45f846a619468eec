"""Keeping old work out of progress and lists. Only a closed task can be archived; opening it brings it back."""

from taskwave.model.advice import Advice, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.edit import Edit


def archive(edit: Edit, top: Task) -> None:
    """Archive a closed task and everything under it."""
    if top.open:
        cancel = Use("update_task", "with action cancel", id=label(top.id), action="cancel")
        cause = f"{label(top.id)} is {edit.status(top)}, and only a closed task can be archived."
        raise TaskwaveError("invalid_transition", cause, Advice("Finish it first, or use ", cancel, "."))
    goal = edit.task(top.root)
    if goal.open and top.state != "cancelled" and not top.archived:
        warning = f"{label(goal.id)} is still open, and its progress no longer counts the archived work."
        if warning not in edit.warnings:
            edit.warnings.append(warning)
    for task in edit.subtree(top):
        edit.set(task, "archived", archived=True)


def unarchive(edit: Edit, top: Task) -> None:
    """Bring a task back, with everything under it and the ancestors that lead to it."""
    for task in (*edit.ancestors(top), *edit.subtree(top)):
        if task.archived:
            edit.set(task, "unarchived", archived=False)
