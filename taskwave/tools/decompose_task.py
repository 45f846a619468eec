from typing import Annotated, ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.drafts import Draft
from taskwave.model.task import Json
from taskwave.service.decompose import decompose_task
from taskwave.service.project import Project
from taskwave.tools.tool import Caller, Tool


class Step(Draft):
    explained_elsewhere: ClassVar[frozenset[str]] = frozenset(Draft.model_fields)


class Arguments(i.Input):
    id: i.Id
    steps: Annotated[list[Step], i.TaskItems] = Field(description="As tasks in create_tasks")
    guidance: i.Text | None = Field(None, description="For generated steps")
    dry_run: i.Flag = False
    token: i.Count | None = Field(None, description="Needed if you hold the task; ends your claim")
    request_id: i.Name | None = None
    agent: i.Name | None = None


async def run(project: Project, arguments: Arguments, caller: Caller) -> Json:
    return await decompose_task(
        project,
        arguments.id,
        arguments.steps,
        token=arguments.token,
        agent=arguments.agent,
        request_id=arguments.request_id,
        dry_run=arguments.dry_run,
    )


TOOL = Tool(
    "decompose_task",
    "Break a task into child steps when it proves too big or has failed. Returns as create_tasks.",
    Arguments,
    run,
    rest='query_tasks with status ["ready"] lists all ready tasks.',
)
