"""Task Master's tasks.json: tagged, `{tag: {tasks}}`, or older, `{tasks}`."""

from typing import Any

from taskwave.formats import values
from taskwave.formats.documents import Record, too_deep
from taskwave.formats.field_names import is_own
from taskwave.formats.outline import criteria
from taskwave.formats.plan import Item, Plan, broken
from taskwave.formats.source import Source
from taskwave.model.limits import NESTING

NAME = "Task Master"
# Task Master itself moves an older file's tasks to this tag, so they keep their identity when it does.
DEFAULT_TAG = "master"

_MARKS = ("testStrategy",)
_READ = ("title", "status", "dependencies", "subtasks")


def _tags(document: Any) -> dict[str, Record]:
    if not isinstance(document, Record):
        return {}
    tags = {name: tag for name, tag in document.items() if isinstance(tag, Record) and "tasks" in tag}
    if isinstance(document.get("tasks"), list):
        older = Record((name, value) for name, value in document.items() if name not in tags)
        older.line = document.line
        return {"" if DEFAULT_TAG in tags else DEFAULT_TAG: older} | tags
    return tags


def recognises(source: Source) -> bool:
    """Whether the text is a Task Master file."""
    tags = _tags(source.json)
    records = (record for tag in tags.values() for record in values.many(tag["tasks"]))
    return bool(tags) and (DEFAULT_TAG in source.json or is_own(records, _MARKS, _READ))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts. Each tag becomes a goal."""
    plan = Plan("taskmaster")
    for name, tag in _tags(source.json).items():
        tasks = tag.pop("tasks")
        if not tasks:
            plan.leave_out("empty tag", tag.line)
            continue
        about = tag.pop("metadata", None) or tag.pop("meta", None)
        about = about if isinstance(about, dict) else {"metadata": about}
        title = values.text(about.pop("projectName", None)) or values.text(name) or "untagged"
        goal = Item(title, tag.line, id=values.text(name), group=True)
        goal.description = values.text(about.pop("description", None))
        values.keep(goal, about | tag)
        plan.items.append(goal)
        wanted: dict[Item, list[Any]] = {}
        _add(plan, goal, tasks, wanted, 1)
        _link(plan, wanted)
    return plan


def _add(plan: Plan, parent: Item, records: Any, wanted: dict[Item, list[Any]], depth: int) -> None:
    if depth > NESTING:
        raise too_deep(parent.line)
    if not isinstance(records, list):
        raise broken(parent.line, f"the tasks of {parent.name} must be a list.", remedy="Put them in [ ].")
    for position, record in enumerate(records, 1):
        fields = record if isinstance(record, Record) else {"title": record}
        own = values.text(fields.pop("id", None))
        if own and not parent.group and not own.startswith(f"{parent.id}."):
            own = f"{parent.id}.{own}"
        title = values.text(fields.pop("title", None)) or ""
        if not (title or own or fields):
            plan.leave_out(
                "empty record", parent.line, f"{parent.where}: its entry {position} is empty and was left out"
            )
            continue
        item = Item(title, getattr(record, "line", parent.line), own, parent=parent)
        plan.items.append(item)
        item.description = values.sections(fields.pop("description", None), ("Details", fields.pop("details", None)))
        values.set_status(plan, item, fields.pop("status", None))
        _follow_parent(plan, item, parent)
        values.set_priority(plan, item, fields.pop("priority", None))
        for name in ("acceptanceCriteria", "testStrategy"):
            values.add_criteria(item, criteria(fields.pop(name, None)))
        item.tags = values.texts(fields.pop("tags", None))
        item.assignee = values.text(fields.pop("assignee", None))
        wanted[item] = values.many(fields.pop("dependencies", None))
        subtasks = fields.pop("subtasks", None)
        if not parent.group:
            # The nesting says this already, and more reliably: "undefined" is a common value.
            fields.pop("parentId", None)
            fields.pop("parentTaskId", None)
        values.keep(item, fields)
        if subtasks:
            _add(plan, item, subtasks, wanted, depth + 1)


def _follow_parent(plan: Plan, item: Item, parent: Item) -> None:
    """Task Master does not offer the subtasks of a closed task."""
    if item.open and parent.state == "cancelled":
        item.state = "cancelled"
        plan.repair_all(item, "is open under a cancelled task; it arrives cancelled")
    elif item.state == "queued" and not parent.open:
        item.state = "paused"
        plan.repair_all(item, "is open under a finished task; it arrives paused")


def _link(plan: Plan, wanted: dict[Item, list[Any]]) -> None:
    by_id = {item.id: item for item in reversed(wanted)}
    for item, names in wanted.items():
        for name in values.texts(names):
            sibling = by_id.get(f"{item.parent.id}.{name}") if item.parent and not item.parent.group else None
            # Subtask 3 that names 3 means task 3, where there is one.
            target = by_id.get(name, sibling) if sibling in (None, item) or "." in name else sibling
            if target:
                item.depends_on += (target,)
            else:
                plan.dangling(item, "depends on", name)
