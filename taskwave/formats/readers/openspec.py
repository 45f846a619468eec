"""OpenSpec's tasks.md: `- [ ] 1.1 text` under `## 1. Section`. The sections run in turn."""

import re

from taskwave.formats import leftovers
from taskwave.formats.ordering import run_in_turn
from taskwave.formats.outline import Node
from taskwave.formats.plan import Plan
from taskwave.formats.readers import checklist
from taskwave.formats.source import Source

NAME = "OpenSpec"

_SECTION = re.compile(r"(\d+)\.(?!\d)")
_TASK = re.compile(r"(?:\*\*)?(\d+)\.\d")


def _in_its_section(box: Node) -> bool:
    task = _TASK.match(box.text)
    above = box.parent
    while above and not (above.level and _SECTION.match(above.text)):
        above = above.parent
    return bool(task and above and above.text.startswith(f"{task[1]}."))


def recognises(source: Source) -> bool:
    """Whether most checkboxes carry the number of their section."""
    boxes = [node for node in source.outline.nodes if node.mark is not None and not (node.parent and node.parent.mark)]
    return 2 * sum(map(_in_its_section, boxes)) > len(boxes)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan = Plan("openspec")
    items = checklist.add_items(plan, source)
    run_in_turn(plan, {item for node, item in items.items() if node.level and _SECTION.match(node.text)})
    leftovers.report(plan, source.outline)
    return plan
