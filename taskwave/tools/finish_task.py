from typing import Annotated, ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.reports.types import BatchFinishReply, FinishReply
from taskwave.service.tasks.finish import Ending, finish_task
from taskwave.service.tasks.finish_many import TaskProof, check_proofs_are_for, finish_all
from taskwave.tools.targets import Targets
from taskwave.tools.tool import Caller, Tool


class Arguments(Ending, Targets):
    evidence: Annotated[list[TaskProof], i.Items] = Field(
        default_factory=list, description="A proof for each criterion"
    )
    tokens: dict[i.Id, i.Count] = Field(default_factory=dict)  # with ids, the tokens of several claims

    unlisted: ClassVar[frozenset[str]] = Ending.unlisted | {"tokens"}


async def run(project: Project, arguments: Arguments, caller: Caller) -> FinishReply | BatchFinishReply:
    arguments.require_one_target()
    if arguments.id is None:
        return await finish_all(project, arguments.ids, arguments, arguments.evidence, arguments.tokens)
    arguments.token = arguments.token or arguments.tokens.get(arguments.id)
    check_proofs_are_for([arguments.id], arguments.evidence)
    return await finish_task(project, arguments.for_task(arguments.id, arguments.evidence))


TOOL = Tool(
    "finish_task",
    "End work on a task: done (default), review (someone else must judge it) or failed (retried up to "
    "max_attempts). Returns what it unblocked and the goal's progress.",
    Arguments,
    run,
)
