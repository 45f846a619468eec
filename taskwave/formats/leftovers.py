"""Find what looks like work in a Markdown file, but did not become a task."""

import re
from collections.abc import Collection

from taskwave.formats.outline import Node, Outline, has_checkbox
from taskwave.formats.plan import Plan

_SIGNS = "⬜☐☑☒✅✔✓🔲🔳🚧⏳🔄🔜⚪🟡🟢🔴❌"
_STATUS_WORDS = r"to ?-?do|in[ -]progress|not started|pending|planned|blocked|done|completed?"
_MARKED = re.compile(rf"[*_]*(?:[{_SIGNS}]|TODO\b|\[[a-z]?\](?![(\[:]))")
_TASK_HEADING = re.compile(rf"[\W_]*(?:task|phase|step|story|epic|milestone)\s+#?\d|[{_SIGNS[:2]}🚧]|\[ \]", re.I)
_STATUS_CELL = re.compile(rf"\|[\s*`]*(?:(?:- )?\[[ xX]\]|[{_SIGNS}]|(?:{_STATUS_WORDS})[\s*`]*(?:\||$))", re.I)
_TABLE_RULE = re.compile(r"[\s|:]*-[\s|:-]*$")
_BARE_BOX = re.compile(rf"[\s>]*(?:\[[ xX]\]|[{_SIGNS[:2]}])\s+\S")
_LIST_KEY = re.compile(r"(?:todos|tasks|steps):\s*$")
_ENTRY = re.compile(r"\s*- ")
_ADVICE = "To import such work, write it as `- [ ] text`"


def report(plan: Plan, document: Outline, read_lines: Collection[int] = ()) -> None:
    """Count in `left_out` each line that looks like work, and is neither an item of the plan nor in `read_lines`."""
    imported = {item.line for item in plan.items}.union(read_lines)
    tasks = {item.line for item in plan.items if not item.group}

    def miss(kind: str, line: int) -> None:
        if line not in imported:
            plan.miss(kind, line, document.lines[line - 1], _ADVICE)

    details: set[Node | None] = set()  # what is inside a task is kept, as its description
    for node in document.nodes:
        if node.line in tasks or node.parent in details:
            details.add(node)
        elif node.level and _TASK_HEADING.match(node.text):
            miss("heading with no checkbox", node.line)
        elif not node.level and node.mark is None and _MARKED.match(node.text):
            miss("item with no checkbox", node.line)

    described = {index for node in details if node for span in (node.span, *node.body) for index in span}
    for index, line in enumerate(document.lines):
        if index in document.hidden:
            if has_checkbox(line) and index in document.never_closed:
                plan.miss("checkbox in code or a comment", index + 1, line)
            elif has_checkbox(line):
                plan.leave_out("checkbox in code or a comment", index + 1)
        elif index in described:
            continue
        elif _BARE_BOX.match(line):
            miss("checkbox with no bullet", index + 1)
        elif "|" in line and _STATUS_CELL.search(line) and not _is_table_header(document, index):
            miss("table row", index + 1)

    for line_number in _front_matter_entries(document):
        miss("task in front matter", line_number)


def _is_table_header(document: Outline, index: int) -> bool:
    return any("|" in line and _TABLE_RULE.match(line) for line in document.lines[index + 1 : index + 2])


def _front_matter_entries(document: Outline) -> list[int]:
    """The first line of each entry of a list such as `todos:`."""
    found: list[int] = []
    in_list, dash = False, ""
    for number, line in enumerate(document.lines[: document.front_matter_lines], 1):
        if entry := _ENTRY.match(line):
            dash = dash or entry[0]
            if in_list and entry[0] == dash:
                found.append(number)
        elif line[:1].strip():
            in_list, dash = bool(_LIST_KEY.match(line)), ""
    return found
