from taskwave.service.core.project import Project
from taskwave.service.reports.query import Query, query_tasks
from taskwave.service.reports.types import QueryReply
from taskwave.tools.tool import Caller, Tool


async def run(project: Project, arguments: Query, caller: Caller) -> QueryReply:
    return await query_tasks(project, arguments)


TOOL = Tool(
    "query_tasks",
    "List or search tasks, open ones first; filters combine, and all words of text must match. "
    "Pass ids for descriptions, results, notes, blockers and dependents.",
    Query,
    run,
    read_only=True,
)
