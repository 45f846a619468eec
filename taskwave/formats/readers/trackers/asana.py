"""Asana's CSV export. It names parents and prerequisites by their titles or their ids."""

from taskwave.formats.plan import Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import add_rows
from taskwave.formats.source import Source

NAME = "Asana CSV"


def recognises(source: Source) -> bool:
    """Whether the text has Asana's columns."""
    return bool(source.sheet and source.sheet.has("Task ID", "Name", "Completed At"))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    assert source.sheet
    plan = Plan("asana", tracker_keys=True, complete=False)
    found = roles.spelt(
        source.sheet.header,
        id="Task ID",
        title="Name",
        description="Notes",
        done="Completed At",
        parent="Parent task",
        depends_on="Blocked By (Dependencies)",
        blocks="Blocking (Dependencies)",
        priority="Priority",
        due="Due Date",
        assignee="Assignee",
        tags="Tags, Section/Column",
    )
    rows = source.sheet.rows(plan)
    # A spreadsheet rounds these long ids to 1.2E+15, which identifies nothing.
    column = found["id"][0]
    plan.lasting_ids = not any("E+" in str(row.fields.get(column)).upper() for row in rows)
    for row in () if plan.lasting_ids else rows:
        row.fields.pop(column, None)
    add_rows(plan, rows, found)
    return plan
