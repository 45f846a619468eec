"""The shape of each reply about planning. As in `reports.types`, None and empty lists are dropped before sending."""

from typing import Literal, NotRequired, Required, TypedDict, final

from taskwave.model.errors import Code
from taskwave.model.status import Status
from taskwave.model.task import Json
from taskwave.model.usage import UsageView
from taskwave.service.dates.types import TaskDates
from taskwave.service.reports.types import ChangeEntry, CreateReply, Reply, TaskStub, WriteReply
from taskwave.workflows.workflow import ParameterView

# decompose_task and `taskwave draft`


class Origin(WriteReply):
    """Who wrote the steps, and what that cost."""

    planner: Literal["caller", "model", "client", "template", "document"]
    model_usage: UsageView | None


class Replacement(TypedDict):
    replaced: list[str]  # the steps that were cancelled
    rewired: list[str]  # the tasks that now wait for the new steps instead


@final
class DecomposeReply(Origin, Replacement, total=False):
    """A dry run has `steps` in place of `ids`, `ready` and `stranded`."""

    ids: list[str]
    keys: dict[str, str]
    dates: list[TaskDates]
    ready: list[str]
    stranded: list[str]
    steps: list[Json]  # as the tool takes them, so they can be sent back
    criteria: list[str]  # those that a model gave the goal
    titles: list[str]  # of generated steps


class DraftPreview(Origin):
    title: str
    criteria: list[str]
    steps: list[Json]  # as decompose_task takes them


# start_workflow and `taskwave workflow`


class LoadError(TypedDict):
    code: Code
    message: str
    line: NotRequired[int]
    path: NotRequired[list[str]]  # the keys of the steps in a cycle


class WorkflowView(TypedDict, total=False):
    """A workflow whose file is invalid has only `name`, `source` and `error`."""

    name: Required[str]
    source: Required[str]
    summary: str | None
    step_count: int
    parameters: list[ParameterView]
    warnings: list[str]
    error: LoadError


class WorkflowList(Reply):
    workflows: list[WorkflowView]


class WorkflowStep(TypedDict):
    """In a dry run there is no `id`, and `parent` and `depends_on` hold keys."""

    id: str | None
    title: str
    status: Status
    key: str
    parent: str | None
    depends_on: list[str]
    assignee: str | None
    joins: Literal["any"] | None


class WorkflowPreview(WriteReply):
    steps: list[WorkflowStep]


class WorkflowStarted(CreateReply):
    goal: str
    skipped: list[str]
    steps: list[WorkflowStep]


class WorkflowSaved(TypedDict):
    name: str
    path: str
    step_count: int
    warnings: list[str]


StartReply = WorkflowStarted | WorkflowPreview


# interpret_request


class CallView(TypedDict):
    tool: str
    arguments: Json


class Candidate(TypedDict):
    """One meaning of a request. `needs` lists the arguments that the caller must add to `call`."""

    action: str
    task: TaskStub | None
    confidence: float
    call: CallView
    needs: list[str]


class Findings(Reply, total=False):
    """What a reply may say besides one meaning and its message."""

    ambiguous: bool
    candidates: list[Candidate]
    undoes: ChangeEntry


class InterpretReply(Findings, total=False):
    """It has a `call` only if one meaning is clear and the task's status allows it."""

    confidence: Required[float]
    message: Required[str]
    action: str | None
    task: TaskStub | None
    call: CallView | None
    needs: list[str] | None
