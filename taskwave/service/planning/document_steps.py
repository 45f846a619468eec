"""Without a model, take the steps of a plan from a document's own headings and lists."""

import re

from taskwave.formats import set_aside
from taskwave.formats.ordering import follow_stated_order, run_in_order, run_in_turn
from taskwave.formats.outline import Node, Outline, outline, words
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers.checklist import TICKS, unstrike
from taskwave.formats.repair import repair
from taskwave.model import limits
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Proposal, Step
from taskwave.model.text import clip, one_line, some

_TITLE_CHARS = 200
_NUMBERING = r"[\W\d_]*"
_NOT_WORK = re.compile(
    rf"{_NUMBERING}(?:background|context|overview|introduction|(?:executive )?summary|motivation|problem(?: statement)?"
    r"|goals?|non[- ]?goals?|out of scope|not in scope|future work|assumptions|risks|(?:open )?questions|glossary"
    r"|references|appendix.*|(?:table of )?contents|notes|personas|audience|alternatives(?: considered)?)\W*",
    re.IGNORECASE,
)
_CRITERIA = re.compile(
    rf"{_NUMBERING}(?:(?:acceptance|success) criteria|definition of done|done when)\W*", re.IGNORECASE
)
_NUMBERED_ITEM = re.compile(r"\s*\d+[.)]\s")
_STAGE = re.compile(r"\W*(?:phase|milestone|stage|task)\s+\d", re.IGNORECASE)


def from_structure(text: str) -> Proposal | None:
    """Propose a step for each heading and list item. None if the document has none that is work."""
    try:
        document = outline(text)
        reading = _Reading(document)
        plan = reading.plan()
    except TaskwaveError:
        return None
    if not plan.items or len(plan.items) > limits.TASKS_PER_CREATE:
        return None
    keys = {item: f"s{number}" for number, item in enumerate(plan.items, 1)}
    steps = [_step(item, keys) for item in plan.items]
    warnings = ["No model wrote these steps. They are the document's own headings and lists.", *plan.warnings]
    if reading.left_out:
        warnings.append(f"Left out, as background, dropped or done already: {some(reading.left_out)}.")
    return Proposal("document", steps, reading.criteria, warnings=warnings)


def _step(item: Item, keys: dict[Item, str]) -> Step:
    fields = {
        "key": keys[item],
        "title": item.title,
        "description": item.description,
        "parent": item.parent and keys[item.parent],
        "depends_on": [keys[other] for other in item.depends_on],
        "criteria": list(item.criteria),
    }
    return Step.read({name: value for name, value in fields.items() if value})


def _is_dropped(node: Node, text: str) -> bool:
    item = Item(text, node.line)
    unstrike(item)
    return not item.open or set_aside.state_in(text, heading=bool(node.level)) == "cancelled"


class _Reading:
    def __init__(self, document: Outline) -> None:
        self.document = document
        self.items: dict[Node | None, Item] = {}
        self.criteria: list[str] = []  # of the goal
        self.left_out: list[str] = []
        self.children: dict[Node | None, list[Node]] = {}
        for node in document.nodes:
            self.children.setdefault(node.parent, []).append(node)

    def plan(self) -> Plan:
        tops = self.children.get(None, [])
        headings = [node for node in tops if node.level]
        # A single top heading is the goal's title.
        title = headings[0] if len(headings) == 1 and headings[0] is tops[0] else None
        for node in self.children.get(title, []):
            self.add(node, None)
        plan = Plan("document", list(self.items.values()))
        lines = self.document.lines
        numbered = {item for node, item in self.items.items() if node and _NUMBERED_ITEM.match(lines[node.line - 1])}
        follow_stated_order(plan)
        run_in_order(plan.items, (), numbered.__contains__)
        run_in_turn(plan, {item for item in plan.items if _STAGE.match(item.title)})
        return repair(plan)

    def add(self, node: Node, parent: Item | None) -> None:
        text, below = one_line(words(node.text.replace("**", ""))), self.children.get(node, [])
        if _CRITERIA.fullmatch(text) and below:
            listed = [one_line(words(child.text)) for child in below if child.text]
            if parent:
                parent.criteria += tuple(listed)
            else:
                self.criteria += listed
            return
        open_below = any(child.mark not in TICKS for child in below)
        all_ticked = bool(below) and not open_below and bool(node.level)
        if node.mark in TICKS or all_ticked or _is_dropped(node, text) or (node.level and _NOT_WORK.fullmatch(text)):
            self.left_out.append(f'"{clip(text, 40)}"')
            return
        if not text:
            return
        self.items[node] = item = Item(clip(text, _TITLE_CHARS), node.line, parent=parent)
        # Plain bullets under a list item are its details.
        steps = [child for child in below if node.level or child.mark is not None]
        spans = [span for child in below if child not in steps for span in self.spans(child)]
        parts = [text if len(text) > _TITLE_CHARS else "", self.document.excerpt([*node.body, *spans])]
        item.description = "\n\n".join(filter(None, parts)) or None
        for child in steps:
            self.add(child, item)

    def spans(self, node: Node) -> list[range]:
        return [node.span, *node.body, *(span for child in self.children.get(node, []) for span in self.spans(child))]
