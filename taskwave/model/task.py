"""A task: the facts that the log records, and the values derived from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, Literal

from taskwave.model.status import CLOSED, LOWEST, MEDIUM, PARKED, PRIORITIES, Priority, State, Status
from taskwave.model.work import MergeState, Work

Json = dict[str, Any]

LINKS = ("depends_on", "informed_by", "related")
# This key in a parent's `metadata` keeps it from completing by itself. `taskwave run --topology central` sets it.
WRAP_UP = "taskwave_wrap_up"
BY_A_RUN = "during the run"  # its value when a run set it, and will take it off again


@dataclass(slots=True, eq=False)
class Task:
    """One task. Field values are replaced and never changed in place, so a shallow copy is safe to keep."""

    id: int

    # Facts that callers set.
    title: str = ""
    description: str | None = None
    parent: int | None = None
    depends_on: tuple[int, ...] = ()
    informed_by: tuple[int, ...] = ()
    related: tuple[int, ...] = ()
    priority: Priority | None = None  # None inherits from the parent
    estimate: float | None = None
    criteria: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    review: bool = False
    max_attempts: int = 1
    budget: float | None = None
    tags: tuple[str, ...] = ()
    assignee: str | None = None
    due: str | None = None
    not_before: str | None = None
    repeat: str | None = None
    points: float | None = None
    metadata: Json | None = None
    pinned: tuple[str, ...] = ()  # the texts of its pinned notes
    joins: Literal["all", "any"] = "all"  # "any": the first child done skips the others
    source: Json | None = None  # an imported task's format, file, line and id
    source_key: str | None = None  # identifies it when the same file is imported again

    # Facts that the rules set.
    state: State = "queued"
    token: int | None = None
    holder: str | None = None
    scope: int | None = None  # the goal that the claim was made in
    claimed_at: float | None = None
    lease_seconds: float | None = None
    lease_until: float | None = None
    supervised: bool = False  # claimed by a runner, which must confirm its worker's finish
    handed_in: Json | None = None  # the worker's finish, until the runner confirms it
    takeovers: int = 0  # since the last new checkpoint
    attempts: int = 0  # failed attempts only
    retry_at: float | None = None
    rejections: int = 0
    stagnant: str | None = None  # why trying again is unlikely to help
    question: str | None = None
    checkpoint: str | None = None
    result: str | None = None
    artifacts: tuple[str, ...] = ()
    evidence: dict[str, str] | None = None  # a criterion's text to its proof
    cost: float = 0
    not_before_at: float | None = None  # the instant of `not_before`, in the time zone in which it was set
    next_turn: int | None = None  # the task that repeats this one
    month_days: dict[str, int] | None = None  # for a date that a short month moved, the day that it should have
    finished_by: str | None = None
    approved_by: str | None = None  # only while it is done
    closed_at: float | None = None
    work: Work | None = None  # set by a runner that uses worktrees
    merge_state: MergeState | None = None  # None if there is nothing to merge
    archived: bool = False  # only a closed task can be archived
    merged_into: int | None = None  # the task of which this cancelled one is a duplicate
    merged_from: tuple[int, ...] = ()  # the duplicates that it took in

    # Derived from the log's headers.
    version: int = 0
    changed: int = 0  # the number of the last change that touched it
    created_at: float = 0
    updated_at: float = 0

    # Derived from the ancestors.
    root: int = 0
    path: str = ""  # "/1/5/9/": the ancestors, then the task itself
    blocked: bool = False  # an ancestor is parked or has an unmet prerequisite
    budget_exhausted: bool = False  # it or an ancestor has spent its budget
    own_priority: int = MEDIUM  # its own priority, or else the nearest ancestor's
    waits_until: float = 0  # the latest `not_before_at` of it and its ancestors

    # Derived from prerequisites and descendants.
    unmet: int = 0  # prerequisites that are not done or skipped
    children: int = 0
    open_children: int = 0
    done_children: int = 0
    leaves: int = 0
    leaves_done: int = 0
    spent: float = 0

    # Its place in the queue. In a large plan these may be out of date: see service/core/ranks.py.
    inherited_priority: int = LOWEST  # the most urgent priority among the tasks that wait for it
    effective_priority: int = MEDIUM  # the more urgent of its own and its inherited priority
    chain_minutes: float = 0  # minutes in the longest chain that starts with it

    @property
    def open(self) -> bool:
        """Whether it is not yet done, skipped or cancelled."""
        return self.state not in CLOSED

    @property
    def unblocked(self) -> bool:
        """Whether no prerequisite, ancestor or open child keeps it waiting."""
        return not (self.unmet or self.blocked or self.open_children)

    @property
    def blocks_children(self) -> bool:
        """Whether its descendants must wait because of it or one of its ancestors."""
        return bool(self.blocked or self.unmet or self.state in PARKED)

    @property
    def over_budget(self) -> bool:
        """Whether its subtree has spent its own budget. `budget_exhausted` covers its ancestors' too."""
        return self.budget is not None and self.spent >= self.budget

    @property
    def unproven(self) -> list[int]:
        """The numbers, from 1, of the criteria that have no proof."""
        proofs = self.evidence or {}
        return [n for n, criterion in enumerate(self.criteria, 1) if criterion not in proofs]

    @property
    def wrap_up(self) -> bool:
        """Whether a run has asked that a worker finish this parent, from the results of its steps."""
        return bool(self.metadata and self.metadata.get(WRAP_UP))

    @property
    def own_metadata(self) -> Json | None:
        """Its `metadata` without the mark that a run sets."""
        return dict(item for item in (self.metadata or {}).items() if item != (WRAP_UP, BY_A_RUN)) or None

    @property
    def needs_wrap_up(self) -> bool:
        """Whether someone must finish it by hand once its children are done."""
        return self.review or self.wrap_up or bool(self.criteria and self.unproven)

    @property
    def ancestors(self) -> list[int]:
        """Ids from the goal down to the parent."""
        return [int(part) for part in self.path.split("/")[1:-2]]

    def contains(self, other: "Task") -> bool:
        """Whether `other` is this task or one of its descendants."""
        return other.path.startswith(self.path)

    def held(self, now: float) -> bool:
        """Whether it is claimed and the lease has not run out."""
        return self.state == "active" and (self.lease_until or 0) > now

    def status(self, now: float) -> Status:
        """The status that callers see: the stored state, or else `ready` or `waiting`."""
        if self.state == "queued" or (self.state == "active" and not self.held(now)):
            return "ready" if self.unblocked and max(self.retry_at or 0, self.waits_until) <= now else "waiting"
        return self.state

    def inherited(self, parent: "Task | None") -> tuple[int, str, bool, bool, int, float]:
        """What the fields in `INHERITED` must be under this parent."""
        waits_until = max(self.not_before_at or 0, parent.waits_until if parent else 0)
        own = PRIORITIES.index(self.priority) if self.priority else None
        if parent is None:
            return self.id, f"/{self.id}/", False, self.over_budget, MEDIUM if own is None else own, waits_until
        return (
            parent.root,
            f"{parent.path}{self.id}/",
            parent.blocks_children,
            parent.budget_exhausted or self.over_budget,
            parent.own_priority if own is None else own,
            waits_until,
        )

    def inherit(self, parent: "Task | None") -> bool:
        """Set the fields in `INHERITED` from this parent. Returns whether any changed."""
        inherited = self.inherited(parent)
        if inherited == _inherited_now(self):
            return False
        self.root, self.path, self.blocked, self.budget_exhausted, self.own_priority, self.waits_until = inherited
        return True


FIELDS = tuple(field.name for field in fields(Task))
# The fields that the log records. Every other field can be computed again from the log.
FACTS = (
    "title",
    "description",
    "parent",
    "depends_on",
    "informed_by",
    "related",
    "priority",
    "estimate",
    "criteria",
    "files",
    "review",
    "max_attempts",
    "budget",
    "tags",
    "assignee",
    "due",
    "not_before",
    "repeat",
    "points",
    "metadata",
    "joins",
    "source",
    "source_key",
    "state",
    "token",
    "holder",
    "scope",
    "claimed_at",
    "lease_seconds",
    "lease_until",
    "supervised",
    "handed_in",
    "takeovers",
    "attempts",
    "retry_at",
    "rejections",
    "stagnant",
    "question",
    "checkpoint",
    "result",
    "artifacts",
    "evidence",
    "cost",
    "not_before_at",
    "next_turn",
    "month_days",
    "finished_by",
    "approved_by",
    "closed_at",
    "work",
    "merge_state",
    "pinned",
    "archived",
    "merged_into",
    "merged_from",
)
INHERITED = ("root", "path", "blocked", "budget_exhausted", "own_priority", "waits_until")
_inherited_now = attrgetter(*INHERITED)
RANK = ("inherited_priority", "effective_priority", "chain_minutes")
DEFAULTS: Json = {field.name: field.default for field in fields(Task)[1:]}

_CLAIM = ("token", "holder", "scope", "claimed_at", "lease_seconds", "lease_until", "supervised", "handed_in")
# The values of a claim's fields on a task that nobody has claimed.
NO_CLAIM: Json = {name: DEFAULTS[name] for name in _CLAIM}

# A task's values in the order of FIELDS, so that `Task(*values(task))` is a copy.
values: Callable[[Task], tuple[Any, ...]] = attrgetter(*FIELDS)


def as_fact(value: Any) -> Any:
    """Convert a value read from JSON to the form that `Task` holds: a list becomes a tuple."""
    return tuple(value) if isinstance(value, list) else value


@dataclass(slots=True)
class Totals:
    """Counts and other values that are kept up to date for the whole plan."""

    change: int = 0
    last_id: int = 0  # the highest id. In a shared plan, ids have gaps
    task_count: int = 0
    shared: int = 0  # 1 if the plan is shared through git
    open_tasks: int = 0
    leaves: int = 0
    leaves_done: int = 0
    usual_minutes: float = 30  # what an unestimated task counts as in the queue's order
    order_lags: int = 0  # 1 if the stored order of the queue may be out of date
    # These are not stored. They are looked up with the others, so that a plan without such things makes no query.
    has_sprints: bool = field(default=False, compare=False)
    has_lifts: bool = field(default=False, compare=False)  # whether some task has the record of a lifted gate
    has_assigned: bool = field(default=False, compare=False)  # false only if no task in the queue has an assignee
