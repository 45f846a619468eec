from taskwave.service.core.project import Project
from taskwave.service.reports.types import FinishReply
from taskwave.service.tasks.finish import Finish, finish_task
from taskwave.tools.tool import Caller, Tool


async def run(project: Project, arguments: Finish, caller: Caller) -> FinishReply:
    return await finish_task(project, arguments)


TOOL = Tool(
    "finish_task",
    "End work on a task: done (default), review (someone else must judge it) or failed (retried up to "
    "max_attempts). Returns what it unblocked and the goal's progress. Set claim_next to go on in the same call.",
    Finish,
    run,
)
