"""Kiro's tasks.md: tasks numbered `1.` and `1.1`, done in order or in the waves that the file lists."""

import re

from taskwave.formats import leftovers, values
from taskwave.formats.documents import load_json
from taskwave.formats.ordering import chain, link_named, run_in_order
from taskwave.formats.outline import Outline
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers import checklist
from taskwave.formats.source import Source
from taskwave.model.errors import TaskwaveError

NAME = "Kiro"

_ID = r"\d+[a-z]?(?:\.\d+[a-z]?)*"
_LABEL = re.compile(r"(?:\*\*)?(\d+[a-z]?(?=\.)(?:\.\d+[a-z]?)*)(\.?)(?:\*\*)?\s+(?=\S)")
_PARALLEL = re.compile(r"^\(P\)\s+|\s+\(P\)$")
_SIGNS = re.compile(r"[_*]Requirements?:|Validates: Requirements|^# Implementation Plan|\"waves\"")
_DEPENDS = re.compile(rf"[_*]Depends(?: on)?:[\s*_]*({_ID}(?:[\s,\u2013-]+{_ID})*)")


def recognises(source: Source) -> bool:
    """Whether the document looks like a Kiro task list."""
    document = source.outline
    boxes = [node for node in document.nodes if node.mark is not None]
    labels = [label for node in boxes if (label := _LABEL.match(node.text))]
    if labels and any("_Requirements:" in line for line in document.lines):
        return True
    if 2 * len(labels) <= len(boxes):
        return False
    return any(label[2] for label in labels) or any(_SIGNS.search(line) for line in document.lines)


def read(source: Source) -> Plan:
    """Read a plan from a Kiro task list."""
    plan, document = Plan("kiro"), source.outline
    checklist.collect(plan, document)
    parallel: set[Item] = set()
    numbers = {label[1] for item in plan.items if not item.group and (label := _LABEL.match(item.title))}
    for item in plan.items:
        label = None if item.id else _LABEL.match(item.title)
        if label and not (item.group and label[1] in numbers):
            item.id = label[1]
            if not item.group:
                checklist.cut(item, label)
        item.title, marked = _PARALLEL.subn("", item.title)
        if marked:
            parallel.add(item)
    checklist.nest_by_id(plan.items)
    link_named(plan, _DEPENDS, _ID, str)
    checklist.finish(plan, known_marks="-~/")

    ordered: set[Item | None] = set()
    for item in reversed(plan.items):
        if item.id or item in ordered:
            ordered.update((item, item.parent))
    waves = _waves(plan, document)
    run_in_order(plan.items, parallel, ordered.__contains__)
    if waves:
        _follow_waves(plan, waves)
    leftovers.report(plan, document)
    return plan


def _waves(plan: Plan, document: Outline) -> list[list[Item]]:
    by_id = {item.id: item for item in reversed(plan.items)}
    for fence in document.fences:
        if '"waves"' not in fence:
            continue
        try:  # `split` also takes out the no-break spaces of a pasted page, which JSON does not allow
            listed = [values.texts(wave["tasks"]) for wave in load_json(" ".join(fence.split()), [])["waves"]]
        except (TaskwaveError, KeyError, TypeError):
            plan.warnings.append("the block of waves cannot be read, so the tasks run in the file's order")
            continue
        missing = [name for wave in listed for name in wave if name not in by_id]
        plan.warnings += [f"the waves name the task {name}, which is not in the file" for name in missing]
        return [[by_id[name] for name in wave if name in by_id] for wave in listed]
    return []


def _follow_waves(plan: Plan, waves: list[list[Item]]) -> None:
    """The waves replace the file's order. A task in none of them, such as a checkpoint, keeps its place."""
    listed = {item for wave in waves for item in wave}
    placed: set[Item] = set()
    for item in listed:
        above: Item | None = item
        while above and above not in placed:
            placed.add(above)
            above.follows = ()
            above = above.parent
    exits = {item: [item] for item in listed if "optional" not in item.tags and item.state != "cancelled"}
    chain(waves, exits, {item: item.open for item in listed})
