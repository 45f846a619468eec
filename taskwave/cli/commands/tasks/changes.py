"""The history's commands, `log` and `undo`, and how a change is printed."""

from typing import Any, TypedDict

import click

from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, id_argument, limit_option, with_project
from taskwave.cli.display import say
from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.dates import durations
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, compact, label, one_line
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history
from taskwave.service.reports.catching_up.changes import change_before
from taskwave.service.reports.types import ChangeEntry, EditedValues, UndoReply
from taskwave.service.tasks.undo_choice import latest_own

# What a change does to other tasks because of its main step. These are printed after that step, in this order.
_EFFECTS = ("cancelled", "skipped", "created", "reopened", "updated", "completed", "claimed")
_VALUE_CHARS = 60


class _Scope(i.Input):
    goal: i.Id | None = None
    since: i.Since | None = None


class _Log(TypedDict):
    changes: list[ChangeEntry]
    more: bool


@click.command()
@id_argument("goal", required=False)
@click.option("--since", metavar="WHEN", help="Start after a change's number, a time, yesterday, or a span such as 2d.")
@limit_option(30)
@with_project
async def log(run: Run, goal: str | None, since: str | None, limit: int) -> None:
    """Show who changed what, when and why.

    With a GOAL, only the changes to that task and those under it.
    """
    scope = _Scope.read({"goal": goal, "since": since})

    def read(plan: Snapshot) -> _Log:
        after = change_before(plan, scope.since) if isinstance(scope.since, str) else scope.since or 0
        under, latest = plan.goal(scope.goal), scope.since is None
        found, more = history.digest(plan, under, after, limit, latest=latest, redactions=under is None)
        return {"changes": found, "more": more}

    def show(reply: _Log) -> None:
        for change in reply.get("changes", ()):
            about = one_line(": ".join(filter(None, [change.get("agent"), change.get("why")])))
            start = f"{change['change']:>5}  {change['at']}  "
            display.wrapped((start, "dim"), summary(change), (f"  {about}".rstrip(), "cyan"), indent=7)
            show_edits(change, indent=7, titles=True)
        if "changes" not in reply:
            say("No changes.")
        elif reply["more"]:
            say(("There are more: raise --limit to see them.", "dim"))

    run.answer(await run.project.read(read), show)


def summary(change: ChangeEntry) -> str:
    """What a change did to which tasks, with the cause before its effects."""
    tasks = change.get("tasks") or {}
    order = sorted(tasks, key=lambda what: _EFFECTS.index(what) if what in _EFFECTS else -1)
    text = "; ".join(f"{what} {', '.join(tasks[what])}" for what in order) or change["call"]
    text += f" ({change['task_count']} tasks in all)" if change.get("task_count") else ""
    return text + (f" (undoes {change['undoes']})" if change.get("undoes") else "")


def show_edits(change: ChangeEntry, *, indent: int = 2, titles: bool = False) -> None:
    """Print a line for each edit of a change. With `titles`, also for the tasks that only changed status."""
    for edit in change.get("edits", ()):
        if (values := edited_values(edit)) or titles:
            also = edit.get("also")
            name = ", ".join([edit["id"], *also]) if also else f"{edit['id']} {one_line(edit['title'])}"
            display.wrapped(" " * indent, (name, "dim"), f": {values}" if values else "", indent=indent + 2)


def edited_values(edit: EditedValues) -> str:
    """Each edited field, with its old and its new value."""
    old, new = edit.get("old") or {}, edit.get("new") or {}
    return "; ".join(
        f"{name.replace('_', ' ')} {_value(name, old.get(name))} -> {_value(name, new.get(name))}" for name in new | old
    )


def _value(name: str, value: Any) -> str:
    if value is None:
        return "none"
    if name == "estimate":
        return durations.written(value)
    text = (
        ", ".join(map(str, value)) if isinstance(value, list) else value if isinstance(value, str) else compact(value)
    )
    return clip(one_line(text), _VALUE_CHARS)


@click.command()
@click.argument("change", required=False)
@agent_option
@with_project
async def undo(run: Run, change: str | None, agent: str | None) -> None:
    """Take back your last change, or the one with this number.

    Run it again to go further back. taskwave log shows the numbers. To redo, undo the undo by its number.
    """
    if change and change.lower().startswith("tw") and (task := coerce.parse_id(change)):
        remedy = f"taskwave log {label(task)} shows its change numbers."
        raise TaskwaveError("invalid_input", f"{label(task)} is a task, and undo takes a change's number.", remedy)
    names = [agent, run.project.person]
    number = change if change is not None else await run.project.read(lambda plan: latest_own(plan, names))
    run.answer(await run.call("undo", change=number, agent=agent), show_undo)


def show_undo(reply: UndoReply) -> None:
    """Print which change was undone, and where that leaves its tasks."""
    say(f"Undid change {reply['undone']}. To have it back: taskwave undo {reply['change']}")
    display.outcome(reply)
    if reply["call"] == "sync":
        say("The file was not changed: the boxes that the sync ticked stay ticked.")
