"""A worker that is a command: it gets the brief on standard input, and its exit code says how it went."""

import json
import os
import shutil
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git.client import unlocated
from taskwave.runner.job import Job
from taskwave.runner.process import find_program, run_command, tail
from taskwave.runner.records import Records
from taskwave.service.core.project import Project
from taskwave.service.tasks.runner_claims import Verdict


@dataclass(frozen=True)
class Command:
    """The command that does each task. It knows nothing of checks or merges."""

    argv: Sequence[str]
    timeout: float | None = None

    async def work(self, job: Job, records: Records, cwd: Path, env: dict[str, str], briefing: str) -> Verdict:
        """Run the command in `cwd`. The verdict `done` means only that the work is ready to be judged."""
        brief, out, err = records.file("brief.md"), records.file("out.log"), records.file("err.log")
        brief.write_text(briefing, encoding="utf-8")
        records.file("brief.json").write_text(json.dumps(job.brief), encoding="utf-8")
        job.logs += [out, err]
        problem: str | None = f"timed out after {self.timeout or 0:g} s"
        with job.working(self.timeout):
            argv = [find_program(self.argv[0]), *self.argv[1:]]
            holding = [records.lock]
            ended = await run_command(argv, cwd=cwd, env=env, stdin=brief, stdout=out, stderr=err, holding=holding)
            if not ended.started:
                remedy = "A script needs a first line such as #!/bin/sh."
                raise TaskwaveError("invalid_input", f"{self.argv[0]} {ended.problem}.", remedy)
            problem = ended.problem
        hold = await job.final_hold()
        if hold in ("reported", "lost"):
            return Verdict("release")
        if hold == "held" and problem:
            return Verdict("failed", "\n".join(filter(None, (f"The command {problem}.", tail(out), tail(err)))))
        return Verdict("done", tail(out) or tail(err))


def environment(project: Project, task: str, *, in_worktree: bool) -> dict[str, str]:
    """Return the environment of any command that is run for a task."""
    env = unlocated(os.environ) if in_worktree else dict(os.environ)
    if not shutil.which("taskwave"):
        env["PATH"] = os.pathsep.join((env.get("PATH", os.defpath), sysconfig.get_path("scripts")))
    return env | {"TASKWAVE_TASK": task, "TASKWAVE_DB": str(project.location.db)}


def job_environment(job: Job, records: Records, *, in_worktree: bool) -> dict[str, str]:
    """Return the environment of a job's worker and its check."""
    return environment(job.project, job.id, in_worktree=in_worktree) | {
        "TASKWAVE_TOKEN": str(job.claim.token),
        "TASKWAVE_AGENT": job.agent,
        "TASKWAVE_BRIEF": str(records.file("brief.json")),
    }
