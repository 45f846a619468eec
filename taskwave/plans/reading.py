"""Tell a plan's format from its content, and read it."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.plans import backlog, beads, checklist, kiro, shrimp, speckit, taskmaster
from taskwave.plans.decoding import decode, normal, read_bytes
from taskwave.plans.documents import CONFLICT, load_json
from taskwave.plans.outline import outline
from taskwave.plans.plan import Plan, broken, named
from taskwave.plans.repair import repair
from taskwave.plans.values import clean

MARKDOWN = ("markdown", "speckit", "kiro")

_FORMATS = (
    "Taskwave reads Markdown checklists (`- [ ] text`), spec-kit, Kiro, Task Master, Beads, "
    "Backlog.md, Shrimp and its own JSON Lines export."
)
_USUAL_FILES = ("tasks.md", "issues.jsonl", "tasks.json", "tasks/tasks.json")
_JSON = re.compile(r'\s*(?:(?:<{7} .*|={7})\s+)*(?:\{(?![{%])|\[\s*[\[{"]|\[\s*\]\s*$)')


def read_text(text: str) -> Plan:
    source = normal(text)
    return _checked(_read_json(source) if _JSON.match(source) else _read_markdown(clean(source)))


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
    """The plan that a folder stands for: a Backlog.md folder, or the one plan file in it."""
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
    raise broken(None, "there are no tasks in this folder. Give a plan file, or a Backlog.md folder.")


def first_record(source: str) -> Json | None:
    """The first line of JSON Lines, if the text begins like that."""
    lines = (match[0] for match in re.finditer(r"\S.*", source))
    try:
        value = json.loads(next((line for line in lines if not CONFLICT.match(line)), ""), strict=False)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _read_json(source: str) -> Plan:
    first = first_record(source)
    if first is not None and "tasks" not in first and (beads.recognises(first) or "}\n{" in source):
        return beads.read(source)
    document = load_json(source)
    for reader in (shrimp, taskmaster):
        if reader.recognises(document):
            plan: Plan = reader.read(document)
            return plan
    raise broken(None, f"there are no tasks in this JSON, or not in a known layout. {_FORMATS}")


def _read_markdown(source: str) -> Plan:
    if backlog.recognises(source):
        return backlog.read([(None, source)])
    document = outline(source)
    if speckit.recognises(document):
        return speckit.read(document)
    return kiro.read(document) if kiro.recognises(document) else checklist.read(document)


def _checked(plan: Plan) -> Plan:
    if not plan.items:
        counts = ", ".join(f"{kind}: {count}" for kind, count in plan.left_out.items())
        seen = f" (left out: {counts})" if counts else ""
        hint = " Checkboxes in code fences and comments do not count." if plan.format in MARKDOWN else ""
        raise broken(None, f"there are no tasks in it{seen}. {_FORMATS}{hint}")
    return repair(plan)
