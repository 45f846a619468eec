"""Any spreadsheet with a title column, saved as CSV. Taskwave's own CSV export is one."""

import re

from taskwave.formats.plan import Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import add_rows
from taskwave.formats.source import Source

NAME = "CSV with a title column"

_OUR_ID = re.compile(r"tw-[0-9]{1,15}")


def recognises(source: Source) -> bool:
    """Whether the text is a table with a title column."""
    return source.sheet is not None


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    assert source.sheet
    plan, found = Plan("csv", complete=False), roles.guess(source.sheet.header)
    found.pop("children", None)
    plan.mapping = roles.described(found)
    add_rows(plan, source.sheet.rows(plan), found)
    for item in plan.items:
        item.exported = bool(_OUR_ID.fullmatch(item.id or ""))
    return plan
