"""Registered agents, and the names of the ways to choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Strategy = Literal["manual", "skills", "least_loaded", "cheapest", "highest_bid", "lead", "affinity"]


@dataclass(slots=True)
class Agent:
    name: str
    description: str | None = None
    skills: Sequence[str] = ()
    capacity: int | None = None  # tasks at once; None is no limit
    cost: float | None = None  # for one task
    leads: tuple[str, ...] = ()  # from the top down to its own lead
    is_lead: bool = False
    load: int = 0  # tasks that it holds, and ready ones assigned to it
    backlog: int = 0  # waiting tasks assigned to it

    @property
    def full(self) -> bool:
        return self.capacity is not None and self.load >= self.capacity

    @property
    def pressure(self) -> float:
        """All its work, measured in its own capacity."""
        return (self.load + self.backlog) / (self.capacity or 1)

    @property
    def availability(self) -> float:
        return max(0, 1 - self.pressure) if self.capacity else 1 / (1 + self.pressure)

    def lacks(self, skills: Sequence[str]) -> list[str]:
        own = {skill.casefold() for skill in self.skills}
        return [skill for skill in skills if skill.casefold() not in own]

    def share_of(self, skills: Sequence[str]) -> float:
        """How many of these skills it has, from 0 to 1. Everyone has all of none."""
        return 1 - len(self.lacks(skills)) / len(skills) if skills else 1

    def take(self, ready: bool, count: int = 1) -> None:
        self.load += count * ready
        self.backlog += count * (not ready)
