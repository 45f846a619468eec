"""Telling people what a merge decided. Each decision is a note on its task, and a warning in every clone."""

from taskwave.model.limits import TEXT_CHARS
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, label
from taskwave.service.core.edit import Edit

AUTHOR = "taskwave pull"


def tell(edit: Edit, task: Task, summary: str, kept: str = "") -> None:
    """Add a note and a warning. `kept` is text that must not be lost. It follows the summary, in the note only."""
    text = f"{summary}\n{kept}" if kept else summary
    edit.add_entry(task, "note", AUTHOR, text=clip(text, TEXT_CHARS + 500))
    _warn(edit, task, summary)


def tell_lost(edit: Edit, task: Task, name: str, value: str) -> None:
    """Keep a value that has lost to another clone's."""
    tell(edit, task, f"Two clones changed its {name}. One change holds, and a note keeps the other.", value)


def pass_on(edit: Edit, task: Task, entry: Json) -> None:
    """Warn of an arriving entry, if it is a note of another clone's merge."""
    if entry["agent"] == AUTHOR and entry["kind"] == "note":
        _warn(edit, task, clip(entry["body"]["text"].partition("\n")[0], 300))


def _warn(edit: Edit, task: Task, summary: str) -> None:
    edit.warnings.append(f"{label(task.id)}: {summary}")
