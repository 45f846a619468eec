from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.reports.types import ClaimReply
from taskwave.service.tasks.claim import claim_task
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    id: i.Id | None = Field(None, description="Leave out for the best ready task")
    goal: i.Id | None = Field(None, description="Pick within this subtree")
    agent: i.Name | None = None
    lease_seconds: i.Amount | None = Field(None, description="Default 1800; then others may take it")
    takeover: i.Flag = Field(False, description="With id: take an active task, e.g. from an earlier chat")


async def run(project: Project, arguments: Arguments, caller: Caller) -> ClaimReply:
    return await claim_task(
        project,
        task_id=arguments.id,
        goal=arguments.goal,
        agent=arguments.agent,
        lease_seconds=arguments.lease_seconds,
        takeover=arguments.takeover,
    )


TOOL = Tool(
    "claim_task",
    "Take a ready task for yourself. Returns it, a token for finish_task, and its brief: goal, "
    "prerequisites' results, earlier failures, review notes. If none, returns state and reason.",
    Arguments,
    run,
)
