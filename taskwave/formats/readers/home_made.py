"""Home-made lists of tasks in JSON, JSON Lines or YAML. The fields are known by their usual names."""

from typing import Any

from taskwave.formats import values
from taskwave.formats.documents import Record, too_deep
from taskwave.formats.field_names import folded
from taskwave.formats.plan import Item, Plan, broken
from taskwave.formats.readers.taskmaster import DEFAULT_TAG
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows, field_names
from taskwave.formats.records.states import status_in
from taskwave.formats.source import Source
from taskwave.model.limits import NESTING

NAME = "lists of tasks in JSON or YAML"

_LIST_NAMES = ("tasks", "todos", "todo", "items", "issues", "stories", "userstories", "tickets", "backlog")
_SIGNS_OF_WORK = frozenset(("status", "done", "depends_on", "priority", "due"))
_GOAL_TITLES = ("project", "projectName", "title", "name")


def _document(source: Source) -> Any:
    if not source.is_json_lines:
        return source.json if source.is_json else source.yaml
    records = []
    for line, fields in source.records:
        if not isinstance(fields, dict):
            raise broken(line, "an unresolved git conflict.", remedy="Resolve it, then try again.")
        records.append(record := Record(fields))
        record.line = line
    return records


def recognises(source: Source) -> bool:
    """Whether the text holds a list of records with titles, and something shows that they are tasks."""
    return _has_tasks("tasks" if source.is_json_lines else None, _document(source), 0)


def _is_task_list(name: str | None, value: Any) -> bool:
    if not (isinstance(value, list) and value):
        return False
    named_so = folded(name) in _LIST_NAMES
    if all(isinstance(entry, str) for entry in value):
        return named_so and folded(name) != "items"
    records = [entry for entry in value if isinstance(entry, dict)]
    found = roles.guess(field_names(records))
    titles = {folded(field) for field in found.get("title", ())}
    is_work = named_so or not _SIGNS_OF_WORK.isdisjoint(found) or (name is None and bool(titles & {"title", "task"}))
    return is_work and bool(titles or "description" in found or (named_so and "id" in found))


def _is_task_map(name: str | None, value: Any) -> bool:
    """Whether it is like `tasks: {build: {title: ...}}`, where each key is an id."""
    if not (isinstance(value, Record) and folded(name) in _LIST_NAMES):
        return False
    return all(isinstance(entry, Record) for entry in value.values()) and _is_task_list("", list(value.values()))


def _has_tasks(name: str | None, value: Any, depth: int) -> bool:
    if depth > NESTING:
        raise too_deep(None)
    if _is_task_list(name, value) or _is_task_map(name, value):
        return True
    return isinstance(value, Record) and any(_has_tasks(key, inner, depth + 1) for key, inner in value.items())


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts. An object around a list becomes the parent of its tasks."""
    plan, document = Plan("json" if source.is_json else "yaml"), _document(source)
    rows: list[Row] = []
    _gather(plan, rows, None, document, None, 1)
    names = field_names(row.fields for row in rows)
    found = roles.guess(names)
    plan.mapping = roles.described({"title": found.get("description", [])} | found)
    # Records with a uuid come from a tool such as Taskwarrior, whose export may be filtered.
    plan.lasting_ids = "uuid" in names
    plan.complete = not plan.lasting_ids
    add_rows(plan, rows, found)
    return plan


def _gather(plan: Plan, rows: list[Row], name: str | None, value: Any, parent: Item | None, line: int) -> None:
    """Add a row for each task in the value, which `_has_tasks`."""
    if _is_task_map(name, value):
        rows += [Row(entry.line, {"id": key} | entry, parent) for key, entry in value.items()]
    elif isinstance(value, list):
        for entry in value:
            fields = entry if isinstance(entry, dict) else {"title": entry}
            # A list may be named after the status of its tasks, as in {"todo": [...], "done": [...]}.
            if name and status_in(name) and {"status", "done"}.isdisjoint(roles.guess(fields)):
                fields["status"] = name
            rows.append(Row(getattr(entry, "line", line), fields, parent))
    else:
        lists = [key for key, inner in value.items() if _has_tasks(key, inner, 0) or _is_status_list(key, inner)]
        about = {key: inner for key, inner in value.items() if key not in lists}
        title = next((about.pop(key) for key in _GOAL_TITLES if isinstance(about.get(key), str)), None)
        # A stored import may have read this file as Task Master's, and named the goal after a tag.
        group = Item(values.text(title) or name or "Tasks", value.line, group=True, parent=parent)
        group.other_title = name or DEFAULT_TAG
        group.description = values.text(about.pop("description", None))
        values.keep(group, about)
        plan.items.append(group)
        for key in lists:
            _gather(plan, rows, key, value[key], group, value.line)


def _is_status_list(name: str, value: Any) -> bool:
    return isinstance(value, list) and bool(status_in(name))
