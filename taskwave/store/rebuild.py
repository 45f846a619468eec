"""Read and rewrite the tables that can be derived from the log."""

from collections.abc import Mapping, Sequence

from taskwave.model.events import Entry
from taskwave.model.task import Json, Task
from taskwave.model.text import compact
from taskwave.store import entries, schema, search, tasks
from taskwave.store.db import Db, Row


def stored(db: Db) -> dict[str, list[Row]]:
    """Return the raw rows of each table, so that even a cell that no longer parses can be compared."""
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
    """Return what `stored` would return for a store with exactly these tasks, notes and records."""
    return {
        "tasks": [tuple(tasks.encode(task)) for task in plan],
        "dependencies": [(task.id, other) for task in plan for other in task.depends_on],
        "tags": [(task.id, tag) for task in plan for tag in task.tags],
        "entries": [(task, *e[:5], compact(e.body)) for task, found in notes.items() for e in found],
        "records": [(name, compact(body)) for name, body in records.items()],
        "search": [row for task in plan for row in search.documents(task, notes.get(task.id, ()))],
    }


def replace(db: Db, plan: Sequence[Task], notes: Mapping[int, Sequence[Entry]], records: Mapping[str, Json]) -> None:
    """Empty the derived tables, and fill them with these tasks, notes and records."""
    for table in schema.DERIVED_TABLES:
        db.run(f"DELETE FROM {table}")
    tasks.insert(db, plan)
    entries.add(db, ((task, entry) for task, found in notes.items() for entry in found))
    search.put(db, ((task, notes.get(task.id, ())) for task in plan))
    for name, body in records.items():
        entries.put_record(db, name, body)
