"""Several workers attempt one task. The check and the reviewer pick one, whose work goes onto the task's branch.

Each peer has a worktree, and a private store with a copy of the task. So it reports as any worker does, and what it
says reaches the plan only if its work is picked. From there on, the attempt is judged like any other.
"""

from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import anyio
from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, whole
from taskwave.runner import records
from taskwave.runner.backoff import Fault
from taskwave.runner.git.client import GitError, Unmergeable
from taskwave.runner.git.merging import trial_merge
from taskwave.runner.git.task_worktree import Worktree
from taskwave.runner.integration import commit_subject
from taskwave.runner.job import Job
from taskwave.runner.live import Meter
from taskwave.runner.paths import unlinked
from taskwave.runner.records import Records
from taskwave.runner.reviewing import material
from taskwave.runner.topologies.peer_worktrees import PeerWorktrees
from taskwave.runner.workers.environment import job_environment
from taskwave.runner.workers.turn import Place, take_turn
from taskwave.service.core.project import Project
from taskwave.service.tasks.runner_claims import Verdict
from taskwave.service.tasks.teams import teamwork

if TYPE_CHECKING:
    from taskwave.runner.attempts import Setup

_LOOK_EVERY = 0.5
_ADVICE = "- Other workers attempt this task too, and the work of one is kept. Do all of it yourself, and add no tasks."


@dataclass(eq=False)
class _Peer:
    number: int
    job: Job  # its claim in its private store
    files: Records
    worktree: Worktree
    place: Place
    verdict: Verdict = field(default_factory=lambda: Verdict("release"))
    reported_cost: float = 0
    head: str | None = None  # its commit, once that has passed the check
    diff: str = ""

    async def report(self) -> teamwork.Report:
        return await self.job.project.read(lambda plan: teamwork.report(plan, self.job.claim.id))


class Race:
    """One attempt at a task by several peers. `worktree` is the task's own, in which nobody works."""

    def __init__(self, setup: "Setup", job: Job, files: Records, worktree: Worktree, inherited: list[str]) -> None:
        assert setup.integration
        self.setup, self.job, self.files, self.worktree, self.inherited = setup, job, files, worktree, inherited
        self.integration, self.repository = setup.integration, setup.integration.repository
        self.worktrees = PeerWorktrees(self.repository, job.id, records.mark(job.claim.lineage[0][1]))
        self.meter = Meter(files, job.usage, worktree.folder, worktree.branch)
        self.peers: list[_Peer] = []

    async def run(self, count: int, start: str) -> Verdict:
        """Let `count` peers work from the commit `start`. With `done`, the task's worktree has the winner's work."""
        job = self.job
        job.afterwards.push_async_callback(self.worktrees.save_all)
        async with AsyncExitStack() as stores:
            for number in range(1, count + 1):
                self.peers.append(peer := await self._enter(number, start, stores))
                if problem := await self._prepare(peer):
                    job.fault = Fault("setup", problem)
                    return Verdict("release")
            await self._work_side_by_side()
            # Someone may have taken the task meanwhile. Their report must not count for a peer's work.
            if (hold := await job.final_hold()) != "held":
                return Verdict("done" if hold == "handed_in" else "release")
            job.phase = "checking"
            for peer in self.peers:
                if peer.verdict.outcome == "done":
                    await self._check(peer, start)
            passed = [peer for peer in self.peers if peer.head]
            return await self._keep_the_best(passed, start) if passed else self._without_a_winner()

    async def _enter(self, number: int, start: str, stores: AsyncExitStack) -> _Peer:
        """Give a peer its worktree, its folder for logs and its private store."""
        job, token = self.job, self.job.claim.token
        worktree, conflicts, is_new = await self.worktrees.open(number, token, start)
        files = Records(unlinked(self.files.folder, f"peer-{number}"), token, self.files.lock)
        files.folder.mkdir(exist_ok=True)
        task = await job.project.read(lambda plan: plan.task(job.claim.id))
        checkpoint = (None if is_new else await self._last_checkpoint(files)) or task.checkpoint
        private = await stores.enter_async_context(self._store(files))
        claim = await teamwork.lend_task(private, task, job.brief.get("budget_left"), checkpoint)
        brief = job.brief.copy()
        brief["token"], brief["task"] = claim.token, brief["task"].copy()
        if checkpoint:
            brief["task"]["checkpoint"] = checkpoint
        own = Job(private, claim, brief, job.agent, job.slot, logs=job.logs)
        env = job_environment(own, files, in_worktree=True) | {"TASKWAVE_PEER": str(number), "TASKWAVE_BACKUPS": "off"}
        place = Place(self.repository.within(worktree.folder), env, worktree.branch, conflicts, [_ADVICE])
        return _Peer(number, own, files, worktree, place)

    def _store(self, files: Records) -> Project:
        return Project(replace(self.job.project.location, db=files.file("db"), store_named=True), backups=False)

    async def _last_checkpoint(self, files: Records) -> str | None:
        """Read the checkpoint that this peer saved in its last attempt."""
        tokens = [int(path.stem) for path in files.folder.glob("*.db") if path.stem.isdecimal()]
        with suppress(TaskwaveError):  # a runner was killed while it made that store
            async with self._store(files._replace(token=max(tokens, default=0))) as earlier:
                return await earlier.read(lambda plan: plan.task(self.job.claim.id).checkpoint)
        return None

    async def _prepare(self, peer: _Peer) -> str | None:
        if not (preparation := self.setup.preparation):
            return None
        self.job.phase = "preparing"
        self.job.logs.append(log := peer.files.file("setup.log"))
        return await preparation.apply(self.repository, peer.worktree.folder, peer.place.env, log, [peer.files.lock])

    async def _work_side_by_side(self) -> None:
        try:
            with self.job.working(None):
                async with anyio.create_task_group() as watching:
                    watching.start_soon(self._watch)
                    async with anyio.create_task_group() as working:
                        for peer in self.peers:
                            working.start_soon(self._work, peer)
                    watching.cancel_scope.cancel()
        except ExceptionGroup as group:
            error: Exception = group
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            raise error from None
        finally:
            for peer in self.peers:
                peer.job.settled = True
            self._add_up()

    async def _watch(self) -> None:
        """Keep the attempt's usage up to date, and limit the time that a peer has to exit after it reports."""
        while True:
            await anyio.sleep(_LOOK_EVERY)
            self._add_up()
            for peer in self.peers:
                if not peer.job.settled and (await peer.job.look())[0] != "held":
                    peer.job.allow(self.setup.grace)

    def _add_up(self) -> None:
        usage, used = self.job.usage, [peer.job.usage for peer in self.peers]
        usage.cost = sum(peer.job.usage.cost or peer.reported_cost for peer in self.peers) or None
        usage.client = next((each.client for each in used if each.client), "command" if usage.cost else None)
        usage.input_tokens = sum(each.input_tokens for each in used)
        usage.output_tokens = sum(each.output_tokens for each in used)
        self.meter.save()

    async def _work(self, peer: _Peer) -> None:
        setup = self.setup
        self.meter.say(f"Peer {peer.number} works in {peer.worktree.folder}. Its logs are in {peer.files.folder}.")
        peer.verdict = await take_turn(setup.worker, peer.job, peer.files, peer.place, setup.check, setup.timeout)
        report = await peer.report()
        peer.reported_cost, peer.job.settled = report.cost, True
        if report.task.question:
            peer.verdict = Verdict("ask", report.task.question)
        elif report.outcome == "failed":
            peer.verdict = Verdict("failed", report.task.result or "It reported a failure.")
        elif peer.verdict.outcome == "release" and not peer.job.fault:
            peer.verdict = Verdict("failed", f"It did not finish: the task was {report.outcome or 'put aside'}.")
        if cost := peer.job.usage.cost:
            for other in self.peers:
                if not other.job.settled:
                    await teamwork.add_cost(other.job.project, other.job.claim.id, cost)

    async def _check(self, peer: _Peer, start: str) -> None:
        """Commit a peer's work, and check it in a trial merge that is never published."""
        repository, subject = self.repository, commit_subject(self.job.id, self.job.title)
        try:
            elsewhere = await repository.after_worker(peer.worktree)
            head = await run_sync(repository.complete, peer.worktree, subject, [start, *self.inherited])
            peer.diff = await run_sync(material.diff, repository.git, start, head)
            if elsewhere and not peer.diff:
                raise Unmergeable("its worker left all of its work outside its branch", elsewhere)
            python_checks = self.integration.python_checks
            async with trial_merge(repository, head, f"Merge {subject}", python_checks=python_checks) as merge:
                if check := self.setup.check:
                    self.job.logs.append(log := peer.files.file("check.log"))
                    await check.run_on(merge, peer.place.env, log, [peer.files.lock])
            peer.head = head
        except (Unmergeable, GitError) as problem:
            peer.verdict = Verdict("ask", self.integration.question(problem, peer.worktree))

    async def _pick(self, passed: list[_Peer], start: str) -> tuple[_Peer, str, bool]:
        """Return the winner, the reason, and whether its work must go to review."""
        # Work that changed nothing is the smallest of all, so it comes last.
        smallest = min(passed, key=lambda peer: (not peer.diff, len(peer.diff)))
        reason = f"It is the smallest change of the {len(passed)} that passed."
        if not (reviewer := self.setup.reviewer):
            return smallest, reason if len(passed) > 1 else "It alone passed.", False
        self.job.phase = "picking"
        # After a rejection, the task's branch has work that the integration branch lacks. That is shown too.
        base = await run_sync(self.repository.git, "merge-base", self.repository.ref, start)
        entries = []
        for peer in passed:
            result = ((await peer.report()).task.handed_in or {}).get("result") or peer.verdict.result or ""
            diff = await run_sync(material.diff, self.repository.git, base, str(peer.head))
            entries.append((peer.number, result, diff))
        answer = await reviewer.pick(self.job, self.files, base, entries)
        if isinstance(answer, str):
            return smallest, f"{reason} {answer}", True
        if chosen := next((peer for peer in passed if str(peer.number) == answer.choice), None):
            return chosen, f"{reviewer.name} chose it. {answer.reasons}", False
        return smallest, f"{reason} {reviewer.name} chose none. {answer.reasons}", True

    async def _keep_the_best(self, passed: list[_Peer], start: str) -> Verdict:
        job = self.job
        winner, reason, in_doubt = await self._pick(passed, start)
        assert winner.head
        report, verdict = await winner.report(), winner.verdict
        artifacts = (report.task.handed_in or {}).get("artifacts", [])
        verdict.moved = await run_sync(winner.worktree.artifacts, self.repository.subfolder, artifacts)
        # In this order, a kill at any point leaves no losing peer that a later attempt would mix with the winner.
        await self.worktrees.save_all()
        losers = [each for each in await run_sync(self.worktrees.existing) if each != winner.worktree]
        kept = await self.worktrees.retire(losers, start)
        await run_sync(self.worktree.take_in, winner.head, f"Take the work of peer {winner.number}")
        kept += await self.worktrees.retire([winner.worktree], winner.head)
        note = f"Picked the work of peer {winner.number} of {len(self.peers)}. {clip(whole(reason), 2_000)}".strip()
        note += f" Other work is kept on {', '.join(kept)}." if kept else ""
        await teamwork.adopt(job.project, job.claim, report, note, needs_review=in_doubt)
        self.integration.notice(f"{job.id}: {note}")
        job.usage.run_id = winner.job.usage.run_id
        return verdict

    def _without_a_winner(self) -> Verdict:
        """End the attempt for all. Each peer keeps its worktree, and goes on there in the next attempt."""
        job = self.job
        is_spent = (job.usage.cost or 0) >= job.brief.get("budget_left", float("inf"))
        for outcome in ("ask",) if is_spent else ("ask", "failed"):
            if ended := [peer for peer in self.peers if peer.verdict.outcome == outcome]:
                said = "\n\n".join(f"Peer {peer.number}: {peer.verdict.result}" for peer in ended)
                return Verdict(ended[0].verdict.outcome, said)
        job.fault = next((peer.job.fault for peer in self.peers if peer.job.fault), None)
        return Verdict("release")
