from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.reports.overview import get_overview
from taskwave.service.reports.types import Overview
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    goal: i.Id | None = Field(None, description="Any task: only its subtree")
    since: i.Since | None = Field(None, description="Adds the changes after a change number, time or span (2d)")


async def run(project: Project, arguments: Arguments, caller: Caller) -> Overview:
    return await get_overview(project, goal=arguments.goal, since=arguments.since)


TOOL = Tool(
    "get_overview",
    "Call first in a new chat: the plan's state, goals, decisions, open questions, "
    "and active, overdue, stuck, next and recent work.",
    Arguments,
    run,
    read_only=True,
)
