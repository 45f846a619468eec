"""Any Markdown checklist. The spec-kit and Kiro readers start from the same items."""

import re
from collections.abc import Collection

from taskwave.formats import leftovers, set_aside, values
from taskwave.formats.ordering import follow_stated_order
from taskwave.formats.outline import Node, Outline, words
from taskwave.formats.plan import Item, Plan
from taskwave.formats.source import Source
from taskwave.model.status import State
from taskwave.model.text import one_line

NAME = "Markdown checklists (`- [ ] text`)"
TICKS = ("x", "X", "✓", "✔", "✅")

_OUR_ID = re.compile(r" ?<!-- (tw-[0-9]{1,15}) -->$")
_OUR_STATES: dict[tuple[str, State], State] = {
    ("- Status: skipped", "done"): "skipped",
    ("- Status: paused", "queued"): "paused",
}
_STRUCK = re.compile(r"~~(.+?)~~(\s*(?:$|[-\u2013\u2014(:;,.*_→❌]|(?i:cancel|drop|skip|not |no |won)).*)")
_STRIKE_TAG = re.compile(r"</?(?:del|s|strike)>")
_STRONG_STRIKE = re.compile(r"(\*\*|__)~~([^~]+)~~\1")
_STRONG = re.compile(r"\*\*((?:(?!\*\*).)+)\*\*")
_NEW_THOUGHT = re.compile(r"[A-Z][a-z]|[*_<>|]")
_DOTTED = re.compile(r"(\*\*)?([A-Z]{1,4}(?:-?\d+)?|\d+)((?:\.\d+[a-z]?)*)([:.)]?)(\*\*)?(:?)\s+(?=\S)")
_TICKET = re.compile(r"(?:\*\*|\[)?([A-Z][A-Z0-9]*-\d+|[A-Z]{1,4}\d{2,})(?:\]|\*\*|:)|([A-Z]+-?0\d+)\s")
_SKIPPED = re.compile(r"\b(?:SKIPPED|DROPPED|N/A)\b|(?i:[(*\u2014-]\s*(?:skipped|dropped)\b|^skipped\b)")
_DEFERRED = re.compile(r"\b(?:DEFERRED|BLOCKED)\b|(?i:[(*\u2014-]\s*deferred\b|^deferred\b)")
# A date is a line of its own under the task, or follows one of the signs that the Tasks plugin of Obsidian writes.
_DATE_LINE = re.compile(r"^[-*+ \t]*(due|not before):[ \t*]*(\d{4}[^\n]{3,40})$", re.IGNORECASE | re.MULTILINE)
_REPEAT_LINE = re.compile(r"^- Repeat: (.+)$", re.MULTILINE)
_DATE_SIGN = re.compile(r"([📅🛫])\ufe0f?\s*(\d{4}-\d\d-\d\d)")


def recognises(source: Source) -> bool:
    """Any text but JSON may be a checklist, so this reader comes last."""
    return not source.is_json


def is_export(source: Source) -> bool:
    """Whether this is our own Markdown export, which is read as a plain checklist whatever its titles say."""
    if "<!-- tw-" not in source.text:
        return False
    boxes = [node.text.partition("\n")[0] for node in source.outline.nodes if node.mark is not None]
    return 2 * sum(bool(text.endswith("-->") and _OUR_ID.search(text)) for text in boxes) > len(boxes)


def read(source: Source) -> Plan:
    """Read a plan from a plain checklist."""
    plan = Plan("markdown")
    add_items(plan, source, ordered=not is_export(source))
    leftovers.report(plan, source.outline)
    return plan


def add_items(
    plan: Plan,
    source: Source,
    *,
    tasks: Collection[Node] = (),
    parents: Collection[Node] = (),
    known_marks: str = "/",
    ordered: bool = True,
) -> dict[Node, Item]:
    """Read the checklist into the plan, and return each node's item. `ordered` follows the order that it states."""
    items = collect(plan, source.outline, tasks, parents)
    _take_ids(plan)
    nest_by_id(plan.items)
    finish(plan, known_marks)
    if ordered:
        follow_stated_order(plan)
    return items


def collect(
    plan: Plan, document: Outline, tasks: Collection[Node] = (), parents: Collection[Node] = ()
) -> dict[Node, Item]:
    """Add an item for each checkbox, and a group for each heading or plain bullet with a checkbox below it.

    `tasks` become items and `parents` become groups, although they have no checkbox.
    """
    tasks = set(tasks)
    plan.checkboxes = True
    plan.warnings += document.warnings
    kept = {*tasks, *parents}
    for node in reversed(document.nodes):
        if node in kept or (node.mark is not None and node.text):
            kept.update((node, node.parent or node))
        elif node.mark is not None:
            plan.leave_out("empty checkbox", node.line, f"line {node.line}: a checkbox with no text was left out")
    plan.omissions.reverse()

    # A plain bullet is a detail of the task above it. A section with no tasks belongs to nothing.
    owners: dict[Node | None, Node | None] = {None: None}
    spans: dict[Node, list[range]] = {}
    for node in document.nodes:
        owners[node] = owner = node if node in kept else None if node.level else owners[node.parent]
        if owner and (node.body or owner is not node):
            spans.setdefault(owner, []).extend(node.body if owner is node else [node.span, *node.body])

    items: dict[Node, Item] = {}
    for node in document.nodes:
        if node in kept:
            title, rest = _split(node.text)
            parent = items.get(node.parent) if node.parent else None
            items[node] = item = Item(title, node.line, parent=parent, mark=node.mark, heading=bool(node.level))
            details = document.excerpt([span for span in spans[node] if span]) if node in spans else ""
            item.description = f"{rest}\n\n{details}".strip() or None
            item.group = node.mark is None and node not in tasks
            item.tags = ("optional",) if node.starred else ()
            if node.mark in TICKS:
                item.state = "done"
            if ours := title.endswith("-->") and _OUR_ID.search(title):
                item.id, item.title, item.exported = ours[1], title[: ours.start()], True
                item.state = _OUR_STATES.get((details.partition("\n")[0], item.state), item.state)
            unstrike(item)
            plan.items.append(item)
    return items


def _split(paragraph: str) -> tuple[str, str]:
    """Split a paragraph into title and rest. The title is the first line and any lines that its sentence wraps onto."""
    if "\n" not in paragraph:
        return one_line(paragraph), ""
    lines = [line.strip() for line in paragraph.split("\n")]
    count = 1
    if lines[0].count("~~") % 2:
        count = next((n for n, line in enumerate(lines[1:], 2) if "~~" in line), 1)
    while count < len(lines) and not (lines[count - 1].endswith((".", "。", "\\")) or _NEW_THOUGHT.match(lines[count])):
        count += 1
    return one_line(" ".join(lines[:count])), "\n".join(lines[count:])


def unstrike(item: Item) -> None:
    """If the title is struck through, remove the marks, and cancel the item if it is an open task."""
    title = item.title
    if title.startswith(("<del>", "<s>", "<strike>")):
        title = _STRIKE_TAG.sub("~~", title)
    elif strong := _STRONG_STRIKE.match(title):
        title = f"~~{strong[1]}{strong[2]}{strong[1]}~~{title[strong.end() :]}"
    if struck := title.startswith("~~") and _STRUCK.fullmatch(title.replace("~~ ~~", " ")):
        item.title, item.struck = struck[1] + struck[2], not struck[2]
        if item.open and not item.group:
            item.state = "cancelled"


def cut(item: Item, label: re.Match[str]) -> None:
    """Remove a label from the front of the title. If the label opened bold text, keep the bold marks balanced."""
    rest = item.title[label.end() :]
    item.title = (f"**{rest}" if label[0].count("**") % 2 else rest) or item.title
    unstrike(item)


def _take_ids(plan: Plan) -> None:
    labelled = [(item, _DOTTED.match(item.title)) for item in plan.items if item.id is None]
    names = {label[2] + label[3] for _, label in labelled if label}
    stems = {name.rpartition(".")[0] for name in names if not name.endswith(".0")}
    for item, label in labelled:
        if label:
            name, closed = label[2] + label[3], bool(label[4] or label[6])
            stem, _, last = name.rpartition(".")
            # A leading number may be text ("1.0 release"). An id needs a colon, a letter or a related number.
            in_series = stem in names or ({f"{stem}.1", f"{stem}.2"} <= names and f"{stem}.0" not in names)
            dotted = stem and (closed or name[0].isalpha() or (last != "0" and in_series))
            if dotted or (name in stems and (closed or item.group)):
                item.id = name
                if not item.group:
                    cut(item, label)
                continue
        # The key stays in the title, since "UTF-8: ..." looks just like "ENG-8: ...".
        if ticket := _TICKET.match(item.title):
            item.id = ticket[1] or ticket[2]


def nest_by_id(items: list[Item]) -> None:
    """Put 1.2.3 under the last 1.2, or 1, unless the file already has it there or under another task."""
    latest: dict[str, Item] = {}
    first = {item.id: item for item in reversed(items)}
    for item in items:
        if item.id is None:
            continue
        latest[item.id] = item
        stem = item.id.rpartition(".")[0]
        while stem and stem not in first:
            stem = stem.rpartition(".")[0]
        if not stem:
            continue
        parent, above = latest.get(stem, first[stem]), item.parent
        while above and above.group and above is not parent and above.line > parent.line:
            above = above.parent if above.parent and above.parent.line < above.line else None
        if above is not parent and (above is None or above.group or stem.startswith(f"{above.id}.")):
            item.parent = parent


def _take_dates(item: Item) -> None:
    """Set the dates that an item's text gives. The text stays as it is."""
    for name, written in (*_DATE_SIGN.findall(item.title), *_DATE_LINE.findall(item.description or "")):
        if name.lower() in ("due", "📅"):
            values.set_due(item, "due", words(written))
        else:
            values.set_not_before(item, "not_before", words(written))
    if rule := item.exported and _REPEAT_LINE.search(item.description or ""):
        values.set_repeat(item, words(rule[1]))


def finish(plan: Plan, known_marks: str = "/") -> None:
    """Turn titles into plain text, and give a meaning to remarks and to marks other than a tick."""
    for item in plan.items:
        strong = _STRONG.fullmatch(item.title)
        item.title = words(strong[1] if strong else item.title) or item.title
        _take_dates(item)
    set_aside.apply(plan, plan.items)
    for item in plan.items:
        if item.mark in (None, " ", *TICKS, *known_marks) or not item.open:
            continue
        said = f"{item.title}\n{item.description or ''}"
        if _SKIPPED.search(said):
            item.state = "skipped"
        elif _DEFERRED.search(said):
            item.state = "paused"
        elif item.state == "queued":
            plan.repair_all(item, f"the mark [{item.mark}] has no fixed meaning; it arrives open")
