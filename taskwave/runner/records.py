"""A task's folder under `.taskwave/runs`: its briefs and logs, and a lock that shows it is being worked on.

The runner and the watchdogs of its commands hold the lock together, and the lock file contains the claim's token. So
if the lock is free while that token is still valid, the runner and its worker are both dead.
"""

import hashlib
import os
from pathlib import Path

from taskwave.model.text import label
from taskwave.runner.job import Job
from taskwave.runner.locks import lock, lock_if_free
from taskwave.service.core.project import Project
from taskwave.service.tasks import runner_claims


def mark(created_at: float) -> str:
    """Return a short hash of a task's creation time. It tells apart tasks with the same id in different stores."""
    return hashlib.sha256(f"{created_at:.3f}".encode()).hexdigest()[:6]


def folder(project: Project, task_id: int, created_at: float) -> Path:
    """Return the path of the task's folder, which may not exist yet."""
    return project.location.folder / "runs" / f"{label(task_id)}-{mark(created_at)}"


async def occupy(job: Job) -> tuple[Path, int]:
    """Wait until the task's previous worker is gone, and lock its folder for this job.

    Return the folder and the lock's file descriptor. Closing `job.locks` frees the lock.
    """
    job.project.location.make_folder()
    place = folder(job.project, *job.claim.lineage[0])
    async with lock(place / "lock") as taken:
        descriptor = os.dup(taken)
        job.locks.callback(os.close, descriptor)
    os.write(descriptor, f"{job.claim.token:<20}".encode())
    return place, descriptor


async def recover(project: Project) -> None:
    """Free the tasks of runners on this machine that were killed, without waiting for their leases."""
    for claim in await project.read(runner_claims.held_claims):
        place = folder(project, *claim.lineage[0])
        if not (place / "lock").exists():
            continue
        with lock_if_free(place / "lock") as descriptor:
            if descriptor is not None and os.read(descriptor, 20).split() == [str(claim.token).encode()]:
                logs = [str(log) for log in sorted(place.glob(f"{claim.token}.*.log")) if log.stat().st_size]
                await runner_claims.expire(project, claim, logs)
