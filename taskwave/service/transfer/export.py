"""Export the plan as a Markdown checklist, a Mermaid flowchart, CSV, or JSON Lines with its whole history."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from taskwave.formats import archive
from taskwave.formats.decoding import decode
from taskwave.formats.records import sheets
from taskwave.formats.writing import replace_file
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, labels, markdown_text, number
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports.mermaid import mermaid
from taskwave.service.transfer.plan_files import name_of
from taskwave.service.transfer.restore import portable_history
from taskwave.service.transfer.types import ExportReply, Format
from taskwave.store import log, sources
from taskwave.store.tasks import select, within

_COLUMNS = (
    *("ID", "Title", "Status", "Parent", "Depends on", "Priority", "Estimate (minutes)", "Assignee", "Due"),
    *("Not before", "Tags", "Description", "Criteria", "Result", "Repeat"),
)


async def export(project: Project, kind: Format, goal: int | None = None) -> tuple[bytes, int]:
    """Return the export as UTF-8, and the number of tasks in it. `goal` cannot be used with jsonl."""
    if kind == "jsonl" and goal is not None:
        raise TaskwaveError("invalid_input", "A jsonl export is the whole store.", "Leave out --goal, or use markdown.")

    def work(plan: Snapshot) -> tuple[bytes, int]:
        scope, params = within(plan.goal(goal))
        tasks = select(plan.db, f"WHERE {scope} ORDER BY id", params)
        plan.adopt(tasks)
        parts: Iterable[str]
        if kind == "jsonl":
            parts = archive.lines(tasks, portable_history(plan.db))
        elif kind == "csv":
            parts = [sheets.written([_COLUMNS, *(_row(plan, task) for task in tasks)])]
        else:
            parts = [mermaid(plan, tasks)] if kind == "mermaid" else _checklist(plan, tasks)
        return b"".join(part.encode() for part in parts), len(tasks)

    return await project.read(work)


async def export_to(project: Project, path: Path, kind: Format, goal: int | None = None) -> ExportReply:
    """Write an export to a file. Refuses to overwrite the store or an imported plan, or to empty an export."""
    if path.resolve() == project.location.db:
        raise TaskwaveError("invalid_input", f"{path} is the store itself.", "Name another file.")
    if path.is_file() and await project.read(
        lambda plan: _is_a_source(plan, name_of(project.location, path.resolve()))
    ):
        raise TaskwaveError(
            "conflict",
            f"{path} is a plan that was imported here, and an export would replace what it says.",
            "Name another file, or tick its finished work with taskwave sync.",
        )
    data, count = await export(project, kind, goal)
    # On a fresh clone the store is empty, and the export in git may be the only copy of the plan.
    if not count and path.is_file() and path.stat().st_size > len(data):
        raise TaskwaveError(
            "conflict", f"The plan is empty, so {path} was not overwritten.", "To load it, use taskwave import."
        )
    await _keep_newer_history(project, path)
    replace_file(path, data)
    return {"format": kind, "tasks": count, "path": str(path)}


async def _keep_newer_history(project: Project, path: Path) -> None:
    """Raise if the file is an export with changes that this store lacks, as after a pull from another clone."""
    try:
        text = decode(path.read_bytes(), None).text if path.is_file() else ""
    except (OSError, TaskwaveError):
        return  # it is not a Taskwave export
    if not (changes := archive.changes_in(text)):
        return
    ours = await project.read(lambda plan: log.changes_after(plan.db, 0, plan.totals.change))
    if lacking := changes - {(change.number, change.at) for change in ours}:
        raise TaskwaveError(
            "conflict",
            f"{path} has history that this store lacks ({len(lacking)} of its changes), so it was not overwritten.",
            "To catch up, use taskwave import. Or name another file.",
        )


def _is_a_source(plan: Snapshot, name: str) -> bool:
    """Whether tasks were imported from this file. A synced export of ours does not count: it may be rewritten."""
    tasks = plan.tasks(sources.task_ids(plan.db, name))
    return bool(tasks) and not any(str((task.source or {}).get("id")).startswith("tw-") for task in tasks)


def _row(plan: Snapshot, task: Task) -> list[str]:
    """A task's cells, in the order of `_COLUMNS`. The estimate and the dates are left for a spreadsheet to read."""
    text = sheets.as_text
    return [
        label(task.id),
        text(task.title),
        plan.status(task).replace("_", " "),
        label(task.parent) if task.parent else "",
        ", ".join(labels(task.depends_on)),
        task.priority or "",
        "" if task.estimate is None else str(number(task.estimate)),
        text(task.assignee or ""),
        task.due or "",
        task.not_before or "",
        text(", ".join(task.tags)),
        text(task.description or ""),
        text("\n".join(f"{place}. {criterion}" for place, criterion in enumerate(task.criteria, 1))),
        text(task.result or ""),
        text(task.repeat or ""),
    ]


def _checklist(plan: Snapshot, tasks: Sequence[Task]) -> Iterator[str]:
    """Yield the Markdown lines. The id in a comment lets an import recognise a task whose title has changed."""
    shown = {task.id for task in tasks}
    children = defaultdict(list)
    for task in reversed(tasks):
        children[task.parent if task.parent in shown else None].append(task)
    pending = [(task, "") for task in children[None]]
    while pending:
        task, indent = pending.pop()
        title = _text(task.title)
        box = "x" if task.state in ("done", "skipped") else " "
        yield f"{indent}- [{box}] {f'~~{title}~~' if task.state == 'cancelled' else title} <!-- {label(task.id)} -->\n"
        yield from (f"{indent}  - {name}: {_text(value)}\n" for name, value in _details(plan, task) if value)
        pending += [(child, f"{indent}  ") for child in children[task.id]]


def _text(text: str) -> str:
    return markdown_text(text) or "\ufffd"


def _details(plan: Snapshot, task: Task) -> Iterator[tuple[str, str | None]]:
    status = plan.status(task)
    yield "Status", None if status in ("ready", "waiting", "done", "cancelled") else status.replace("_", " ")
    yield "Description", task.description
    yield "Priority", task.priority
    yield "Estimate", None if task.estimate is None else f"{number(task.estimate)} min"
    yield "Assignee", task.assignee
    yield "Due", task.due
    yield "Not before", task.not_before
    yield "Repeat", task.repeat
    yield "Tags", ", ".join(task.tags)
    prerequisites = zip(labels(task.depends_on), plan.prerequisites(task), strict=True)
    yield from (("After", f"{other.title} ({name})") for name, other in prerequisites)
    yield from (("Criterion", criterion) for criterion in task.criteria)
    yield "Result", task.result
