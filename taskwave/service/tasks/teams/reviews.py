"""What a runner's reviewer may judge, and recording what it decided."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from taskwave.model.events import EntryKind
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.task import Task
from taskwave.model.text import clip, label, whole
from taskwave.model.work import Work
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports.types import WriteReply
from taskwave.service.tasks import actions
from taskwave.store import entries, log, queue

# The name of a reviewer's decision in the log.
_CALL = "review"
_MOST_NOTES = 20
_NOTES: dict[EntryKind, str] = {"review": "Earlier rejection", "answer": "Answer to a question", "note": "Note"}

Choice = Literal["approve", "reject", "person"]


class Decision(NamedTuple):
    """A reviewer's decision on a task's work. `person` leaves it in review."""

    choice: Choice
    reasons: str


@dataclass(frozen=True)
class Submission:
    """What a reviewer judges. Its decision counts only while the task still has an equal submission."""

    id: int
    attempt: int  # the change that ended the task's last attempt, or 0
    title: str
    description: str | None
    criteria: tuple[str, ...]
    result: str | None
    proofs: dict[str, str]
    works: tuple[Work, ...]  # the commits that an approval would release: the task's own, then those of its steps
    created_at: float
    background: tuple[str, ...] = field(compare=False)  # notes, earlier rejections and the results of its steps


def submission(plan: Snapshot, task_id: int) -> Submission:
    """Describe a task's work as it stands."""
    task = plan.task(task_id)
    steps = [each for each in plan.subtree(task) if each is not task] if task.children else []
    own = [task.work] if task.work and task.merge_state in ("pending", None) else []
    waiting = [step.work for step in steps if step.work and step.merge_state == "pending"]
    notes = [
        f"{heading}: {entry.body['text']}"
        for kind, heading in _NOTES.items()
        for entry in entries.latest(plan.db, task.id, _MOST_NOTES, kind)
    ]
    results = [f"Step {label(step.id)}, {step.title} ({step.state}): {step.result or ''}" for step in steps]
    return Submission(
        task.id,
        _last_attempt(plan, task),
        task.title,
        task.description,
        task.criteria,
        task.result,
        task.evidence or {},
        (*own, *waiting),
        task.created_at,
        (*notes, *results),
    )


def _last_attempt(plan: Snapshot, task: Task) -> int:
    return max((entry.change for entry in entries.latest(plan.db, task.id, 1, "attempt")), default=0)


def stands(plan: Snapshot, judged: Submission) -> bool:
    """Whether exactly this work is still in review."""
    return plan.task(judged.id).state == "review" and submission(plan, judged.id) == judged


def in_review(plan: Snapshot, goal: Task | None) -> list[Task]:
    """The tasks of a goal that are in review, those that have waited longest first."""
    return plan.tasks(queue.in_state(plan.db, "review", goal)[::-1])


def was_judged(plan: Snapshot, task: Task) -> bool:
    """Whether a reviewer has decided on the task's last attempt.

    This is read from the log. So if a person undoes an approval, the reviewer does not give it again.
    """
    events = log.history(plan.db, task.id, _last_attempt(plan, task))
    return any(change.call == _CALL for change in log.changes(plan.db, [event.change for event in events]).values())


async def decide(project: Project, judged: Submission, decision: Decision, agent: str) -> Decision | None:
    """Record a decision, and return it as it took effect. Return None if the work has changed since it was read."""
    recorded: list[Decision] = []

    def work(edit: Edit) -> WriteReply:
        recorded.clear()
        if not stands(edit, judged):
            return {}
        task = edit.task(judged.id)
        choice, reasons = decision.choice, clip(whole(decision.reasons), TEXT_CHARS - 200)
        if choice == "approve" and authors.caller_is_author(edit, task):
            choice, reasons = "person", f"{agent} worked on this task, and cannot approve it."
        if choice == "person":
            edit.add_entry(task, "note", agent, text=f"Left to a person. {reasons}".strip())
        elif choice == "approve":
            at = f" at {judged.works[0]['commit'][:12]}" if judged.works else ""
            actions.apply(edit, task, "approve", f"Approved{at}. {reasons}".strip(), None)
        else:
            actions.apply(edit, task, "reject", reasons, None)
        recorded.append(Decision(choice, reasons))
        return {}

    await project.write(_CALL, work, agent=agent)
    return recorded[0] if recorded else None
