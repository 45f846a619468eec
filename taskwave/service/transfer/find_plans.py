"""List the plan files of a project, without importing them."""

import asyncio
from pathlib import Path

from taskwave.formats.finding import candidates
from taskwave.model.errors import TaskwaveError
from taskwave.service.core.project import Project
from taskwave.service.transfer import plan_files
from taskwave.service.transfer.import_origin import file_of
from taskwave.service.transfer.progress_reporter import Progress
from taskwave.service.transfer.types import FoundPlan, FoundPlans
from taskwave.store import sources

_MOST_FILES = 500
_LARGEST_BYTES = 5 * 2**20


async def find_plans(project: Project) -> FoundPlans:
    """Read each file whose name suggests a plan, and report those that have tasks."""
    origins = await project.read(lambda plan: sources.origins(plan.db))
    async with Progress(None) as progress:
        return await asyncio.to_thread(_search, project, {file_of(origin) for origin in origins}, progress)


def _search(project: Project, imported: set[str | None], progress: Progress) -> FoundPlans:
    root = plan_files.absolute(project.location, ".")
    found: dict[Path | None, FoundPlan] = {}
    warnings = []
    for count, path in enumerate(candidates(root)):
        if count == _MOST_FILES:
            warnings.append(f"The search stopped after {_MOST_FILES} files, at {path.relative_to(root)}.")
            break
        try:
            if path.stat().st_size > _LARGEST_BYTES:
                warnings.append(f"{path.relative_to(root)} may be a plan, but is too large for this search.")
                continue
            file = plan_files.load(project.location, path, None, False, progress)
        except (OSError, TaskwaveError):
            continue
        tasks = [item for item in file.plan.items if not item.group] if file.plan else []
        found[file.path] = {
            "path": file.name or "",
            "format": file.plan.format if file.plan else "taskwave",
            "tasks": len(tasks) if file.plan else None,
            "open": sum(item.open for item in tasks) if file.plan else None,
            "imported": file.name in imported,
        }
    return {"root": str(root), "plans": list(found.values()), "warnings": warnings}
