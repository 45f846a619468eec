"""Shrimp Task Manager's tasks.json."""

from typing import Any

from taskwave.formats import values
from taskwave.formats.documents import Record
from taskwave.formats.field_names import is_own
from taskwave.formats.outline import criteria
from taskwave.formats.plan import Item, Plan, broken
from taskwave.formats.source import Source

NAME = "Shrimp"

_MARKS = ("implementationGuide", "verificationCriteria", "relatedFiles", "analysisResult")
_READ = ("name", "status", "dependencies")
# Other kinds of related file are only read, so they must not block other agents.
_EDITED = ("TO_MODIFY", "CREATE")


def _records(document: Any) -> list[Any]:
    return values.many(document.get("tasks") if isinstance(document, dict) else document)


def recognises(source: Source) -> bool:
    """Whether the text is a Shrimp task list."""
    records = [record for record in _records(source.json) if isinstance(record, dict)]
    named = sum("name" in record and "id" in record for record in records)
    return named > sum("title" in record for record in records) and is_own(records, _MARKS, _READ)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan = Plan("shrimp", lasting_ids=True)
    wanted: dict[Item, list[Any]] = {}
    for position, record in enumerate(_records(source.json), 1):
        if not isinstance(record, Record):
            line = plan.items[-1].line if plan.items else 1
            raise broken(
                line, f"entry {position} of the tasks, after this line, is not an object.", remedy="Mend or remove it."
            )
        title, own = values.text(record.pop("name", None)), values.text(record.pop("id", None))
        item = Item(title or "", record.line, own)
        item.description = values.sections(
            record.pop("description", None), ("Implementation guide", record.pop("implementationGuide", None))
        )
        values.set_status(plan, item, record.pop("status", None))
        values.add_criteria(item, criteria(record.pop("verificationCriteria", None)))
        item.result = values.text(record.pop("summary", None))
        item.notes = values.texts(record.pop("notes", None))
        related = [file for file in values.many(record.get("relatedFiles")) if isinstance(file, dict)]
        item.files = values.texts([file.get("path") for file in related if file.get("type") in _EDITED])
        wanted[item] = values.many(record.pop("dependencies", None))
        values.keep(item, record)
        plan.items.append(item)

    known = {item.title: item for item in reversed(plan.items)}
    known |= {item.id: item for item in reversed(plan.items) if item.id}
    for item, links in wanted.items():
        for name in values.texts([link.get("taskId") if isinstance(link, dict) else link for link in links]):
            if name in known:
                item.depends_on += (known[name],)
            else:
                plan.dangling(item, "depends on", name)
    return plan
