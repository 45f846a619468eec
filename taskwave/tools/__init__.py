"""The tools. Each is a module of its name that defines `TOOL`."""

from functools import cache
from importlib import import_module
from typing import Any

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import nearest
from taskwave.service.core.project import Project
from taskwave.tools.tool import Caller, Tool

DEFAULT = (
    "get_overview",
    "create_tasks",
    "decompose_task",
    "claim_task",
    "finish_task",
    "update_task",
    "schedule_tasks",
    "query_tasks",
    "import_plan",
    "undo",
)
ALL = (*DEFAULT, "interpret_request", "start_workflow", "manage_agents", "manage_sprints")


@cache
def load(name: str) -> Tool[Any, Any]:
    """Import a tool by name. The name must be one of `ALL`."""
    tool: Tool[Any, Any] = import_module(f"taskwave.tools.{name}").TOOL
    return tool


def offered(*, everything: bool = False, read_only: bool = False) -> tuple[str, ...]:
    """The names of the tools that a server with these options offers."""
    return tuple(name for name in (ALL if everything else DEFAULT) if not read_only or load(name).read_only)


async def call(
    project: Project, name: str, arguments: Any, caller: Caller | None = None, among: tuple[str, ...] = ALL
) -> Json:
    """Read untidy arguments, run a tool, and return its reply as it is sent. Raises TaskwaveError."""
    if name not in among:
        if name in ALL:
            advice = "This server was started with --read-only or without --tools all; ask your user to change that."
        else:
            advice = f'Did you mean "{nearest(name, among)}"?'
        raise TaskwaveError("invalid_input", f"There is no tool {shown(name)} here.", advice)
    return await load(name).call(project, {} if arguments is None else arguments, caller or Caller())
