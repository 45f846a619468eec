"""Claude Code's task list: a folder with a file such as `1.json` for each task."""

from collections.abc import Iterable
from pathlib import Path

from taskwave.formats.documents import load_json
from taskwave.formats.plan import Plan, named
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows, field_names
from taskwave.model.errors import TaskwaveError

NAME = "Claude Code's task folder"


def task_files(folder: Path) -> list[Path]:
    """List the folder's task files by number."""
    return sorted((path for path in folder.glob("*.json") if path.stem.isdecimal()), key=lambda path: int(path.stem))


def read_files(files: Iterable[tuple[str | None, str]]) -> Plan:
    """Read a plan from pairs of a file's name within the folder and its text."""
    plan, rows = Plan("claude", lasting_ids=True), []
    for name, text in files:
        try:
            record = load_json(text, plan.warnings)
        except TaskwaveError as error:
            raise named(error, name or "") from None
        if isinstance(record, dict) and "subject" in record:
            record.pop("activeForm", None)  # the title again, worded for a spinner
            rows.append(Row(1, record, file=name))
        else:
            plan.leave_out("file with no task", None, f"{name}: no subject, so it was left out")
    add_rows(plan, rows, roles.guess(field_names(row.fields for row in rows)))
    return plan
