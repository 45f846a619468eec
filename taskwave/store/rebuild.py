"""Reading the derived tables whole, and writing them anew."""

from collections.abc import Mapping, Sequence

from taskwave.model.events import Entry
from taskwave.model.task import Json, Task
from taskwave.model.text import compact
from taskwave.store import entries, schema, search, tasks
from taskwave.store.db import Db, Row


def stored(db: Db) -> dict[str, list[Row]]:
    """Raw rows, so that even a cell that no longer parses can be compared."""
    return {
        "tasks": db.rows(f"SELECT {tasks.COLUMNS} FROM tasks"),
        "dependencies": db.rows("SELECT task, prerequisite FROM dependencies"),
        "tags": db.rows("SELECT task, tag FROM tags"),
        "entries": db.rows("SELECT task, change, position, kind, at, agent, body FROM entries"),
        "records": db.rows("SELECT name, body FROM records"),
        "search": db.rows(db.dialect.search_rows),
    }


def expected(
    plan: Sequence[Task], notes: Mapping[int, Sequence[Entry]], records: Mapping[str, Json]
) -> dict[str, list[Row]]:
    """What `stored` returns for a store that holds exactly this."""
    return {
        "tasks": [tuple(tasks.encode(task)) for task in plan],
        "dependencies": [(task.id, other) for task in plan for other in task.depends_on],
        "tags": [(task.id, tag) for task in plan for tag in task.tags],
        "entries": [(task, *e[:5], compact(e.body)) for task, found in notes.items() for e in found],
        "records": [(name, compact(body)) for name, body in records.items()],
        "search": [search.document(task, notes.get(task.id, ())) for task in plan],
    }


def replace(db: Db, plan: Sequence[Task], notes: Mapping[int, Sequence[Entry]], records: Mapping[str, Json]) -> None:
    for table in schema.DERIVED_TABLES:
        db.run(f"DELETE FROM {table}")
    tasks.insert(db, plan)
    entries.add(db, ((task, entry) for task, found in notes.items() for entry in found))
    search.put(db, ((task, notes.get(task.id, ())) for task in plan))
    for name, body in records.items():
        entries.put_record(db, name, body)
