"""Make items of records whose fields have roles, and link them by their ids or titles."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from taskwave.formats import values
from taskwave.formats.documents import too_deep
from taskwave.formats.field_names import folded
from taskwave.formats.outline import criteria
from taskwave.formats.plan import Item, Plan
from taskwave.formats.records import dates
from taskwave.formats.records.roles import Roles, role_of
from taskwave.formats.records.states import status_in
from taskwave.model.limits import NESTING
from taskwave.model.task import Json
from taskwave.model.text import clip, one_line

_NO_VALUE = frozenset(("", "-", "\u2013", "\u2014", "none", "n/a", "null", "~", "no priority"))
_SEPARATOR = re.compile(r"[,;\n]")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MORE_PRIORITIES = {"h": "high", "m": "medium", "l": "low", "blocker": "critical", "major": "high", "minor": "low"}
_TRUTHS = {"1": "done", "0": "open", "y": "done", "n": "open"}


@dataclass(slots=True, eq=False)
class Row:
    """One record. Reading it takes the fields that have a role out of `fields`."""

    line: int
    fields: Json
    parent: Item | None = None
    file: str | None = None


def field_names(records: Iterable[Json]) -> list[str]:
    """The names of all the fields, also those of nested tasks."""
    names: dict[str, None] = {}
    pending = list(records)
    for record in pending:
        names.update(dict.fromkeys(record))
        for name, value in record.items():
            if isinstance(value, list) and role_of(name) == "children":
                pending += [entry for entry in value if isinstance(entry, dict)]
    return list(names)


def add_rows(plan: Plan, rows: Sequence[Row], roles: Roles) -> dict[Row, Item]:
    """Add an item for each row that has a title, and for the tasks nested in it. Other fields go to metadata."""
    mapper = _Mapper(plan, roles, rows)
    items = {row: item for row in rows if (item := mapper.add(row, 1))}
    mapper.link()
    plan.read_fields.update(name for role, names in roles.items() if role != "children" for name in names)
    return items


def _name(value: Any) -> str | None:
    """The text of a value. An object stands for its id or name, as a label or a link often does."""
    if isinstance(value, dict):
        keys = ("number", "depends_on_id", "taskId", "login", "name", "key", "id", "title")
        value = next((value[key] for key in keys if value.get(key) is not None), value)
    text = values.text(value)
    return None if text is None or text.lower() in _NO_VALUE else text


def _key(name: str) -> str:
    return one_line(name).casefold().lstrip("#")


class _Mapper:
    def __init__(self, plan: Plan, roles: Roles, rows: Sequence[Row]) -> None:
        self.plan, self.roles = plan, roles
        self.by_id: dict[str, list[Item]] = {}
        self.by_title: dict[str, list[Item]] = {}
        self.links: list[tuple[Item, str, str]] = []  # an item, a role, and the text that names other items
        # Any date in the file may show the order of day and month, even one that is not imported.
        cells = (value for row in rows for value in row.fields.values() if isinstance(value, str))
        self.day_first = dates.day_comes_first(cells)

    def first(self, row: Row, role: str) -> Any:
        """Take the first value of this role out of the row."""
        for name in self.roles.get(role, ()):
            if values.text(row.fields.get(name)) is not None:
                return row.fields.pop(name)
        return None

    def every(self, row: Row, role: str) -> list[Any]:
        """Take all the values of this role out of the row."""
        return [entry for name in self.roles.get(role, ()) for entry in values.many(row.fields.pop(name, None))]

    def names(self, row: Row, role: str) -> list[str]:
        return [name for entry in self.every(row, role) if (name := _name(entry))]

    def add(self, row: Row, depth: int) -> Item | None:
        if depth > NESTING:
            raise too_deep(row.line)
        has_title_field = "title" in row.fields
        title, description = values.text(self.first(row, "title")), values.text(self.first(row, "description"))
        if not (title or description or ("title" not in self.roles and row.fields.keys() & self.roles.get("id", ()))):
            self.plan.miss("record with no title", row.line, values.text(row.fields) or "", "Give it a title")
            return None
        first_line, _, rest = (description or "").partition("\n")
        item = Item(one_line(title or first_line), row.line, file=row.file, parent=row.parent)
        item.description = description if title else rest.strip() or None
        if description and not has_title_field:
            item.other_title = clip(one_line(first_line), 120)  # a stored import may have used this title
        ids = self.names(row, "id")
        item.id = ids[0] if ids else None
        for name in dict.fromkeys(map(_key, ids)):
            self.by_id.setdefault(name, []).append(item)
        self.by_title.setdefault(_key(item.title), []).append(item)
        self.plan.items.append(item)

        self.set_state(item, row)
        self.set_details(item, row)
        self.links += [(item, role, name) for role in ("depends_on", "blocks") for name in self.names(row, role)]
        self.links += [(item, "parent", name) for name in self.names(row, "parent")[:1]]
        nested = [name for name in self.roles.get("children", ()) if _holds_tasks(row.fields.get(name))]
        children = [child for name in nested for child in row.fields.pop(name)]
        values.keep(item, row.fields)
        for child in children:
            self.add(Row(getattr(child, "line", row.line), child, item, row.file), depth + 1)
        return item

    def set_state(self, item: Item, row: Row) -> None:
        """Read the status, and a field such as `done`. If they disagree, the task is not done."""
        status, flag = _name(self.first(row, "status")), _name(self.first(row, "done"))
        if status:
            values.set_status(self.plan, item, status_in(status) or status)
        if flag is None:
            return
        meaning = _TRUTHS.get(flag.lower()) or status_in(flag) or ("done" if _is_date(flag) else flag)
        if not status:
            values.set_status(self.plan, item, meaning)
        elif meaning == "done" and item.open:
            values.keep(item, {"done": flag})
            self.plan.read_fields.add("done")
            self.plan.repair_all(item, "is marked as done, but its status is an open one; it arrives open")
        elif meaning == "open" and item.state == "done":
            item.state = "queued"
            self.plan.repair_all(item, "has a finished status, but is marked as not done; it arrives open")

    def set_details(self, item: Item, row: Row) -> None:
        if priority := _name(self.first(row, "priority")):
            values.set_priority(self.plan, item, _MORE_PRIORITIES.get(folded(priority), priority))
        item.due, item.not_before = self.date(item, row, "due"), self.date(item, row, "not_before")
        values.set_repeat(item, self.first(row, "repeat"))
        self.set_estimate(item, row)
        if people := self.names(row, "assignee"):
            item.assignee = people[0].lstrip("@") or None
            values.keep(item, {"assignees": people if len(people) > 1 else None})
        item.tags = values.texts([tag for name in self.names(row, "tags") for tag in _SEPARATOR.split(name)])
        for entry in self.every(row, "criteria"):
            values.add_criteria(item, criteria(entry))
        item.notes += values.texts(self.every(row, "notes"))
        item.result = values.text(self.first(row, "result"))

    def set_estimate(self, item: Item, row: Row) -> None:
        value = self.first(row, "estimate")
        if (written := _name(value)) is None:
            return
        # In text, 1.200 and 1,200 may each be about one or about a thousand.
        if type(value) is str and _TWO_READINGS.fullmatch(written):
            values.keep(item, {"estimate": written})
        else:
            values.set_estimate(item, "estimate", "".join(normalize("NFKC", written).split()).replace(",", "."))
        if "estimate" in (item.metadata or ()) and item.estimate is None:
            what = f'the estimate "{clip(written, 40)}" is not a plain number of minutes; kept in metadata'
            self.plan.repair_all(item, what)

    def date(self, item: Item, row: Row, role: str) -> str | None:
        if (written := _name(self.first(row, role))) is None:
            return None
        try:
            return dates.read(written, self.day_first)
        except ValueError as error:
            values.keep(item, {role: written})
            what = f'the date "{clip(written, 40)}" {error}; kept in metadata. Write it like 2027-01-31'
            self.plan.repair_all(item, what)
            return None

    def link(self) -> None:
        relations = {"parent": "is a child of", "depends_on": "depends on", "blocks": "blocks"}
        for item, role, text in self.links:
            for name in [text] if role == "parent" else self.split(text):
                if (other := self.find(item, name)) is None:
                    self.plan.dangling(item, relations[role], name)
                elif role == "parent":
                    item.parent = other
                elif role == "blocks":
                    other.depends_on += (item,)
                else:
                    item.depends_on += (other,)

    def split(self, text: str) -> list[str]:
        """Split a list of ids or titles. A title may have commas of its own, so the longest known name is taken."""
        parts, names = _SEPARATOR.split(text), []
        while parts:
            sizes = range(min(len(parts), 8), 1, -1)
            size = next((n for n in sizes if _key(",".join(parts[:n])) in self.by_title), 1)
            name, parts = ",".join(parts[:size]).strip(), parts[size:]
            words = name.split()
            names += words if all(_key(word) in self.by_id for word in words) else [name]
        return names

    def find(self, item: Item, name: str) -> Item | None:
        """Find an item by id or title. Among several, take a sibling, or else the nearest one above."""
        found = self.by_id.get(_key(name)) or self.by_title.get(_key(name)) or []
        found = [other for other in found if other is not item] or found
        found = [other for other in found if item.parent and other.parent is item.parent] or found
        if len(found) < 2:
            return found[0] if found else None
        chosen = next((other for other in reversed(found) if other.line <= item.line), found[0])
        self.plan.repair(item, f'"{clip(name, 40)}" names several tasks; the one on line {chosen.line} was taken')
        return chosen


def _holds_tasks(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _is_date(text: str) -> bool:
    try:
        return bool(dates.read(text, day_first=True))
    except ValueError:
        return False
