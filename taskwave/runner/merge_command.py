"""`taskwave merge`: merging the work that is done and approved, with no run."""

from collections.abc import Callable
from pathlib import Path

from taskwave.runner import records
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.integration import Integration
from taskwave.runner.judging.checks import Check
from taskwave.runner.types import MergeSummary, RunEvent
from taskwave.service.core.project import Project
from taskwave.service.reports import pending_merges, size_limit, task_views


async def merge_approved(
    project: Project,
    start: Path,
    report: Callable[[RunEvent], None],
    *,
    into: str | None = None,
    check: Check | None = None,
    python_checks: bool = True,
    saved_check: bool = True,
    timeout: float | None = None,
) -> MergeSummary:
    """Merge each task's work into the branch that its run named. With `into`, leave the other branches alone."""
    waiting = await project.read(pending_merges.pending)
    branches = sorted({task.work["into"] for task in waiting if task.work and into in (None, task.work["into"])})
    summary: MergeSummary = {"branches": [], "merged": [], "parked": [], "pending_merge": []}
    for branch in branches:
        records.prepare(project)
        repository = Repository(start, project.location.folder / "worktrees", branch)
        if check:
            repository.check_scripts(check.argv)
        integration = Integration(
            project, repository, report, check, python_checks=python_checks, saved_check=saved_check, timeout=timeout
        )
        await repository.prepare()
        try:
            await integration.note_merged()
            await integration.merge_due()
        finally:
            await integration.tidy()
        summary["branches"] += [branch] if integration.merged() else []
        summary["merged"] += integration.merged()
        summary["parked"] += [each["id"] for each in integration.ended if each["question"]]
    summary["pending_merge"] = await project.read(lambda plan: task_views.pending_merge(plan, None))
    result: MergeSummary = size_limit.pruned(summary)
    return result
