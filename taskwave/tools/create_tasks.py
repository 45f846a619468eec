from typing import Any

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Use
from taskwave.model.drafts import Drafts
from taskwave.service.core.project import Project
from taskwave.service.reports.types import CreateReply
from taskwave.service.tasks.create import create_tasks
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    tasks: Drafts
    request_id: i.Name | None = Field(None, description="Any unique text: makes a retry safe")
    agent: i.Name | None = Field(None, description="Your name, on any write")

    @classmethod
    def reshape(cls, data: Any) -> Any:
        if isinstance(data, dict) and "title" in data and "tasks" not in data:
            raise ValueError('needs its tasks in a list, even one: {"tasks":[{"title":"..."}]}')
        return data


async def run(project: Project, arguments: Arguments, caller: Caller) -> CreateReply:
    return await create_tasks(project, arguments.tasks, agent=arguments.agent, request_id=arguments.request_id)


TOOL = Tool(
    "create_tasks",
    "Write down a goal (a task with no parent) and its steps in one flat list, linked by key. List order means "
    "nothing: steps run in parallel unless depends_on says otherwise. A parent completes with its children, "
    "unless it has criteria or review. Returns ids in input order.",
    Arguments,
    run,
    only_adds=True,
    rest=Advice(Use("query_tasks", 'with status ["ready"]', status=["ready"]), " lists all ready tasks."),
)
