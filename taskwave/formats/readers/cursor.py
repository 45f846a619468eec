"""Cursor's .plan.md: `todos` in the front matter. Other checkboxes in the body are tasks too."""

import re

from taskwave.formats import leftovers, values
from taskwave.formats.documents import Record, front_matter, load_yaml_records
from taskwave.formats.outline import Outline, words
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers import checklist
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows, field_names
from taskwave.formats.source import Source
from taskwave.formats.titles import name_of
from taskwave.model.errors import TaskwaveError

NAME = "Cursor"

_TODOS = re.compile(r"^todos:\s*^[ \t]*- (?:id|content):", re.MULTILINE)


def recognises(source: Source) -> bool:
    """Whether the front matter has Cursor's `todos`."""
    parts = front_matter(source.text)
    return bool(parts and _TODOS.search(parts[0]))


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan, document = Plan("cursor"), source.outline
    tops = [node for node in document.nodes if node.level == 1]
    try:
        about = load_yaml_records((front_matter(source.text) or ("", ""))[0], source.warnings)
    except TaskwaveError as error:
        if not any(node.mark for node in document.nodes):
            raise
        plan = checklist.read(source)
        plan.warnings.insert(0, f"the front matter was not read: {error.cause}")
        return plan
    todos = [todo for todo in values.many(about.get("todos")) if isinstance(todo, Record)]
    _leave_out_repeats(plan, document, todos)
    items = checklist.add_items(plan, source, parents=tops[:1])
    if tops:
        goal = items[tops[0]]
    else:
        goal = Item(words(values.text(about.get("name")) or "Plan"), 1, group=True)
        plan.items.insert(0, goal)
    goal.description = values.sections(about.get("overview"), ("Plan", goal.description))
    add_rows(plan, [Row(todo.line, todo, goal) for todo in todos], roles.guess(field_names(todos)))
    plan.items.sort(key=lambda item: item.line)
    leftovers.report(plan, document)
    return plan


def _leave_out_repeats(plan: Plan, document: Outline, todos: list[Record]) -> None:
    """Make plain text of each checkbox that only repeats a todo. Cursor keeps the status in the todo."""
    statuses = {name_of(values.text(todo.get("content")) or "", False): todo.get("status") for todo in todos}
    for node in document.nodes:
        if node.mark is not None and (name := name_of(words(node.text), False)) in statuses:
            differs = node.mark in checklist.TICKS and statuses[name] != "completed"
            warning = f"line {node.line}: ticked, but its todo is not completed; the todo's status was taken"
            plan.leave_out("checkbox that repeats a todo", node.line, warning if differs else None)
            node.mark = None
