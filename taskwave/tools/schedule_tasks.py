from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.reports.schedule import schedule_tasks
from taskwave.service.reports.types import Schedule
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    goal: i.Id | None = None
    workers: i.Count | None = Field(None, description="Forecast the finish for this many agents")
    limit: i.Count | None = Field(None, description="Tasks listed, default 50")
    cursor: i.Name | None = None


async def run(project: Project, arguments: Arguments, caller: Caller) -> Schedule:
    return await schedule_tasks(
        project,
        goal=arguments.goal,
        workers=arguments.workers,
        limit=arguments.limit,
        cursor=arguments.cursor,
    )


TOOL = Tool(
    "schedule_tasks",
    "Open work as parallel waves, with the critical path, how many agents help, and each stuck cause with its fix.",
    Arguments,
    run,
    read_only=True,
    app="ui://taskwave/plan",
)
