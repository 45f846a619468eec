"""A sprint, as its record stores it."""

import re
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import ClassVar, Literal, get_args

from typing_extensions import TypedDict

from taskwave.model.task import Json

KIND = "sprint"  # its record is named "sprint/s1"
LONGEST_DAYS = 366
MOST_TASKS = 1_000
YEARS = range(1971, 9000)  # leaves room to count days in any time zone

_LAST_INSTANT = 2e11

Phase = Literal["planning", "active", "review", "retrospective", "completed"]
PHASES: tuple[Phase, ...] = get_args(Phase)
Unit = Literal["points", "minutes"]
WipMode = Literal["advisory", "strict"]


class Joined(TypedDict):
    """When a task entered a sprint that had started, and its size then."""

    at: float
    size: float
    added: bool  # it came after the start


@dataclass
class Sprint:
    """One sprint. The keys of `joined` and `removed` are task ids as text, because JSON has no other keys."""

    __pydantic_config__: ClassVar[Json] = {"extra": "forbid"}

    id: str
    goal: str
    start: str  # the first and the last day
    end: str
    created_at: float
    phase: Phase = "planning"
    capacity: float | None = None
    hold: bool = False
    wip_limit: int | None = None
    wip_mode: WipMode = "strict"
    tasks: list[int] = field(default_factory=list)
    carried_in: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    # Set from its start.
    started_at: float | None = None
    unit: Unit | None = None
    joined: dict[str, Joined] = field(default_factory=dict)
    removed: dict[str, float] = field(default_factory=dict)

    # Set when its review ends.
    ended_at: float | None = None
    unfinished: list[int] = field(default_factory=list)
    carried_to: str | None = None

    def __post_init__(self) -> None:
        """Raise ValueError for what no Taskwave writes. A shared plan's files can be edited by hand."""
        if not re.fullmatch("s[0-9]{1,9}(-[0-9a-f]+)?", self.id):
            raise ValueError("the id is not that of a sprint")
        if self.first_day.year not in YEARS or self.last_day.year not in YEARS:
            raise ValueError("a date is out of range")
        if not 0 <= (self.ended_at or 0) < _LAST_INSTANT:
            raise ValueError("ended_at is out of range")
        if not all(re.fullmatch("[1-9][0-9]{0,17}", key) for key in (*self.joined, *self.removed)):
            raise ValueError("a key of joined or removed is not a task's id")

    @property
    def ended(self) -> bool:
        """Whether its review is over, so that nothing more counts for it."""
        return self.phase in ("retrospective", "completed")

    @property
    def first_day(self) -> date:
        """`start` as a date."""
        return date.fromisoformat(self.start)

    @property
    def last_day(self) -> date:
        """`end` as a date."""
        return date.fromisoformat(self.end)

    def body(self) -> Json:
        """What its record holds."""
        return {name: value for name, value in asdict(self).items() if value not in (None, [], {})}


def is_record(name: str) -> bool:
    """Whether the record with this name is a sprint."""
    return name.startswith(f"{KIND}/")
