"""One attempt at one task."""

import math
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import anyio

from taskwave.model.task import Json
from taskwave.model.text import label
from taskwave.runner.backoff import Fault
from taskwave.service.core.project import Project
from taskwave.service.reports.types import Brief
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.attempt_usage import Usage
from taskwave.service.tasks.runner_claims import Claim, Hold


@dataclass(eq=False)
class Job:
    """A claimed task while its attempt runs. `slot` is the worker's number, from 1."""

    project: Project
    claim: Claim
    brief: Brief
    agent: str
    slot: int
    phase: str = "starting"
    settled: bool = False  # its outcome is in the store
    started: float = field(default_factory=anyio.current_time)
    logs: list[Path] = field(default_factory=list)
    usage: Usage = field(default_factory=Usage)  # recorded however the attempt ends
    fault: Fault | None = None  # why the task is released, if that is no fault of its own
    # Closed once the attempt's outcome is in the store. It holds the locks, and the steps that must wait until then.
    afterwards: AsyncExitStack = field(default_factory=AsyncExitStack)
    # Cancelling `whole` ends the attempt. Cancelling `work` ends only the worker; the check and merge still run.
    whole: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    work: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    over: anyio.Event = field(default_factory=anyio.Event)

    @property
    def id(self) -> str:
        """The task's id as users see it, such as `tw-3`."""
        return label(self.claim.id)

    @property
    def title(self) -> str:
        """The task's title at the time of the claim."""
        return self.brief["task"]["title"]

    @contextmanager
    def working(self, timeout: float | None) -> Iterator[None]:
        """Wrap the worker's part of the attempt. It is cancelled after `timeout` seconds."""
        self.phase = "working"
        self.allow(math.inf if timeout is None else timeout)
        with self.work:
            yield

    def allow(self, seconds: float) -> None:
        """Cancel the worker `seconds` from now, unless its deadline is already earlier."""
        self.work.deadline = min(self.work.deadline, anyio.current_time() + seconds)

    async def final_hold(self) -> Hold:
        """Read the claim's state once the worker has ended. If someone else took the task over, wait for them."""
        while (hold := (await self.look())[0]) == "taken_over":
            self.phase = "waiting"
            await anyio.sleep(0.1)
        return hold

    async def look(self) -> tuple[Hold, Json]:
        """Read the claim's current state, and the arguments of the worker's `finish_task` call if it made one."""
        return await self.project.read(
            lambda plan: (runner_claims.hold(plan, self.claim), plan.task(self.claim.id).handed_in or {})
        )
