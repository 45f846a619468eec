"""The claims that a runner holds for its workers: checking them, renewing them and deciding how they end."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.task import Task
from taskwave.model.text import clip, number, whole
from taskwave.model.work import Work
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports.types import Settled, WriteReply
from taskwave.service.tasks import actions, attempt_usage, claim, finish, lifecycle, supervision
from taskwave.service.tasks.attempt_usage import Usage
from taskwave.store import entries, queue

# held: the worker has said nothing yet. handed_in: it called finish.
# taken_over: another agent has the task for now, and the runner will still judge its finish.
# reported: the worker asked, decomposed, failed or released. lost: someone else paused, closed or claimed the task.
Hold = Literal["held", "handed_in", "taken_over", "reported", "lost"]


class Claim(NamedTuple):
    """A runner's claim on one task."""

    id: int
    token: int
    holder: str | None
    # The id and creation time of the task, then of its ancestors. The time tells equal ids in two stores apart.
    lineage: tuple[tuple[int, float], ...]


@dataclass
class Verdict:
    """The runner's decision on an attempt. `ask` parks the task, with `result` as the question."""

    outcome: Literal["done", "failed", "ask", "release"]
    result: str | None = None
    proof: str | None = None  # for each criterion that has none
    moved: dict[str, str] = field(default_factory=dict)  # new paths for the worker's artifacts
    changed: bool = True  # False if the worker is known to have changed no file
    work: Work | None = None  # the commit that was checked
    needs_sign_of_work: bool = False  # if the worker neither changed a file nor reported, a person must look


def claim_on(plan: Snapshot, task_id: int, token: int) -> Claim:
    """Describe the claim that this token holds on a task."""
    task = plan.task(task_id)
    lineage = tuple((each.id, each.created_at) for each in (task, *plan.ancestors(task)))
    return Claim(task_id, token, task.holder, lineage)


def held_claims(plan: Snapshot) -> list[Claim]:
    """The unexpired claims of all runners."""
    tasks = plan.tasks([lease.id for lease in queue.leases(plan.db) if lease.until > plan.now])
    return [claim_on(plan, task.id, task.token) for task in tasks if task.supervised and task.token]


def hold(plan: Snapshot, held: Claim) -> Hold:
    """What has happened to a claim since it was made."""
    task = plan.task(held.id)
    if task.token != current_token(plan, held):
        return "reported" if _ending(plan, held) in supervision.OWN_ENDINGS else "lost"
    if task.state != "active":
        return "reported" if task.state == "needs_input" else "lost"
    if task.handed_in:
        return "handed_in"
    if _has_new_holder(task, held):
        return "taken_over" if task.held(plan.now) else "lost"
    return "held"


def current_token(plan: Snapshot, held: Claim) -> int:
    """The token that stands for a runner's claim. A takeover changes it, and the runner goes on supervising."""
    task = plan.task(held.id)
    if task.token and task.token != held.token and task.supervised and _ending(plan, held) == "taken_over":
        return task.token
    return held.token


def _has_new_holder(task: Task, held: Claim) -> bool:
    return task.token != held.token and task.holder != held.holder


def _ending(plan: Snapshot, held: Claim) -> str | None:
    """The recorded outcome of a claim that has ended. It is `taken_over` only if nothing else has happened since."""
    later = [entry.body["outcome"] for entry in entries.attempts_after(plan.db, held.id, held.token)]
    return next((outcome for outcome in later if outcome != "taken_over"), "taken_over" if later else None)


def _active(plan: Snapshot, held: Claim) -> Task | None:
    """The task, if it is the runner's job to keep its lease alive."""
    return plan.task(held.id) if hold(plan, held) in ("held", "handed_in") else None


def decomposed_by_worker(plan: Snapshot, task_id: int) -> bool:
    """Whether a task's last attempt ended by decomposing it. Only then do its steps start from that attempt's work."""
    attempts = entries.latest(plan.db, task_id, 1, "attempt")
    return bool(attempts) and attempts[-1].body["outcome"] == "decomposed"


def superseded_by_steps(plan: Snapshot, task_id: int) -> bool:
    """Whether a task was given steps after an attempt that failed, was rejected or was left unfinished."""
    task = plan.task(task_id)
    if not task.children or task.merge_state == "pending" or decomposed_by_worker(plan, task_id):
        return False
    # The claim that is being started may itself have ended an abandoned attempt, so go by when attempts began.
    began = [entry.body.get("started", entry.at) for entry in entries.latest(plan.db, task_id, 1, "attempt")]
    return bool(began) and any(child.created_at >= began[-1] for child in plan.children(task))


def needs_renewal(plan: Snapshot, held: Claim) -> bool:
    """Whether a third of the lease has passed.

    It uses the store's clock, which unlike a timer keeps running while the machine sleeps.
    """
    task = _active(plan, held)
    return task is not None and (task.lease_until or 0) - plan.now < (task.lease_seconds or 0) * 2 / 3


async def renew(project: Project, claims: list[Claim]) -> list[Claim]:
    """Renew the leases in one change. Returns the claims that had expired and could not be renewed."""
    refused = []

    def work(edit: Edit) -> WriteReply:
        for held in claims:
            if task := _active(edit, held):
                try:
                    claim.renew(edit, task)
                except TaskwaveError:
                    refused.append(held)
        return {}

    await project.write("update_task", work)
    return refused


async def expire(project: Project, held: Claim, logs: list[str]) -> None:
    """End a dead runner's lease now, so that the next claim takes its task over."""

    def work(edit: Edit) -> WriteReply:
        if task := _active(edit, held):
            edit.set(task, "abandoned", lease_until=edit.now)
            _keep(edit, task, logs)
        return {}

    await project.write("update_task", work, why="Its runner is gone.")


def _keep(edit: Edit, task: Task, artifacts: list[str]) -> None:
    edit.set(task, artifacts=tuple(dict.fromkeys((*task.artifacts, *artifacts))))


async def settle(
    project: Project,
    held: Claim,
    verdict: Verdict,
    logs: list[str],
    agent: str,
    usage: Usage | None = None,
    fault: str | None = None,
) -> Settled:
    """End an attempt, and give its `outcome`, the task's `status` and a `detail` for people.

    The verdict counts only while the claim is still active. Whatever the worker or anyone else has
    done to the task meanwhile stands, and then only the logs and the usage are added.
    `fault` says why the task is released, if that is no fault of its own.
    """

    def work(edit: Edit) -> Settled:
        task = edit.task(held.id)
        taken_over, idle = False, _was_idle(task, verdict)
        if task.token != current_token(edit, held):
            outcome = _ending(edit, held) or "released"
            _keep(edit, task, logs)
        elif _has_new_holder(task, held) and not task.handed_in:
            # This runner is leaving, so the new holder's finish must not wait for it.
            outcome = "taken_over"
            edit.set(task, supervised=False)
            _keep(edit, task, logs)
        elif task.state != "active":
            outcome = {"needs_input": "asked", "paused": "paused"}.get(task.state, "stopped")
            _end_unfinished(edit, task, "parked", None, logs)
        else:
            taken_over = _has_new_holder(task, held)
            outcome = _apply(edit, task, verdict, logs)
        if task.token is None:
            edit.set(task, supervised=False)  # its worker has exited
        attempt_usage.record(edit, task, held.token, usage or Usage(), fault)
        detail = task.question or (task.result if outcome == "failed" else fault)
        if outcome == "review" and idle:
            detail = "the worker changed nothing and reported nothing"
        elif outcome == "review" and task.unproven:
            detail = f"no proof for criterion {', '.join(map(str, task.unproven))}"
            detail += "" if verdict.changed else ", and the worker changed nothing"
        outcome = "taken_over" if taken_over else outcome
        return {"outcome": outcome, "status": edit.status(task), "detail": detail}

    call = "finish_task" if verdict.outcome in ("done", "failed") else "update_task"
    return await project.write(call, work, agent=agent)


def _was_idle(task: Task, verdict: Verdict) -> bool:
    if task.wrap_up and task.done_children:
        return False  # its steps did the work, and a summary is all that is asked
    return verdict.needs_sign_of_work and not verdict.changed and not task.handed_in


def _apply(edit: Edit, task: Task, verdict: Verdict, logs: list[str]) -> str:
    """Apply a verdict to a task that is still active, and return the outcome."""
    text = verdict.result and clip(whole(verdict.result), TEXT_CHARS)
    if verdict.outcome in ("ask", "release"):
        _end_unfinished(edit, task, "parked" if verdict.outcome == "ask" else "released", verdict.moved, logs)
        lifecycle.requeue(edit, task, "released")
        if verdict.outcome == "release":
            return "stopped"
        actions.apply(edit, task, "ask", text, None)
        return "parked"

    own = task.handed_in or {}
    outcome: str = verdict.outcome
    # A check that passes proves nothing if no work was done. A parent's work may all be that of its steps.
    did_work = verdict.changed or task.done_children > 0
    proof = verdict.proof if did_work else None
    same_as_rejected = task.rejections > 0 and not did_work
    if outcome == "done":
        text = own.get("result") or text
        in_doubt = same_as_rejected or _was_idle(task, verdict) or (task.unproven and not proof)
        if own.get("outcome") == "review" or task.review or in_doubt:
            outcome = "review"
    proofs = [{"criterion": n, "proof": proof} for n in task.unproven] if proof else []
    ending = {"outcome": outcome, "result": text, "evidence": proofs, "cost": own.get("cost")}
    ending |= {"id": task.id, "token": task.token, "artifacts": _own_artifacts(task, verdict.moved) + logs}
    if outcome == "failed" and own:
        edit.set(task, evidence=None)  # the check failed, so discard the worker's proofs
    if work := verdict.work:
        edit.set(task, work=work, merge_state=None if work["commit"] == work["base"] else "pending")
    finish.apply(edit, finish.Finish.read(ending), as_supervisor=True)
    return outcome


def _own_artifacts(task: Task, moved: Mapping[str, str] | None) -> list[str]:
    return [(moved or {}).get(path, path) for path in (task.handed_in or {}).get("artifacts", ())]


def _end_unfinished(edit: Edit, task: Task, outcome: str, moved: Mapping[str, str] | None, logs: list[str]) -> None:
    """End a claim without counting a failed attempt. Keep the worker's result, artifacts and cost."""
    own, artifacts = task.handed_in or {}, _own_artifacts(task, moved) + logs
    lifecycle.end_claim(
        edit, task, outcome, result=own.get("result"), cost=own.get("cost") or None, artifacts=artifacts
    )
    edit.set(task, cost=number(task.cost + own.get("cost", 0)))
    _keep(edit, task, artifacts)
