"""The tables of a Markdown file."""

import re
from bisect import bisect
from dataclasses import dataclass

from taskwave.formats.outline import Node, Outline, words
from taskwave.formats.records.mapping import Row

_RULE = re.compile(r"(?=.*\|)[\s|:]*-[\s|:-]*$")
_BAR = re.compile(r"(?<!\\)\|")
_STRONG = re.compile(r"\*\*([^*]+)\*\*")


@dataclass(slots=True, eq=False)
class Table:
    """A table, and the heading that it stands under."""

    heading: Node | None
    header: list[str]
    rows: list[Row]


def tables(document: Outline) -> list[Table]:
    """Find the tables that are outside code, comments and list items."""
    lines = document.lines
    rules = [index for index, line in enumerate(lines) if "|" in line and index and _RULE.match(line)]
    if not rules:
        return []
    headings = [node for node in document.nodes if node.level]
    listed = {index for node in document.nodes if not node.level for span in (node.span, *node.body) for index in span}
    found = []
    for index in rules:
        if index in document.hidden or index in listed:
            continue
        above = bisect(headings, index, key=lambda node: node.line)
        table = Table(headings[above - 1] if above else None, _cells(lines[index - 1]), [])
        for number in range(index + 1, len(lines)):
            if "|" not in lines[number]:
                break
            cells = zip(table.header, _cells(lines[number]), strict=False)
            table.rows.append(Row(number + 1, {name: cell for name, cell in cells if cell}))
        found.append(table)
    return found


def _cells(line: str) -> list[str]:
    cells = [cell.strip() for cell in _BAR.split(line.strip().removeprefix("|"))]
    return [words(strong[1] if (strong := _STRONG.fullmatch(cell)) else cell) for cell in cells]
