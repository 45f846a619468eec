"""Commands that bring plans in and take them out."""

import gc
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, complete_id, with_project
from taskwave.cli.display import say
from taskwave.model import coerce
from taskwave.model.advice import Advice
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import some

if TYPE_CHECKING:
    from rich.progress import Progress

    from taskwave.service.transfer.progress_reporter import Listener
    from taskwave.service.transfer.types import Format, FoundPlans, ImportReply

_WARNINGS_SHOWN = 25
_BY_SUFFIX: dict[str, "Format"] = {
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
    **dict.fromkeys((".mmd", ".mermaid"), "mermaid"),
    ".csv": "csv",
}

_dry_run = click.option("--dry-run", is_flag=True, help="Report what would happen, and change nothing.")
_encoding = click.option("--encoding", metavar="NAME", help="For a file in a code page such as shift_jis or cp1251.")


@click.command("import")
@click.argument("path", required=False, type=click.Path(allow_dash=True, readable=False))
@_dry_run
@_encoding
@agent_option
@with_project
async def import_(run: Run, path: str | None, dry_run: bool, encoding: str | None, agent: str | None) -> None:
    """Import or update a plan from a file, a folder, or - for standard input. With no PATH, list the project's plans.

    Reads Markdown checklists, headings and tables; spec-kit, Kiro, OpenSpec, superpowers, GSD, BMAD, Cursor and
    Obsidian Tasks; Task Master, Beads, Backlog.md, Shrimp, Ralph and Claude Code's tasks; GitHub, Jira, Linear and
    Asana; lists in JSON, YAML or CSV; and Taskwave's own export.
    """
    from taskwave.formats.decoding import decode
    from taskwave.service.transfer.find_plans import find_plans
    from taskwave.service.transfer.import_plan import import_plan

    if path is None:
        run.answer(await find_plans(run.project), _show_found)
        return
    piped = decode(sys.stdin.buffer.read(), encoding) if path == "-" else None
    with _no_collection(), _progress() as listener:
        reply = await import_plan(
            run.project,
            path=None if piped else os.path.abspath(os.path.expanduser(path)),
            text=piped.text if piped else None,
            dry_run=dry_run,
            agent=agent,
            encoding=encoding,
            listener=listener,
        )
    if piped and piped.warning:
        reply["warnings"] = [piped.warning, *reply.get("warnings", ())]
    _answer(run, reply)


@click.command("sync")
@click.argument("file", type=click.Path(readable=False))
@_dry_run
@_encoding
@agent_option
@with_project
async def sync_(run: Run, file: str, dry_run: bool, encoding: str | None, agent: str | None) -> None:
    """Bring in a Markdown plan's ticks and new items, and tick finished work in it."""
    from taskwave.service.transfer.import_plan import sync

    path = os.path.abspath(os.path.expanduser(file))
    with _no_collection(), _progress() as listener:
        reply = await sync(run.project, path, dry_run=dry_run, agent=agent, encoding=encoding, listener=listener)
    _answer(run, reply)


@click.command("export")
@click.argument("file", required=False, type=click.Path(allow_dash=True))
@click.option(
    "--format",
    "kind",
    type=click.Choice(["markdown", "mermaid", "csv", "jsonl"], case_sensitive=False),
    help="By default it follows FILE's extension, and else is markdown. Only jsonl holds everything.",
)
@click.option("--goal", metavar="ID", shell_complete=complete_id, help="Only this task and what is under it.")
@with_project
async def export_(run: Run, file: str | None, kind: "Format | None", goal: str | None) -> None:
    """Write the plan to FILE or to standard output. Importing a jsonl export into an empty store restores it."""
    from taskwave.service.transfer.export import export, export_to

    try:
        goal_id = coerce.task_id(goal) if goal else None
    except ValueError as error:
        raise TaskwaveError("invalid_input", Advice("--goal ", error.args[0], ".")) from None
    if file in (None, "-"):
        data, _ = await export(run.project, kind or ("jsonl" if run.as_json else "markdown"), goal_id)
        click.echo(data, nl=False)
        return
    path = Path(os.path.expanduser(file or ""))
    kind = kind or _BY_SUFFIX.get(path.suffix.lower(), "markdown")
    reply = await export_to(run.project, path, kind, goal_id)
    run.answer(reply, lambda reply: say(f"Wrote {reply['tasks']} tasks to {reply['path']} as {reply['format']}."))


@contextmanager
def _no_collection() -> Iterator[None]:
    """Turn off garbage collection. An import keeps its objects until it ends, so collecting only wastes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextmanager
def _progress() -> Iterator["Listener"]:
    """Yield a listener that draws a progress bar on a terminal, and elsewhere prints a line for each stage."""
    bar: Progress | None = None
    stage = ""

    async def listener(done: float, total: float | None, message: str) -> None:
        nonlocal bar, stage
        if display.console(stderr=True).is_terminal:
            bar = bar or _started_bar()
            bar.update(bar.task_ids[0], completed=done, description=message)
        elif message != stage:
            say(f"{done:3.0f}% {message}", stderr=True)
        stage = message

    try:
        yield listener
    finally:
        if bar:
            bar.stop()


def _started_bar() -> "Progress":
    from rich.progress import Progress

    bar = Progress(console=display.console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
    bar.add_task("", total=100)
    bar.start()
    return bar


def _answer(run: Run, reply: "ImportReply") -> None:
    warnings = reply.get("warnings", [])
    if not run.as_json and (rest := len(warnings) - _WARNINGS_SHOWN) > 1:
        reply["warnings"] = [*warnings[:_WARNINGS_SHOWN], f"and {rest} more, which --dry-run --json lists"]
    run.answer(reply, _show)


def _show_found(reply: "FoundPlans") -> None:
    plans = reply.get("plans", [])
    if not plans:
        say(f"No plan was found in {reply['root']}. If you have one, name it: taskwave import PATH")
        return
    paths = [os.path.relpath(Path(reply["root"], plan["path"])) for plan in plans]
    width = min(max(map(len, paths)), 60)
    for path, plan in zip(paths, plans, strict=True):
        counts = f", {plan['open']:,} of {plan['tasks']:,} open" if plan.get("tasks") else ""
        say(f"{path:{width}}  ", (f"{plan['format']}{counts}{', imported' if plan['imported'] else ''}", "dim"))
    say("Nothing was imported. To import one: taskwave import PATH")


def _show(reply: "ImportReply") -> None:
    fields: Mapping[str, Any] = reply  # a sync adds ticked and unticked
    names = ("created", "updated", "unchanged", "repaired", "conflicts", "missing")
    counts = ", ".join(f"{fields[name]:,} {name}" for name in names if fields.get(name) or name in names[:2])
    say((f"{reply['format']}: ", "bold"), counts, ".")
    if mapping := reply.get("mapping"):
        say("Read as: ", "; ".join(f"{role} from {names}" for role, names in mapping.items()))
    if left_out := reply.get("left_out"):
        say("Left out: ", ", ".join(f"{kind} ({count:,})" for kind, count in left_out.items()))
    for name in ("closed", "reopened", "retitled", "ticked", "unticked", "goals"):
        if fields.get(name):
            say(f"{name.title()}: {some(fields[name])}")
    if "ready_count" in reply:
        say(f"Ready: {reply['ready_count']:,}")
    if reply.get("dry_run"):
        say(("Dry run: nothing was changed.", "dim"))
    elif "restored" in reply:
        say((f"Restored {reply['restored']:,} changes. This cannot be undone.", "dim"))
    elif "change" in reply:
        say((f"Change {reply['change']}. To take it back: taskwave undo {reply['change']}", "dim"))
