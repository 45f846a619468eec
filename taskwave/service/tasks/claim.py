"""Claiming work, and keeping a claim alive."""

from typing import TypeGuard

from taskwave.model.advice import Advice, Call, Hint, Use, sentences
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import rule as gates
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import briefs, plan_state, task_views
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import Brief, ClaimReply, NothingToClaim
from taskwave.service.tasks import held_work, lifecycle
from taskwave.service.tasks.ready_queue import Queue

TAKEOVERS_TO_STAGNATE = 3

_LONGEST_LEASE = 366 * 24 * 3600


async def claim_task(
    project: Project,
    *,
    task_id: int | None = None,
    goal: int | None = None,
    agent: str | None = None,
    lease_seconds: float | None = None,
    takeover: bool = False,
    supervised: bool = False,
) -> ClaimReply:
    """Claim the given task, or else the best ready one, and return its brief.

    With `supervised`, a worker's finish is only recorded until the claimant confirms it: see `runner_claims`.
    Such a claim leaves out `stuck`, which a runner does not read.
    """
    if takeover and task_id is None:
        raise TaskwaveError(
            "invalid_input",
            Advice(Hint("argument", "takeover"), " needs the id of the task to take."),
            Advice(Use("get_overview"), " lists active work."),
        )
    if lease_seconds and lease_seconds > _LONGEST_LEASE:
        cause = Advice(Hint("argument", "lease_seconds"), f" must be at most {_LONGEST_LEASE}, which is a year.")
        raise TaskwaveError("limit_exceeded", cause)

    def work(edit: Edit) -> ClaimReply:
        scope = edit.goal(goal)
        if task_id is None:
            return _take_next(edit, scope, lease_seconds, supervised)
        task = edit.task(task_id)
        if queue := check_claimable(edit, task, edit.agent, takeover, by_hand=not supervised):
            _warn_claimant(edit, queue, task)
        return _take(edit, task, scope, lease_seconds, supervised)

    reply = await project.write("claim_task", work, agent=agent)
    if supervised or not _is_stuck(reply):
        return reply
    # Counting may read the whole graph. It waits until the write has ended, so that idle agents hold up no other write.
    return await project.read(lambda plan: _with_causes(plan, plan.goal(goal), reply))


def claim_next(edit: Edit, goal: Task | None, lease_seconds: float | None) -> ClaimReply:
    """Claim the first available task, or say why there is none. The edit must be saved first."""
    reply = _take_next(edit, goal, lease_seconds, supervised=False)
    return _with_causes(edit, goal, reply) if _is_stuck(reply) else reply


def _is_stuck(reply: ClaimReply) -> TypeGuard[NothingToClaim]:
    return "token" not in reply and reply["state"] in ("held", "deadlocked")


def _with_causes(plan: Snapshot, goal: Task | None, reply: NothingToClaim) -> NothingToClaim:
    return {**reply, **stuck(plan, goal, 3, quickly=True)}


def _take_next(edit: Edit, goal: Task | None, lease_seconds: float | None, supervised: bool) -> ClaimReply:
    """Like `claim_next`, but without the causes of a stuck plan."""
    queue = Queue(edit, by_hand=not supervised, caller=edit.agent)
    if task := queue.next(goal, edit.agent):
        _warn_claimant(edit, queue, task)
        return _take(edit, task, goal, lease_seconds, supervised)
    obstacle, (state, message) = queue.why_none(goal, edit.agent), plan_state.explained_state(edit, goal, queue)
    message = obstacle.message if obstacle else message
    own = edit.tasks([lease.id for lease in queue.held if lease.holder == edit.agent])
    if own := [task for task in own if not task.supervised and (goal is None or goal.contains(task))]:
        take = Call("claim_task", id=label(own[0].id), takeover=True)
        name = label(own[0].id)
        question = f" {held_work.standings(edit, own)} Only if you left {name} active yourself"
        message = Advice(message, question, " and lost its token: ", take, ".")
    return {"state": state, "reason": obstacle.reason if obstacle else "nothing_ready", "message": message}


def _warn_claimant(edit: Edit, queue: Queue, task: Task) -> None:
    """Name the advisory limits that this claim passes, and the other tasks that the caller holds."""
    edit.warnings += queue.cautions(edit.agent, task)
    if queue.own:
        held_work.remind(edit, queue.own, task)


def check_claimable(
    edit: Edit, task: Task, agent: str | None, takeover: bool = False, *, by_hand: bool = False
) -> Queue | None:
    """Raise an error that says why, unless this agent can claim the task now. Returns the queue, if it was read."""
    status = edit.status(task)
    if status == "active" and not takeover:
        raise lifecycle.already_claimed(task, Advice("Call ", Use("claim_task", "with no id"), " for other work."))
    if status == "waiting":
        raise not_ready(edit, task)
    if status not in ("ready", "active"):
        raise lifecycle.wrong_status(edit, task, "claim it")
    # Limits and budgets do not apply to a takeover, which only continues work that has already started.
    queue = Queue(edit, by_hand=by_hand, caller=agent) if status == "ready" else None
    if queue and (obstacle := queue.obstacle(task, agent)):
        raise TaskwaveError(obstacle.code, obstacle.cause, obstacle.remedy)
    return queue


def not_ready(edit: Edit, task: Task) -> TaskwaveError:
    """The error for a task that is still waiting."""
    cause = f"{label(task.id)} is waiting: {task_views.why_waiting(edit, task)}."
    if task.unblocked and task.not_before and (task.not_before_at or 0) > edit.now:
        start_now = Call("update_task", id=label(task.id), not_before="today")
        return TaskwaveError("not_ready", cause, Advice("If your user wants it done early: ", start_now, "."))
    next_step = Call("claim_task", goal=label(task.id if task.open_children else task.root))
    return TaskwaveError("not_ready", cause, Advice("For ready work: ", next_step, "."))


def _take(edit: Edit, task: Task, goal: Task | None, lease_seconds: float | None, supervised: bool) -> Brief:
    """End any earlier claim, start a new one and return the brief. The task must be claimable."""
    what = "claimed"
    # A takeover must be no way around a runner's check and merge. The runner follows the new token.
    if task.supervised and task.held(edit.now):
        supervised, lease_seconds = True, lease_seconds or task.lease_seconds
        edit.agent = edit.agent or task.holder
        edit.warnings.append(f"A runner supervises {label(task.id)}: it checks your finish before the task is done.")
    if task.token is not None:
        abandoned = task.state == "active"
        lifecycle.end_claim(edit, task, "taken_over" if task.held(edit.now) else "expired" if abandoned else "parked")
        if abandoned:
            what = "taken over"
            edit.set(task, takeovers=task.takeovers + 1)
            if task.takeovers >= TAKEOVERS_TO_STAGNATE:
                cause = f"Taken over {task.takeovers} times with no new checkpoint."
                edit.set(task, stagnant=f"{cause} {task_views.stagnant_advice(task)}")
    seconds = lease_seconds or edit.settings.lease_seconds
    edit.set(
        task,
        what,
        state="active",
        token=edit.number,  # unique, because a change claims at most one task
        holder=edit.agent,
        scope=goal.id if goal else None,
        claimed_at=edit.now,
        lease_seconds=seconds,
        lease_until=edit.now + seconds,
        supervised=supervised,
        retry_at=None,
    )
    gates.reinstate(edit, task, ending=False)
    save(edit)
    return briefs.brief(edit, task)


def renew(edit: Edit, task: Task) -> None:
    """Extend a task's lease. The caller must have checked the token.

    A parked task has no lease, so nothing happens. An expired lease is renewed only if the task could be claimed.
    """
    if task.state not in ("active", "queued"):
        return
    if not task.held(edit.now):
        try:
            check_claimable(edit, task, task.holder)
        except TaskwaveError as error:
            hint = "Your lease has ended and cannot be renewed; the same update without the token still works."
            raise TaskwaveError(error.code, error.cause, sentences([error.remedy, hint])) from None
    edit.set(task, state="active", lease_until=edit.now + (task.lease_seconds or edit.settings.lease_seconds))
