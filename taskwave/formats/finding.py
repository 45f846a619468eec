"""Look for the plan files in a project."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from taskwave.formats.reading import FOLDER_READERS

_DEPTH = 5
_SUFFIXES = (".md", ".markdown", ".json", ".jsonl", ".yaml", ".yml", ".csv", ".tsv")
_PLAN_WORDS = re.compile(
    r"(?<![a-z])(?:to-?dos?|tasks?|plans?|roadmap|backlog|epics?|stories|prd|issues|sprint|checklist|milestones?"
    r"|jira|linear|asana)(?![a-z])"
)
_HIDDEN_WITH_PLANS = (".backlog", ".beads", ".claude", ".cursor", ".kiro", ".planning", ".taskmaster", ".ralph")
_SKIPPED = ("node_modules", "venv", "vendor", "site-packages", "dist", "build", "target", "templates", "worktrees")
_NOT_PLANS = ("archive", "fixtures", "skills", "commands", "agents", "_bmad")


def candidates(root: Path) -> Iterator[Path]:
    """Yield the files and folders that may be plans, by their names. Reading them tells whether they are."""
    for name, folders, files in os.walk(root):
        folder = Path(name)
        if _PLAN_WORDS.search(folder.name.lower()) and any(reader.task_files(folder) for reader in FOLDER_READERS):
            yield folder
            if folder != root and folder.name in ("backlog", ".backlog"):
                folders.clear()
                continue
        deep = len(folder.relative_to(root).parts) >= _DEPTH
        folders[:] = [] if deep else sorted(filter(_may_hold_plans, folders))
        in_plans = folder != root and folder.name.lower() in ("plans", "tasks", "todo", "epics", "stories")
        for path in (folder / file for file in sorted(files)):
            named_so = in_plans or _PLAN_WORDS.search(path.name.lower()) or path.suffix.lower() == ".csv"
            if named_so and path.suffix.lower() in _SUFFIXES and not path.stem.isdecimal():
                yield path


def _may_hold_plans(name: str) -> bool:
    return name in _HIDDEN_WITH_PLANS or not (name.startswith(".") or name in _SKIPPED or name in _NOT_PLANS)
