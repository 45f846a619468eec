"""The marks that keep parents from completing by themselves, for as long as a `central` run lasts.

The run notes each task that it marks in a file, and holds that file's lock. So whichever run comes next can take
off the marks of a run that was killed.
"""

import hashlib
import os
import uuid
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import anyio

from taskwave.runner.paths import unlinked
from taskwave.service.core.locks import lock, lock_if_free
from taskwave.service.core.project import Project
from taskwave.service.tasks.teams import teamwork


@dataclass(frozen=True)
class WrapUps:
    """The marks of one run. `notes` is the file descriptor of its file."""

    project: Project
    goal: int | None
    notes: int

    async def mark(self, started: int | None = None) -> None:
        """Mark the goal's open parents. With `started`, look only at that task and its ancestors."""
        if ids := await self.project.read(lambda plan: teamwork.unmarked_parents(plan, self.goal, started)):
            os.write(self.notes, "".join(f"{task_id}\n" for task_id in ids).encode())
            await teamwork.ask_for_wrap_ups(self.project, ids)


@asynccontextmanager
async def marking(project: Project, goal: int | None) -> AsyncIterator[WrapUps]:
    """Mark the goal's open parents. Call `unmark` after the block."""
    async with lock(unlinked(project.location.folder, "runs", f"{_prefix(project)}{uuid.uuid4().hex}")) as notes:
        wrap_ups = WrapUps(project, goal, notes)
        await wrap_ups.mark()
        yield wrap_ups


async def unmark(project: Project) -> list[str]:
    """Take off the marks of runs that are over. Return the ids of the marked parents that still have open steps."""
    files: list[Path] = sorted((project.location.folder / "runs").glob(f"{_prefix(project)}*"))
    ids: set[int] = set()
    with anyio.CancelScope(shield=True), ExitStack() as locks:
        for file in files:
            notes = locks.enter_context(lock_if_free(unlinked(file.parent, file.name)))
            if notes is None:
                return []  # that run may rely on the others' marks too, and takes them all off at its end
            with open(notes, "rb", closefd=False) as lines:
                ids.update(int(word) for word in lines.read().split() if word.isdigit() and len(word) < 10)
        waiting = await teamwork.drop_wrap_ups(project, sorted(ids)) if ids else []
    for file in files:
        file.unlink(missing_ok=True)
    return waiting


def _prefix(project: Project) -> str:
    # Several stores can share one folder, and their tasks have the same ids.
    return f"central-{hashlib.sha256(os.fsencode(project.location.db)).hexdigest()[:8]}-"
