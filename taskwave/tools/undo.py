from taskwave.model import inputs as i
from taskwave.model.task import Json
from taskwave.service.project import Project
from taskwave.service.undo import undo
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    change: i.Count
    agent: i.Name | None = None


async def run(project: Project, arguments: Arguments, caller: Caller) -> Json:
    return await undo(project, arguments.change, agent=arguments.agent)


TOOL = Tool(
    "undo",
    "Reverse a write by the change number in its reply. Created tasks become cancelled. Refused if later work "
    "builds on it.",
    Arguments,
    run,
)
