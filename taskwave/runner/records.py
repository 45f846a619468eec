"""A task's folder under `.taskwave/runs`: its briefs and logs, and a lock that shows it is being worked on.

The runner and the watchdogs of its commands hold the lock together, and the lock file contains the claim's token. So
if the lock is free while that token is still valid, the runner and its worker are both dead.
"""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.runner.job import Job
from taskwave.runner.paths import unlinked
from taskwave.service.core.locks import lock, lock_if_free
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.tasks import runner_claims


class Records(NamedTuple):
    """Where one attempt keeps its files. `lock` is the file descriptor of the folder's lock."""

    folder: Path
    token: int
    lock: int

    def file(self, suffix: str) -> Path:
        """Return the path of one of the attempt's files, such as "out.log"."""
        return unlinked(self.folder, f"{self.token}.{suffix}")


def mark(created_at: float) -> str:
    """Return a short hash of a task's creation time. It tells apart tasks with the same id in different stores."""
    return hashlib.sha256(f"{created_at:.3f}".encode()).hexdigest()[:6]


def folder(project: Project, task_id: int, created_at: float) -> Path:
    """Return the path of the task's folder, which may not exist yet."""
    return unlinked(project.location.folder, "runs", f"{label(task_id)}-{mark(created_at)}")


def lock_file(project: Project, task_id: int, created_at: float) -> Path:
    """Return the path of the lock that is held while someone works on the task."""
    return unlinked(folder(project, task_id, created_at), "lock")


def merge_log(project: Project, task: Task) -> Path:
    """Return a path for the log of the check that runs when a task's waiting work is merged."""
    place = folder(project, task.id, task.created_at)
    place.mkdir(parents=True, exist_ok=True)
    return unlinked(place, f"{task.changed}.merge.log")


async def open_with_worktrees(project: Project, goal: int | None) -> list[str]:
    """List the open tasks of a goal that have a worktree from an earlier run."""
    names = {path.name for path in (project.location.folder / "worktrees").glob("tw-*")}
    ids = sorted({int(found[1]) for name in names if (found := re.match(r"tw-([0-9]{1,9})-", name))})

    def find(plan: Snapshot) -> list[str]:
        scope = plan.goal(goal)
        tasks = plan.existing(ids)
        ours = [task for task in tasks if f"{label(task.id)}-{mark(task.created_at)}" in names]
        return [label(task.id) for task in ours if task.open and (scope is None or scope.contains(task))]

    return await project.read(find) if ids else []


def prepare(project: Project) -> None:
    """Make the settings folder, and raise if the runner could not safely write in it."""
    project.location.make_folder()
    unlinked(project.location.folder, "runs")


async def occupy(job: Job) -> Records:
    """Wait until the task's previous worker is gone, and lock its folder until the job is over."""
    prepare(job.project)
    path = lock_file(job.project, *job.claim.lineage[0])
    async with lock(path) as taken:
        descriptor = os.dup(taken)
        job.afterwards.callback(os.close, descriptor)
    os.write(descriptor, f"{job.claim.token:<20}".encode())
    return Records(path.parent, job.claim.token, descriptor)


async def recover(project: Project) -> None:
    """Free the tasks of runners on this machine that were killed, without waiting for their leases."""
    for claim in await project.read(runner_claims.held_claims):
        path = lock_file(project, *claim.lineage[0])
        if not path.exists():
            continue
        with lock_if_free(path) as descriptor:
            if descriptor is not None and os.read(descriptor, 20).split() == [str(claim.token).encode()]:
                logs = [str(log) for log in sorted(path.parent.glob(f"{claim.token}.*.log")) if log.stat().st_size]
                await runner_claims.expire(project, claim, logs)
