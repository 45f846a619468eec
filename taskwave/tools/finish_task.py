from typing import Annotated

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.reports.types import BatchFinishReply, FinishReply
from taskwave.service.tasks.finish import Ending, finish_task
from taskwave.service.tasks.finish_many import TaskProof, check_proofs_are_for, finish_all
from taskwave.tools.targets import Targets
from taskwave.tools.tool import Caller, Tool


class Arguments(Ending, Targets):
    evidence: Annotated[list[TaskProof], i.Items] = Field([], description="A proof for each criterion")


async def run(project: Project, arguments: Arguments, caller: Caller) -> FinishReply | BatchFinishReply:
    arguments.require_one_target()
    if arguments.id is None:
        return await finish_all(project, arguments.ids, arguments, arguments.evidence)
    check_proofs_are_for([arguments.id], arguments.evidence)
    return await finish_task(project, arguments.for_task(arguments.id, arguments.evidence))


TOOL = Tool(
    "finish_task",
    "End work on a task: done (default), review (someone else must judge it) or failed (retried up to "
    "max_attempts). Returns what it unblocked and the goal's progress.",
    Arguments,
    run,
)
