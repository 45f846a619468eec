"""The shape of each reply about tasks. docs/replies.md describes the same fields.

These are replies as they are built. Before one is sent, `size_limit.pruned` drops every None and
every empty list, so whoever reads a sent reply must use `.get` for those fields.
Ids are labels such as "tw-12", and times are ISO 8601 in UTC.

To build a reply, name its fields in one literal and set the optional ones after it. mypy allows `**` only
if the literal and its `**` parts declare every optional key, so add a new one to the part, as in `TaskDetails`.
"""

from typing import Literal, NotRequired, Required, TypedDict, final

from taskwave.model.events import EntryKind
from taskwave.model.status import PlanState, Priority, Status
from taskwave.model.task import Json
from taskwave.model.usage import UsageView
from taskwave.model.work import MergeState
from taskwave.service.dates.types import Deadline, Outlook, TaskDates
from taskwave.service.sprints.types import SprintView

# Why a claim found nothing to take.
Reason = Literal["nothing_ready", "files_in_use", "budget", "capacity", "assigned_elsewhere", "outside_sprint"]


class Reply(TypedDict, total=False):
    """Any reply. `truncated` says what was left out to fit the size limit, and how to get it."""

    truncated: str | None


class WriteReply(Reply, total=False):
    """The reply to a write. `Project.write` adds both fields."""

    change: int
    warnings: list[str]


# Parts of a task


class Progress(TypedDict):
    done: int
    total: int
    percent: int


class ProofView(TypedDict):
    criterion: int
    proof: str


class SourceView(TypedDict, total=False):
    format: str
    file: str
    line: int
    id: str


class WorkView(TypedDict):
    """Where a task's work is in git."""

    branch: str
    base: str
    commit: str
    into: str
    state: MergeState | None


class NoteBody(TypedDict):
    text: str
    question: NotRequired[str]  # on an answer


class Note(NoteBody):
    kind: EntryKind | None  # None for a plain note
    agent: str | None
    at: str


class Decision(TypedDict):
    """A pinned note, and the task that it is on."""

    id: str
    text: str


class LiftedGate(TypedDict):
    text: str
    agent: str | None
    at: str


class AttemptBody(TypedDict, total=False):
    outcome: Required[str]
    id: str  # only for an attempt on an ancestor
    started: str
    result: str
    cost: float
    artifacts: list[str]
    client: str
    run_id: str
    input_tokens: int
    output_tokens: int
    fault: str
    review_cost: float
    review_input_tokens: int
    review_output_tokens: int


class Attempt(AttemptBody):
    agent: str | None
    ended: str


# The log


class ChangeHeader(TypedDict):
    change: int
    at: str
    agent: str | None
    call: str
    why: str | None
    undoes: int | None


class EditedValues(TypedDict, total=False):
    """`old` and `new` map the edited fields to their values."""

    old: Json
    new: Json


class HistoryEntry(ChangeHeader, EditedValues):
    """What one change did to one task."""

    what: str


class EditedTask(EditedValues):
    """What a change did to one task. `also` lists others to which it did the same."""

    id: str
    title: str
    also: list[str]


class ChangeEntry(ChangeHeader):
    """One change to the plan. `tasks` maps what happened to the first few ids that it happened to."""

    tasks: dict[str, list[str]] | None
    task_count: int | None  # only where `tasks` leaves some out
    edits: list[EditedTask]
    repeats: int | None  # how many changes this one stands for, if it is more than one


class EventView(TypedDict):
    id: str
    what: str


class WatchedChange(ChangeHeader):
    """One change as a watcher gets it, with every task that it touched."""

    events: list[EventView]


# Tasks


class TaskStub(TypedDict):
    id: str
    title: str
    status: Status


class TaskFields(TypedDict, total=False):
    """Attributes of `Task`, each shown only where it differs from the default."""

    parent: str
    depends_on: list[str]
    informed_by: list[str]
    related: list[str]
    priority: Priority
    estimate: float
    tags: list[str]
    assignee: str
    due: str
    not_before: str
    repeat: str
    points: float
    review: bool
    files: list[str]
    joins: Literal["all", "any"]
    attempts: int
    max_attempts: int
    cost: float
    budget: float
    stagnant: str
    question: str
    criteria: list[str]
    description: str
    checkpoint: str
    result: str
    evidence: list[ProofView]
    artifacts: list[str]
    metadata: Json
    source: SourceView
    pinned: list[str]
    archived: bool
    merged_into: str
    merged_from: list[str]


class WorkState(TaskFields, total=False):
    """Where the work on a task stands."""

    holder: str | None
    lease_until: str
    retry_at: str
    next_turn: TaskDates
    spent: float
    progress: Progress
    merge: str  # says that its merge is pending


class TaskDetails(WorkState, total=False):
    """Every optional field of a task."""

    version: int
    work: WorkView
    notes: list[Note]
    attempt_log: list[Attempt]
    gates_lifted: list[LiftedGate]
    waits_for: list[str]
    dependents: list[str]
    why_waiting: str
    sprint: str | None
    finished_by: str | None
    created_at: str
    updated_at: str
    closed_at: str
    match: str | None
    history: list[HistoryEntry]
    metadata_json: str  # large metadata, as text that can be split over pages


class TaskView(TaskStub, TaskDetails):
    """A task in a reply. The functions of `task_views` choose which fields it has."""


# Stuck work


class StuckDetails(TypedDict, total=False):
    fix: Required[str]
    reason: Literal["budget"]
    result: str | None
    advice: str
    at_least: bool | None  # counting stopped early, so `strands` is a lower bound


class StuckCause(TaskStub, StuckDetails):
    strands: int


class Stuck(TypedDict):
    stuck: list[StuckCause]
    stuck_count: int | None  # only where `stuck` leaves some out


# get_overview


class OverviewTask(TaskStub, Deadline, total=False):
    progress: Progress
    question: str
    result: str | None
    holder: str | None
    lease_until: str | None
    checkpoint: str | None
    stagnant: str | None
    merge: str | None


class Overview(Reply, Stuck):
    store: NotRequired[str]
    store_note: NotRequired[str | None]
    sharing: NotRequired[str | None]
    state: PlanState
    progress: Progress
    skipped_count: int | None
    message: str | None
    today: str | None
    sprint: SprintView | None
    goals: list[OverviewTask]
    overdue: list[OverviewTask]
    at_risk: list[OverviewTask]
    due_soon: list[OverviewTask]
    active: list[OverviewTask]
    questions: list[OverviewTask]
    in_review: list[OverviewTask]
    pending_merge: list[OverviewTask]
    paused: list[OverviewTask]
    up_next: list[OverviewTask]
    recent: list[OverviewTask]
    ready: list[str]
    model_usage: UsageView | None
    decisions: list[Decision]
    advice: str | None
    changes: list[ChangeEntry]
    change: int


# schedule_tasks


class CriticalPath(TypedDict):
    minutes: float
    ids: list[str]
    count: NotRequired[int]  # only where `ids` is paged


class ForecastView(Outlook):
    minutes: float
    lower_bound: float


class Wave(TypedDict):
    wave: int
    count: int
    tasks: list[TaskView]


class Parallelism(TypedDict, total=False):
    """Absent where no work is open."""

    shape: str
    useful_workers: int


class Timing(TypedDict, total=False):
    assumed_estimate: float  # the minutes counted for a task with no estimate
    forecast: ForecastView


class SchedulePage(Reply, total=False):
    """Absent until a schedule is cut to a page."""

    waves: list[Wave]
    cursor: str


class Schedule(SchedulePage, Stuck, Parallelism, Timing):
    state: PlanState
    progress: Progress
    wave_count: int
    sprint: str | None
    critical_path: CriticalPath
    waits_outside: list[str]


# query_tasks


class PageLinks(Reply, total=False):
    cursor: str | None
    continues: str  # the field whose text goes on from the page before


class QueryReply(PageLinks):
    tasks: list[TaskView]
    total: int


# claim_task


class AncestorView(TypedDict):
    id: str
    title: str
    criteria: list[str]
    description: str | None


class InputView(TypedDict):
    """The result of a task that the claimed one builds on."""

    id: str
    title: str
    status: Status | None  # None where it is done
    merge: NotRequired[str | None]  # says that its work is not in the integration branch yet
    result: str | None
    artifacts: list[str]


@final
class Brief(WriteReply, total=False):
    task: Required[TaskView]
    token: Required[int]
    advice: str
    goal: AncestorView
    part_of: AncestorView
    decisions: list[Decision]
    inputs: list[InputView]
    failures: list[Attempt]
    review_notes: list[Note]
    answers: list[Note]
    previous_attempt: Attempt
    budget_left: float


@final
class NothingToClaim(WriteReply):
    state: PlanState
    reason: Reason
    message: str
    stuck: NotRequired[list[StuckCause]]
    stuck_count: NotRequired[int | None]


# `"token" in reply` tells the two apart.
ClaimReply = Brief | NothingToClaim


# The other writes


class Effects(TypedDict):
    """What a change did to other tasks."""

    unblocked: list[str]
    stranded: list[str]
    completed: list[str]


class CreateReply(WriteReply):
    ids: list[str]
    keys: NotRequired[dict[str, str]]
    dates: NotRequired[list[TaskDates]]
    ready: list[str]
    stranded: list[str]


class FinishReply(WriteReply, total=False):
    """Work that was only handed in to a runner has just `task` and `handed_in`."""

    task: Required[TaskView]
    unblocked: list[str]
    stranded: list[str]
    completed: list[str]
    progress: Progress
    fix: str
    next: ClaimReply
    handed_in: bool


class UpdateReply(WriteReply, Effects):
    task: TaskView
    also_closed: NotRequired[list[str]]
    into: NotRequired[TaskView]


class BatchReply(WriteReply, Effects):
    """The reply to a write that was given `ids` or `edits`."""

    tasks: list[TaskStub]  # the first few
    task_count: int


class BatchUpdateReply(BatchReply):
    dates: list[TaskDates]
    also_closed: list[str]


class BatchFinishReply(BatchReply):
    in_review: list[str]
    progress: Progress
    next: NotRequired[ClaimReply]


class UndoReply(WriteReply, Effects):
    undone: int
    text_kept: str | None
    call: str
    task_count: int
    tasks: list[TaskStub]


# What a runner reads


class PlannedTask(TaskStub):
    worker: int
    start: float  # minutes from now


class RunAhead(Stuck):
    """The work that lies ahead of a run."""

    state: PlanState
    progress: Progress
    forecast: ForecastView
    usual_minutes: float
    total: int
    tasks: list[PlannedTask]


class RunEnd(Stuck):
    """How a run leaves the plan."""

    state: PlanState
    message: str
    goal: str | None
    progress: Progress
    held: list[TaskView]
    pending_merge: list[TaskView]


class Settled(WriteReply):
    """How one attempt of a run ended. `detail` is for people."""

    outcome: str
    status: Status
    detail: str | None
