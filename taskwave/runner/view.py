"""Showing a run: a line for each event and, on a terminal, a live picture below them."""

import time
from collections.abc import Callable
from contextlib import suppress

import anyio
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, one_line, printable
from taskwave.runner.scheduler import Scheduler
from taskwave.runner.types import Ended, MergeEnded, ReviewEvent, RunEvent, Started, Stopping
from taskwave.service.reports import run_status
from taskwave.service.reports.types import RunAhead

_STYLES = {
    **dict.fromkeys(("started", "reviewing"), "cyan"),
    **dict.fromkeys(("done", "merged", "approved"), "green"),
    **dict.fromkeys(("failed", "rejected"), "red"),
    **dict.fromkeys(("review", "asked", "parked", "undecided"), "magenta"),
}
_WHY = {
    "interrupted": "Interrupted",
    "fail_fast": "A task failed",
    "fault": "The workers cannot work",
    "error": "The run cannot go on",
}


def span(seconds: float) -> str:
    """Format a duration, as in `4.2 s` or `3 min 5 s`."""
    if seconds < 60:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _plain(text: str) -> str:
    return printable(one_line(text))


class View:
    """Shows one run on a console."""

    def __init__(self, console: Console, clock: Callable[[], float] = time.monotonic) -> None:
        self._console, self._clock = console, clock
        self._began = clock()
        self._ahead: RunAhead | None = None
        self._ahead_at = self._began
        # Each finished task's estimate, if it had one, and the seconds that it took.
        self._timed: list[tuple[float | None, float]] = []

    def report(self, event: RunEvent) -> None:
        """Print one line for an event."""
        line = Text.assemble((time.strftime("%H:%M:%S "), "dim"))
        if event["event"] == "notice":
            line.append(_plain(event["message"]), "yellow")
        elif event["event"] == "stopping":
            line.append(_stopping(event), "yellow")
        elif event["event"] == "started":
            _add_task(line, "started", event, [event["agent"]])
        elif event["event"] == "review":
            _add_task(line, event["outcome"], event, [clip(_plain(event.get("detail") or "reviewer"), 300)])
        elif event["event"] == "merge":
            question = event["question"]
            remark = clip(_plain(question), 300) if question else "its work had waited"
            _add_task(line, "parked" if question else "merged", event, [remark])
        else:
            _add_task(line, event["outcome"], event, _remarks(event))
            if event["outcome"] in ("done", "review"):
                self._timed.append((event["estimate"], event["seconds"]))
        # The run goes on if its output is closed. rich answers a broken pipe with SystemExit.
        with suppress(OSError, SystemExit):
            self._console.print(line)

    def seconds_left(self) -> float:
        """Estimate the time left: the forecast, scaled by how fast the finished tasks were against their estimates.

        A forecast must have been read first.
        """
        assert self._ahead
        planned = sum(self._ahead["usual_minutes"] if minutes is None else minutes for minutes, _ in self._timed)
        pace = sum(seconds for _, seconds in self._timed) / planned if planned else 60
        return max(0.0, self._ahead["forecast"]["minutes"] * pace - (self._clock() - self._ahead_at))

    async def follow(self, scheduler: Scheduler) -> None:
        """Redraw the live picture until cancelled. Return at once if the console is not a terminal."""
        if not self._console.is_terminal or self._console.is_dumb_terminal:
            return
        with suppress(OSError), Live(console=self._console, auto_refresh=False, transient=True) as live:
            while True:
                began = self._clock()
                with suppress(TaskwaveError):
                    await self._look_ahead(scheduler)
                    live.update(self._picture(scheduler), refresh=True)
                # A large plan's forecast is slow. Sleep long enough that it uses at most a tenth of the time.
                await anyio.sleep(max(0.25, 9 * (self._clock() - began)))

    async def _look_ahead(self, scheduler: Scheduler) -> None:
        project, goal, workers = scheduler.project, scheduler.options.goal, scheduler.options.workers
        progress = await project.read(lambda plan: run_status.progress(plan, plan.goal(goal)))
        if not self._ahead or progress != self._ahead["progress"]:
            self._ahead = await project.read(lambda plan: run_status.ahead(plan, plan.goal(goal), workers, 0))
            self._ahead_at = self._clock()

    def _picture(self, scheduler: Scheduler) -> RenderableType:
        assert self._ahead
        progress, left = self._ahead["progress"], self.seconds_left()
        figures = f"{progress['done']} of {progress['total']} done, {span(self._clock() - self._began)} so far, "
        head = Table.grid(padding=(0, 1))
        head.add_row(
            ProgressBar(total=100, completed=progress["percent"], width=20),
            Text(figures + (f"about {span(left)} left" if left else "past the forecast")),
        )
        rows = Table.grid(padding=(0, 2), expand=True)
        for ratio in (None, None, None, None, 1):
            rows.add_column(no_wrap=True, overflow="ellipsis", ratio=ratio)
        for job in sorted(scheduler.jobs, key=lambda job: job.slot):
            took = span(anyio.current_time() - job.started)
            cells = ((job.agent, "dim"), (job.phase, "yellow"), (took, "dim"), (job.id, "bold"), (job.title, ""))
            rows.add_row(*(Text(_plain(text), style) for text, style in cells))
        idle = "Watching for work." if scheduler.options.watch else "Waiting for a retry, or for work elsewhere."
        if scheduler.reviews.running:
            idle = "A reviewer is at work."
        return Group("", head, rows if scheduler.jobs else Text(idle, "dim"))


def _add_task(line: Text, word: str, event: Started | Ended | MergeEnded | ReviewEvent, remarks: list[str]) -> None:
    line.append(f"{word:<10}", _STYLES.get(word, "yellow")).append(f" {event['id']} {_plain(event['title'])}")
    line.append(f"  ({'; '.join(remarks)})", "dim")


def _remarks(event: Ended) -> list[str]:
    remarks = [span(event["seconds"])]
    if event["outcome"] == "failed" and event["status"] in ("ready", "waiting"):
        remarks.append("will be retried")
    if detail := event.get("detail"):
        remarks.append(clip(_plain(detail), 300))
    return remarks


def _stopping(event: Stopping) -> str:
    if not event["running"]:
        return f"{_WHY[event['why']]}: no more tasks will start."
    if not event["grace"]:
        return f"{_WHY[event['why']]}: stopping the workers now."
    return (
        f"{_WHY[event['why']]}: no more tasks will start. Workers have {span(event['grace'])}; Ctrl-C stops them now."
    )
