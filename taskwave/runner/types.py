"""What a run reports: events while it goes, and a summary at its end."""

from typing import Literal, NotRequired, TypedDict

from taskwave.service.reports.types import RunEnd, Settled, TaskView

StopReason = Literal["interrupted", "fail_fast", "fault", "error"]


class Notice(TypedDict):
    event: Literal["notice"]
    message: str


class Stopping(TypedDict):
    event: Literal["stopping"]
    why: StopReason
    grace: float  # seconds that the running workers still have
    running: int


class Started(TypedDict):
    event: Literal["started"]
    id: str
    title: str
    agent: str


class Ended(Settled):
    event: Literal["ended"]
    id: str
    title: str
    estimate: float | None  # minutes
    seconds: float


class MergeEnded(TypedDict):
    """Work that had waited was merged, or its task now asks a person `question`."""

    event: Literal["merge"]
    id: str
    title: str
    question: str | None


class ReviewEvent(TypedDict):
    """A reviewer has begun, or has ended with this `outcome`."""

    event: Literal["review"]
    id: str
    title: str
    outcome: str
    detail: NotRequired[str]


RunEvent = Notice | Stopping | Started | Ended | MergeEnded | ReviewEvent


class UnmergedBranch(TypedDict):
    id: str
    branch: str


class RunResult(RunEnd):
    """The result of any run. `Scheduler.run` drops each None and empty list, so read those fields with `.get`."""

    stopped: StopReason | None
    error: str | None  # the last fault, if faults stopped the run
    seconds: float
    attempts: dict[str, int]  # how many ended with each outcome
    reviews: dict[str, int] | None  # the same, for a reviewer's decisions


class RunSummary(RunResult, total=False):
    """The result of a run, with the fields that only a run with worktrees or a topology has."""

    topology: str
    topology_reason: str | None  # why `auto` chose it
    branch: str
    commits_ahead: int
    unmerged: list[UnmergedBranch]
    merged: list[str]  # the tasks whose work had waited, and was merged by this run


class MergeSummary(TypedDict):
    """The result of `taskwave merge`. Empty lists are dropped."""

    branches: list[str]  # those that work was merged into
    merged: list[str]
    parked: list[str]  # the tasks whose work could not be merged, and which now ask a person
    pending_merge: list[TaskView]
