"""Detect a plan's format from its content, and read it."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from taskwave.formats.decoding import decode, normal, read_bytes
from taskwave.formats.documents import CONFLICT, Record, json_lines, load_json
from taskwave.formats.outline import has_checkbox, outline
from taskwave.formats.plan import Plan, broken, named
from taskwave.formats.readers import backlog, beads, checklist, kiro, shrimp, speckit, taskmaster
from taskwave.formats.repair import repair
from taskwave.formats.values import clean
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

MARKDOWN = ("markdown", "speckit", "kiro")

_FORMATS = (
    "Taskwave reads Markdown checklists (`- [ ] text`), spec-kit, Kiro, Task Master, Beads, "
    "Backlog.md, Shrimp and its own JSON Lines export."
)
_USUAL_FILES = ("tasks.md", "issues.jsonl", "tasks.json", "tasks/tasks.json")
_JSON = re.compile(r'\s*(?:(?:<{7} .*|={7})\s+)*(?:\{(?![{%])|\[\s*[\[{"]|\[\s*\]\s*$)')
_FENCED_JSON = re.compile(r'(\s*)```\w*[ \t]*(\n[\s\[]*\{\s*".*\n)```\s*', re.DOTALL)
_COMMENTED_JSON = re.compile(r'\s*(?:(?:#|//|/\*).*+\s*+)++[\s\[]*\{\s*"')
_SURELY_JSON = re.compile(r'[\s\[]*\{\s*"')
# An object on each of the first two lines, even if the first is not valid JSON.
_JSON_LINES = re.compile(r'\s*\{ *".*[^\s\[,:]\s*\n\{ *"')


def read_text(text: str) -> Plan:
    """Read a plan in any format but our own export, and repair it. Raises if it has no tasks."""
    source = _unwrapped(normal(text))
    # Markdown can begin like JSON, as with a [[wiki link]]. But JSON has no line that is a checkbox.
    is_json = _JSON.match(source) and (_SURELY_JSON.match(source) or not has_checkbox(source))
    return _checked(_read_json(source) if is_json else _read_markdown(clean(source)))


def read_folder(folder: Path, encoding: str | None, admit: Callable[[Path], object]) -> Plan:
    """Read a Backlog.md folder. `admit` sees each file first, and raises if it may not be read."""
    warnings: list[str] = []

    def files() -> Iterator[tuple[str, str]]:
        for path in backlog.task_files(folder):
            name = clean(path.relative_to(folder).as_posix())
            admit(path)
            try:
                decoded = decode(read_bytes(path), encoding)
            except TaskwaveError as error:
                raise named(error, name) from None
            warnings.extend([f"{name}, {decoded.warning}"] if decoded.warning else [])
            yield name, normal(decoded.text)

    plan = backlog.read(files())
    plan.warnings += warnings
    return _checked(plan)


def locate(path: Path) -> Path:
    """Return the plan file or Backlog.md folder that `path` stands for. A file stands for itself."""
    if not path.is_dir():
        return path
    for name in _USUAL_FILES:
        if (path / name).is_file():
            return path / name
    for folder in (path, path / "backlog", path / ".backlog"):
        if backlog.task_files(folder):
            return folder
    if path.name in backlog.FOLDERS and any(path.glob("*.md")):
        return path.parent
    raise broken(None, "there are no tasks in this folder.", remedy="Give a plan file, or a Backlog.md folder.")


def _first_record(source: str) -> Json | None:
    """The first line of JSON Lines, if the text begins like that."""
    lines = (match[0] for match in re.finditer(r"\S.*", source))
    try:
        value = json.loads(next((line for line in lines if not CONFLICT.match(line)), ""), strict=False)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _unwrapped(source: str) -> str:
    """Remove a code fence from around JSON, as copied from a chat. Line numbers stay the same."""
    fenced = _FENCED_JSON.fullmatch(source)
    return fenced[1] + fenced[2] if fenced and "\n```" not in fenced[2] else source


def _read_json(source: str) -> Plan:
    first = _first_record(source)
    if "tasks" not in (first or ()) and (_JSON_LINES.match(source) or (first and beads.recognises(first))):
        return beads.read(json_lines(source))
    warnings: list[str] = []
    document = load_json(source, warnings)
    for reader in (shrimp, taskmaster):
        if reader.recognises(document):
            plan: Plan = reader.read(document)
            plan.warnings[:0] = warnings
            return plan
    issues = document if isinstance(document, list) else [document]
    if all(isinstance(issue, Record) for issue in issues) and any("issue_type" in issue for issue in issues):
        return beads.read((issue.line, issue) for issue in issues)
    raise broken(None, "there are no tasks in this JSON, or not in a known layout.", remedy=_FORMATS)


def _read_markdown(source: str) -> Plan:
    if backlog.recognises(source):
        return backlog.read([(None, source)])
    if _COMMENTED_JSON.match(source) and not has_checkbox(source):
        line = source.count("\n", 0, len(source) - len(source.lstrip())) + 1
        raise broken(line, "not valid JSON: it begins with a comment.", remedy="Remove that.")
    document = outline(source)
    if checklist.is_export(document):
        return checklist.read(document)
    if speckit.recognises(document):
        return speckit.read(document)
    return kiro.read(document) if kiro.recognises(document) else checklist.read(document)


def _checked(plan: Plan) -> Plan:
    if not plan.items:
        counts = ", ".join(f"{kind}: {count}" for kind, count in plan.left_out.items())
        seen = f" (left out: {counts})" if counts else ""
        hint = " Checkboxes in code fences and comments do not count." if plan.format in MARKDOWN else ""
        cause = f" See {plan.warnings[0]}." if plan.warnings and plan.format in MARKDOWN else ""
        raise broken(None, f"there are no tasks in it{seen}.{cause}", remedy=_FORMATS + hint)
    return repair(plan)
