"""spec-kit's tasks.md: `- [ ] T001 [P] [US1] text` under `## Phase N`."""

import re

from taskwave.formats import leftovers
from taskwave.formats.ordering import link_named, run_in_order
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers import checklist
from taskwave.formats.source import Source

NAME = "spec-kit"

_ID = r"T-?\d+(?:[a-z]{1,2}\d*|[A-Z])?(?:\.\d+)*"
_LABEL = re.compile(rf"(?:~~)?(?:\*\*|\[|`)?({_ID}(?:[-\u2013]T?\d+)?)[:.]?(?:\*\*|\]|`)?:?(?:\s+|$)")
_MARKER = re.compile(r"(\*\*)?\[([^\W_][\w ,+/-]{0,23})\](?![(:])(?:\*\*)?\s*")
_PHASE = re.compile(r"[\W_]*Phase\s+(\d+(?:\.\d+)*[A-Za-z]?|[A-Z])\b", re.IGNORECASE)
_SIGNS = re.compile(r"\*\*Feature Branch\*\*|Design documents from|\[spec\.md\]|\[P\] tasks = ")
_DEPENDS = re.compile(
    r"(?i:\b(?=[bd])(?<!not )(?<!n't )(?<!no )(?<!longer )"  # the first letter rules out most places quickly
    r"(?:depends?\s+(?:up)?on|blocked\s+by|depends:|dependencies:))"
    rf"[\s:*_`]*(?i:tasks?\s+)?({_ID}(?:(?:[\s,+&/*`~\u2013\u2014-]|\.\.|and|through|to|\([^()]{{0,60}}\))+{_ID}"
    r"|[-\u2013]\d+)*)"
)


def recognises(source: Source) -> bool:
    """Whether the document looks like a spec-kit task list."""
    document = source.outline
    boxes = [node for node in document.nodes if node.mark is not None]
    numbered = sum(bool(_LABEL.match(node.text)) for node in boxes)
    if any(node.level and _PHASE.match(node.text) for node in document.nodes):
        signed = any(_SIGNS.search(line) for line in document.lines)
        return bool(signed or 5 * numbered > len(boxes) or any(node.text[:4] == "[P] " for node in boxes))
    return 2 * numbered > len(boxes)


def read(source: Source) -> Plan:
    """Read a plan from a spec-kit task list."""
    plan = Plan("speckit")
    checklist.collect(plan, source.outline)
    parallel: set[Item] = set()
    ordered: set[Item | None] = set()
    for item in plan.items:
        phase = _PHASE.match(item.title) if item.group else None
        if phase or item.parent in ordered:
            ordered.add(item)
        if item.id is None and not phase and (label := _LABEL.match(item.title)):
            item.id = label[1]
            checklist.cut(item, label)
        while not item.group and (marker := _MARKER.match(item.title)) and marker.end() < len(item.title):
            if marker[2] == "P":
                parallel.add(item)
            else:
                item.tags += (marker[2],)
            # Bold that spans the marker and the text must stay open.
            bold = marker[0].count("**") % 2 and "**" in item.title[marker.end() :]
            item.title = ("**" if bold else "") + item.title[marker.end() :]
            checklist.unstrike(item)
        if item.group and "[P]" in item.title:
            parallel.add(item)
    # Outside the phases, only numbered tasks have an order: a closing "Definition of done" has none.
    for item in reversed(plan.items):
        if item.id or item in ordered:
            ordered.update((item, item.parent))
    checklist.nest_by_id(plan.items)
    link_named(plan, _DEPENDS, _ID, lambda name: re.sub(r"^T?-?0*", "", name))
    checklist.finish(plan)
    run_in_order(plan.items, parallel, ordered.__contains__)
    leftovers.report(plan, source.outline)
    return plan
