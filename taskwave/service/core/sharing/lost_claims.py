"""Claims that a pull ended, because another clone changed the task without knowing of the claim.

The worker did nothing wrong, so its token can still hand in a result. That result is kept and changes no status.
"""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Protocol

from taskwave.model.advice import Advice, Use
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.sharing import MERGE_AUTHOR, PULL
from taskwave.model.task import Task
from taskwave.model.text import clip, label
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import entries, log

if TYPE_CHECKING:
    from taskwave.model.drafts import Proof  # loads pydantic, which `taskwave import` does without

_CLAIM = ("token", "holder", "claimed_at", "scope", "lease_seconds", "supervised")


class Result(Protocol):
    """What a worker says when it finishes."""

    @property
    def outcome(self) -> str: ...
    @property
    def evidence(self) -> Sequence["Proof"]: ...

    result: str | None
    artifacts: list[str]
    cost: float


def can_hand_in(plan: Snapshot, claimed: Task) -> bool:
    """Whether a claim that a pull has ended may still leave a result. `claimed` is the task before that pull.

    Whoever sees a claim and ends it, as by a takeover, records its attempt. That token is stale like any other.
    So is a runner's, whose work counts only after the runner's checks.
    """
    if claimed.token is None or claimed.supervised:
        return False
    made = log.changes(plan.db, [claimed.token]).get(claimed.token)
    if made is None or made.call == PULL:  # the claim of another clone, whose token nobody here was given
        return False
    attempts = (entry for entry in entries.of_tasks(plan.db, [claimed.id])[claimed.id] if entry.kind == "attempt")
    return all(entry.body.get("started") != claimed.claimed_at for entry in attempts)


def find(plan: Snapshot, task: Task, token: int | None) -> Task | None:
    """If this token may still leave a result: the task with the claim that it had before the pull."""
    if not plan.totals.shared or token is None or token == task.token:
        return None
    claimed = copy(task)
    for event in reversed(log.history(plan.db, task.id, token)):
        for name in (event.old or {}).keys() & _CLAIM:
            setattr(claimed, name, (event.old or {})[name])
        if claimed.token == token:
            was_pulled = log.changes(plan.db, [event.change])[event.change].call == PULL
            return claimed if was_pulled and can_hand_in(plan, claimed) else None
    return None


def keep_result(edit: Edit, task: Task, claimed: Task, finish: Result) -> None:
    """Record the finish as an attempt, and as a note of which every clone is warned."""
    edit.agent = edit.agent or claimed.holder
    record = {"result": finish.result, "cost": finish.cost or None, "artifacts": finish.artifacts}
    edit.add_entry(
        task, "attempt", claimed.holder or edit.agent, outcome=finish.outcome, started=claimed.claimed_at, **record
    )
    edit.set(task, "late result", cost=round(task.cost + finish.cost, 9))

    summary = f"{edit.agent or 'Someone'} also worked on it, in another clone. A note keeps that result."
    proofs = [f"Proof of criterion {item.criterion}: {item.proof}" for item in finish.evidence]
    text = "\n".join([summary, f"Outcome: {finish.outcome}", *filter(None, [finish.result]), *proofs])
    edit.add_entry(task, "note", MERGE_AUTHOR, text=clip(text, TEXT_CHARS + 500))

    name, status = label(task.id), edit.status(task)
    holder = f", claimed by {task.holder}" if task.holder and task.held(edit.now) else ""
    warning = Advice(
        f"Your claim on {name} gave way to another clone's change. Your result is kept in its attempts and notes, "
        f"but did not change its status: it is {status}{holder}."
    )
    if status == "ready":
        warning = Advice(warning, " To make your work count, call ", Use("finish_task", "with no token", id=name), ".")
    edit.warnings.append(warning)
