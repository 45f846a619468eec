"""The steps of one attempt: prepare a place, let the worker work, judge the work, and hand it in."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import label
from taskwave.model.work import Work
from taskwave.runner import live, records
from taskwave.runner.backoff import Fault
from taskwave.runner.git import trail
from taskwave.runner.git.client import GitError, Unmergeable
from taskwave.runner.git.merging import trial_merge
from taskwave.runner.git.task_worktree import Worktree
from taskwave.runner.integration import Integration, commit_subject
from taskwave.runner.job import Job
from taskwave.runner.judging import saved_checks
from taskwave.runner.judging.checks import Check, changed_since
from taskwave.runner.preparation import Preparation
from taskwave.runner.process import find_program
from taskwave.runner.records import Records
from taskwave.runner.reviewing.reviewer import Reviewer
from taskwave.runner.topologies.choice import Topology
from taskwave.runner.topologies.peers import Race
from taskwave.runner.topologies.wrap_ups import WrapUps
from taskwave.runner.workers.base import Worker
from taskwave.runner.workers.environment import job_environment
from taskwave.runner.workers.turn import Place, take_turn
from taskwave.service.core.locks import lock
from taskwave.service.reports import pending_merges
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.runner_claims import Verdict


@dataclass(frozen=True)
class Setup:
    """The settings that are the same for every task of a run."""

    worker: Worker
    start: Path  # where commands run; in a worktree, the folder that matches it
    check: Check | None = None
    integration: Integration | None = None  # None to work in the user's own folder
    timeout: float | None = None  # seconds, for the worker
    preparation: Preparation | None = None  # for each new worktree
    reviewer: Reviewer | None = None
    topology: Topology | None = None
    grace: float = 30  # seconds, for a peer to exit after it has reported
    wrap_ups: WrapUps | None = None  # set while a `central` run lasts

    def verify(self) -> None:
        """Raise `invalid_input` if one of the commands cannot be started. Call this before claiming a task."""
        preparation, integration = self.preparation, self.integration
        if self.reviewer and self.reviewer.agent.argv:
            find_program(self.reviewer.agent.argv[0])
        commands = [self.worker.argv, self.check.argv if self.check else (), preparation.setup if preparation else ()]
        for argv in filter(None, commands):
            find_program(argv[0])
            # A preparation may bring the file that a command names.
            if integration and not preparation:
                integration.repository.check_scripts(argv)
        if preparation and integration:
            for message in preparation.verify(integration.repository):
                integration.notice(message)

    async def perform(self, job: Job) -> Verdict:
        """Run one attempt at the job's task, and return how it ended."""
        try:
            files = await records.occupy(job)
            await live.begin(job, files)
            if self.wrap_ups:
                await self.wrap_ups.mark(job.claim.id)  # a parent may have got its steps since the run began
            if self.integration:
                return await _InWorktree(self, self.integration, job, files).run()
            return await self._in_place(job, files)
        except OSError as error:
            raise TaskwaveError("internal", f"Cannot run {job.id}: {error}.", "Mend that, and run again.") from error

    async def _in_place(self, job: Job, files: Records) -> Verdict:
        """Run the worker and the check in the user's own folder."""
        env = job_environment(job, files, in_worktree=False)
        place = Place(self.start, env, advice=await _advice(job))
        verdict = await take_turn(self.worker, job, files, place, self.check, self.timeout)
        if verdict.outcome != "done" or not self.check:
            return verdict
        # Looked at before the check, which may write files too.
        if job.brief["task"].get("criteria"):
            verdict.changed = await run_sync(changed_since, self.start, files.file("brief.md"), job.project.location.db)
        problem, output = await self.check.run(self.start, env, _begin_check(job, files), [files.lock])
        if problem:
            return Verdict("failed", f"The check {problem}.\n{output}".strip())
        verdict.proof = self.check.proof(output)
        return verdict


async def _advice(job: Job) -> list[str]:
    """Return the lines that tell a worker to wrap up a parent, if that is its job."""
    if "advice" not in job.brief or not await job.project.read(lambda plan: plan.task(job.claim.id).wrap_up):
        return []
    return ["- Its steps are closed, and their results are above. Check that they fit, mend any gap, and sum them up."]


def _begin_check(job: Job, files: Records) -> Path:
    """Show that the job is being checked, and return the check's log."""
    job.phase = "checking"
    job.logs.append(files.file("check.log"))
    return job.logs[-1]


class _InWorktree:
    """One attempt in the task's own worktree. It only hands the work in: `Integration` publishes it."""

    def __init__(self, setup: Setup, integration: Integration, job: Job, files: Records) -> None:
        self.setup, self.integration, self.job, self.files = setup, integration, job, files
        self.repository = integration.repository
        self.env = job_environment(job, files, in_worktree=True)
        self.subject = commit_subject(job.id, job.title)

    async def run(self) -> Verdict:
        """Run the worker, then try the merge. If git or the check objects, the task asks a person."""
        job, repository, setup = self.job, self.repository, self.setup
        await self.integration.merge_due()
        # A prerequisite whose merge failed is open again.
        if not await job.project.read(lambda plan: plan.task(job.claim.id).unblocked):
            return Verdict("release")
        worktree, verdict = None, Verdict("release")
        try:
            inherited = [*await self._work_of_ancestors(), *await self._unmerged_inputs()]
            inherited = await run_sync(repository.newest, inherited)
            worktree, conflicts = await self._open(inherited)
            peers = 0 if conflicts else await self._peer_count()
            if not peers and (error := await self._prepare(worktree)):
                job.fault = Fault("setup", error)
                return verdict
            began_at = await run_sync(worktree.git, "rev-parse", "HEAD")
            if peers:
                verdict = await Race(setup, job, self.files, worktree, inherited).run(peers, began_at)
            else:
                await run_sync(trail.begin, worktree)
                cwd = repository.within(worktree.folder)
                place = Place(cwd, self.env, worktree.branch, conflicts, await _advice(job))
                verdict = await take_turn(setup.worker, job, self.files, place, setup.check, setup.timeout)
            if verdict.outcome == "done":
                await self._judge(worktree, began_at, inherited, verdict)
        except (Unmergeable, GitError) as problem:
            verdict = Verdict("ask", self.integration.question(problem, worktree), moved=verdict.moved)
        return verdict

    async def _peer_count(self) -> int:
        """Return how many peers attempt this task, or 0. A parent is wrapped up by one worker."""
        job, topology = self.job, self.setup.topology
        if not topology or topology.name != "peers":
            return 0
        return 0 if await job.project.read(lambda plan: plan.task(job.claim.id).children) else topology.workers

    async def _prepare(self, worktree: Worktree) -> str | None:
        """Apply `--copy` and `--setup`. Return what went wrong, or None."""
        if not (preparation := self.setup.preparation):
            return None
        self.job.phase = "preparing"
        self.job.logs.append(log := self.files.file("setup.log"))
        return await preparation.apply(self.repository, worktree.folder, self.env, log, [self.files.lock])

    async def _work_of_ancestors(self) -> list[str]:
        """Return the commits of ancestors whose workers decomposed them. Other ancestors' work is set aside."""
        found = []
        for task_id, created_at in self.job.claim.lineage[1:]:
            if worktree := await run_sync(self.repository.find, label(task_id), records.mark(created_at)):
                # Its worker may still be running.
                async with lock(records.lock_file(self.job.project, task_id, created_at)):
                    with suppress(Unmergeable, GitError):  # the steps do without that work either way
                        await self._set_aside_if_superseded(task_id, worktree)
                    await run_sync(worktree.try_to_save, f"{label(task_id)}: work before its steps")
                    if await self.job.project.read(partial(runner_claims.decomposed_by_worker, task_id=task_id)):
                        found += await run_sync(self.repository.unmerged_head, worktree.branch)
        return found

    async def _set_aside_if_superseded(self, task_id: int, worktree: Worktree) -> None:
        if not await self.job.project.read(lambda plan: runner_claims.superseded_by_steps(plan, task_id)):
            return
        if kept := await run_sync(self.repository.set_aside, worktree, f"{label(task_id)}: unfinished work"):
            self.integration.notice(f"The steps of {label(task_id)} replace its earlier work, which is kept on {kept}.")

    async def _unmerged_inputs(self) -> list[str]:
        """Return the commits of done tasks that this one builds on, which wait for a review and are not merged."""
        job, commits = self.job, {}
        for task in await job.project.read(lambda plan: pending_merges.built_on(plan, plan.task(job.claim.id))):
            assert task.work
            if problem := await run_sync(self.integration.out_of_reach, task.work):
                raise Unmergeable(f"it builds on {label(task.id)}, and {problem}")
            commits[label(task.id)] = task.work["commit"]
        # The worktree will have the work of every prerequisite, merged or not.
        informing = job.brief["task"].get("informed_by", ())
        for each in job.brief.get("inputs", ()):
            if each["id"] not in informing or each["id"] in commits:
                each.pop("merge", None)
        return list(commits.values())

    async def _open(self, inherited: list[str]) -> tuple[Worktree, list[str]]:
        job, repository = self.job, self.repository
        mark = records.mark(job.claim.lineage[0][1])
        if earlier := await run_sync(repository.find, job.id, mark):
            await self._set_aside_if_superseded(job.claim.id, earlier)
        # However the attempt ends, its work goes onto the branch, where it outlasts the folder.
        job.afterwards.push_async_callback(self.integration.put_away, job.claim.id, f"{self.subject} (unfinished)")
        share = bool(self.setup.topology and await self.setup.topology.shares_worktree(job))
        return await repository.open(job.id, mark, job.title, inherited, share=share)

    async def _judge(self, worktree: Worktree, began_at: str, inherited: list[str], verdict: Verdict) -> None:
        """Commit the work and check it in a trial merge. Add the proof and the commit to `verdict`."""
        job, repository, integration = self.job, self.repository, self.integration
        job.phase = "merging"
        artifacts = (await job.look())[1].get("artifacts", [])
        verdict.moved = await run_sync(worktree.artifacts, repository.subfolder, artifacts) | verdict.moved
        elsewhere = await repository.after_worker(worktree)
        head = await run_sync(repository.complete, worktree, self.subject, inherited)
        verdict.changed = await run_sync(repository.differ, began_at, head)
        if elsewhere and not verdict.changed:
            raise Unmergeable("its worker left all of its work outside its branch", elsewhere)
        # The merge lock is held until the outcome is stored and the merge is published.
        merge = await job.afterwards.enter_async_context(
            trial_merge(repository, head, f"Merge {self.subject}", python_checks=integration.python_checks)
        )
        if check := self.setup.check:
            verdict.proof = await check.run_on(merge, self.env, _begin_check(job, self.files), [self.files.lock])
        await run_sync(saved_checks.save, repository, worktree.branch, self.setup.check)
        new = await run_sync(repository.commits_between, merge.tip, head)
        others = await job.project.read(pending_merges.unmerged)
        work: Work = {
            "branch": worktree.branch,
            "base": await run_sync(repository.git, "merge-base", merge.tip, head),
            "commit": head,
            "into": repository.branch,
            "includes": [t.id for t in others if t.id != job.claim.id and t.work and t.work["commit"] in new],
        }
        verdict.work = work
        job.afterwards.push_async_callback(integration.publish_if_done, job.claim.id, work, merge)
