"""Commands that only read."""

from collections.abc import Mapping
from typing import Any

import click

from taskwave.cli import display, layout
from taskwave.cli.commands.tasks.changes import edited_values
from taskwave.cli.common import Command, Run, complete_id, id_argument, limit_option, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model import inputs as i
from taskwave.model.dates import durations
from taskwave.model.text import compact, one_line
from taskwave.service.reports.query import whole_task
from taskwave.service.reports.schedule import whole_schedule
from taskwave.service.reports.types import QueryReply, TaskView

_BLOCKS = ("description", "question", "checkpoint", "result")
_SHOWN_APART = {
    "id",
    "title",
    "status",
    "criteria",
    "evidence",
    "notes",
    "attempt_log",
    "gates_lifted",
    "history",
    "progress",
    *_BLOCKS,
}

goal_option = click.option("--goal", metavar="ID", help="Only this task's subtree.")


class _Ids(i.Input):
    id: i.Id | None = None
    goal: i.Id | None = None


def _filters(command: Command) -> Command:
    statuses = click.option(
        "--status", multiple=True, metavar="STATUS", help="A status, or open or closed. Repeatable."
    )
    tag = click.option("--tag", help="Only tasks with this tag.")
    assignee = click.option("--assignee", metavar="NAME", help="Only tasks assigned to this agent.")
    priority = click.option("--priority", "-p", multiple=True, metavar="LEVEL", help="Only this priority. Repeatable.")
    archived = click.option("--archived", is_flag=True, help="Only archived tasks.")
    return statuses(goal_option(tag(assignee(priority(archived(command))))))


@click.command("list")
@click.argument("under", metavar="[GOAL]", required=False, shell_complete=complete_id)
@_filters
@click.option("--due-before", metavar="DATE", help="Only tasks that are due before this date.")
@click.option("--overdue", is_flag=True, help="Only open tasks whose due date has passed.")
@limit_option(100)
@with_project
async def list_(run: Run, under: str | None, limit: int, overdue: bool, **filters: Any) -> None:
    """List tasks as a tree, open ones first."""
    if under and filters["goal"]:
        raise click.UsageError("Give GOAL or --goal, not both.")
    filters["goal"] = under or filters["goal"]
    if overdue:
        if filters["due_before"]:
            raise click.UsageError("Give --overdue or --due-before, not both.")
        filters |= {"due_before": "now", "status": filters["status"] or ("open",)}
    run.answer(await _find(run, limit, filters), lambda found: show_tasks(found, as_tree=True))


@click.command()
@click.argument("words", nargs=-1, required=True)
@_filters
@limit_option(20)
@with_project
async def search(run: Run, words: tuple[str, ...], limit: int, **filters: Any) -> None:
    """Search titles, descriptions, notes, results and source ids."""
    run.answer(await _find(run, limit, filters | {"text": " ".join(words)}), show_tasks)


async def _find(run: Run, limit: int, filters: dict[str, Any]) -> QueryReply:
    """Return up to `limit` matching tasks, fetching as many pages as that takes."""
    tasks: list[TaskView] = []
    cursor = None
    while True:
        page = await run.call("query_tasks", **filters, limit=limit - len(tasks), cursor=cursor)
        shown = {task["id"] for task in tasks}  # a list that changes may start again
        tasks += [task for task in page.get("tasks", ()) if task["id"] not in shown]
        cursor = page.get("cursor")
        if not cursor or len(tasks) >= limit:
            break
    return {"tasks": tasks, "total": page["total"]}


def show_tasks(reply: QueryReply, *, as_tree: bool = False) -> None:
    """Print a line for each task, and say if there are more."""
    tasks = reply.get("tasks", [])
    if as_tree:
        for depth, task in layout.tree(tasks):
            display.task_row(task, depth)
    else:
        for task in tasks:
            display.task_line(task)
    if not tasks:
        say("No tasks found.")
    elif len(tasks) < reply["total"]:
        say((f"{len(tasks)} of {reply['total']}: raise --limit for more.", "dim"))


@click.command()
@id_argument()
@click.option("--history", "with_history", is_flag=True, help="Add who changed it, when and why.")
@with_project
async def show(run: Run, id: str, with_history: bool) -> None:
    """Show one task in full."""
    task_id = _Ids.read({"id": id}).id or 0
    run.answer(await whole_task(run.project, task_id, with_history=with_history), show_task)


def show_task(task: TaskView) -> None:
    """Print every field of one task."""
    say((f"{task['id']} {task['title']}", "bold"))
    say(
        display.status(task["status"]),
        *(["  ", *display.bar(task["progress"])] if "progress" in task else []),
    )
    fields: Mapping[str, Any] = task
    for key, value in fields.items():
        if key not in _SHOWN_APART:
            shown = ", ".join(value) if isinstance(value, list) else value if isinstance(value, str) else compact(value)
            shown = durations.written(value) if key == "estimate" else shown
            say((f"{key.replace('_', ' '):<13} ", "dim"), one_line(for_people(shown)))
    proofs = {item["criterion"]: item["proof"] for item in task.get("evidence", ())}
    sections = {
        "Criteria": [
            f"{n}. [x] {text}: {proofs[n]}" if n in proofs else f"{n}. [ ] {text}"
            for n, text in enumerate(task.get("criteria", ()), 1)
        ],
        **{key.title(): [fields[key]] for key in _BLOCKS if key in fields},
        "Gates lifted": [_words(g, "at", "agent") + f": {g['text']}" for g in task.get("gates_lifted", ())],
        "Notes": [_words(n, "at", "agent", "kind") + f": {n['text']}" for n in task.get("notes", ())],
        "Attempts": [_attempt(a) for a in task.get("attempt_log", ())],
        "History": [
            _words({**h, "edit": edited_values(h) or None}, "change", "at", "agent", "what", "edit", "why")
            for h in task.get("history", ())
        ],
    }
    for title, lines in sections.items():
        if lines:
            display.heading(title)
            say("\n".join(lines))


def _attempt(view: Mapping[str, Any]) -> str:
    line = _words(view, "ended", "agent", "outcome", "fault", "result")
    spent = ("input_tokens", "output_tokens", "cost")
    names = (*(("run_id", *spent) if "client" in view else ()), *(f"review_{name}" for name in spent))
    usage = [f"{name.replace('_', ' ')} {view[name]}" for name in names if name in view]
    usage = [view["client"], *usage] if "client" in view else usage
    return f"{line}  ({', '.join(usage)})" if usage else line


def _words(view: Mapping[str, Any], *keys: str) -> str:
    return "  ".join(
        view[key] if isinstance(view[key], str) else compact(view[key]) for key in keys if view.get(key) is not None
    )


@click.command()
@id_argument("goal", required=False)
@click.option("--workers", type=click.IntRange(1), help="Forecast the finish for this many agents.")
@limit_option(100)
@with_project
async def plan(run: Run, goal: str | None, workers: int | None, limit: int) -> None:
    """Show the waves, the critical path and the progress."""
    run.answer(await whole_schedule(run.project, _Ids.read({"goal": goal}).goal, workers, limit), display.schedule)
