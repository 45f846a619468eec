"""Tasks as headings, such as `### Task 3: Parser`: superpowers plans, GSD roadmaps and BMAD epics."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile

from taskwave.formats import leftovers, values
from taskwave.formats.ordering import follow_stated_order, run_in_order, run_in_turn
from taskwave.formats.outline import Node, Outline, words
from taskwave.formats.plan import Item, Plan, children_of
from taskwave.formats.readers import checklist, roadmap
from taskwave.formats.records.states import DONE_SIGNS, OPEN_SIGNS, status_in
from taskwave.formats.records.tables import Table, tables
from taskwave.formats.source import Source
from taskwave.formats.titles import NUMBER_ONLY, alike, name_of

NAME = "tasks as headings (`### Task 1: text`)"

Label = tuple[str, str]  # such as ("phase", "2.1")

_NUMBER = r"\d+[a-z]?(?:\.\d+[a-z]?)*"
_LABEL = re.compile(
    rf"[\W_]*(task|phase|story|epic|milestone|step)\s+#?({_NUMBER})(?:\**\s*(?:$|[:\uff1a(\u2013\u2014])|\.\s|\s-\s)",
    re.I,
)
_TOOLS_OWN = re.compile(r"superpowers:|^- \[.\] \d+(?:\.\d+)?-\d\d(?:-PLAN|:)|^#+ Story \d+\.\d", re.MULTILINE)
_STEP = re.compile(r"\*\*(Step \d+[a-z]?)\b[:.]?\s*(.*?)\*\*:?\s*(.*)")
_STATUS_LINE = re.compile(r"^[-* ]*Status[*_]*:[*_ ]*(.+)", re.IGNORECASE | re.MULTILINE)
_SIGN = re.compile(rf"[{OPEN_SIGNS}{DONE_SIGNS}]\ufe0f?")
# At the end of a title, only these words are a status. "Phase 3 - Review" and "Sizes (fixed)" are just titles.
_STATUS_WORDS = "done|completed?|finished|shipped|in progress|not started|todo|blocked|deferred|skipped|cancell?ed"
_LAST_REMARK = re.compile(
    rf"(?:\s[-\u2013\u2014]\s|[(\[]|(?={_SIGN.pattern}))"
    rf"((?:{_SIGN.pattern}\s*)?\**(?:{_STATUS_WORDS})\**|{_SIGN.pattern})[\s(]*(?:\d{{4}}-\d\d-\d\d)?[)\]]?$",
    re.IGNORECASE,
)
_GSD_PLAN = re.compile(r"\W*\d+(?:\.\d+)?-\d\d\b")
_WAVE = re.compile(r"\W*Wave \d")
_ROW_LABEL = re.compile(rf"(?:([a-z]+)\s+)?({_NUMBER})\b", re.IGNORECASE)


def _label(text: str) -> Label | None:
    found = _LABEL.match(_SIGN.sub("", text))
    return (found[1].lower(), found[2]) if found else None


def _with_ancestors(nodes: Iterable[Node | None]) -> set[Node]:
    found: set[Node] = set()
    for node in nodes:
        while node and node not in found:
            found.add(node)
            node = node.parent
    return found


def _labelled(document: Outline) -> dict[Node, Label]:
    """The headings that are work. Beside checkboxes, a "Step" under no other such heading is an instruction."""
    has_boxes = any(node.mark is not None for node in document.nodes)
    found: dict[Node, Label] = {}
    for node in document.nodes:
        label = _label(node.text) if node.level else None
        if label and (label[0] != "step" or not has_boxes or node.parent in found):
            found[node] = label
    return found


def recognises(source: Source) -> bool:
    """Whether a numbered heading has no checkbox under it, or the file comes from a tool that writes such headings."""
    if not (labelled := _labelled(source.outline)):
        return False
    boxed = _with_ancestors(node for node in source.outline.nodes if node.mark is not None)
    return not boxed.issuperset(labelled) or bool(_TOOLS_OWN.search(source.text))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan, document = Plan("headings"), source.outline
    labelled = _labelled(document)
    boxes = [node for node in document.nodes if node.mark is not None and node.text]
    work = roadmap.find_work(
        document, {node for node, label in labelled.items() if label[0] in ("task", "story", "step")}
    )
    progress = {line: said for table in tables(document) for line, said in _progress(table, labelled)}
    work.tables = [table for table in work.tables if not any(row.line in progress for row in table.rows)]
    filled = _with_ancestors([*boxes, *work.signed, *work.headings, *(node.parent for node in labelled)])
    summaries = _summaries(labelled, [*boxes, *work.signed])
    repeats = _repeats(labelled, filled)
    bare = [node for node in labelled if not (node in filled or node in summaries or node in repeats)]

    items = checklist.add_items(plan, source, tasks=[*bare, *work.signed], parents=work.headings, ordered=False)
    roadmap.add_work(plan, work, items)
    sections = _sections(document)
    read_lines = {*progress, *(node.line for node in (*summaries, *repeats))}
    for node in repeats:
        plan.leave_out("repeated heading", node.line)
    statuses = dict(progress.values())
    for node in bare:
        _fill(plan, document, items[node], sections[node], _status(document, node, labelled, statuses))
        read_lines.update(index + 1 for index in sections[node])
    for node, summary in summaries.items():
        if node not in items:
            items[summary].description = values.sections(
                items[summary].description, ("Details", document.excerpt([sections[node]]))
            )
    plan.items.sort(key=lambda item: item.line)
    _order(plan, document, labelled, summaries, items)
    leftovers.report(plan, document, read_lines)
    return plan


def _sections(document: Outline) -> dict[Node, range]:
    """The lines under each heading, from 0, with those of its subsections."""
    ends: dict[Node, int] = {}
    opened: list[Node] = []
    headings = [node for node in document.nodes if node.level]
    for node in headings:
        while opened and opened[-1].level >= node.level:
            ends[opened.pop()] = node.line - 1
        opened.append(node)
    return {node: range(node.line, ends.get(node, len(document.lines))) for node in headings}


def _progress(table: Table, labelled: dict[Node, Label]) -> Iterator[tuple[int, tuple[Label, str]]]:
    """For a table that only sums up the headings, give each row's line, with its label and status."""
    column = next((name for name in table.header if name.lower() == "status"), None)
    known = set(labelled.values())
    for row in table.rows if column else ():
        if found := _ROW_LABEL.match(row.fields.get(table.header[0], "")):
            label = (found[1] or table.header[0]).lower(), found[2]
            if label in known:
                yield row.line, (label, row.fields.get(column or "", ""))


def _summaries(labelled: dict[Node, Label], listed: list[Node]) -> dict[Node, Node]:
    """GSD has each phase twice: as a checkbox in a list, and as a heading. Map such a heading to its checkbox."""
    lines: dict[Label | None, list[Node]] = {}
    for node in listed:
        if not node.level:
            lines.setdefault(_label(node.text), []).append(node)
    uses = Counter(labelled.values())
    found = {}
    for node, label in labelled.items():
        if label[0] != "step" and node.mark is None and len(lines.get(label, ())) == uses[label] == 1:
            [line] = lines[label]
            if _same_work(node, line) and node not in _with_ancestors([line]):
                found[node] = line
    return found


def _same_work(one: Node, other: Node) -> bool:
    """Whether two lines with the same number have much the same name. One may go on with a description."""
    short, long = sorted((name_of(node.text, True) for node in (one, other)), key=len)
    return short == NUMBER_ONLY or alike(short, long[: len(short)])


def _repeats(labelled: dict[Node, Label], filled: set[Node]) -> list[Node]:
    """The headings that only announce another one, as BMAD's list of epics does."""
    alike_labels: dict[tuple[Label, Node | None], list[Node]] = {}
    for node, label in labelled.items():
        alike_labels.setdefault((label, node.parent if node.parent in labelled else None), []).append(node)
    found = []
    for nodes in alike_labels.values():
        full = next((node for node in nodes if node in filled), None)
        found += [node for node in nodes if full and node not in filled and _same_work(node, full)]
    return found


def _split_status(title: str) -> tuple[str, str | None]:
    """Split a title such as "Task 1: Parser (done)" or "✅ Task 1: Parser" into the rest and its status."""
    remark = _LAST_REMARK.search(title)
    if remark and title[: remark.start()].strip() and (status := status_in(remark[1])):
        return _SIGN.sub("", title[: remark.start()]).strip(), status
    if sign := _SIGN.match(title):
        return title[sign.end() :].strip(), status_in(sign[0])
    return title, None


def _status(document: Outline, node: Node, labelled: dict[Node, Label], progress: dict[Label, str]) -> str | None:
    """A heading's status: from its title, its Status line or a progress table, or else from the heading above."""
    below = (index for index in range(node.line, len(document.lines)) if index not in document.hidden)
    own_text = takewhile(lambda line: not line.startswith("#"), (document.lines[index] for index in below))
    line = _STATUS_LINE.search("\n".join(own_text))
    written = line[1].strip("*_ ") if line else progress.get(labelled[node])
    if own := _split_status(node.text)[1] or (written and (status_in(written) or written)):
        return own
    above = _status(document, node.parent, labelled, progress) if node.parent and node.parent in labelled else None
    return above if above and values.state_of(above) not in (None, "review") else None


def _fill(plan: Plan, document: Outline, item: Item, section: range, status: str | None) -> None:
    """Give a heading with no checkbox its state and its text. Each `**Step 1:**` in it becomes a child."""
    aside = item.state if item.state in ("cancelled", "paused") else None
    item.title = _split_status(item.title)[0]
    steps = {
        index: step
        for index in section
        if index not in document.hidden and (step := _STEP.match(document.lines[index].rstrip()))
    }
    starts = [*steps, section.stop]
    item.description = _text(document, range(section.start, starts[0]))
    children = []
    for (index, step), end in zip(steps.items(), starts[1:], strict=True):
        name, rest = (step[2], step[3]) if step[2] else (step[3], "")
        child = Item(words(f"{step[1]}: {name}" if name else step[1]), index + 1, parent=item)
        child.description = f"{rest}\n\n{_text(document, range(index + 1, end)) or ''}".strip() or None
        children.append(child)
    for each in children or [item]:
        each.title, own = _split_status(each.title)
        values.set_status(plan, each, own or status or aside)
    item.group = bool(children)
    plan.items += children


def _text(document: Outline, lines: range) -> str | None:
    return document.excerpt([lines]).removesuffix("---").strip() or None


def _order(
    plan: Plan, document: Outline, labelled: dict[Node, Label], summaries: dict[Node, Node], items: dict[Node, Item]
) -> None:
    """Run the numbered headings in turn, unless they say what they depend on. A phase's checkbox comes last."""
    boxes = {items[node]: items[summary] for node, summary in summaries.items() if node in items}
    follow_stated_order(plan)
    numbered = {items[node] for node in labelled if node in items and node not in summaries}
    run_in_turn(plan, numbered | {items[summary] for summary in summaries.values()}, boxes)
    children = children_of(plan.items)
    for item in plan.items:
        item.depends_on = tuple(boxes.get(other, other) for other in item.depends_on)
    for heading, box in boxes.items():
        if box.open:
            box.follows += (heading,)
        for child in () if box.open else children.get(heading, ()):
            if child.state == "queued" and not child.group:
                child.state = "paused"
                plan.repair_all(child, "is open in a finished phase; it arrives paused")

    # The checkboxes of a "Task" are its steps. Those of a phase or a story are often criteria, which have no order.
    tasks = {node for node, label in labelled.items() if label[0] == "task"}
    steps = {item for node, item in items.items() if node.mark is not None and node.parent in tasks}
    run_in_order(plan.items, (), steps.__contains__)
    _order_gsd_plans(plan, document, items)


def _order_gsd_plans(plan: Plan, document: Outline, items: dict[Node, Item]) -> None:
    """GSD's plans run in turn, but those under one "Wave" line run together."""
    gsd_plans = [item for node, item in items.items() if node.mark is not None and _GSD_PLAN.match(node.text)]
    waves = [index for index, line in enumerate(document.lines) if _WAVE.match(line)] if gsd_plans else []
    together = set()
    for before, item in pairwise(gsd_plans):
        start = item.parent.line if item.parent else 0
        last_wave = max((index for index in waves if start <= index < item.line), default=None)
        if last_wave is not None and last_wave < before.line:
            together.add(item)
    run_in_order(plan.items, (), set(gsd_plans).__contains__, together)
