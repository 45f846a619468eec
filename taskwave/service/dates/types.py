"""The parts of replies that are about dates. docs/replies.md describes the same fields."""

from typing import TypedDict


class TaskDates(TypedDict):
    id: str
    not_before: str | None
    due: str | None


class Deadline(TypedDict, total=False):
    """How a task stands against its due date."""

    due: str
    days_late: int
    short_minutes: float
    chain: list[str]
    assumed: bool
    stranded: bool


class Finish(TypedDict):
    p50: str
    p85: str


class SpreadStep(TypedDict):
    """The share of runs that ended by a time."""

    percent: int
    minutes: float
    finish: str


class Outlook(TypedDict, total=False):
    """What finished work adds to a forecast. With too little of it, there is only `basis`."""

    basis: str
    p50: float
    p85: float
    finish: Finish
    chance: float
    spread: list[SpreadStep]  # only for people
