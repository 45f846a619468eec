"""Detect a plan's format from its content, and read it."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol

from taskwave.formats.decoding import decode, normal, read_bytes
from taskwave.formats.plan import Plan, broken, named
from taskwave.formats.readers import (
    backlog,
    beads,
    bmad,
    checklist,
    claude_tasks,
    cursor,
    headings,
    home_made,
    kiro,
    obsidian,
    openspec,
    ralph,
    roadmap,
    shrimp,
    speckit,
    taskmaster,
)
from taskwave.formats.readers.trackers import asana, github, jira, linear, spreadsheet
from taskwave.formats.repair import repair
from taskwave.formats.source import Source
from taskwave.formats.values import clean
from taskwave.model.errors import TaskwaveError


class Reader(Protocol):
    """A module in `readers/`."""

    NAME: str  # the format, as people call it

    def recognises(self, source: Source) -> bool:
        """Whether the text has this format's own marks."""

    def read(self, source: Source) -> Plan:
        """Read a text that `recognises` accepts."""


class FolderReader(Protocol):
    """A module in `readers/` for a format that has one file for each task."""

    def task_files(self, folder: Path) -> list[Path]:
        """The folder's task files in order, or none if it does not have this format."""

    def read_files(self, files: Iterable[tuple[str | None, str]]) -> Plan:
        """Read a plan from pairs of a file's name within the folder and its text."""


# The first reader that recognises a text reads it. So a tolerant reader comes after the strict ones.
READERS: tuple[Reader, ...] = (
    *(shrimp, taskmaster, beads, github, ralph, backlog, cursor, bmad, home_made),
    *(jira, linear, asana, spreadsheet),
    *(speckit, kiro, openspec, obsidian, headings, roadmap, checklist),
)
FOLDER_READERS: tuple[FolderReader, ...] = (backlog, claude_tasks)

_FORMATS = f"Taskwave reads {', '.join(reader.NAME for reader in READERS)} and its own JSON Lines export."
_USUAL_FILES = ("tasks.md", "issues.jsonl", "tasks.json", "tasks/tasks.json")


def read_text(text: str) -> Plan:
    """Read a plan in any format but our own export, and repair it. Raises if it has no tasks."""
    source = Source(text)
    # Our Markdown export is a plain checklist, whatever its titles look like.
    readers = (checklist,) if checklist.is_export(source) else READERS
    reader = next((reader for reader in readers if reader.recognises(source)), None)
    if reader is None:
        raise broken(None, "there are no tasks in this JSON, or not in a known layout.", remedy=_FORMATS)
    plan = _checked(reader.read(source))
    plan.warnings[:0] = source.warnings
    return plan


def read_folder(folder: Path, encoding: str | None, admit: Callable[[Path], object]) -> Plan:
    """Read a folder that `locate` gave. `admit` sees each file first, and raises if it may not be read."""
    reader = next((reader for reader in FOLDER_READERS if reader.task_files(folder)), FOLDER_READERS[0])
    warnings: list[str] = []

    def files() -> Iterator[tuple[str, str]]:
        for path in reader.task_files(folder):
            name = clean(path.relative_to(folder).as_posix())
            admit(path)
            try:
                decoded = decode(read_bytes(path), encoding)
            except TaskwaveError as error:
                raise named(error, name) from None
            warnings.extend([f"{name}, {decoded.warning}"] if decoded.warning else [])
            yield name, normal(decoded.text)

    plan = reader.read_files(files())
    plan.warnings += warnings
    return _checked(plan)


def locate(path: Path) -> Path:
    """Return the plan file or folder of task files that `path` stands for. A file stands for itself."""
    if not path.is_dir():
        return path
    for name in _USUAL_FILES:
        if (path / name).is_file():
            return path / name
    for folder in (path, path / "backlog", path / ".backlog"):
        if any(reader.task_files(folder) for reader in FOLDER_READERS):
            return folder
    if path.name in backlog.FOLDERS and any(path.glob("*.md")):
        return path.parent
    raise broken(
        None,
        "there are no tasks in this folder.",
        remedy="Give a plan file, a Backlog.md folder, or a folder of Claude Code's tasks.",
    )


def _checked(plan: Plan) -> Plan:
    plan.sum_up()
    if not plan.items:
        counts = ", ".join(f"{kind}: {count}" for kind, count in plan.left_out.items())
        seen = f" (left out: {counts})" if counts else ""
        hint = " Checkboxes in code fences and comments do not count." if plan.checkboxes else ""
        cause = f" See {plan.warnings[0]}." if plan.warnings and plan.checkboxes else ""
        raise broken(None, f"there are no tasks in it{seen}.{cause}", remedy=_FORMATS + hint)
    return repair(plan)
