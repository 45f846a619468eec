"""One attempt at one task."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import anyio

from taskwave.model.task import Json
from taskwave.model.text import label
from taskwave.service.core.project import Project
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.runner_claims import Claim, Hold


@dataclass(eq=False)
class Job:
    project: Project
    claim: Claim
    brief: Json
    agent: str
    slot: int
    phase: str = "starting"
    started: float = field(default_factory=anyio.current_time)
    logs: list[Path] = field(default_factory=list)
    # Held until the attempt is settled in the store.
    locks: ExitStack = field(default_factory=ExitStack)
    # Around the whole attempt, and around the worker's part of it.
    whole: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    work: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    over: anyio.Event = field(default_factory=anyio.Event)

    @property
    def id(self) -> str:
        return label(self.claim.id)

    @property
    def title(self) -> str:
        return str(self.brief["task"]["title"])

    @contextmanager
    def working(self, timeout: float | None) -> Iterator[None]:
        self.phase = "working"
        self.allow(math.inf if timeout is None else timeout)
        with self.work:
            yield

    def allow(self, seconds: float) -> None:
        """Give the worker this long at most."""
        self.work.deadline = min(self.work.deadline, anyio.current_time() + seconds)

    async def look(self) -> tuple[Hold, Json]:
        """How the claim stands now, and what the worker has handed in."""
        return await self.project.read(
            lambda plan: (runner_claims.hold(plan, self.claim), plan.task(self.claim.id).handed_in or {})
        )
