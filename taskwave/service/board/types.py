"""The shape of the data that the board's JavaScript reads.

These are pages as they are built. Every None and every empty list is dropped before a page is sent.
"""

from typing import Literal, NotRequired, TypedDict

from taskwave.model.status import Action, PlanState, Priority, Status
from taskwave.service.dates.types import Outlook
from taskwave.service.reports.types import ChangeHeader, HistoryEntry, Progress, TaskStub

# Cards


class Card(TaskStub):
    parent: TaskStub | None
    priority: Priority | None
    estimate: float | None
    holder: str | None
    token: int | None
    version: int
    changed: int  # the number of the last change to the task
    open_children: int | None
    assignee: str | None
    tags: list[str]
    due: str | None
    late: bool | None
    wave: int | None
    critical: bool | None
    stranded: bool | None
    wrap_up: bool | None  # a parent that someone must finish
    # Only on a folded parent, but a parent in the list view has `progress` too:
    folded: NotRequired[int]  # how many tasks it stands for
    progress: NotRequired[Progress]
    counts: NotRequired[dict[str, int]]
    last_wave: NotRequired[int | None]


class More(TypedDict):
    """The last item of a shortened list. Passing `id` in the query's `more` makes that list longer."""

    id: str
    more: int
    depth: NotRequired[int]  # in the list of goals


# The graph view

RowKind = Literal["wave", "stuck"]


class GraphCard(Card):
    after: list[str]  # the cards with an arrow to this one
    critical_after: str | None  # the one of them that is on the critical path


class GraphRow(TypedDict):
    key: str
    kind: RowKind
    cards: list[GraphCard | More]
    number: NotRequired[int]  # absent on the row that only counts later cards


class Graph(TypedDict):
    rows: list[GraphRow]
    done: list[TaskStub]
    outside: list[TaskStub]
    outside_count: int


# The kanban view


class Column(TypedDict):
    key: str
    count: int
    cards: list[Card]


class Kanban(TypedDict):
    columns: list[Column]


# The list view


class TaskList(TypedDict):
    groups: list[Column]


# The timeline view


class DayMark(TypedDict):
    day: str
    minutes: float  # of work from now


class DueMark(TypedDict):
    task: TaskStub
    due: str
    minutes: float
    missed: bool | None  # it is late, or is forecast to end after it


class TimelineRow(Card):
    deadline: DueMark | None
    depth: int
    unfolded: bool | None
    spans: list[list[float]]  # each is [start, end], in minutes from now


class Timeline(TypedDict):
    workers: int
    useful_workers: int
    max_active: int | None
    minutes: float
    extent: float  # the minutes that the axis covers
    today: str
    days: list[DayMark]
    deadlines: list[DueMark]
    goal_deadline: DueMark | None
    outlook: Outlook
    unestimated: int
    stuck_count: int
    outside_count: int
    busy: list[int]
    rows: list[TimelineRow]
    more: int


class EmptyTimeline(TypedDict):
    minutes: Literal[0]


# The activity view


class UndoFacts(TypedDict):
    """What the Undo button of a change needs."""

    task_count: int | None
    undone_by: int | None


class EventGroup(TypedDict):
    """The tasks to which one change did the same thing."""

    what: str
    count: int
    tasks: list[TaskStub]
    fields: list[str]  # what an update changed in the listed tasks


class RecordChange(TypedDict):
    """What one change did to something that is no task, such as a sprint."""

    what: str
    text: str


class ActivityEntry(ChangeHeader, UndoFacts):
    did: list[EventGroup]
    records: list[RecordChange]


class Activity(TypedDict):
    changes: list[ActivityEntry]
    more: bool


# Filters


class FilterValue(TypedDict):
    value: str
    label: str


class FilterState(TypedDict):
    name: str
    label: str
    values: list[FilterValue]  # on the "plan" page those that are chosen, and on the "choices" page all


class ChoicesPage(TypedDict):
    filters: list[FilterState]


# The "plan" page


class GoalItem(TaskStub):
    depth: int
    progress: Progress


class InboxItem(TaskStub):
    line: str | None
    strands: int | None
    reason: Literal["budget"] | None


class Inbox(TypedDict):
    count: int
    pressing: int
    tasks: list[InboxItem]


class ActiveItem(TaskStub):
    holder: str | None
    line: str | None


class ActiveList(TypedDict):
    count: int
    tasks: list[ActiveItem]


class PlanPage(TypedDict):
    change: int
    stale_in: float | None  # seconds until the page must be read again
    state: PlanState
    goal: TaskStub | None
    trail: list[TaskStub]
    progress: Progress
    overall: Progress
    counts: dict[str, int]
    wave_count: int
    critical_minutes: float
    critical_unestimated: int
    goals: list[GoalItem | More]
    inbox: Inbox
    active: ActiveList
    actions: dict[Status, list[Action]]  # what each status allows
    filters: list[FilterState]
    has_sprints: bool | None
    match_count: int | None  # None if no filter is chosen


# The other pages


class Criterion(TypedDict):
    text: str
    proof: str | None


class Relatives(TypedDict):
    count: int
    tasks: list[TaskStub]


class TaskHistoryEntry(HistoryEntry, UndoFacts):
    pass


class TaskPageFields(TypedDict):
    """The "task" page is a `TaskView` with these fields added or replaced."""

    waits_for: None
    changed: int  # as on a card
    token: int | None
    late: bool | None
    priority: Priority | None
    stranded_by: list[TaskStub] | None
    trail: list[TaskStub]
    criteria: list[Criterion]
    relatives: dict[str, Relatives]
    open_children: int
    actions: list[str]
    history: list[TaskHistoryEntry]


class SearchHit(TaskStub):
    parent: TaskStub | None


class SearchPage(TypedDict, total=False):
    tasks: list[SearchHit]
    more: bool


class Dependency(TypedDict):
    task: TaskStub
    version: int  # of `task`
    needs: TaskStub


class ArrowPage(TypedDict):
    dependencies: list[Dependency]
    count: int


class TitlesPage(TypedDict):
    tasks: list[TaskStub]


class PulsePage(TypedDict):
    change: int
