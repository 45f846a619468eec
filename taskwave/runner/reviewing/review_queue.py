"""The reviews of one run, as its scheduler starts, stops and counts them."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Protocol

import anyio

from taskwave.model.text import label
from taskwave.runner.backoff import Fault
from taskwave.runner.types import RunEvent
from taskwave.service.core.project import Project
from taskwave.service.tasks.teams.reviews import Decision, Submission

_OUTCOMES = {"approve": "approved", "reject": "rejected", "person": "undecided"}


class Judge(Protocol):
    """Judges work in review. `Reviewer` says more."""

    async def next_due(self, goal: int | None, busy: Collection[int]) -> Submission | None:
        """Return work that waits to be judged, on a task that is not in `busy`."""

    async def review(self, work: Submission) -> Decision | Fault | None:
        """Judge the work, and record the decision."""


class ReviewQueue:
    """With no `judge`, nothing is ever due. `running` maps a task's id to the scope that stops its review."""

    def __init__(self, project: Project, judge: Judge | None, report: Callable[[RunEvent], None]) -> None:
        self._project, self._judge, self._report = project, judge, report
        self.running: dict[int, anyio.CancelScope] = {}
        self.outcomes: Counter[str] = Counter()

    async def next_due(self, goal: int | None, busy: Collection[int] = ()) -> Submission | None:
        """Return work that waits for the reviewer. The tasks in `busy` still have an attempt that is ending."""
        return await self._judge.next_due(goal, {*busy, *self.running}) if self._judge else None

    async def stop_needless(self) -> None:
        """Stop the reviews of tasks on which someone else has decided."""
        if running := dict(self.running):
            for task in await self._project.read(lambda plan: plan.tasks(list(running))):
                if task.state != "review":
                    running[task.id].cancel()

    async def review(self, work: Submission) -> Decision | Fault | None:
        """Have the work judged, and report how that ended."""
        assert self._judge
        ended = await self._judge.review(work)
        if ended is not None:
            outcome = "postponed" if isinstance(ended, Fault) else _OUTCOMES[ended.choice]
            detail = str(ended) if isinstance(ended, Fault) else ended.reasons
            self.outcomes[outcome] += 1
            name = label(work.id)
            self._report({"event": "review", "id": name, "title": work.title, "outcome": outcome, "detail": detail})
        return ended
