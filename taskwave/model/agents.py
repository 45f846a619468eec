"""Registered agents, and the names of the ways to choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Strategy = Literal["manual", "skills", "least_loaded", "cheapest", "highest_bid", "lead", "affinity"]


@dataclass(slots=True)
class Agent:
    """A registered agent, with the work that it has now."""

    name: str
    description: str | None = None
    skills: Sequence[str] = ()
    capacity: int | None = None  # tasks at once; None is no limit
    cost: float | None = None  # for one task
    leads: tuple[str, ...] = ()  # the agents above it, from the top one down to its direct lead
    is_lead: bool = False
    load: int = 0  # tasks that it holds, and ready ones assigned to it
    backlog: int = 0  # waiting tasks assigned to it

    @property
    def full(self) -> bool:
        """Whether it has as many tasks as its capacity allows."""
        return self.capacity is not None and self.load >= self.capacity

    @property
    def pressure(self) -> float:
        """Its current and waiting tasks, divided by its capacity."""
        return (self.load + self.backlog) / (self.capacity or 1)

    @property
    def availability(self) -> float:
        """From 1 for an idle agent down to 0 for a full one."""
        return max(0, 1 - self.pressure) if self.capacity else 1 / (1 + self.pressure)

    def lacks(self, skills: Sequence[str]) -> list[str]:
        """The given skills that it does not have, ignoring case."""
        own = {skill.casefold() for skill in self.skills}
        return [skill for skill in skills if skill.casefold() not in own]

    def share_of(self, skills: Sequence[str]) -> float:
        """The share of these skills that it has, from 0 to 1. It is 1 if no skills are asked for."""
        return 1 - len(self.lacks(skills)) / len(skills) if skills else 1

    def take(self, ready: bool, count: int = 1) -> None:
        """Count newly assigned tasks: as load if they are ready, and as backlog if not."""
        self.load += count * ready
        self.backlog += count * (not ready)
