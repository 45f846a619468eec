"""Finding work in review, having an agent judge it, and recording its decision and what it spent."""

import os
from collections.abc import Callable, Collection, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import cast

import anyio
from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, label
from taskwave.runner import live, records
from taskwave.runner.backoff import Fault
from taskwave.runner.git.client import unlocated
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.job import Job
from taskwave.runner.paths import unlinked
from taskwave.runner.records import Records
from taskwave.runner.reviewing import material, questions
from taskwave.runner.reviewing.questions import Answer, Question
from taskwave.runner.types import RunEvent
from taskwave.runner.workers.base import Request, Worker
from taskwave.service.core.locks import lock, lock_if_free
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.tasks import attempt_usage
from taskwave.service.tasks.attempt_usage import Usage
from taskwave.service.tasks.teams import reviews
from taskwave.service.tasks.teams.reviews import Choice, Decision, Submission

_TOO_LONG = f"The diff has more than {material.MOST_DIFF_CHARS:,} characters, which is too much to show a reviewer."


@dataclass
class Reviewer:
    """The reviewer of one run. `agent` does the judging, and `name` is what the log calls it."""

    project: Project
    agent: Worker
    name: str
    start: Path
    report: Callable[[RunEvent], None]
    timeout: float | None = None
    repository: Repository | None = None  # the run's own, if it uses worktrees
    # Tasks, each with its last change, on which a reviewer has decided. This saves reading their history again.
    _judged: set[tuple[int, int]] = field(default_factory=set)

    async def next_due(self, goal: int | None, busy: Collection[int]) -> Submission | None:
        """Return work that waits for a reviewer, on a task that is not in `busy`. A spent budget holds it back."""

        def find(plan: Snapshot) -> Submission | None:
            for task in reviews.in_review(plan, plan.goal(goal)):
                if task.id in busy or task.budget_exhausted or (task.id, task.changed) in self._judged:
                    continue
                if not reviews.was_judged(plan, task):
                    return reviews.submission(plan, task.id)
                self._judged.add((task.id, task.changed))
            return None

        return await self.project.read(find)

    async def review(self, work: Submission) -> Decision | Fault | None:
        """Judge the work and record the decision. Return None if the work changed, or another runner judged it."""
        folder = records.folder(self.project, work.id, work.created_at)
        async with lock(unlinked(folder, "review.lock")) as held:
            if await self.project.read(
                lambda plan: not reviews.stands(plan, work) or reviews.was_judged(plan, plan.task(work.id))
            ):
                return None
            self.report({"event": "review", "id": label(work.id), "title": work.title, "outcome": "reviewing"})
            try:
                decision = await self._judge(work, self._new_records(folder, work.attempt, held))
            finally:
                with anyio.CancelScope(shield=True):
                    await self._record_usage(work.id, folder)
            if isinstance(decision, Fault):
                return decision
            # Shielded, since the scheduler stops a review as soon as its task has left review.
            with anyio.CancelScope(shield=True):
                return await reviews.decide(self.project, work, decision, self.name)
        return None

    async def _judge(self, work: Submission, files: Records) -> Decision | Fault:
        async with AsyncExitStack() as stack:
            try:
                cwd, where, changes = await self._lay_out(work, stack)
            except TaskwaveError as error:
                return Decision("person", f"The reviewer cannot be shown the work. {error.cause}")
            if len(changes) > material.MOST_DIFF_CHARS:
                return Decision("person", _TOO_LONG)
            answer = await self._ask(questions.about_work(work, where, changes), cwd, files)
        if isinstance(answer, Fault):
            return answer
        if isinstance(answer, str):
            return Decision("person", answer)
        if answer.choice == "reject" and not answer.reasons:
            return Decision("person", "The reviewer would reject it, but gave no reason.")
        return Decision(cast(Choice, answer.choice), answer.reasons)

    async def _lay_out(self, work: Submission, stack: AsyncExitStack) -> tuple[Path, str, str]:
        """Return the reviewer's folder, a sentence on what it holds, and the changes to judge."""
        if not work.works:
            return self.start, material.IN_PLACE, await run_sync(material.uncommitted, self.start)
        repository, into = self.repository, work.works[0]["into"]
        if not (repository and repository.branch == into):  # an earlier run made this work
            repository = await run_sync(Repository, self.start, self.project.location.folder / "worktrees", into)
        base, changes = await run_sync(material.to_be_merged, repository, work.works)
        name = f"{label(work.id)}-{records.mark(work.created_at)}"
        return await stack.enter_async_context(material.checkout(repository, name, base)), material.BEFORE, changes

    async def pick(self, job: Job, held: Records, base: str, entries: Sequence[tuple[int, str, str]]) -> Answer | str:
        """Have the agent choose among peers, as `questions.about_peers` lists them. A string says why it did not."""
        assert self.repository
        if sum(len(diff) for _, _, diff in entries) > material.MOST_DIFF_CHARS:
            return _TOO_LONG
        work = await self.project.read(lambda plan: reviews.submission(plan, job.claim.id))
        files = self._new_records(held.folder, job.claim.token + 1, held.lock)
        job.afterwards.push_async_callback(self._record_usage_when_idle, work.id, held.folder)
        async with material.checkout(self.repository, held.folder.name, base) as cwd:
            answer = await self._ask(questions.about_peers(work, material.BEFORE, entries), cwd, files)
        return str(answer) if isinstance(answer, Fault) else answer

    async def _ask(self, question: Question, cwd: Path, files: Records) -> Answer | Fault | str:
        """Put a question to the agent. A string says why there is no answer."""
        meter = live.Meter(files, Usage(), cwd)
        reply = None
        try:
            with anyio.move_on_after(self.timeout):
                request = Request(question.prompt, cwd, unlocated(os.environ), files, meter, read_only=True)
                reply = await self.agent.work(request)
        finally:
            meter.save()
        if reply is None:
            return meter.waiting_on or f"The reviewer timed out after {self.timeout:g} s."
        if reply.fault:
            return reply.fault
        if reply.failure:
            return f"The reviewer failed: {reply.failure}"
        said = f"It said: {clip(reply.text, 2_000)}" if reply.text else "Its answer was empty."
        return question.read(reply.text) or f"The reviewer gave no clear verdict. {said}"

    def _new_records(self, folder: Path, attempt: int, held: int) -> Records:
        """Make a folder for one question. Its files are named for the first change that can have ended the attempt."""
        place = next(path for n in count(1) if not (path := unlinked(folder, f"review-{n}")).exists())
        place.mkdir()
        return Records(place, attempt, held)

    async def _record_usage_when_idle(self, task_id: int, folder: Path) -> None:
        with lock_if_free(unlinked(folder, "review.lock")) as idle:
            if idle is not None:  # otherwise the review that has begun will record it
                await self._record_usage(task_id, folder)

    async def _record_usage(self, task_id: int, folder: Path) -> None:
        """Record what the reviews of a task have spent, also those of a runner that was killed."""
        for place in sorted(folder.glob("review-*")):
            for path, attempt, usage in live.left_in(unlinked(folder, place.name)):
                await attempt_usage.record_review(self.project, task_id, attempt, usage)
                path.unlink()
