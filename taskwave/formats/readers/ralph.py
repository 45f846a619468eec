"""The prd.json of a Ralph loop: stories that are done when `passes` is true, taken by their `priority` number."""

import re
from typing import Any

from taskwave.formats import values
from taskwave.formats.documents import Record
from taskwave.formats.ordering import chain
from taskwave.formats.plan import Item, Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows, field_names
from taskwave.formats.source import Source
from taskwave.model.text import number

NAME = "Ralph"

_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]+)?")
_LISTS = ("userStories", "stories", "features", "items")


def _stories(document: Any) -> list[Record]:
    lists = [document.get(name) for name in _LISTS] if isinstance(document, dict) else [document]
    for entries in lists:
        if isinstance(entries, list) and entries and all(isinstance(entry, Record) for entry in entries):
            return entries
    return []


def recognises(source: Source) -> bool:
    """Whether the text is a list of stories, most of which have `passes`."""
    stories = _stories(source.json)
    return 2 * sum("passes" in story for story in stories) > len(stories)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    # Each feature gets a new prd.json in the same place, and its ids start again.
    plan, stories = Plan("ralph", often_replaced=True), _stories(source.json)
    goal = _goal(source.json, stories)
    plan.items += [goal] if goal else []
    rows = [Row(story.line, story, goal) for story in stories]
    turns = {
        row: float(row.fields.pop("priority")) for row in rows if _NUMBER.fullmatch(str(row.fields.get("priority")))
    }
    for story in stories:
        steps = values.many(story.get("steps"))
        if steps and all(isinstance(step, str) for step in steps):
            listed = "\n".join(f"{place}. {step}" for place, step in enumerate(story.pop("steps"), 1))
            story["description"] = values.sections(story.get("description"), ("Steps", listed))
    items = add_rows(plan, rows, roles.guess(field_names(stories)))

    if any(item.depends_on for item in plan.items):
        for row in turns.keys() & items.keys():
            values.keep(items[row], {"priority": number(turns[row])})
        return plan
    by_turn: dict[float, list[Item]] = {}
    for row, item in items.items():
        if row in turns and item.state != "cancelled":
            by_turn.setdefault(turns[row], []).append(item)
    exits = {item: [item] for item in items.values()}
    chain([by_turn[turn] for turn in sorted(by_turn)], exits, {item: item.open for item in exits})
    return plan


def _goal(document: Any, stories: list[Record]) -> Item | None:
    if not isinstance(document, Record):
        return None
    about = {name: value for name, value in document.items() if value is not stories}
    project = about.pop("project", None) or about.pop("name", None)
    names = values.texts([project, about.pop("branchName", None)])
    goal = Item(": ".join(names) or "Stories", document.line, group=True)
    goal.description = values.text(about.pop("description", None))
    values.keep(goal, about)
    return goal
