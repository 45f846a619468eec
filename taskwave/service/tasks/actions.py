"""The actions of `update_task`. `model.status.ACTIONS` says which statuses allow each one."""

from collections.abc import Sequence
from typing import cast

from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import EntryKind
from taskwave.model.status import ACTIONS, STARTED, Action, State
from taskwave.model.task import Task
from taskwave.model.text import label, some
from taskwave.service.core.edit import Edit
from taskwave.service.tasks import batches, lifecycle
from taskwave.service.tasks.update_arguments import Item

_NEEDS_NOTE = {"ask": "the question", "reject": "what must change"}


def apply_all(edit: Edit, items: Sequence[Item]) -> None:
    """Apply the moves of one call, those on ancestors first.

    The gate rule sees only the end of a change. So no action may take back another, as a reopen after an approval.
    """
    left_as: dict[Task, tuple[str | None, State]] = {}
    found_as = {update.id: edit.task(update.id).state for _, update in items}
    for name, update in sorted(items, key=lambda item: len(edit.task(item[1].id).ancestors)):
        task, action = edit.task(update.id), cast(Action, update.action)
        with batches.item(name):
            if task in left_as:
                raise _contradiction(task)
            closed_from_above = not task.open and found_as[task.id] != task.state == ACTIONS[action].target
            if not closed_from_above:
                apply(edit, task, action, update.note, update.token)
            elif update.note:
                _keep_note(edit, task, action, update.note)
        left_as[task] = (name, task.state)
    for task, (name, state) in left_as.items():
        completed_since = task.state == "done" and task.id in edit.completed
        if task.state != state and not completed_since:
            with batches.item(name):
                raise _contradiction(task)


def _contradiction(task: Task) -> TaskwaveError:
    cause = f"This call changes the status of {label(task.id)} twice."
    return TaskwaveError("invalid_input", cause, "Give it one action, or use two calls.")


def apply(edit: Edit, task: Task, action: Action, note: str | None, token: int | None) -> None:
    """Apply an action to a task, and keep its note. Raises if the task's status does not allow it."""
    move = ACTIONS[action]
    # The holder of a valid token may still release the task after the lease has run out.
    lapsed_claim = action == "release" and token is not None and task.state in ("active", "queued")
    if edit.status(task) not in move.sources and not lapsed_claim:
        raise lifecycle.wrong_status(edit, task, f"{action} it")
    if action in _NEEDS_NOTE and not (note and note.strip()):
        needed = Hint("note", "a note", id=label(task.id), action=action)
        raise TaskwaveError("invalid_input", Advice(f"To {action}, give {_NEEDS_NOTE[action]} as ", needed, "."))
    if note:
        _keep_note(edit, task, action, note)

    match action:
        case "pause" | "ask":
            question = note if action == "ask" else None
            edit.set(task, move.past, state=move.target, lease_until=None, question=question)
        case "cancel" | "skip":
            lifecycle.close(edit, task, move.target)
        case "approve":
            _approve(edit, task)
        case "reject":
            _reject(edit, task, note or "")
        case "release":
            lifecycle.check_token(edit, task, token, required=True)
            lifecycle.end_claim(edit, task, move.past)
            lifecycle.requeue(edit, task, move.past)
        case "reopen":
            lifecycle.reopen_ancestors(edit, task, "reopen a task")
            lifecycle.requeue(edit, task, move.past, evidence=None, attempts=0, rejections=0)
            _warn_of_started_dependents(edit, task)
        case "resume":
            answered = task.state == "needs_input" and task.rejections >= edit.settings.max_review_rounds
            lifecycle.requeue(edit, task, move.past, rejections=0 if answered else task.rejections)
        case "retry":
            lifecycle.requeue(edit, task, move.past)


def _keep_note(edit: Edit, task: Task, action: Action, note: str) -> None:
    if action == "resume" and task.question:
        edit.add_entry(task, "answer", edit.agent, text=note, question=task.question)
    else:
        kind: EntryKind = "question" if action == "ask" else "review" if action == "reject" else "note"
        edit.add_entry(task, kind, edit.agent, text=note)


def _warn_of_started_dependents(edit: Edit, task: Task) -> None:
    found = [(other, edit.status(other)) for other in edit.dependents(task)]
    if started := [f"{label(other.id)} ({status})" for other, status in found if status in STARTED]:
        edit.warnings.append(f"Built on its old result, and left as they are: {some(started)}.")


def _approve(edit: Edit, task: Task) -> None:
    """Make a task done, with the approval as the proof of its criteria. The gate rule refuses this to its authors."""
    approval = f"approved by {edit.agent}" if edit.agent else "approved"
    proofs = {criterion: (task.evidence or {}).get(criterion, approval) for criterion in task.criteria}
    edit.set(task, evidence=proofs or None, approved_by=edit.agent)
    lifecycle.close(edit, task, "done", "approved")


def _reject(edit: Edit, task: Task, note: str) -> None:
    """Send work back. The next attempt needs a review too, even if this one was sent to review by choice."""
    lifecycle.requeue(edit, task, "rejected", review=True, evidence=None, rejections=task.rejections + 1)
    if task.rejections >= edit.settings.max_review_rounds:
        question = f"Rejected {task.rejections} times, so a person must say how to go on. The last reason: {note}"
        edit.set(task, state="needs_input", question=question)
