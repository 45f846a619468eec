"""What an adapter must know about its client, and the bookkeeping that all adapters share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from taskwave.model.task import Json
from taskwave.model.text import clip, compact, one_line
from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.workers.agents.errors import fault_in
from taskwave.runner.workers.base import Request
from taskwave.runner.workers.briefing import report_by_shell

# A worker reports with these. All of `taskwave` would be too much, because `taskwave run` starts any program.
REPORT_TOOLS = ("finish_task", "update_task", "decompose_task", "query_tasks")
_REPORT_COMMANDS = ("done", "act", "show", *(f"call {tool}" for tool in REPORT_TOOLS))


class Adapter(ABC):
    """One run of one client. The client gets the prompt on standard input, and prints one JSON event on each line."""

    name: ClassVar[str]  # as `--with` takes it
    program: ClassVar[str]
    starts_alone: ClassVar[bool] = False  # two that start at the same moment get in each other's way
    retry_notice: ClassVar[str | None] = None  # marks a line of standard error that tells of a failed request

    def __init__(self, request: Request) -> None:
        self.request = request
        self.usage = request.meter.usage
        self.usage.client = self.name
        self.answered = False  # the model has said or done something
        self.error: str | None = None  # the client's last error, unless it has recovered

    async def prepare(self) -> Fault | None:
        """Find out what `arguments` needs to know. A fault keeps the client from being started."""
        return None

    @abstractmethod
    def arguments(self) -> list[str]:
        """Return the arguments that run the client unattended, with the rights that the request needs."""

    def environment(self) -> dict[str, str]:
        """Return the variables to add to the client's environment."""
        return {}

    @classmethod
    def how_to_report(cls, job: Job) -> list[str]:
        """Return the lines of the brief that say how to report."""
        steps = compact({"id": job.id, "token": job.claim.token, "steps": [{"title": "a step"}]})
        return [*report_by_shell(job.brief), f"- If it is too big, split it: taskwave call decompose_task '{steps}'"]

    @abstractmethod
    def read(self, event: Json) -> None:
        """Take in one event of the client's output."""

    def exited(self, code: int | None) -> None:  # noqa: B027
        """Take in the exit code, for a client that says with it what went wrong."""

    def own_logs(self, run_id: str) -> Iterator[Path]:
        """Find the client's own log of the run. It has the tokens so far, where the output gives them only last."""
        return iter(())

    def read_own_log(self, entry: Json) -> None:  # noqa: B027
        """Take in one line of that log."""

    def commands(self) -> list[str]:
        """List the beginnings of the shell commands that a worker may run."""
        check = [str(self.request.check)] if self.request.check else []
        return [*(f"taskwave {words}" for words in _REPORT_COMMANDS), *check]

    def folder(self, variable: str, default: str) -> Path:
        """Return the folder that an environment variable names, or else `default` in the home folder."""
        return Path(self.request.env.get(variable) or Path.home() / default)

    def said(self, text: str) -> None:
        """Note a message of the model. The last one is the final text."""
        self.went_on()
        if text.strip():
            self.usage.text = text.strip()
            self.request.meter.say(self.usage.text)

    def used(self, tool: str, arguments: object) -> None:
        """Note that the model called a tool."""
        self.went_on()
        shown = arguments if isinstance(arguments, str) else compact(arguments)
        self.request.meter.say(f"> {tool} {clip(one_line(shown), 200)}")

    def went_on(self) -> None:
        """Note that the model answered, so any earlier error is over."""
        self.answered, self.error, self.request.meter.waiting_on = True, None, None

    def failed(self, error: str) -> None:
        """Note an error of the client. It may still try again."""
        self.request.meter.waiting_on = fault_in(error)
        self.error = error
        self.request.meter.say(f"! {error}")

    def count(self, input_tokens: int, output_tokens: int) -> None:
        """Note the tokens so far. The output and the client's log may each lag, so the higher count stands."""
        self.usage.input_tokens = max(self.usage.input_tokens, input_tokens)
        self.usage.output_tokens = max(self.usage.output_tokens, output_tokens)


def amount(value: object) -> float:
    """Read a figure from a client. Anything but a finite number above zero counts as zero."""
    return value if isinstance(value, int | float) and 0 < value < math.inf else 0


def total(figures: Json | None, *names: str) -> int:
    """Add up the named counts. A client leaves out those that it does not have."""
    return sum(int(amount((figures or {}).get(name))) for name in names)
