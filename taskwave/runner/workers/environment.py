"""The environment of the commands that are run for a task."""

import os
import shutil
import sysconfig

from taskwave.runner.git.client import unlocated
from taskwave.runner.job import Job
from taskwave.runner.records import Records
from taskwave.service.core.project import Project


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
