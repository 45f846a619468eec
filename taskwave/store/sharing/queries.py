"""Queries about ids, and about what has changed since a push."""

import json
from collections.abc import Iterator, Sequence

from taskwave.model.events import NO_TASK
from taskwave.store.db import Db, chunks, marks, value


def highest_id(db: Db, first: int, last: int) -> int:
    """The highest task id in this range, or 0."""
    return int(value(db, "SELECT max(id) FROM tasks WHERE id >= ? AND id <= ?", (first, last)) or 0)


def time_of(db: Db, change: int) -> float | None:
    """When a change was made, or None if there is no such change."""
    at: float | None = value(db, "SELECT at FROM changes WHERE number = ?", (change,))
    return at


def count_changes(db: Db, after: int, ignored_calls: Sequence[str]) -> int:
    """How many changes follow `after`, apart from those made by these calls."""
    sql = f"SELECT count(*) FROM changes WHERE number > ? AND call NOT IN ({marks(len(ignored_calls))})"
    return int(value(db, sql, (after, *ignored_calls)))


def first_tasks_changed(db: Db, after: int, ignored_calls: Sequence[str], limit: int) -> list[int]:
    """Some of the tasks that the changes counted by `count_changes` touched, without repeats."""
    rows = db.rows(
        f"""SELECT task FROM events JOIN changes ON number = change
            WHERE change > ? AND task > 0 AND call NOT IN ({marks(len(ignored_calls))})
            ORDER BY change, task LIMIT ?""",
        (after, *ignored_calls, limit),
    )
    return list(dict.fromkeys(task for (task,) in rows))


def changed_tasks(db: Db, after: int) -> list[int]:
    """The sorted ids of the tasks that the changes after `after` touched."""
    return sorted({task for (task,) in db.rows("SELECT task FROM events WHERE change > ?", (after,))} - {NO_TASK})


def changed_records(db: Db, after: int) -> set[str]:
    """The names of the records that the changes after `after` set or removed."""
    rows = db.rows("SELECT new FROM events WHERE task = ? AND change > ?", (NO_TASK, after))
    return {name for (new,) in rows for name in json.loads(new)}


def structure(db: Db) -> Iterator[tuple[int, int | None, list[int]]]:
    """Yield the id, the parent and the prerequisites of every task."""
    for task, parent, depends_on in db.rows("SELECT id, parent, depends_on FROM tasks ORDER BY id"):
        yield task, parent, json.loads(depends_on) if depends_on else []


def existing(db: Db, ids: Sequence[int]) -> set[int]:
    """Those of these ids that a task has."""
    sql = "SELECT id FROM tasks WHERE id IN ({})"
    return {task for part in chunks(ids) for (task,) in db.rows(sql.format(marks(len(part))), part)}
