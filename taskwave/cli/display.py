"""Printing for people. Users' words go out as plain text: no markup, and no control characters."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from taskwave.cli import layout
from taskwave.cli.wording import for_people
from taskwave.model.dates import durations
from taskwave.model.text import clip, one_line, printable
from taskwave.model.usage import UsageView
from taskwave.service.dates import words as date_words
from taskwave.service.dates.types import Outlook
from taskwave.service.reports.stuck import strands
from taskwave.service.reports.types import Progress, Schedule, Stuck, TaskStub, WriteReply

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

# Text, or text and its style.
Part = str | tuple[str, str]

_DEEPEST_INDENT = 6

STYLES = {
    "ready": "cyan",
    "active": "yellow",
    "busy": "yellow",
    "review": "magenta",
    "needs_input": "magenta",
    "held": "magenta",
    "failed": "red",
    "deadlocked": "red",
    "done": "green",
}


@cache
def console(stderr: bool = False) -> "Console":
    """The console for standard output, or for standard error."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if reconfigure := getattr(stream, "reconfigure", None):
        reconfigure(errors="replace")  # a legacy code page cannot show every title
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def say(*parts: Part, stderr: bool = False) -> None:
    """Print one line. Control characters in it are made harmless."""
    console(stderr).print(_text(*parts))


def _text(*parts: Part) -> "Text":
    from rich.text import Text

    pieces = ((part, "") if isinstance(part, str) else part for part in parts)
    return Text.assemble(*((printable(text), style) for text, style in pieces))


def wrapped(*parts: Part, indent: int) -> None:
    """Print one line. If it is wider than the terminal, it breaks between words and goes on at column `indent`."""
    text, width = _text(*parts), layout.width()
    if width is None or text.cell_len <= width:
        console().print(text)
        return
    for number, line in enumerate(text[indent:].wrap(console(), width - indent)):
        line.rstrip()
        console().print((_text(" " * indent) if number else text[:indent]) + line)


def complain(kind: str, message: str) -> None:
    """Print a warning or an error on standard error. `kind` is its label, such as "Warning"."""
    say((f"{kind}: ", "yellow" if kind == "Warning" else "red"), for_people(message), stderr=True)


def status(word: str, width: int = 0) -> Part:
    """A status in its colour, padded to `width`."""
    return word.ljust(width), STYLES.get(word, "dim")


def heading(title: str) -> None:
    """Print a bold title after an empty line."""
    say("\n", (title, "bold"))


def bar(progress: Progress, width: int = 20) -> list[Part]:
    """A progress bar, followed by its figures."""
    filled = progress["percent"] * width // 100
    full, empty = ("#", "-") if console().options.ascii_only else ("█", "░")
    figures = f" {progress['percent']}% ({progress['done']} of {progress['total']})"
    return [(full * filled, "green"), (empty * (width - filled), "dim"), figures]


def duration(minutes: float) -> str:
    """Minutes as "45 min" or "1h30m"."""
    return durations.written(minutes)


def model_usage(used: UsageView) -> str:
    """The number of model calls, with their tokens and cost."""
    costs = [f"${used['cost_usd']:.4f}"] if "cost_usd" in used else []
    costs += [f"{used['unpriced_calls']} at an unknown price"] if "unpriced_calls" in used else []
    calls = f"{used['calls']} model call{'s' * (used['calls'] != 1)}"
    return ", ".join([calls, f"{used['input_tokens'] + used['output_tokens']:,} tokens", *costs])


def task_line(task: TaskStub, mark: str = " ") -> None:
    """Print a task after `mark`, on as many lines as the terminal needs."""
    start = _id_and_status(task, mark)
    wrapped(*start, one_line(task["title"]), (_about(task), "dim"), indent=_text(*start).cell_len)


def task_row(task: TaskStub, depth: int) -> None:
    """Print a task of a tree on one line, which is cut to fit the terminal."""
    start = _text(*_id_and_status(task, " "), "  " * min(depth, _DEEPEST_INDENT))
    title, about = _text(one_line(task["title"])), _text((_about(task), "dim"))
    if width := layout.width():
        room = max(width - start.cell_len, 2)
        title.truncate(room - min(about.cell_len, room // 3), overflow="ellipsis")
        about.truncate(room - title.cell_len, overflow="ellipsis")
    console().print(start + title + about)


def _id_and_status(task: TaskStub, mark: str) -> list[Part]:
    return [(mark, "red"), f" {task['id']:<7} ", status(task["status"], 11), " "]


def _about(task: TaskStub) -> str:
    """The details that follow a task's title."""
    fields: Mapping[str, Any] = task  # each kind of task view adds some of the fields below
    about = [f"{fields['progress']['done']}/{fields['progress']['total']}"] if "progress" in fields else []
    about += date_words.about(fields)
    about += [
        for_people(fields[key])
        for key in ("priority", "holder", "question", "merge", "result", "stagnant", "match")
        if fields.get(key)
    ]
    if task["status"] == "waiting" and fields.get("depends_on"):
        about.append(f"after {clip(', '.join(fields['depends_on']), 40)}")
    return f"  {clip(one_line(' · '.join(about)), 200)}" if about else ""


def task_list(title: str, tasks: Iterable[TaskStub]) -> None:
    """Print a title and a line for each task, or nothing if there are no tasks."""
    for n, task in enumerate(tasks):
        if n == 0:
            heading(title)
        task_line(task)


def stuck(reply: Stuck) -> None:
    """Print each task that blocks the plan, with the command that fixes it."""
    if reply.get("stuck"):
        heading("Stuck")
    for cause in reply.get("stuck", ()):
        task_line(cause)
        spent = "its budget is spent; " if cause.get("reason") else ""
        say(f"          {spent}strands {strands(cause)}. Fix: ", (for_people(cause["fix"]), "bold"))


def schedule(reply: Schedule) -> None:
    """Print the progress, the waves, the critical path and the forecast."""
    say(status(reply["state"]), "  ", *bar(reply["progress"]))
    if sprint := reply.get("sprint"):
        say(f"Only the sprint {sprint} is shown, because work is held to it.")
    path = reply["critical_path"]
    critical = set(path.get("ids", ()))
    for wave in reply.get("waves", ()):
        heading(f"Wave {wave['wave']}")
        for task in wave["tasks"]:
            task_line(task, "*" if task["id"] in critical else " ")
        if left := wave["count"] - len(wave["tasks"]):
            say((f"  and {left} more", "dim"))
    if (listed := reply.get("waves")) and (later := reply["wave_count"] - listed[-1]["wave"]):
        say("\n", (f"{later} more waves follow: raise --limit to see them.", "dim"))
    if critical:
        say(
            "\n",
            ("* Critical path", "bold"),
            f", {duration(path['minutes'])}: {clip(' > '.join(path['ids']), 400)}",
        )
        say(f"The plan is {reply['shape']}. Agents worth starting: {reply['useful_workers']}.")
    if ahead := reply.get("forecast"):
        say(f"Forecast: {duration(ahead['minutes'])}, against a lower bound of {duration(ahead['lower_bound'])}.")
        spread(ahead)
    stuck(reply)


def spread(ahead: Outlook, width: int = 30) -> None:
    """Draw how long the work is likely to take, as a bar for each chance."""
    steps, full = ahead.get("spread", []), "#" if console().options.ascii_only else "█"
    if steps:
        heading("Chance of being done by")
    for step in steps:
        filled = round(width * step["minutes"] / (steps[-1]["minutes"] or 1))
        style = "green" if step["percent"] in (50, 85) else "dim"
        when = step["finish"][:16].replace("T", " ")
        say(f"  {step['percent']}%  {when}  ", ((full * filled).ljust(width), style), f" {duration(step['minutes'])}")
    if "chance" in ahead:
        say(f"Chance of meeting the due date: {ahead['chance']:.0%}.")
    if "basis" in ahead:
        say((ahead["basis"], "dim"))


def outcome(written: WriteReply, bars: Sequence[tuple[str, Progress]] = ()) -> None:
    """Print what a write did: its tasks, its effects on others, and the number of the change.

    `bars` replaces the reply's progress, which is only that of the task's goal. Each comes with what it measures.
    """
    reply: Mapping[str, Any] = written  # each kind of write adds some of the fields below
    if "task" in reply:
        task_line(reply["task"])
    for task in (several := reply.get("tasks", ())):
        task_line(task)
    if (unlisted := reply.get("task_count", 0) - len(several)) > 0:
        say((f"  and {unlisted} more", "dim"))
    for dates in reply.get("dates", ()):
        say(f"{dates['id']}: {', '.join(date_words.about(dates))}")
    for key in ("also_closed", "completed", "unblocked", "stranded"):
        if key in reply:
            say(f"{key.replace('_', ' ').capitalize()}: {clip(', '.join(reply[key]), 400)}")
    if "text_kept" in reply:
        say((for_people(reply["text_kept"]), "dim"))
    if "fix" in reply:
        say(f"To try again: {for_people(reply['fix'])}")
    for name, progress in bars or ([("its goal", reply["progress"])] if "progress" in reply else []):
        say(*bar(progress), f" of {name}")
    if "change" in reply:
        say((f"Change {reply['change']}", "dim"))
