"""Finishing several tasks as one change, in whatever order they are given."""

import hashlib
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, Use
from taskwave.model.drafts import Proof
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Once, Project
from taskwave.service.reports import task_views
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.types import BatchFinishReply
from taskwave.service.tasks import batches, claim, finish, held_work, lifecycle
from taskwave.service.tasks.finish import Ending, Finish
from taskwave.service.tasks.versions import check_versions


class TaskProof(Proof):
    """A proof that may say which task it is for."""

    id: i.Id | None = None


def check_proofs_are_for(ids: Sequence[int], evidence: Sequence[TaskProof]) -> None:
    """Raise if a proof names a task that is not being finished."""
    if strays := sorted({proof.id for proof in evidence if proof.id} - set(ids)):
        cause = f"There is a proof for {label(strays[0])}, which this call does not finish."
        raise TaskwaveError("invalid_input", cause, "Correct its id, or leave it out.")


async def finish_all(
    project: Project,
    ids: Sequence[int],
    ending: Ending,
    evidence: Sequence[TaskProof] = (),
    tokens: Mapping[int, int] | None = None,
) -> BatchFinishReply:
    """Give several tasks the same ending. They share its cost equally, and its token is for the one that it holds.

    `tokens` has the tokens of any others that the caller holds, by task.
    """
    ids = list(dict.fromkeys(ids))
    check_proofs_are_for(ids, evidence)
    digest = hashlib.sha256(repr(sorted(ids)).encode()).hexdigest()[:16]
    once = Once(f"finish/{digest}/{ending.token}", ending.outcome, finish.REPEATED) if ending.token else None
    return await project.write(
        "finish_task", lambda edit: _apply(edit, ids, ending, evidence, tokens or {}), agent=ending.agent, once=once
    )


def _apply(
    edit: Edit, ids: Sequence[int], ending: Ending, evidence: Sequence[TaskProof], tokens: Mapping[int, int]
) -> BatchFinishReply:
    check_versions(edit, ending.versions)
    held = edit.goal(batches.token_holder(edit, ids, ending.token))
    scope, seconds = (edit.goal(held.scope), held.lease_seconds) if held else (None, None)
    tasks = edit.tasks(ids)
    own: dict[Task, int | None] = {held: ending.token} if held else {}
    own |= {task: tokens[task.id] for task in tasks if task.id in tokens and task is not held}
    for task, token in own.items():
        _accept_token(edit, task, token)
    proofs = _proofs_by_task(tasks, evidence)
    cost = round(ending.cost / len(tasks), 9)
    for task in _as_they_become_ready(tasks, own):
        one = ending.for_task(task.id, proofs[task.id], token=own.get(task), cost=cost)
        with batches.item(batches.name(task.id)):
            if task.id in edit.completed and ending.outcome == "done":
                _add_to_completed(edit, task, one)
            else:
                finish.check(edit, task, one)
                finish.record(edit, task, one)

    save(edit)
    for task in own:
        held_work.warn_if_early(edit, task)
    held_work.tell_of_freed(edit)
    if not ending.claim_next:
        held_work.tell_of_freed_earlier(edit, ending.token)
    others = effects(edit)
    goals = {task.root for task in tasks}
    reply: BatchFinishReply = {
        "tasks": batches.shown(edit, tasks),
        "task_count": len(tasks),
        "in_review": labels(task.id for task in tasks if task.state == "review"),
        "unblocked": others["unblocked"],
        "stranded": others["stranded"],
        "completed": others["completed"],
        "progress": task_views.progress(edit.task(goals.pop()) if len(goals) == 1 else edit.totals),
    }
    if ending.claim_next:
        reply["next"] = claim.claim_next(edit, scope, seconds)
    return reply


def _accept_token(edit: Edit, held: Task, token: int | None) -> None:
    """The token's holder is the caller for every task of the call."""
    lifecycle.check_token(edit, held, token)
    edit.agent = edit.agent or held.holder
    if held.supervised:
        alone = Use("finish_task", "with id", id=label(held.id))
        cause = f"A runner checks the work on {label(held.id)}, so it cannot be finished with others."
        raise TaskwaveError("invalid_input", cause, Advice("Finish it alone: ", alone, "."))


def _proofs_by_task(tasks: Sequence[Task], evidence: Sequence[TaskProof]) -> defaultdict[int, list[Proof]]:
    """A proof is for one task. It needs no id where only one task can be meant."""
    meant = [task.id for task in tasks if task.criteria] or [tasks[0].id]
    proofs: defaultdict[int, list[Proof]] = defaultdict(list)
    for proof in evidence:
        if proof.id is None and len(meant) > 1:
            example = f'{{"id":"{label(meant[0])}","criterion":1,"proof":"what you ran and saw"}}'
            remedy = Advice("Give each proof in ", Hint("argument", "evidence"), f" its task, as in {example}.")
            raise TaskwaveError("invalid_input", f"{some(labels(meant))} each have criteria.", remedy)
        proofs[proof.id or meant[0]].append(proof)
    return proofs


def _as_they_become_ready(tasks: Sequence[Task], own: Container[Task]) -> Iterator[Task]:
    """Yield each task once it no longer waits. The caller finishes one before it asks for the next.

    Those that never stop waiting come last, so that finishing them raises the error that says why.
    """
    pending = sorted(tasks, key=lambda task: task.id)
    while pending:
        waiting = []
        for task in pending:
            if task.unblocked:
                yield task
            else:
                waiting.append(task)
        if len(waiting) == len(pending):
            held = next((task for task in waiting if task in own), None)
            if held is None:
                yield from waiting
                return
            waiting.remove(held)  # its token lets it finish while it waits, which may free the others
            yield held
        pending = waiting[::-1]  # a chain that runs against the ids then needs one more pass, not one for each link


def _add_to_completed(edit: Edit, parent: Task, one: Finish) -> None:
    """A parent that its children have just completed still gets what the caller reports."""
    lifecycle.record_proofs(edit, parent, one.evidence)
    artifacts = tuple(dict.fromkeys((*parent.artifacts, *one.artifacts)))
    edit.set(parent, result=one.result or parent.result, artifacts=artifacts, cost=round(parent.cost + one.cost, 9))
    edit.set(parent, finished_by=edit.agent)
