"""The `decompose_task` tool."""

from taskwave.model.advice import Advice, Use
from taskwave.service.core.project import Project
from taskwave.service.planning.decompose import Decompose, decompose_task
from taskwave.service.planning.types import DecomposeReply
from taskwave.tools.tool import Caller, Tool


async def run(project: Project, arguments: Decompose, caller: Caller) -> DecomposeReply:
    """Break a task into steps. If none are given, the caller's own model may be asked for them."""
    return await decompose_task(project, arguments, caller.sample, caller.progress)


TOOL = Tool(
    "decompose_task",
    "Break a task into child steps when it proves too big or has failed. They replace its failed children.",
    Decompose,
    run,
    open_world=True,
    rest=Advice(Use("query_tasks", 'with status ["ready"]', status=["ready"]), " lists all ready tasks."),
)
