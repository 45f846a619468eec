"""Editing tasks' fields as YAML, in the user's text editor."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import yaml

from taskwave.cli.commands.tasks import fields
from taskwave.model import coerce
from taskwave.model.drafts import Fields
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import DEFAULTS, Json
from taskwave.model.text import compact, nearest, one_line

_NAMES = ("title", *(name for name in Fields.model_fields if name in DEFAULTS))
_HELP = "# Save and close to apply. To clear a field, empty its value. A field that you delete stays as it was.\n"


class _Dumper(yaml.SafeDumper):
    """Writes text of several lines as a block, and nothing for None."""


_Dumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)
)
_Dumper.add_representer(type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", ""))


def document(views: Sequence[Mapping[str, Any]]) -> str:
    """The text to edit: each task's id, with its fields under it."""
    tasks = {view["id"]: {name: _shown(name, view.get(name)) for name in _NAMES} for view in views}
    return _HELP + yaml.dump(tasks, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=2**31)


def _shown(name: str, value: Any) -> Any:
    if name == "metadata" and value:
        return compact(value)  # as JSON, so that its numbers stay numbers
    return [] if value is None and DEFAULTS[name] == () else value


def edited(text: str) -> str:
    """Let the user edit the text, and return it as they left it."""
    if not (os.environ.get("VISUAL") or os.environ.get("EDITOR") or sys.stdin.isatty()):
        remedy = "Give a flag such as --title, or set EDITOR. taskwave edit --help lists the flags."
        raise TaskwaveError("invalid_input", "Nothing to change, and no terminal for an editor.", remedy)
    try:
        return click.edit(text, extension=".yaml", require_save=False) or ""
    except click.ClickException as error:
        raise TaskwaveError("invalid_input", f"{error.message}. Nothing was changed.", "Check EDITOR.") from None


@contextmanager
def keeping(text: str) -> Iterator[None]:
    """If the edit is refused, save the text, so that the typing is not lost."""
    try:
        yield
    except TaskwaveError as error:
        descriptor, path = tempfile.mkstemp(prefix="taskwave-edit-", suffix=".yaml")
        os.close(descriptor)
        Path(path).write_text(text, encoding="utf-8")
        raise TaskwaveError(error.code, error.message, f"Your text is kept in {path}", **error.details) from None


def differences(before: str, after: str) -> dict[str, Json]:
    """For each task whose text differs, the fields that do, with their new values."""
    old, found = _parsed(before), {}
    for task, values in _parsed(after).items():
        if task not in old:
            cause = f"{coerce.shown(task)} is not one of the tasks being edited."
            raise TaskwaveError("invalid_input", cause, "Keep each id as it was, with its fields indented under it.")
        for name in values.keys() - set(_NAMES):
            cause = f"A task has no field {coerce.shown(name)}."
            raise TaskwaveError("invalid_input", cause, f'Did you mean "{nearest(name, _NAMES)}"?')
        if changed := {name: value for name, value in values.items() if value != old[task][name]}:
            found[task] = changed
    return found


def as_update(changed: Json) -> Json:
    """Changed fields as the arguments of an update."""
    update = {name: value for name, value in changed.items() if value}
    if isinstance(update.get("estimate"), str):
        update["estimate"] = fields.duration(update["estimate"], "estimate", "minutes")
    if isinstance(update.get("tags"), str):
        update["tags"] = fields.split([update["tags"]])
    if changed.get("title") == "":
        raise TaskwaveError("invalid_input", "A task needs a title.", "To drop it: taskwave act ID cancel.")
    return update | {"clear": [name for name, value in changed.items() if not value]}


def _parsed(text: str) -> dict[str, Json]:
    try:
        found = yaml.load(text, yaml.BaseLoader) or {}  # every value is text, so a title of "no" stays that
    except (yaml.YAMLError, RecursionError) as error:
        cause = f"The text is not valid YAML: {one_line(str(error))}."
        raise TaskwaveError("invalid_input", cause, "Put a value in quotes if it has a colon.") from None
    if not (isinstance(found, dict) and all(isinstance(values, dict) for values in found.values())):
        raise TaskwaveError("invalid_input", "The text must have each task's id, with its fields indented under it.")
    return found
