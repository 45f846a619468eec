"""A Backlog.md folder: one Markdown file a task, with YAML front matter."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from taskwave.formats import values
from taskwave.formats.documents import front_matter, load_yaml
from taskwave.formats.outline import Outline, outline
from taskwave.formats.plan import Item, Plan, broken, named
from taskwave.formats.source import Source
from taskwave.model.errors import TaskwaveError

NAME = "Backlog.md"
FOLDERS = ("tasks", "completed", "drafts", "archive/tasks", "archive/drafts")

_TAGS = {"archive": "archived", "drafts": "draft"}
_MARKER = re.compile(r"^<!-- [A-Z_:]+:(?:BEGIN|END) -->\n?", re.MULTILINE)
_CRITERIA = ("acceptance criteria", "definition of done")
_NOTES = ("implementation notes", "notes", "comments")
_SECTIONS = ("description", "implementation plan", "final summary", *_CRITERIA, *_NOTES)


def task_files(folder: Path) -> list[Path]:
    """List the folder's task files by number. Live tasks come first, so they win if an archived one has the same id."""

    def natural(path: Path) -> list[Any]:
        return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", path.name))]

    return [path for name in FOLDERS for path in sorted((folder / name).glob("*.md"), key=natural)]


def recognises(source: Source) -> bool:
    """Whether the text is a Backlog.md task file."""
    parts = front_matter(source.text)
    return bool(parts and all(re.search(rf"(?m)^{key}:", parts[0]) for key in ("id", "status", "created_date")))


def read(source: Source) -> Plan:
    """Read one task file."""
    return read_files([(None, source.text)])


def read_files(files: Iterable[tuple[str | None, str]]) -> Plan:
    """Read a plan from pairs of a file's name within the folder and its text."""
    plan = Plan("backlog", lasting_ids=True)
    wanted: dict[Item, tuple[str | None, tuple[str, ...]]] = {}
    for name, source in files:
        try:
            _add(plan, name, source, wanted)
        except TaskwaveError as error:
            raise named(error, name) if name else error from None

    known: dict[str, Item] = {}
    for item in plan.items:
        known.setdefault(_number(item.id or ""), item)
    known |= {(item.id or "").lower(): item for item in reversed(plan.items)}
    for item, (parent, prerequisites) in wanted.items():
        if parent:
            item.parent = known.get(parent.lower()) or known.get(_number(parent))
            if item.parent is None:
                plan.dangling(item, "is a child of", parent)
        elif "." in (item.id or ""):
            item.parent = known.get(_number((item.id or "").rpartition(".")[0]))
        for name in prerequisites:
            if target := known.get(name.lower()) or known.get(_number(name)):
                item.depends_on += (target,)
            else:
                plan.dangling(item, "depends on", name)
    return plan


def _number(name: str) -> str:
    """Normalise an id: `task-12`, `BACK-012` and `12` name one task. Drafts have numbers of their own."""
    number = re.sub(r"(?<![0-9])0+(?=[0-9])", "", re.sub(r"^[^0-9]*", "", name)) or name.lower()
    return f"draft {number}" if name.lower().startswith("draft") else number


def _names(value: Any) -> tuple[str, ...]:
    """A list of ids, or ids with commas between them as the command line takes them."""
    return values.texts([name for entry in values.texts(value) for name in entry.split(",")])


def _add(plan: Plan, name: str | None, source: str, wanted: dict[Item, tuple[str | None, tuple[str, ...]]]) -> None:
    parts = front_matter(source)
    if parts is None and re.match(r"\s*---\s*\n\s*\w+:", source):
        raise broken(1, "the front matter is never closed.", remedy="End it with a line of ---.")
    fields = load_yaml(parts[0]) if parts else None
    if not (parts and isinstance(fields, dict) and ("id" in fields or "title" in fields)):
        readme = (name or "").lower().endswith("readme.md")
        plan.leave_out("file with no task", None, None if readme else f"{name}: no front matter, so it was left out")
        return
    title = values.text(fields.pop("title", None)) or ""
    fields = {key: value for key, value in fields.items() if value not in ("null", "~")}
    item = Item(" ".join(title.split()), 1, values.text(fields.pop("id", None)), name)
    values.set_status(plan, item, fields.pop("status", None))
    values.set_priority(plan, item, fields.pop("priority", None))
    values.set_due(item, "due_date", fields.pop("due_date", None))
    folder = _TAGS.get((name or "").partition("/")[0])
    item.tags = values.texts([*values.many(fields.pop("labels", None)), folder])
    # Backlog.md offers neither: the archive is dropped work, and a draft is not agreed yet.
    if folder and item.open:
        item.state, item.blocked = "cancelled" if folder == "archived" else "paused", False
    assignees = values.texts(fields.pop("assignee", None))
    item.assignee = assignees[0].lstrip("@") or None if assignees else None
    item.files = values.texts(fields.pop("modified_files", None))
    parent = values.text(fields.pop("parent_task_id", None) or fields.pop("parent", None))
    wanted[item] = (parent, _names(fields.pop("dependencies", None)))
    values.keep(item, fields | {"assignees": list(assignees) if len(assignees) > 1 else None})
    # The padding keeps line numbers true.
    padding = "\n" * (source.count("\n") - parts[1].count("\n"))
    _read_body(item, outline(padding + values.clean(parts[1])))
    plan.items.append(item)


def _read_body(item: Item, body: Outline) -> None:
    boxes = [node for node in body.nodes if node.mark is not None and node.text]
    values.add_criteria(
        item,
        ((re.sub(r"^#\d+ ", "", " ".join(node.text.split())), node.mark in ("x", "X")) for node in boxes),
    )
    box_lines = {line for node in boxes for line in node.span}
    headings = [node for node in body.nodes if node.level == 2 and node.text.lower().startswith(_SECTIONS)]
    starts = [(0, "Description"), *((node.line, node.text) for node in headings)]
    ends = [*(node.line - 1 for node in headings), len(body.lines)]
    described: list[str] = []
    for (start, title), end in zip(starts, ends, strict=True):
        kind = title.lower()
        lines = [body.lines[n] for n in range(start, end) if not (kind.startswith(_CRITERIA) and n in box_lines)]
        if not (content := _MARKER.sub("", "\n".join(lines)).strip()):
            continue
        if kind == "final summary":
            item.result = content
        elif kind in _NOTES:
            item.notes += (content,)
        else:
            described.append(content if kind == "description" else f"## {title}\n\n{content}")
    item.description = "\n\n".join(described) or None
