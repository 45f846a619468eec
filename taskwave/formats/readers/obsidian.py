"""A checklist with the marks of Obsidian's Tasks plugin, such as `🆔 buy`, `⛔ buy`, `⏫` and `📅 2027-01-05`.

The plugin can also write each mark as a Dataview field, such as `[due:: 2027-01-05]`.
"""

import re
from collections import Counter

from taskwave.formats import leftovers, values
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers import checklist
from taskwave.formats.source import Source
from taskwave.model.status import Priority

NAME = "Obsidian Tasks"

_PRIORITIES: dict[str, Priority] = {"🔺": "critical", "⏫": "high", "🔼": "medium", "🔽": "low", "⏬": "low"}
_OTHER_DATES = {"⏳": "scheduled", "\u2795": "created", "✅": "done_on", "❌": "cancelled_on"}
_MARK = re.compile(
    r"\s*(?:([📅🛫⏳\u2795✅❌])\ufe0f?\s*(\d{4}-\d\d-\d\d)|([🆔⛔])\ufe0f?\s*([\w-]+(?:\s*,\s*[\w-]+)*)"
    r"|([🔺⏫🔼🔽⏬])\ufe0f?())(?=\s*(?:$|[#^\u2300-\u2bff\U0001f100-\U0001faff]))"
)
_ITS_OWN = "📅🛫🆔🔺⏫🔼🔽⏬"  # people write the other signs by hand too
_FIELD_SIGNS = {
    "due": "📅",
    "start": "🛫",
    "scheduled": "⏳",
    "created": "\u2795",
    "completion": "✅",
    "cancelled": "❌",
    "id": "🆔",
    "dependsOn": "⛔",
    "highest": "🔺",
    "high": "⏫",
    "medium": "🔼",
    "low": "🔽",
    "lowest": "⏬",
}
_FIELD = re.compile(
    r",?\s*[\[(] *(?:(due|start|scheduled|created|completion|cancelled):: *(\d{4}-\d\d-\d\d)"
    r"|(id|dependsOn):: *([\w-]+(?: *, *[\w-]+)*)|priority:: *(highest|high|medium|lowest|low)()) *[\])]"
)
_TAG = re.compile(r"(?<!\S)#([^\W\d][\w/-]*)")


def _marks(text: str) -> dict[str, str]:
    """The value of each sign. As in the plugin, a mark counts only if no plain words follow it."""
    marks: dict[str, str] = {}
    for found in (*_MARK.finditer(_FIELD.sub("", text)), *_FIELD.finditer(text)):
        name, value = found[1] or found[3] or found[5], found[2] or found[4] or ""
        sign = _FIELD_SIGNS.get(name, name)
        marks[sign] = f"{marks[sign]},{value}" if sign == "⛔" and sign in marks else value
    return marks


def recognises(source: Source) -> bool:
    """Whether a checkbox has one of the plugin's marks."""
    if not any(sign in source.text for sign in (*_ITS_OWN, "::")):
        return False
    boxes = (node.text.partition("\n")[0] for node in source.outline.nodes if node.mark is not None)
    return any(_FIELD.search(text) or not set(_ITS_OWN).isdisjoint(_marks(text)) for text in boxes)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan = Plan("obsidian")
    checklist.add_items(plan, source, known_marks="/-")
    marks = {item: _marks(item.title) for item in plan.items if not item.group}
    by_id = {found["🆔"]: item for item, found in reversed(marks.items()) if "🆔" in found}
    titles = {item: _MARK.sub("", _FIELD.sub("", item.title)).strip() or item.title for item in marks}
    uses = Counter(titles.values())
    for item, found in marks.items():
        item.other_title, item.title = item.title, titles[item]
        # Only the date tells one turn of repeated work from the next.
        if "🔁" in item.title or "repeat::" in item.title or uses[item.title] > 1:
            item.title += "".join(f" {sign} {found[sign]}" for sign in "🛫⏳📅" if sign in found)
        _set_fields(item, found)
        for name in values.texts(found.get("⛔", "").split(",")):
            if name in by_id:
                item.depends_on += (by_id[name],)
            else:
                plan.dangling(item, "depends on", name)
    leftovers.report(plan, source.outline)
    return plan


def _set_fields(item: Item, marks: dict[str, str]) -> None:
    item.id = marks.get("🆔", item.id)
    item.priority = next((level for sign, level in _PRIORITIES.items() if sign in marks), None)
    item.tags = values.texts([*item.tags, *_TAG.findall(item.title)])
    if "📅" in marks:
        values.set_due(item, "due", marks["📅"])
    if "🛫" in marks:
        values.set_not_before(item, "not_before", marks["🛫"])
    values.keep(item, {name: marks.get(sign) for sign, name in _OTHER_DATES.items()})
    if item.mark == "-":
        item.state = "cancelled"
