"""Linear's CSV export."""

from taskwave.formats.field_names import folded
from taskwave.formats.plan import Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import add_rows
from taskwave.formats.records.states import status_in
from taskwave.formats.source import Source

NAME = "Linear CSV"


def recognises(source: Source) -> bool:
    """Whether the text has Linear's columns."""
    sheet = source.sheet
    return bool(sheet and sheet.has("ID", "Team", "Title") and (sheet.has("Cycle Number") or sheet.has("Parent issue")))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts. An estimate is in points, so it stays in metadata."""
    assert source.sheet
    plan = Plan("linear", lasting_ids=True, tracker_keys=True, complete=False, read_fields={"Completed", "Archived"})
    found = roles.spelt(
        source.sheet.header,
        id="ID",
        title="Title",
        description="Description",
        parent="Parent issue",
        depends_on="Blocked by",
        blocks="Blocks",
        priority="Priority",
        due="Due Date",
        assignee="Assignee",
        tags="Labels",
    )
    rows = source.sheet.rows(plan)
    archived = []
    for row in rows:
        names = {folded(name): name for name in row.fields}
        status = str(row.fields.pop(names.get("status", ""), ""))
        # Each team names its own statuses. Then the dates tell what a status means.
        if status and not status_in(status):
            row.fields["Linear status"] = status
            status = "cancelled" if "canceled" in names else "done" if "completed" in names else "open"
        row.fields["status"] = status
        archived += [row] if "archived" in names else []
    items = add_rows(plan, rows, found | {"status": ["status"]})
    for item in filter(None, map(items.get, archived)):
        if item.open:
            item.state = "cancelled"
            plan.repair_all(item, "is archived; it arrives cancelled")
    return plan
