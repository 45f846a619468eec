"""Keeping a task's status and its work in git in step, whichever call changes the status."""

from taskwave.model.advice import Advice, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.model.work import Work
from taskwave.service.core.edit import Edit


def enforce(edit: Edit) -> None:
    """Apply the rule to every task of an edit. Call this once, when the edit is complete."""
    for task in list(edit.loaded.values()):
        old = edit.before(task) if task.work or edit.undoes else None
        if old is None:
            continue
        if old.merge_state == "merged":
            _guard_merged(edit, old, task)
        elif task.merge_state == "pending" and _is_withdrawn(old, task):
            edit.set(task, merge_state="dropped")
        elif task.merge_state == "dropped" and task.work and task.state == "done" and old.state != "done":
            edit.warnings.append(f"The earlier work of {label(task.id)} on {task.work['branch']} will not be merged.")
        # The approval of a parent is what let the work of its steps be merged.
        if edit.undoes and task.review and (old.state, task.state) == ("done", "review"):
            for step in edit.subtree(task):
                if step.merge_state == "merged" and step.work:
                    raise _cannot_undo(task, step, step.work)


def _is_withdrawn(old: Task, task: Task) -> bool:
    """Whether the finish that handed the work in no longer stands, so that no later finish may merge it."""
    if task.state in ("review", "done") or task.state == old.state:
        return False
    if task.state in ("cancelled", "skipped") or old.state == "review":
        return True
    # A done task that is open only because it has an open step keeps its work.
    return old.state == "done" and not task.open_children


def _guard_merged(edit: Edit, old: Task, task: Task) -> None:
    """Taskwave cannot take a merge back. So refuse an undo that would seem to, and say so on a reopen."""
    if not old.work:
        return
    no_longer_done = old.state == "done" and task.state != "done" and not task.open_children
    if edit.undoes and (task.merge_state != "merged" or no_longer_done):
        raise _cannot_undo(task, task, old.work)
    if no_longer_done:
        edit.warnings.append(f"{_is_merged(task, old.work)}, and stays there. {_how_to_revert(old.work)}")


def _cannot_undo(task: Task, merged: Task, work: Work) -> TaskwaveError:
    reopen = Use("update_task", "with action reopen", id=label(task.id), action="reopen")
    remedy = Advice("To have more work done, use ", reopen, f". {_how_to_revert(work)}")
    return TaskwaveError("conflict", f"{_is_merged(merged, work)}, which an undo cannot reverse.", remedy)


def _is_merged(task: Task, work: Work) -> str:
    return f"The work of {label(task.id)} is merged into {work['into']}"


def _how_to_revert(work: Work) -> str:
    return f"To take it out, revert the merge of {work['commit'][:12]} with git."
