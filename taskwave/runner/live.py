"""What a running worker has done so far, kept in files so that other processes can show it.

The files outlast a killed runner, so the next attempt can still record what the killed one spent.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from taskwave.model.task import Task
from taskwave.runner import records
from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.paths import unlinked
from taskwave.runner.process import TAIL_CHARS, tail
from taskwave.runner.records import Records
from taskwave.service.core.project import Project
from taskwave.service.tasks import attempt_usage
from taskwave.service.tasks.attempt_usage import Usage

_STATE = "live.json"


class Meter:
    """A worker's account of its own progress. It updates `usage`, and then calls `save`."""

    def __init__(self, files: Records, usage: Usage, folder: Path, branch: str | None = None) -> None:
        self.usage = usage
        # The fault that the worker is waiting out, if any. A timeout is then not the task's fault.
        self.waiting_on: Fault | None = None
        self._files, self._folder, self.branch = files, folder, branch
        self.save()

    def say(self, text: str) -> None:
        """Add a line to the worker's output."""
        with self._files.file("out.log").open("a", encoding="utf-8", errors="replace") as log:
            print(text, file=log)

    def save(self) -> None:
        """Write the usage so far. A reader never sees half of it."""
        draft = self._files.file(f"{_STATE}.new")
        state = {"folder": str(self._folder), "branch": self.branch, "usage": asdict(self.usage)}
        draft.write_text(json.dumps(state), encoding="utf-8")
        try:
            os.replace(draft, self._files.file(_STATE))
        except PermissionError:  # on Windows, while someone reads it
            draft.unlink()


@dataclass(frozen=True)
class Live:
    """A running attempt, as another process sees it."""

    folder: str
    branch: str | None
    usage: Usage
    output: str  # the end of what the worker has printed


def read(project: Project, task: Task, chars: int = TAIL_CHARS) -> Live | None:
    """Return the state of the task's worker, or None if no runner on this machine has started one."""
    folder = records.folder(project, task.id, task.created_at)
    return _read(folder, task.token, chars) if task.token and task.supervised else None


def _read(folder: Path, token: int, chars: int = TAIL_CHARS) -> Live | None:
    try:
        state = json.loads(unlinked(folder, f"{token}.{_STATE}").read_bytes())
        output = tail(unlinked(folder, f"{token}.out.log"), chars) or tail(unlinked(folder, f"{token}.err.log"), chars)
        return Live(state["folder"], state["branch"], Usage(**state["usage"]), output)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def left_in(folder: Path) -> Iterator[tuple[Path, int, Usage]]:
    """Yield what each `Meter` has left in a folder: its file, the number in that file's name, and the usage."""
    for path in sorted(folder.glob(f"*.{_STATE}")):
        if (number := path.name.partition(".")[0]).isdecimal():
            left = _read(folder, int(number))
            yield path, int(number), left.usage if left else Usage()


async def begin(job: Job, files: Records) -> None:
    """Record what this task's killed attempts spent, and have this attempt's state removed once it is settled."""
    for path, token, usage in left_in(files.folder):
        if usage.client:
            await attempt_usage.record_late(job.project, job.claim.id, token, usage)
        path.unlink()

    def forget() -> None:
        if job.settled:
            files.file(_STATE).unlink(missing_ok=True)

    job.afterwards.callback(forget)
