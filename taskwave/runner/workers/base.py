"""What every kind of worker offers: it takes a `Request`, works in a folder, and gives a `Reply`.

A worker knows nothing of leases, checks or merges. A timeout or a stop cancels `work`, so a worker must tell
`request.meter` what it has spent as it goes, and not only at its end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.judging.checks import Check
from taskwave.runner.live import Meter
from taskwave.runner.records import Records


@dataclass(frozen=True)
class Request:
    """One piece of work for a worker."""

    prompt: str
    cwd: Path
    env: dict[str, str]
    records: Records  # where its logs go. What it writes to "out.log" is shown as its live output
    meter: Meter
    job: Job | None = None  # the claimed task, on which it may report. None if it is only asked for an answer
    check: Check | None = None  # it may run this
    read_only: bool = False  # it must change no file and run no command


@dataclass(frozen=True)
class Reply:
    """How a worker ended. With neither a `failure` nor a `fault`, its work is ready to be judged."""

    text: str = ""  # its final message
    failure: str | None = None  # why the attempt failed
    fault: Fault | None = None  # why it could not work, through no fault of the task


class Worker(Protocol):
    """Does one request at a time for each caller. One object serves all the tasks of a run, side by side."""

    @property
    def argv(self) -> Sequence[str]:
        """The program that it starts and the user's arguments for it. Empty if it starts none."""

    @property
    def is_agent(self) -> bool:
        """Whether a model does the work. A model may end well without having done anything."""

    def how_to_report(self, job: Job) -> list[str]:
        """Return the last lines of the brief, which say how to give proofs, fail, ask and save progress."""

    async def work(self, request: Request) -> Reply:
        """Do the work. Raising an error stops the whole run."""
