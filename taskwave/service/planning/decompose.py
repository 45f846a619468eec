"""Break a task into steps, which the caller gives or a model generates."""

import asyncio
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import TYPE_CHECKING, Annotated, TypedDict, final
from weakref import WeakValueDictionary

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Use
from taskwave.model.steps import Proposal, Step
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Once, Project
from taskwave.service.planning import replace_steps
from taskwave.service.planning.model_context import Situation, situation
from taskwave.service.planning.types import (
    DecomposeReply,
    Origin,
)
from taskwave.service.tasks import create, lifecycle

if TYPE_CHECKING:
    from taskwave.service.planning.step_source import Progress, Sample

_CALL = "decompose_task"
# One lock per request_id. A client that times out may repeat its call while the first still waits for the model.
_in_flight: WeakValueDictionary[tuple[object, str], asyncio.Lock] = WeakValueDictionary()


class Decompose(i.Input):
    id: i.Id
    steps: Annotated[list[Step], i.TaskItems] = Field([], description="As tasks in create_tasks. Omit to generate")
    guidance: i.Text | None = Field(None, description="For generated steps")
    dry_run: i.Flag = False
    token: i.Count | None = Field(None, description="Needed if you hold the task; ends your claim")
    request_id: i.Name | None = None
    agent: i.Name | None = None


@final
class _Prepared(TypedDict):
    situation: Situation


async def decompose_task(
    project: Project, call: Decompose, sample: "Sample | None" = None, progress: "Progress | None" = None
) -> DecomposeReply:
    """Add child steps to a task, in place of its failed children. If the call has no steps, generate them.

    If the task is claimed, the call must have the claim's token. `sample` asks the client's own model.
    """
    if call.steps:
        return await _write(project, call, Proposal("caller", call.steps))
    async with _request_lock(project, call):
        seen = await _prepare(project, call)
        return await _generate(project, call, seen, sample, progress) if isinstance(seen, Situation) else seen


def _request_lock(project: Project, call: Decompose) -> AbstractAsyncContextManager[object]:
    """Make a repeated call wait for the first, so that the model is not paid twice."""
    if call.request_id is None or call.dry_run:
        return nullcontext()
    return _in_flight.setdefault((project, call.request_id), asyncio.Lock())


def _once(call: Decompose) -> Once | None:
    """Identify the request, so that a repeat gets the first reply."""
    asked = [step.model_dump_json(exclude_unset=True) for step in call.steps] or [call.guidance or ""]
    return None if call.dry_run else create.request(call.request_id, call.id, *asked)


async def _prepare(project: Project, call: Decompose) -> Situation | DecomposeReply:
    """Gather the model's context. If this request has been answered before, return that reply instead.

    A dry run adds one step, so a task that cannot take steps is refused before any model is called.
    """

    def try_a_step(edit: Edit) -> _Prepared | DecomposeReply:
        parent = edit.task(call.id)
        lifecycle.check_token(edit, parent, call.token)
        seen = situation(edit, parent)
        create.add(edit, [Step(title="Any step")], parent, call.token)
        return {"situation": seen}

    reply = await project.write(_CALL, try_a_step, once=_once(call), dry_run=True)
    if "situation" in reply:
        return reply["situation"]
    return reply


async def _generate(
    project: Project, call: Decompose, seen: Situation, sample: "Sample | None", progress: "Progress | None"
) -> DecomposeReply:
    # Imported here to keep the server's start-up fast.
    from taskwave.llm import questions
    from taskwave.service.planning.step_source import Request, StepSource

    task = seen.task
    effect = "" if call.dry_run else ": they replace these, so long as none of these has been started or edited"
    request = Request(
        questions.about_task(seen.context, call.guidance, wants_criteria=_lacks_criteria(task)),
        questions.template(task.title, call.guidance, seen.failures, task.files),
        Advice("Call ", Use(_CALL, f"on {label(task.id)} with steps of your own", id=label(task.id)), f"{effect}."),
        label(task.id),
        seen.known_ids,
    )
    async with StepSource(project, sample, progress) as source:
        return await source.propose(request, lambda proposal: _write(project, call, proposal, seen))


def _lacks_criteria(task: Task) -> bool:
    return task.parent is None and not task.criteria


async def _write(
    project: Project, call: Decompose, proposal: Proposal, seen: Situation | None = None
) -> DecomposeReply:
    """Save the proposed steps as one change. For generated steps, `seen` is what the model was told."""

    def work(edit: Edit) -> DecomposeReply:
        parent = edit.task(call.id)
        lifecycle.check_token(edit, parent, call.token)
        unused = replace_steps.placeholders(edit, parent)
        if seen and parent.children > seen.children:
            edit.warnings.append(f"{label(parent.id)} got other steps while these were planned. Cancel any duplicates.")

        tasks = add_steps(edit, parent, proposal, call.token)
        # A child that failed while the model was planning is not replaced: the model never saw that failure.
        failed = [old for old in replace_steps.failed_children(edit, parent) if seen is None or old.id in seen.failed]
        steps = dict(zip(tasks, proposal.steps, strict=True))
        replacement = replace_steps.replace(edit, parent, steps, failed, unused)
        source = origin(proposal)
        reply: DecomposeReply = {
            "planner": source["planner"],
            "model_usage": source["model_usage"],
            "warnings": source["warnings"],
            "replaced": replacement["replaced"],
            "rewired": replacement["rewired"],
        }
        if proposal.criteria and _lacks_criteria(parent):
            edit.set(parent, criteria=tuple(dict.fromkeys(proposal.criteria)))
            reply["criteria"] = list(parent.criteria)
        _warn_if_alternatives(edit, parent, tasks)
        if call.dry_run:
            return {"steps": proposal.as_arguments(), **reply}
        if proposal.planner != "caller":
            reply["titles"] = [task.title for task in tasks]
        return {**create.report(edit, tasks, call.steps), **reply}

    return await project.write(_CALL, work, agent=call.agent, once=_once(call), dry_run=call.dry_run)


def origin(proposal: Proposal) -> Origin:
    """Return the reply fields that say where the steps came from."""
    used = proposal.usage.view() if proposal.usage else None
    return {"planner": proposal.planner, "model_usage": used, "warnings": list(proposal.warnings)}


def add_steps(edit: Edit, parent: Task, proposal: Proposal, token: int | None = None) -> list[Task]:
    """Create the proposed steps under `parent`. Template steps are marked, so that real ones can replace them."""
    tasks = create.add(edit, proposal.steps, parent, token)
    if proposal.planner == "template":
        for task in tasks:
            edit.set(task, metadata=replace_steps.TEMPLATE)
    return tasks


def _warn_if_alternatives(edit: Edit, parent: Task, tasks: Sequence[Task]) -> None:
    if parent.joins == "any" and sum(task.parent == parent.id for task in tasks) > 1:
        edit.warnings.append(
            f"The first child of {label(parent.id)} to be done skips the others. "
            "Put steps that are all needed under one parent."
        )
