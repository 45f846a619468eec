from typing import Any

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Use
from taskwave.model.coerce import RemedyError
from taskwave.service.core.project import Project
from taskwave.service.reports.types import UndoReply
from taskwave.service.tasks.undo import undo
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    change: i.Count
    agent: i.Name | None = None

    @classmethod
    def reshape(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() <= {"agent"}:
            remedy = Advice(Use("get_overview"), " has the latest")
            raise RemedyError("needs change, the number in a write's reply", remedy)
        return data


async def run(project: Project, arguments: Arguments, caller: Caller) -> UndoReply:
    return await undo(project, arguments.change, agent=arguments.agent)


TOOL = Tool(
    "undo",
    "Reverse a write by its reply's change number, unless later work builds on it. Created tasks are cancelled. "
    "Only your user can erase text: taskwave redact.",
    Arguments,
    run,
    repeatable=True,
)
