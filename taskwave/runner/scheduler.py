"""Keeping a number of workers busy until the plan can move no further.

One loop claims tasks, renews their leases and watches for changes made elsewhere. Each attempt runs concurrently
with that loop, and its outcome is written to the store however it ends.
"""

from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import anyio
from anyio.abc import TaskGroup
from anyio.lowlevel import checkpoint_if_cancelled

from taskwave.model import coerce
from taskwave.model.errors import TaskwaveError
from taskwave.runner.backoff import Backoff, Fault
from taskwave.runner.job import Job
from taskwave.runner.reviewing.review_queue import Judge, ReviewQueue
from taskwave.runner.types import RunEvent, RunResult, RunSummary, StopReason
from taskwave.service.core.project import Project
from taskwave.service.reports import run_status, size_limit, watch
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.claim import claim_task
from taskwave.service.tasks.runner_claims import Verdict
from taskwave.service.tasks.teams.reviews import Submission

T = TypeVar("T")
Perform = Callable[[Job], Awaitable[Verdict]]

# A release spends no attempt, so a worker that always releases would be started for ever.
_MOST_RELEASES = 3
_LONGEST = 366 * 24 * 3600
# A worker that took its own task over under a new name gets this many seconds to hand its work in.
_TAKEOVER_GRACE = 3


class Merger(Protocol):
    """Merges finished work that had to wait, for example for its review."""

    async def next_due(self) -> object:
        """Return something that can be merged now, or None."""

    async def merge_due(self) -> None:
        """Merge until nothing is due."""


@dataclass(frozen=True)
class Options:
    """The settings of a run. Times are in seconds. A value that is out of range raises `invalid_input`."""

    goal: int | None = None
    workers: int = 3
    timeout: float | None = None
    fail_fast: bool = False
    agent: str | None = None
    grace: float = 30
    lease_seconds: float = 120
    watch: bool = False  # when no task can move, wait for one that can

    def __post_init__(self) -> None:
        if not isinstance(self.workers, int) or self.workers < 1:
            raise TaskwaveError("invalid_input", f"workers must be a whole number from 1, not {self.workers!r}.")
        if self.agent is not None and not (isinstance(self.agent, str) and 0 < len(self.agent.strip()) <= 500):
            raise TaskwaveError("invalid_input", "agent must be a name of 1 to 500 characters, or be left out.")
        for name, least in (("timeout", 0.001), ("grace", 0), ("lease_seconds", 1)):
            value = getattr(self, name)
            if name == "timeout" and value is None:
                continue
            if not (isinstance(value, int | float) and least <= value <= _LONGEST):
                raise TaskwaveError("invalid_input", f"{name} must be from {least} seconds to a year, not {value!r}.")

    def name(self, slot: int) -> str:
        """Return the agent name under which worker number `slot` claims tasks."""
        return self.agent or f"worker-{slot}"


def goal_id(goal: object) -> int | None:
    """Read a goal as a user gave it. None means the whole plan."""
    try:
        return None if goal is None else coerce.task_id(goal)
    except ValueError as error:
        raise TaskwaveError("invalid_input", f"goal {error}.") from None


class Scheduler:
    """Runs one goal once. Create it inside the event loop."""

    def __init__(
        self,
        project: Project,
        options: Options,
        perform: Perform,
        report: Callable[[RunEvent], None] = lambda event: None,
        recover: Callable[[], Awaitable[None]] | None = None,
        merger: Merger | None = None,
        judge: Judge | None = None,
    ) -> None:
        """`perform` runs one attempt, and `report` receives each event.

        `recover` is called about once a second, to free the tasks that a dead runner held.
        No task is claimed while `merger` has work to merge. Each review by `judge` takes the place of a worker.
        """
        self.project = project
        self.options = options
        self.jobs: list[Job] = []
        self.reviews = ReviewQueue(project, judge, report)
        self.stopped: StopReason | None = None
        self._perform, self._report, self._recover = perform, report, recover
        self._merger = merger
        self._merging: anyio.CancelScope | None = None
        self._wake = anyio.Event()
        self._error: Exception | None = None
        self._outcomes: Counter[str] = Counter()
        self._releases: Counter[int] = Counter()
        self._next_recovery = 0.0
        self._backoff = Backoff(0, 0)
        self._said_idle = False

    def stop(self, why: StopReason, grace: float | None = None) -> None:
        """Stop claiming tasks. Attempts still running after `grace` seconds are ended, and their tasks released."""
        grace = self.options.grace if grace is None else grace
        self.stopped = self.stopped or why
        for scope in filter(None, (self._merging, *self.reviews.running.values(), *(job.whole for job in self.jobs))):
            scope.deadline = min(scope.deadline, anyio.current_time() + grace)
        running = sum(not job.settled for job in self.jobs) + len(self.reviews.running)
        self._report({"event": "stopping", "why": why, "grace": grace, "running": running})
        self._wake.set()

    async def run(self) -> RunSummary:
        """Run until no task can start or the run is stopped, and return the summary."""
        project, options, began = self.project, self.options, anyio.current_time()
        await project.read(lambda plan: plan.goal(options.goal))
        settings = await project.read(lambda plan: plan.settings)
        self._backoff = Backoff(settings.retry_delay_seconds, settings.max_retry_delay_seconds)
        async with anyio.create_task_group() as group:
            group.start_soon(self._follow_changes)
            # The loop gets its own task, because Task.cancel on the caller's task would ignore anyio's shields.
            group.start_soon(self._drive, group)
        # Raised here, outside the task group, so that it is not wrapped in an ExceptionGroup.
        if self._error:
            raise self._error
        end = await project.read(
            lambda plan: run_status.closing(plan, plan.goal(options.goal), options.name(1), idle=not self.stopped)
        )
        summary: RunResult = {
            **end,
            "stopped": self.stopped,
            "error": str(self._backoff.last) if self.stopped == "fault" else None,
            "seconds": round(anyio.current_time() - began, 3),
            "attempts": dict(self._outcomes),
            "reviews": dict(self.reviews.outcomes) or None,
        }
        result: RunSummary = size_limit.pruned(summary)
        return result

    async def _follow_changes(self) -> None:
        async for _ in watch.pulses(self.project, 0):
            self._wake.set()

    async def _drive(self, group: TaskGroup) -> None:
        await self._loop(group)
        group.cancel_scope.cancel()

    async def _loop(self, group: TaskGroup) -> None:
        while True:
            self._wake = anyio.Event()
            try:
                if not await self._patiently(lambda: self._turn(group)):
                    return
            except Exception as error:
                self._fail(error, grace=0)  # with no leases renewed, others will take these tasks
                while self.jobs or self.reviews.running:
                    await anyio.sleep(0.05)
                return
            pause = min(1, self.options.lease_seconds / 6)
            held_back = self._backoff.until - anyio.current_time()
            with anyio.move_on_after(min(pause, held_back) if held_back > 0 else pause):
                await self._wake.wait()

    async def _turn(self, group: TaskGroup) -> bool:
        """Renew leases and fill the free worker slots. Return False once the run is over."""
        await self._watch_claims()
        await self.reviews.stop_needless()
        if self._recover and not self.stopped and anyio.current_time() >= self._next_recovery:
            self._next_recovery = anyio.current_time() + 1
            await self._recover()
        if self._merger and not (self.stopped or self._merging) and await self._merger.next_due():
            self._merging = anyio.CancelScope()
            group.start_soon(self._merge, self._merger, self._merging)
        while self._has_room() and (await self._start_review(group) or await self._start_next(group)):
            pass
        if (busy := bool(self.jobs or self._merging or self.reviews.running)) or self.stopped:
            return busy
        if self._backoff.exhausted:
            self.stop("fault")
            return False
        goal, agent = self.options.goal, self.options.name(1)
        if await self.project.read(lambda plan: run_status.worth_waiting(plan, plan.goal(goal), agent)):
            return True
        if self._merger and await self._merger.next_due():  # approved at the last moment
            return True
        if await self.reviews.next_due(goal):
            return True
        if self.options.watch and not self._said_idle:
            self._said_idle = True
            message = "No task can move. Watching for answers, approvals and new tasks; Ctrl-C ends the run."
            self._report({"event": "notice", "message": message})
        return self.options.watch

    def _has_room(self) -> bool:
        if self._backoff.exhausted or anyio.current_time() < self._backoff.until:
            return False
        at_work = len(self.jobs) + len(self.reviews.running)
        return not (self.stopped or self._merging) and at_work < self.options.workers

    async def _start_review(self, group: TaskGroup) -> bool:
        """Start the reviewer on work that waits for it. Return False if there is none."""
        work = await self.reviews.next_due(self.options.goal, [job.claim.id for job in self.jobs])
        if work and not self.stopped:
            self.reviews.running[work.id] = anyio.CancelScope()
            group.start_soon(self._review, work)
            self._said_idle = False
        return work is not None

    async def _review(self, work: Submission) -> None:
        began = anyio.current_time()
        try:
            with self.reviews.running[work.id]:
                ended = await self._patiently(lambda: self.reviews.review(work))
                if isinstance(ended, Fault):
                    self._backoff.fault(ended, began, anyio.current_time())
                    self._say_how_long()
                elif ended:
                    self._backoff.worked()
        except Exception as error:
            self._fail(error)
        finally:
            del self.reviews.running[work.id]
            self._wake.set()

    async def _merge(self, merger: Merger, scope: anyio.CancelScope) -> None:
        try:
            with scope:
                await self._patiently(merger.merge_due)
        except Exception as error:
            self._fail(error)
        finally:
            self._merging = None
            self._wake.set()

    async def _patiently(self, call: Callable[[], Awaitable[T]]) -> T:
        """Make the call, and retry it while the store is unavailable, for at most the length of a lease."""
        began, told = anyio.current_time(), False
        while True:
            try:
                return await call()
            except TaskwaveError as error:
                give_up = anyio.current_time() - began > self.options.lease_seconds or self.stopped
                if error.code != "store_unavailable" or give_up:
                    raise
                if not told:
                    self._report({"event": "notice", "message": f"{error.message} Trying again."})
                told = True
                await anyio.sleep(0.5)

    def _fail(self, error: Exception, grace: float | None = None) -> None:
        self._error = self._error or error
        self.stop("error", grace)

    async def _watch_claims(self) -> None:
        """Renew leases, and stop the workers whose claims have ended."""
        if not (jobs := list(self.jobs)):
            return
        seen = await self.project.read(
            lambda plan: [(runner_claims.hold(plan, j.claim), runner_claims.needs_renewal(plan, j.claim)) for j in jobs]
        )
        # All leases are renewed together, which keeps the log to one change for each round.
        due = any(needed for _, needed in seen)
        refused = await runner_claims.renew(self.project, [job.claim for job in jobs]) if due else []
        for job, (hold, _) in zip(jobs, seen, strict=True):
            if hold == "lost" or job.claim in refused:
                job.whole.cancel()
            elif hold == "taken_over":
                job.allow(min(self.options.grace, _TAKEOVER_GRACE))
            elif hold != "held":
                job.allow(self.options.grace)

    async def _start_next(self, group: TaskGroup) -> bool:
        """Claim a task and start its attempt. Return False if there is nothing to claim."""
        project, options = self.project, self.options
        slot = min(set(range(1, len(self.jobs) + 2)) - {job.slot for job in self.jobs})
        # Shielded, or a cancellation could leave a claim that no attempt will end.
        with anyio.CancelScope(shield=True):
            agent = options.name(slot)
            brief = await claim_task(
                project, goal=options.goal, agent=agent, lease_seconds=options.lease_seconds, supervised=True
            )
            if "token" not in brief:
                return False
            task_id = coerce.task_id(brief["task"]["id"])
            claim = await project.read(lambda plan: runner_claims.claim_on(plan, task_id, brief["token"]))
        job = Job(project, claim, size_limit.pruned(brief), agent, slot)
        group.start_soon(self._attempt, job, [other for other in self.jobs if other.id == job.id])
        self.jobs.append(job)
        self._said_idle = False
        return True

    async def _attempt(self, job: Job, earlier: list[Job]) -> None:
        verdict = Verdict("release")
        try:
            with job.whole:
                # A worker that released this task may still be running. Wait for it.
                for other in earlier:
                    await other.over.wait()
                await checkpoint_if_cancelled()
                if self._releases[job.claim.id] >= _MOST_RELEASES:
                    del self._releases[job.claim.id]
                    verdict = Verdict("ask", f"Its worker released it {_MOST_RELEASES} times. How should it go on?")
                elif not self.stopped:
                    self._report({"event": "started", "id": job.id, "title": job.title, "agent": job.agent})
                    verdict = await self._perform(job)
        except Exception as error:
            # An error in the runner would hit every task. Stop the run, and do not fail this task for it.
            self._fail(error)
        finally:
            # Before the task is released, or the loop could claim it again at once.
            if job.fault:
                self._backoff.fault(job.fault, job.started, anyio.current_time())
            with anyio.CancelScope(shield=True):
                try:
                    async with job.afterwards:
                        await self._patiently(lambda: self._settle(job, verdict))
                except Exception as error:
                    self._fail(error)
            self.jobs.remove(job)
            job.over.set()
            self._wake.set()

    async def _settle(self, job: Job, verdict: Verdict) -> None:
        """Write the attempt's outcome to the store, and report it."""
        logs = [str(log) for log in job.logs if log.exists() and log.stat().st_size]
        fault = str(job.fault) if job.fault else None
        ended = await runner_claims.settle(self.project, job.claim, verdict, logs, job.agent, job.usage, fault)
        if job.fault and ended["outcome"] == "stopped":
            ended["outcome"] = "postponed"
        job.settled = True
        self._outcomes[ended["outcome"]] += 1
        self._releases[job.claim.id] += ended["outcome"] == "released"
        estimate, seconds = job.brief["task"].get("estimate"), anyio.current_time() - job.started
        self._report(
            {"event": "ended", "id": job.id, "title": job.title, "estimate": estimate, "seconds": seconds, **ended}
        )
        if job.fault:
            self._say_how_long()
        elif ended["outcome"] != "stopped":
            self._backoff.worked()
        if self.options.fail_fast and ended["status"] == "failed" and not self.stopped:
            self.stop("fail_fast")

    def _say_how_long(self) -> None:
        seconds = self._backoff.until - anyio.current_time()
        if seconds > 0 and not (self.stopped or self._backoff.exhausted):
            wait = f" No task starts for {seconds:.0f} s." if seconds >= 1 else ""
            self._report({"event": "notice", "message": f"No attempt was spent.{wait}"})
