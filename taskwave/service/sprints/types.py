"""The replies about sprints."""

from typing import NotRequired, Required, TypedDict

from taskwave.model.sprints import Phase, Unit, WipMode
from taskwave.model.status import Status


class Figures(TypedDict, total=False):
    """Sizes, in the sprint's unit. committed + added = done + dropped + remaining."""

    committed: float
    added: float | None
    done: float
    done_added: float | None
    dropped: float | None
    remaining: float


class SprintView(Figures, total=False):
    id: Required[str]
    goal: Required[str]
    phase: Required[Phase]
    start: Required[str]
    end: Required[str]
    unit: Required[Unit]
    capacity: float | None
    hold: bool | None
    wip_limit: int | None
    wip_mode: WipMode | None
    carried_to: str | None
    notice: str | None
    notes: list[str]


class SprintTask(TypedDict):
    id: str
    title: str
    status: Status
    size: float
    assumed: NotRequired[bool | None]
    added: NotRequired[bool | None]
    carried_in: NotRequired[bool | None]
    unfinished: NotRequired[bool | None]
    needed_by: NotRequired[str | None]


class Velocity(TypedDict):
    average: float | None
    unit: Unit | None
    basis: str


class Day(TypedDict):
    day: str
    ideal: float
    remaining: float | None  # None for a day that has not come
    added: float | None


class Proposal(TypedDict):
    capacity: float
    basis: str
    unit: Unit
    total: float
    tasks: list[SprintTask]
    too_large: list[str]


class SprintReply(TypedDict, total=False):
    sprint: SprintView
    sprints: list[SprintView]
    tasks: list[SprintTask]
    waits_outside: list[str]
    proposal: Proposal
    velocity: Velocity
    burndown: list[Day]
    deleted: str
    message: str
    cursor: str | None
    change: int
    warnings: list[str]
    truncated: str | None
