from taskwave.service.core.project import Project
from taskwave.service.reports.query import Query, query_tasks
from taskwave.service.reports.types import QueryReply
from taskwave.tools.tool import Caller, Tool


async def run(project: Project, arguments: Query, caller: Caller) -> QueryReply:
    return await query_tasks(project, arguments)


TOOL = Tool(
    "query_tasks",
    "List or search tasks, open ones first; filters combine. Pass ids for descriptions, "
    "results, notes and what each waits for. For more, repeat with the cursor.",
    Query,
    run,
    read_only=True,
)
