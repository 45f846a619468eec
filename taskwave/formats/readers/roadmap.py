"""A Markdown roadmap whose work is in tables, or in list items that begin with a sign such as ⬜."""

import re
from collections.abc import Collection, Container
from dataclasses import dataclass

from taskwave.formats import leftovers, set_aside
from taskwave.formats.outline import Node, Outline
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers import checklist
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import add_rows
from taskwave.formats.records.states import DONE_SIGNS, OPEN_SIGNS, status_in
from taskwave.formats.records.tables import Table, tables
from taskwave.formats.source import Source
from taskwave.formats.titles import name_of

NAME = "Markdown tables"

_SIGN = re.compile(rf"([{OPEN_SIGNS}{DONE_SIGNS}])\ufe0f?\s*(?=\S)")
_LEGEND = re.compile(r"[\W_]*(?:status )?(?:legend|key)\b", re.IGNORECASE)


@dataclass(slots=True)
class Work:
    """The list items and tables of a file that hold tasks."""

    signed: list[Node]
    tables: list[Table]

    @property
    def headings(self) -> list[Node]:
        """The headings that the tables stand under."""
        return [table.heading for table in self.tables if table.heading]


def recognises(source: Source) -> bool:
    """Whether the text has a table of tasks, or an open item with a sign."""
    work = find_work(source.outline)
    return bool(work.signed or work.tables)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan, work = Plan("roadmap"), find_work(source.outline)
    items = checklist.add_items(plan, source, tasks=work.signed, parents=work.headings)
    add_work(plan, work, items)
    leftovers.report(plan, source.outline)
    return plan


def find_work(document: Outline, described: Container[Node] = ()) -> Work:
    """Find the work. Under a `described` heading, a list that is all ticks is text, such as the results to expect."""
    signed: list[Node] = []
    skipped: set[Node | None] = set()  # what is inside a checkbox is its description
    for node in document.nodes if any(sign in line for line in document.lines for sign in OPEN_SIGNS) else ():
        if node.mark is not None or node.parent in skipped or _LEGEND.match(node.text):
            skipped.add(node)
        elif not node.level and _SIGN.match(node.text) and not _explains_a_sign(node):
            signed.append(node)
    with_open_work = {node.parent for node in signed if node.text[0] in OPEN_SIGNS}
    signed = [node for node in signed if node.parent in with_open_work or node.parent not in described]

    found = [table for table in tables(document) if _has_tasks(table, document)]
    return Work(signed if with_open_work else [], found)


def _explains_a_sign(node: Node) -> bool:
    """Whether it is like "✅ Done" or "🚧 = in progress"."""
    return any(map(str.isalpha, node.text)) and "(" not in node.text and bool(status_in(node.text))


def _has_tasks(table: Table, document: Outline) -> bool:
    """It needs a title column and statuses. A table that repeats a checkbox is only a summary."""
    found = roles.guess(table.header)
    titles = found.get("title") or found.get("description")
    if not (titles and table.rows):
        return False
    boxes = {name_of(node.text, False) for node in document.nodes if node.mark is not None}
    if any(name_of(row.fields.get(titles[0], ""), False) in boxes for row in table.rows):
        return False
    if "done" in found or (not boxes and titles[0].lower() == "task"):
        return True
    if "status" not in found:
        return not boxes and "depends_on" in found
    return 2 * sum(bool(status_in(row.fields.get(found["status"][0], ""))) for row in table.rows) >= len(table.rows)


def add_work(plan: Plan, work: Work, items: dict[Node, Item]) -> None:
    """Finish the items of the signed lines, and add those of the tables. `items` has the file's other items."""
    for node in work.signed:
        item = items[node]
        if sign := _SIGN.match(item.title):
            item.other_title, item.title = item.title, item.title[sign.end() :]
        if node.text[0] in DONE_SIGNS:
            item.state = "done"
    if not work.tables:
        return
    found = roles.guess(_columns(work.tables))
    found.pop("children", None)
    plan.mapping = roles.described(found)
    for table in work.tables:
        for row in table.rows:
            row.parent = items[table.heading] if table.heading else None
    added = list(add_rows(plan, [row for table in work.tables for row in table.rows], found).values())
    for item in added:
        checklist.unstrike(item)
    set_aside.apply(plan, added)
    plan.items.sort(key=lambda item: item.line)


def _columns(found: Collection[Table]) -> list[str]:
    return [name for table in found for name in table.header]
