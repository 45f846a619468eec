"""The `manage_sprints` tool."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, cast, get_args

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import WipMode
from taskwave.service.core.project import Project
from taskwave.service.sprints import actions
from taskwave.service.sprints.types import SprintReply
from taskwave.tools.tool import Caller, Tool

Action = Literal[actions.Read, actions.Write]

_FIELDS = ("goal", "start", "end", "capacity", "hold", "wip_limit", "wip_mode")
_EMPTY: dict[str, Any] = {"capacity": None, "hold": False, "wip_limit": None}
_TAKES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("show", "burndown"), ("id", "cursor")),
    **dict.fromkeys(("list", "velocity"), ("cursor",)),
    "create": (*_FIELDS, "tasks", "note"),
    "update": ("id", *_FIELDS, "clear", "note"),
    "propose": ("id", "capacity", "accept"),
    **dict.fromkeys(("add", "remove"), ("id", "tasks", "note")),
    "start": ("id", "end", "hold", "wip_limit", "wip_mode", "note"),
    **dict.fromkeys(("review", "retrospective", "complete"), ("id", "note")),
    "delete": ("id",),
}
_NEEDS = {"create": "goal", "add": "tasks", "remove": "tasks"}
_SYNONYMS = {
    "show": "get status current",
    "create": "new",
    "update": "edit set",
    "propose": "plan suggest",
    "start": "active activate begin",
    "retrospective": "retro",
    "complete": "completed finish close end",
}
_Action = Annotated[Action, BeforeValidator(coerce.choice(get_args(Action), _SYNONYMS))]
_Mode = Annotated[WipMode, BeforeValidator(coerce.choice(get_args(WipMode), {"advisory": "soft", "strict": "hard"}))]
_Cleared = Annotated[str, BeforeValidator(coerce.choice(tuple(_EMPTY), {}))]


class Arguments(i.Input):
    action: _Action | None = Field(None, description="Default show")
    id: i.Name | None = Field(None, description="A sprint, such as s2. Default: the current one")
    goal: i.Title | None = Field(None, description="What the sprint is for, in words")
    start: i.Date | None = Field(None, description="First day")
    end: i.Date | None = Field(None, description="Last day. Default: as long as the last sprint, or two weeks")
    tasks: i.Ids = Field([], description="Their prerequisites are added too")
    capacity: i.Amount | None = Field(None, description="Points (else minutes) that fit. Default: the velocity")
    accept: i.Flag = Field(False, description="With propose: add the proposed tasks")
    hold: i.Flag = Field(False, description="While active, claims, schedules and runs keep to its tasks")
    wip_limit: i.Count | None = Field(None, description="Most active tasks at once")
    wip_mode: _Mode | None = Field(None, description="Default strict; advisory only warns")
    note: i.Text | None = Field(None, description="Kept with the sprint, e.g. what to change next time")
    clear: Annotated[list[_Cleared], BeforeValidator(coerce.words)] = Field([], description="capacity, hold, wip_limit")
    cursor: i.Name | None = None
    agent: i.Name | None = None

    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("sprint", "sprint_id"), 'Did you mean "id"?'),
        **dict.fromkeys(("name", "title"), 'Did you mean "goal"?'),
        **dict.fromkeys(("ids", "task_ids"), 'Did you mean "tasks"?'),
        "points": Advice("Points belong to a task: set them with ", Use("update_task"), "."),
    }


async def run(project: Project, arguments: Arguments, caller: Caller) -> SprintReply:
    """Carry out the action, and warn about any argument that it does not use."""
    action = arguments.action or "show"
    # Some clients send false for arguments that they do not mean to set, so that does not count as given.
    given = {name: value for name, value in arguments if value and name not in ("action", "agent")}
    unused = [name for name in given if name not in _TAKES[action]]
    if unused and arguments.action is None:
        fitting = [each for each, takes in _TAKES.items() if unused[0] in takes]
        raise TaskwaveError("invalid_input", f"action is required with {unused[0]}:", f"{' or '.join(fitting)}.")
    if action in _NEEDS and _NEEDS[action] not in given:
        raise TaskwaveError("invalid_input", f"The action {action} needs {_NEEDS[action]}.")
    reply = await _act(project, action, {name: given[name] for name in given if name not in unused}, arguments.agent)
    if unused:
        reply["warnings"] = [*reply.get("warnings", ()), f"The action {action} does not use {', '.join(unused)}."]
    return reply


async def _act(project: Project, action: Action, given: dict[str, Any], agent: str | None) -> SprintReply:
    if action in get_args(actions.Read):
        reading = cast(actions.Read, action)
        return await project.read(lambda plan: actions.read(plan, reading, given.get("id"), given.get("cursor")))
    fields = {name: given[name] for name in _FIELDS if name in given}
    cleared = {name: _EMPTY[name] for name in given.get("clear", ())}
    if both := sorted(fields.keys() & cleared.keys()):
        raise TaskwaveError("invalid_input", f"{both[0]} is both set and cleared.", "Leave one of the two out.")
    writing = cast(actions.Write, action)
    request = actions.Request(writing, given.get("id"), fields | cleared, given.get("tasks", []), given.get("note"))
    if action == "update" and not (request.fields or request.note):
        how = Hint("sprint_fields", f"Give one of {', '.join(_FIELDS)} or note, or switch one off with clear")
        raise TaskwaveError("invalid_input", "There is nothing to change.", Advice(how, "."))
    if action == "propose" and "accept" not in given:
        return await project.read(lambda plan: actions.preview(plan, request))
    return await project.write(
        "manage_sprints", lambda edit: actions.write(edit, request), agent=agent, create=action == "create"
    )


TOOL = Tool(
    "manage_sprints",
    "Work in sprints. create one with a goal; propose what fits the velocity, or add tasks; then start, review, "
    "retrospective, complete. A task counts its points, else its estimate. Tasks added after the start are counted "
    "apart, and unfinished ones carry over.",
    Arguments,
    run,
    rest=Advice(
        Use("manage_sprints", "with action show", action="show"), " pages through the tasks that are in a sprint."
    ),
)
