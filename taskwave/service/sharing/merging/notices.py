"""Telling people what a merge decided. Each decision is a note on its task, and a warning in every clone."""

import secrets
from typing import Any

from taskwave.model.limits import TEXT_CHARS
from taskwave.model.sharing import MERGE_AUTHOR
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, compact, label, one_line
from taskwave.service.core.edit import Edit
from taskwave.service.sharing.merging.task import OUTCOME

AUTHOR = MERGE_AUTHOR


def tell(edit: Edit, task: Task, summary: str, kept: str = "") -> None:
    """Add a note and a warning. `kept` is text that must not be lost. It follows the summary, in the note only."""
    text = f"{summary}\n{kept}" if kept else summary
    edit.add_entry(task, "note", AUTHOR, text=clip(text, TEXT_CHARS + 500))
    _warn(edit, task, summary)


def tell_lost(edit: Edit, task: Task, name: str, value: str) -> None:
    """Keep a value that has lost to another clone's."""
    if name == "status":
        tell(edit, task, f"Two clones changed its status: {value}.")
        return
    holds = "The one that goes with its status" if name in OUTCOME else "The one that was pushed first"
    tell(edit, task, f"Two clones changed its {name}. {holds} holds, and a note keeps the other.", value)


def tell_of_record(edit: Edit, name: str, summary: str, kept: Any) -> None:
    """Warn of a decision about a record. A record has no notes, so a notice takes this to the other clones."""
    body = {"at": edit.now, "text": f"{name}: {summary}", "kept": kept}
    edit.put_record(f"notice/{secrets.token_hex(8)}", body)
    warn_of_notice(edit, body)


def warn_of_notice(edit: Edit, body: Json) -> None:
    """Warn of a record of the kind "notice", with the start of the value that lost."""
    kept = "" if body["kept"] is None else f" The other was: {clip(compact(body['kept']), 200)}"
    edit.warnings.append(clip(one_line(body["text"]), 300) + kept)


def tell_of_lost_claim(edit: Edit, task: Task, holder: str | None) -> None:
    """Warn that a claim which was made in this clone no longer holds."""
    whose = f"{holder}'s claim" if holder else "The claim"
    _warn(edit, task, f"{whose} from this clone no longer holds. Finishing with its token still keeps the result.")


def pass_on(edit: Edit, task: Task, entry: Json) -> None:
    """Warn of an arriving entry, if it is a note of another clone's merge."""
    if entry["agent"] == AUTHOR and entry["kind"] == "note":
        _warn(edit, task, clip(entry["body"]["text"].partition("\n")[0], 300))


def _warn(edit: Edit, task: Task, summary: str) -> None:
    edit.warnings.append(f"{label(task.id)}: {summary}")
