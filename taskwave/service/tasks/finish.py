"""Finishing work: done, for review, or failed."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, sentences
from taskwave.model.drafts import Evidence, Proof
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import clip, label, one_line, some
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import rule as gates
from taskwave.service.core.project import Once, Project
from taskwave.service.core.sharing import lost_claims
from taskwave.service.reports import task_views
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.stuck import retry_call
from taskwave.service.reports.types import FinishReply
from taskwave.service.tasks import claim, held_work, lifecycle, supervision
from taskwave.service.tasks.versions import check_versions
from taskwave.store import entries

_FAILURES_COMPARED = 20
REPEATED = "This token had already finished the task with another outcome. This is that call's reply."


class Ending(i.Input):
    """How work ended, without the task and its proofs."""

    token: i.Count | None = Field(None, description="From claim_task. A ready task needs none")
    outcome: i.Outcome = "done"
    result: i.Text | None = Field(None, description="What later tasks need to know, or why it failed")
    artifacts: i.Lines = Field(default_factory=list, description="Paths or links")
    cost: i.Amount = 0
    claim_next: i.Flag = Field(False, description="Also claim the next task")
    agent: i.Name | None = None
    versions: dict[i.Id, i.Count] = Field(
        default_factory=dict
    )  # refuse if any of these tasks has changed since that version

    unlisted: ClassVar[frozenset[str]] = frozenset({"versions"})

    def for_task(self, task_id: int, evidence: Sequence[Proof], **replaced: Any) -> "Finish":
        """This ending as the finish of one task."""
        given = {name: getattr(self, name) for name in Ending.model_fields}
        return Finish.model_construct(id=task_id, evidence=list(evidence), **(given | replaced))


class Finish(Ending):
    """The finish of one task."""

    id: i.Id
    evidence: Evidence = []


async def finish_task(project: Project, finish: Finish, *, as_supervisor: bool = False) -> FinishReply:
    """Finish a task as one change. A repeat with the same token returns the first reply.

    Under a runner's claim, work that did not fail is only handed in. The runner confirms it with `as_supervisor`.
    """
    once = Once(f"finish/{finish.id}/{finish.token}", finish.outcome, REPEATED) if finish.token else None
    return await project.write(
        "finish_task", lambda edit: apply(edit, finish, as_supervisor), agent=finish.agent, once=once
    )


def apply(edit: Edit, finish: Finish, as_supervisor: bool = False) -> FinishReply:
    """Finish a task within an edit: check the token and proofs, record the attempt, and set the new state."""
    task = edit.task(finish.id)
    check_versions(edit, finish.versions)
    if lost := lost_claims.find(edit, task, finish.token):
        return _finish_late(edit, task, lost, finish)
    check(edit, task, finish)
    if finish.token:
        edit.agent = edit.agent or task.holder
    is_worker = bool(finish.token and task.supervised and not as_supervisor)
    if is_worker and finish.outcome != "failed":
        return _hand_in(edit, task, finish)

    scope, seconds = (edit.goal(task.scope), task.lease_seconds) if finish.token else (None, None)
    record(edit, task, finish)

    save(edit)
    held_work.warn_if_early(edit, task)
    held_work.tell_of_freed(edit)
    if not (finish.claim_next or as_supervisor or is_worker):
        held_work.tell_of_freed_earlier(edit, finish.token)
    others = effects(edit, task)
    reply: FinishReply = {
        "task": task_views.finished(edit, task),
        "unblocked": others["unblocked"],
        "stranded": others["stranded"],
        "completed": others["completed"],
        "progress": task_views.progress(edit.task(task.root)),
    }
    if task.parent is None:
        reply["task"].pop("progress", None)
    if task.state == "failed":
        reply["fix"] = retry_call(task)
    if finish.claim_next and is_worker:
        edit.warnings.append("The runner hands out the next task: stop here and exit.")
    elif finish.claim_next:
        reply["next"] = claim.claim_next(edit, scope, seconds)
    return reply


def record(edit: Edit, task: Task, finish: Finish) -> None:
    """Record the attempt and set the new state. The finish must have passed `check`."""
    if not finish.token:
        lifecycle.end_claim(edit, task, "expired")
    edit.set(task, finished_by=edit.agent)
    gates.reinstate(edit, task)
    outcome = "review" if finish.outcome == "done" and task.review else finish.outcome
    if outcome == "failed":
        _flag_repeated_failure(edit, task, finish.result)
    lifecycle.end_claim(edit, task, outcome, result=finish.result, cost=finish.cost or None, artifacts=finish.artifacts)
    edit.set(
        task,
        result=finish.result,
        artifacts=tuple(dict.fromkeys((*task.artifacts, *finish.artifacts))),
        cost=round(task.cost + finish.cost, 9),
        takeovers=0,
    )
    if outcome == "done":
        lifecycle.close(edit, task, "done")
    elif outcome == "review":
        edit.set(task, "sent to review", state="review")
    else:
        _fail(edit, task)


def check(edit: Edit, task: Task, finish: Finish) -> None:
    """Record the proofs, and raise unless the task can be finished with this outcome."""
    lifecycle.check_token(edit, task, finish.token, required=True)
    status = edit.status(task)
    # A valid token can finish a task even if its lease ran out and it now waits, because the work was done.
    if status == "waiting" and (task.open_children or not finish.token):
        raise claim.not_ready(edit, task)
    if status not in ("ready", "waiting", "active"):
        error = lifecycle.wrong_status(edit, task, "finish it")
        if finish.token:
            raise TaskwaveError(error.code, error.cause, sentences([error.remedy, "Your token stays good."]))
        raise error
    if not finish.token and (refusal := supervision.refusal(edit, task)):
        raise refusal
    lifecycle.record_proofs(edit, task, finish.evidence)
    if finish.outcome == "done" and task.unproven:
        missing = [f'{n} "{clip(task.criteria[n - 1], 120)}"' for n in task.unproven]
        how = (
            "Call again with all its evidence, as in "
            f'[{{"criterion":{task.unproven[0]},"proof":"what you ran and saw"}}], or with outcome "review" '
            "to have someone else judge it."
        )
        raise TaskwaveError(
            "criteria_unmet",
            f"{label(task.id)} has no proof for criterion {some(missing)}.",
            Advice(Hint("proof", how, id=label(task.id), criteria=task.unproven)),
        )


def _finish_late(edit: Edit, task: Task, lost: Task, finish: Finish) -> FinishReply:
    """Keep the result of a claim that a pull has ended. The task's status stays as it is."""
    lost_claims.keep_result(edit, task, lost, finish)
    save(edit)
    reply: FinishReply = {
        "task": task_views.finished(edit, task),
        "progress": task_views.progress(edit.task(task.root)),
    }
    if finish.claim_next:
        reply["next"] = claim.claim_next(edit, edit.goal(lost.scope), lost.lease_seconds)
    return reply


def _hand_in(edit: Edit, task: Task, finish: Finish) -> FinishReply:
    """Keep a worker's finish for its runner to confirm. The task stays active."""
    edit.set(task, "handed in", handed_in=finish.model_dump(include={"outcome", "result", "artifacts", "cost"}))
    edit.numbered = True
    edit.warnings.append("Handed in. The runner finishes this task once you exit: stop here.")
    return {"task": task_views.finished(edit, task), "handed_in": True}


def _flag_repeated_failure(edit: Edit, task: Task, result: str | None) -> None:
    failures = entries.latest_failures(edit.db, task.id, _FAILURES_COMPARED)
    earlier = [one_line(entry.body.get("result", "")).casefold() for entry in failures]
    if result and one_line(result).casefold() in earlier:
        edit.set(task, stagnant=f"Failed the same way twice. {task_views.stagnant_advice(task)}")


def _fail(edit: Edit, task: Task) -> None:
    """Count a failed attempt and void its proofs. Queue a retry after a growing delay, if an attempt is left."""
    edit.set(task, attempts=task.attempts + 1, evidence=None)
    if task.attempts >= task.max_attempts:
        edit.set(task, "failed", state="failed")
        return
    settings = edit.settings
    delay = min(settings.retry_delay_seconds * 2 ** min(task.attempts - 1, 40), settings.max_retry_delay_seconds)
    lifecycle.requeue(edit, task, "failed", retry_at=edit.now + delay)
