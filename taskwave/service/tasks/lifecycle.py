"""The steps that every change of status is made of: ending a claim, closing, and queueing again."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from taskwave.model.advice import Advice, Call, Hint, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import NO_OPEN_CHILDREN, State, actions_from
from taskwave.model.task import NO_CLAIM, Task
from taskwave.model.text import label, timestamp
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import rule as gates
from taskwave.service.core.sharing import lost_claims
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates.repeating import make_next_turn
from taskwave.service.tasks import supervision

if TYPE_CHECKING:
    from taskwave.model.drafts import Proof  # loads pydantic, which `taskwave import` does without


def wrong_status(plan: Snapshot, task: Task, attempt: str) -> TaskwaveError:
    """The error for a status that does not allow `attempt`, such as "claim it". It lists what is allowed."""
    status = plan.status(task)
    name, actions = label(task.id), tuple(actions_from(status))
    finish = Advice(Use("finish_task", id=name), ", or ")
    other = {"ready": Advice(Use("claim_task", id=name), ", ", finish), "active": finish}.get(status, "")
    update = Use("update_task", f"with action {' or '.join(actions)}", id=name, action=actions)
    cause, remedy = f"{name} is {status}, so you cannot {attempt}.", Advice("You can use ", other, update, ".")
    if status == "needs_input":
        answer = Hint("answer", "update_task with action resume and the answer as note", id=name)
        remedy = Advice("It waits for an answer. First give it: ", answer, ". To drop it instead, cancel or skip it.")
    return TaskwaveError("invalid_transition", cause, remedy)


def already_claimed(task: Task, remedy: str) -> TaskwaveError:
    """The error for a task that is claimed. Advice on taking it over is added to `remedy`, unless a runner holds it."""
    holder = f" by {task.holder}" if task.holder else ""
    if task.supervised:
        lost = Advice(" A runner holds it. Its worker finds the token in its brief, and in TASKWAVE_TOKEN.")
    else:
        take = Call("claim_task", id=label(task.id), takeover=True)
        lost = Advice(" If that work was abandoned or its token is lost: ", take, ".")
    return TaskwaveError(
        "already_claimed",
        f"{label(task.id)} is claimed{holder} until {timestamp(task.lease_until or 0)}.",
        Advice(remedy, lost),
    )


def check_token(plan: Snapshot, task: Task, token: int | None, *, required: bool = False) -> None:
    """Raise if a token is given and is not the task's. With `required`, a claimed task also needs one."""
    if token is None:
        if required and task.held(plan.now):
            raise already_claimed(
                task, Advice(Hint("token", "Send the token that claim_task gave", id=label(task.id)), ".")
            )
    elif token != task.token:
        holder = f", claimed by {task.holder}" if task.holder and task.held(plan.now) else ""
        remedy = Advice("Stop work on it and call ", Use("claim_task"), "; a note needs no token.")
        if lost_claims.find(plan, task, token):
            hand_in = Use("finish_task", "with this token", id=label(task.id), token=token)
            remedy = Advice("It gave way to another clone's change. Stop, and keep your result: ", hand_in, ".")
        raise TaskwaveError(
            "stale_token",
            f"Token {token} does not hold {label(task.id)}, which is now {plan.status(task)}{holder}. "
            "Nothing was changed.",
            remedy,
        )
    else:
        plan.tokens_shown.add(task.id)


def end_claim(edit: Edit, task: Task, outcome: str, **record: Any) -> None:
    """End the claim on a task and record the attempt. The caller must set the next state.

    If the task has no claim, an attempt is recorded only when `record` has something to keep.
    """
    if task.token is not None or record:
        agent = task.holder if task.token is not None and task.holder else edit.agent
        record = record or {"result": (task.handed_in or {}).get("result")}
        edit.add_entry(task, "attempt", agent, outcome=outcome, started=task.claimed_at, **record)
        still_supervised = task.supervised and outcome in supervision.OWN_ENDINGS
        edit.set(task, **{**NO_CLAIM, "supervised": still_supervised})


def record_proofs(edit: Edit, task: Task, evidence: Sequence["Proof"]) -> None:
    """Add proofs, and drop those whose criterion has been reworded or removed."""
    proofs = {criterion: proof for criterion, proof in (task.evidence or {}).items() if criterion in task.criteria}
    for item in evidence:
        if item.criterion > len(task.criteria):
            cause = f"{label(task.id)} has no criterion {item.criterion}:"
            if task.criteria:
                raise TaskwaveError("invalid_input", cause, f"number them 1 to {len(task.criteria)}.")
            raise TaskwaveError("invalid_input", cause, Advice("leave ", Hint("argument", "evidence"), " out."))
        proofs[task.criteria[item.criterion - 1]] = item.proof
    edit.set(task, evidence=proofs or None)


def close(edit: Edit, task: Task, state: State, what: str | None = None) -> None:
    """Close a task with its open descendants, then the parents that this completes."""
    _close_subtree(edit, task, state, what)
    complete_parents(edit, task)


def _close_subtree(edit: Edit, top: Task, state: State, what: str | None = None) -> None:
    for task in edit.subtree(top, open_only=True) if top.open_children else [top]:
        end_claim(edit, task, state)
        edit.set(task, what or state, state=state, closed_at=edit.now, retry_at=None, question=None, stagnant=None)


def complete_parents(edit: Edit, closed: Task) -> None:
    """After a task has closed, complete each ancestor that has nothing left to do.

    If a parent needs only one child done (`joins` is "any"), its other open children are skipped.
    A task that repeats gets its next turn first, which keeps its parent open.
    """
    gates.note_dropped(edit, closed)
    make_next_turn(edit, closed)
    while parent := edit.parent(closed):
        if parent.joins == "any" and closed.state == "done":
            for rival in edit.children(parent):
                if rival.open:
                    _close_rival(edit, rival, closed)
        if edit.status(parent) != "ready" or not parent.done_children or parent.needs_wrap_up:
            return
        gates.reinstate(edit, parent)
        if parent.review:
            return
        _close_subtree(edit, parent, "done", "completed")
        edit.completed.append(parent.id)
        if turn := make_next_turn(edit, parent):
            edit.warnings.append(f"{label(parent.id)} repeats as {label(turn.id)}, from {turn.not_before}.")
        closed = parent


def _close_rival(edit: Edit, rival: Task, winner: Task) -> None:
    """Skip a branch that is no longer needed. If the caller may not, cancel it, or leave it to its reviewer."""
    edit.heirs[rival.id] = [winner]
    if gates.may_skip(edit, rival):
        _close_subtree(edit, rival, "skipped")
    elif not any(task.state == "review" for task in edit.subtree(rival, open_only=True)):
        _close_subtree(edit, rival, "cancelled")
        gates.note_dropped(edit, rival)


def requeue(edit: Edit, task: Task, what: str, **facts: Any) -> None:
    """Put a task back in the queue. `what` names the step in its history."""
    edit.set(task, what, state="queued", closed_at=None, question=None, **facts)


def reopen_ancestors(edit: Edit, task: Task, attempt: str) -> list[Task]:
    """Reopen the closed ancestors of a task that is about to be open, and return them.

    A closed task never has an open descendant. Raises if an ancestor is active, in review or failed.
    """
    ancestors = edit.ancestors(task)
    for ancestor in ancestors:
        if edit.status(ancestor) in NO_OPEN_CHILDREN:
            raise wrong_status(edit, ancestor, f"{attempt} under it")
    reopened = [ancestor for ancestor in ancestors if not ancestor.open]
    for ancestor in ancestors:
        if not ancestor.open:
            requeue(edit, ancestor, "reopened", evidence=None)
        elif ancestor.state == "active":
            edit.set(ancestor, state="queued", lease_until=None)  # its lease had run out
    return reopened


def make_room(edit: Edit, parent: Task, token: int | None = None) -> None:
    """Prepare a task to get an open child, reopening it if it is done or failed.

    If it is claimed, `token` must be its token, and the claim ends. Raises if its status allows no new children.
    """
    if parent.state in ("review", "skipped", "cancelled"):
        raise wrong_status(edit, parent, "add children to it")
    if token is not None and token == parent.token:
        edit.tokens_shown.add(parent.id)
        end_claim(edit, parent, "decomposed")
    elif parent.held(edit.now):
        decompose = Use("decompose_task", id=label(parent.id))
        raise already_claimed(parent, Advice("To add children, call ", decompose, " with the claim's token."))
    if parent.state in ("done", "failed"):
        reopened = [parent, *reopen_ancestors(edit, parent, "add children")]
        edit.warnings.append(
            f"{label(parent.id)} was {parent.state}. Back in the queue for its new children: "
            f"{', '.join(label(task.id) for task in reopened)}."
        )
        requeue(edit, parent, "reopened", evidence=None if parent.state == "done" else parent.evidence)
    elif parent.state == "active":
        requeue(edit, parent, "decomposed", lease_until=None)
    edit.set(parent, stagnant=None, retry_at=None)
