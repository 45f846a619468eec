from typing import Annotated, Any, ClassVar

from pydantic import Field, WithJsonSchema

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Call, Use
from taskwave.model.drafts import Fields
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import ACTIONS
from taskwave.model.task import Json
from taskwave.model.text import label
from taskwave.service.core.project import Project
from taskwave.service.reports.types import BatchUpdateReply, UpdateReply
from taskwave.service.tasks.update import archive_closed_goals, update_all, update_each, update_task
from taskwave.service.tasks.update_arguments import Changes, Update
from taskwave.tools.targets import Targets
from taskwave.tools.tool import Caller, Tool


class _StatusGivenError(Exception):
    """The caller tried to set `status`. Advising on the right call needs a read of the task's status."""

    def __init__(self, arguments: Json) -> None:
        self.arguments = arguments


_ADVICE: dict[str, str] = {
    **dict.fromkeys(("result", "outcome", "cost", "artifacts"), Advice("It belongs to ", Use("finish_task"), ".")),
    "status": Advice(
        f"Give an action ({', '.join(ACTIONS)}), or use ", Use("finish_task", "with ids"), " for work that is done."
    ),
    **dict.fromkeys(
        ("tag", "goal", "filter", "where", "query"),
        Advice("To change many tasks, find them with ", Use("query_tasks"), " and give ids. To tag one, use add_tags."),
    ),
    **dict.fromkeys(("tasks", "updates", "items"), 'Did you mean "edits"?'),
}


class _Edit(Update):
    advice: ClassVar[dict[str, str]] = _ADVICE | {"ids": 'Each edit has one "id".'}


# The schema of an edit would repeat that of the tool.
_Edits = Annotated[list[_Edit], i.TaskItems, WithJsonSchema({"type": "array", "items": {"type": "object"}})]


class Arguments(Changes, Targets):
    edits: _Edits = Field([], description="A list of these arguments, each with its id")

    explained_elsewhere: ClassVar[frozenset[str]] = frozenset(Fields.model_fields)
    advice: ClassVar[dict[str, str]] = _ADVICE

    @classmethod
    def reshape(cls, data: Any) -> Any:
        if isinstance(data, dict) and not coerce.is_blank(data.get("status")) and coerce.parse_id(data.get("id")):
            raise _StatusGivenError(data)
        return super().reshape(data)


class _UpdateTool(Tool[Arguments, UpdateReply | BatchUpdateReply]):
    async def call(self, project: Project, arguments: Any, caller: Caller) -> Json:
        try:
            return await super().call(project, arguments, caller)
        except _StatusGivenError as given:
            call = await _call_for_status(project, given.arguments)
        raise TaskwaveError("invalid_input", "status cannot be set, and nothing was changed.", call)


async def _call_for_status(project: Project, arguments: Json) -> str:
    """Advise which call would bring the task to the status that the caller tried to set."""
    task_id = coerce.task_id(arguments["id"])
    current = await project.read(lambda plan: plan.status(plan.task(task_id)))
    try:
        wanted = (
            "ready" if coerce.word(arguments["status"]) in ("pending", "open") else i.read_status(arguments["status"])
        )
    except ValueError:
        start, end = Use("claim_task", id=label(task_id)), Use("finish_task", id=label(task_id))
        return Advice("Use ", start, " to start, ", end, f" to end, or an action: {', '.join(ACTIONS)}.")
    task: Json = {"id": label(task_id)}
    held = {"token": arguments.get("token") or "<from claim_task>"} if current == "active" else {}
    if wanted == current:
        return f"{task['id']} is {current} already."
    if wanted == "waiting":
        return Advice(
            "A task waits for what it depends on: ", Call("update_task", **task, add_depends_on=["<id>"]), "."
        )
    if wanted == "active":
        return Advice("Call ", Call("claim_task", **task), ".")
    if wanted in ("done", "review", "failed") and current != "review":
        return Advice("Call ", Call("finish_task", **task, **held, outcome=wanted), ".")
    target = "queued" if wanted in ("ready", "failed") else wanted
    matches = [action for action, move in ACTIONS.items() if move.target == target]
    action = next((action for action in matches if current in ACTIONS[action].sources), None)
    if action is None and target == "queued":
        return f"{task['id']} is {current}. It turns ready by itself when nothing holds it back."
    action = action or matches[0]
    extra = {"note": "<why>"} if action in ("ask", "reject") else held if action == "release" else {}
    return Advice("Call ", Call("update_task", **task, action=action, **extra), ".")


async def run(project: Project, arguments: Arguments, caller: Caller) -> UpdateReply | BatchUpdateReply:
    # A false flag may be a placeholder, which some models send for every argument.
    given = {name for name in arguments.model_fields_set - {"agent"} if getattr(arguments, name) is not False}
    if given == {"action"} and arguments.action == "archive":
        return await archive_closed_goals(project, arguments.agent)
    arguments.require_one_target("edits")
    if arguments.id is not None:
        return await update_task(project, arguments.for_task(arguments.id))
    if arguments.ids:
        return await update_all(project, arguments.ids, arguments)
    if outside := sorted(given - {"edits"}):
        raise TaskwaveError("invalid_input", f"{outside[0]} is given beside edits.", "Put it inside the edits.")
    return await update_each(project, arguments.edits, arguments.agent)


TOOL = _UpdateTool(
    "update_task",
    "Edit fields (as in create_tasks; a list replaces the old one), add a note or checkpoint, or apply an action: "
    "release your claim; pause, or ask your user, then resume; retry a failure; approve or reject a review; "
    "cancel (strands dependents) or skip (frees them); reopen; merge a duplicate into another; archive closed "
    "work (no id: all closed goals).",
    Arguments,
    run,
)
