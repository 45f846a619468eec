"""Jira's CSV export."""

from taskwave.formats import values
from taskwave.formats.field_names import folded
from taskwave.formats.plan import Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows
from taskwave.formats.records.states import status_in
from taskwave.formats.source import Source

NAME = "Jira CSV"

# These change whenever someone looks at an issue, or say nothing about the work.
_BOOKKEEPING = ("updated", "lastviewed", "watchers", "watchersid", "votes", "customfieldrank")


def recognises(source: Source) -> bool:
    """Whether the text has Jira's columns. Newer versions call an issue a work item."""
    sheet = source.sheet
    return bool(sheet and (sheet.has("Summary", "Issue key") or sheet.has("Summary", "Work item key")))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    assert source.sheet
    plan = Plan("jira", lasting_ids=True, tracker_keys=True, complete=False)
    found = roles.spelt(
        source.sheet.header,
        id="Issue key, Work item key, Issue id, Work item id",
        title="Summary",
        description="Description",
        parent="Parent key, Parent, Parent id, Custom field (Epic Link), Epic Link",
        depends_on="Inward issue link (Blocks)",
        blocks="Outward issue link (Blocks)",
        priority="Priority",
        due="Due date",
        assignee="Assignee",
        tags="Labels",
        notes="Comment",
    )
    rows = source.sheet.rows(plan)
    for row in rows:
        _simplify(row)
    add_rows(plan, rows, found | {"status": ["status"], "estimate": ["estimate"]})
    return plan


def _simplify(row: Row) -> None:
    """Give the row one `status`, and its `estimate` in minutes."""
    said = {folded(name): values.text(value) or "" for name, value in row.fields.items()}
    row.fields = {name: value for name, value in row.fields.items() if folded(name) not in (*_BOOKKEEPING, "status")}
    # Each team names its own statuses, but the category is always To Do, In Progress or Done.
    status, category = said.get("status", ""), said.get("statuscategory")
    resolution = status_in(said.get("resolution", ""))
    if resolution and values.state_of(resolution) == "cancelled":
        status = resolution
    elif category and not status_in(status):
        row.fields["Jira status"], status = status, category
    row.fields["status"] = status
    if (seconds := said.get("originalestimate", "")).isdecimal():
        row.fields["estimate"] = float(seconds) / 60
