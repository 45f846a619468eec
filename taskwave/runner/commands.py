"""An attempt whose worker is a command: run it, check its work, and merge it."""

import json
import os
import shlex
import shutil
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import anyio
from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, label, one_line, printable
from taskwave.runner import records
from taskwave.runner.briefing import briefing
from taskwave.runner.git.client import GitError, unlocated
from taskwave.runner.git.merging import trial_merge
from taskwave.runner.git.worktrees import Repository, Unmergeable, Worktree
from taskwave.runner.job import Job
from taskwave.runner.locks import lock
from taskwave.runner.process import find_program, run_command, tail
from taskwave.service.tasks.runner_claims import Verdict


@dataclass(frozen=True)
class Setup:
    """The settings that are the same for every task of a run."""

    command: Sequence[str]
    start: Path  # where commands run; in a worktree, the folder that matches it
    timeout: float | None = None
    check: Sequence[str] = ()
    repository: Repository | None = None
    python_checks: bool = True

    def verify(self) -> None:
        """Raise `invalid_input` if the command or the check cannot be started. Call this before claiming a task."""
        for argv in filter(None, (self.command, self.check)):
            find_program(argv[0])
            # Without this script every task would fail, and lose an attempt.
            if self.repository and (name := next(filter(self.repository.leaves_out, argv[1:]), None)):
                raise TaskwaveError(
                    "invalid_input",
                    f"{name} is not committed to this repository, so no worktree will have it.",
                    f"Commit it, or give its full path: {os.path.abspath(self.start / name)}",
                )

    async def perform(self, job: Job) -> Verdict:
        """Run one attempt at the job's task, and return how it ended."""
        try:
            attempt = _Attempt(self, job, *await records.occupy(job))
            return await (attempt.in_worktree(self.repository) if self.repository else attempt.in_place())
        except OSError as error:
            raise TaskwaveError("internal", f"Cannot run {job.id}: {error}.", "Mend that, and run again.") from error


@dataclass(frozen=True)
class _Attempt:
    setup: Setup
    job: Job
    folder: Path
    lock: int

    async def in_place(self) -> Verdict:
        """Run the worker and the check in the user's own folder."""
        verdict = await self._work(self.setup.start)
        if verdict.outcome == "done" and self.setup.check:
            problem, output = await self._check(self.setup.start)
            if problem:
                return Verdict("failed", f"The check {problem}.\n{output}".strip())
            verdict.proof = self._proof("", output)
        return verdict

    async def in_worktree(self, repository: Repository) -> Verdict:
        """Run the worker in the task's worktree, then merge. If the merge fails, the task asks a person."""
        job, worktree, keep = self.job, None, False
        message = f"{job.id}: {clip(printable(one_line(job.title)), 200)}"
        verdict = Verdict("release")
        try:
            inherited = await self._unmerged_above(repository)
            mark = records.mark(job.claim.lineage[0][1])
            worktree, conflicts = await repository.open(job.id, mark, job.title, inherited)
            verdict = await self._work(_within(worktree.folder, repository), worktree.branch, conflicts)
            if verdict.outcome == "done":
                artifacts = (await job.look())[1].get("artifacts", [])
                verdict.moved, keep = await run_sync(worktree.artifacts, repository.subfolder, artifacts)
                verdict = await self._merge(repository, worktree, message, verdict)
        except (Unmergeable, GitError) as problem:
            verdict = Verdict("ask", _question(problem, repository, worktree), moved=verdict.moved)
        finally:
            with anyio.CancelScope(shield=True):
                if worktree and not keep:
                    await repository.close(worktree, f"{message} (unfinished)")
                if verdict.outcome == "done":
                    await self._unmerged_above(repository)
        return verdict

    async def _unmerged_above(self, repository: Repository) -> list[str]:
        """Return the branches with work that ancestors did before they were decomposed. Remove the merged ones."""
        found = []
        for task_id, created_at in self.job.claim.lineage[1:]:
            place = records.folder(self.job.project, task_id, created_at)
            if not (worktree := await run_sync(repository.find, label(task_id), records.mark(created_at))):
                continue
            async with lock(place / "lock"):  # its worker may still be running
                await repository.close(worktree, f"{label(task_id)}: work before its steps")
                if await run_sync(repository.lacks, worktree.branch):
                    found.append(worktree.branch)
        return found

    async def _merge(self, repository: Repository, worktree: Worktree, message: str, verdict: Verdict) -> Verdict:
        job = self.job
        job.phase = "merging"
        head = await run_sync(worktree.save, message)
        async with trial_merge(repository, head, f"Merge {message}", python_checks=self.setup.python_checks) as merge:
            if self.setup.check:
                problem, output = await self._check(_within(merge.folder, repository), merge.lock)
                if problem:
                    raise Unmergeable(f"the check {problem} on the merged tree", merge.files, output)
                verdict.proof = self._proof(f" on the merged tree {merge.commit[:12]}", output)
            if (await job.look())[0] not in ("held", "handed_in"):
                return Verdict("release")
            # From here on nothing can be cancelled: merged work must be reported as done.
            await run_sync(merge.publish)
        return verdict

    async def _work(self, cwd: Path, branch: str | None = None, conflicts: Sequence[str] = ()) -> Verdict:
        job, setup = self.job, self.setup
        text = briefing(job.brief, branch=branch, conflicts=conflicts, check=shlex.join(setup.check))
        self._file("brief.md").write_text(text, encoding="utf-8")
        self._file("brief.json").write_text(json.dumps(job.brief), encoding="utf-8")
        out, err = self._file("out.log"), self._file("err.log")
        job.logs += [out, err]
        problem: str | None = f"timed out after {setup.timeout or 0:g} s"
        with job.working(setup.timeout):
            argv = [find_program(setup.command[0]), *setup.command[1:]]
            env, brief = self._environment(), self._file("brief.md")
            ended = await run_command(argv, cwd=cwd, env=env, stdin=brief, stdout=out, stderr=err, holding=[self.lock])
            if not ended.started:
                remedy = "A script needs a first line such as #!/bin/sh."
                raise TaskwaveError("invalid_input", f"{setup.command[0]} {ended.problem}.", remedy)
            problem = ended.problem
        hold, _ = await job.look()
        if hold in ("reported", "lost"):
            return Verdict("release")
        if hold == "held" and problem:
            return Verdict("failed", "\n".join(filter(None, (f"The command {problem}.", tail(out), tail(err)))))
        return Verdict("done", tail(out) or tail(err))

    async def _check(self, cwd: Path, *holding: int) -> tuple[str | None, str]:
        """Run the check. Return what went wrong (None if it passed) and the end of its output."""
        self.job.phase = "checking"
        program, *arguments = self.setup.check
        # Prefer the merged version of a project's script. A script that git ignores is only in the user's checkout.
        own = shutil.which(cwd / program) if os.path.dirname(program) else None
        log = self._file("check.log")
        self.job.logs.append(log)
        ended = await run_command(
            [str(own or find_program(program)), *arguments],
            cwd=cwd,
            env=self._environment(),
            stdin=None,
            stdout=log,
            stderr=log,
            timeout=self.setup.timeout,
            holding=[self.lock, *holding],
        )
        return ended.problem, tail(log)

    def _proof(self, where: str, output: str) -> str:
        last = clip(output.rpartition("\n")[2], 200)
        return f"The check passed{where}: {shlex.join(self.setup.check)}\n{last}".strip()

    def _file(self, suffix: str) -> Path:
        return self.folder / f"{self.job.claim.token}.{suffix}"

    def _environment(self) -> dict[str, str]:
        job = self.job
        env = unlocated(os.environ) if self.setup.repository else dict(os.environ)
        if not shutil.which("taskwave"):
            env["PATH"] = os.pathsep.join((env.get("PATH", os.defpath), sysconfig.get_path("scripts")))
        return env | {
            "TASKWAVE_TASK": job.id,
            "TASKWAVE_TOKEN": str(job.claim.token),
            "TASKWAVE_DB": str(job.project.location.db),
            "TASKWAVE_AGENT": job.agent,
            "TASKWAVE_BRIEF": str(self._file("brief.json")),
        }


def _within(top: Path, repository: Repository) -> Path:
    (folder := top / repository.subfolder).mkdir(parents=True, exist_ok=True)
    return folder


def _question(problem: Exception, repository: Repository, worktree: Worktree | None) -> str:
    """Write the question for a person whose task could not be merged."""
    lines = [f"Not merged into {repository.branch}, as {problem}.", getattr(problem, "detail", "")]
    if worktree:
        lines.append(f"The work is kept on {worktree.branch}, in {worktree.folder}.")
    lines.append("Resume the task to have a worker mend it, or mend it yourself first.")
    return "\n".join(filter(None, lines))
