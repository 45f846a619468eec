from taskwave.model.task import Json
from taskwave.service.core.project import Project
from taskwave.service.planning.decompose import Decompose, decompose_task
from taskwave.tools.tool import Caller, Tool


async def run(project: Project, arguments: Decompose, caller: Caller) -> Json:
    return await decompose_task(project, arguments, caller.sample, caller.progress)


TOOL = Tool(
    "decompose_task",
    "Break a task into child steps when it proves too big or has failed. They replace its failed children. "
    "Returns as create_tasks.",
    Decompose,
    run,
    open_world=True,
    rest='query_tasks with status ["ready"] lists all ready tasks.',
)
