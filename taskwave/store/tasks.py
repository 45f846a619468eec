"""Task rows, and the tables that index them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import lru_cache
from itertools import compress, count
from operator import attrgetter, is_not
from typing import Any

from taskwave.model.task import FIELDS, LINKS, Task, Totals, values
from taskwave.model.text import compact
from taskwave.store import schema
from taskwave.store.db import Db, Row, chunks, marks

# A column has its field's name, except for these, which keep the names that format 1 gave them.
_STORED_AS = {
    "budget_exhausted": "capped",
    "own_priority": "level",
    "inherited_priority": "pull",
    "effective_priority": "urgency",
    "chain_minutes": "chain",
}
COLUMN_NAMES = tuple(_STORED_AS.get(name, name) for name in FIELDS)
COLUMNS = ", ".join(COLUMN_NAMES)
OPEN = "state NOT IN ('done', 'skipped', 'cancelled')"
# The same, worded so that the index `unfinished` is used.
OPEN_BY_INDEX = "state <> 'done' AND state <> 'skipped' AND state <> 'cancelled'"

# The time at which both its retry delay and its `not_before` have passed.
WAIT_ENDS = "CASE WHEN retry_at > waits_until THEN retry_at ELSE waits_until END"

# `Task.status` in SQL; a test checks that they agree. Both parameters are the current time.
STATUS = f"""CASE
    WHEN state <> 'queued' AND (state <> 'active' OR lease_until > ?) THEN state
    WHEN unmet = 0 AND blocked = 0 AND open_children = 0 AND {WAIT_ENDS} <= ? THEN 'ready'
    ELSE 'waiting' END"""


def _positions(*names: str) -> tuple[int, ...]:
    return tuple(FIELDS.index(name) for name in names)


_LISTS = _positions(*LINKS, "criteria", "files", "tags", "artifacts", "pinned", "merged_from")
_OBJECTS = _positions("metadata", "month_days", "source", "handed_in", "evidence", "work")
_FLAGS = _positions("review", "archived", "supervised", "blocked", "budget_exhausted")
_JSON = frozenset(_LISTS + _OBJECTS)
JSON_FIELDS = frozenset(FIELDS[i] for i in _JSON)
_CONVERTED = frozenset(_LISTS + _OBJECTS + _FLAGS)

# A list field, and the table that finds tasks by its items.
_INDEXED = {"depends_on": ("dependencies", "prerequisite"), "tags": ("tags", "tag")}
_TOTALS = tuple(field.name for field in fields(Totals) if not field.name.startswith("has_"))
_stored_totals = attrgetter(*_TOTALS)
# In the order of the fields of `Totals`. "0" is the character after "/".
_READ_TOTALS = f"""SELECT format, {", ".join(_TOTALS)},
    EXISTS (SELECT 1 FROM records WHERE name >= 'sprint/' AND name < 'sprint0'),
    EXISTS (SELECT 1 FROM entries WHERE kind = 'lifted'),
    (SELECT id FROM tasks WHERE {schema.CLAIMABLE} AND assignee IS NOT NULL ORDER BY urgency, chain DESC, id LIMIT 1)
    FROM taskwave"""
_WRITE_TOTALS = f"UPDATE taskwave SET {', '.join(f'{name} = ?' for name in _TOTALS)}"


def _decode(row: Row) -> Task:
    cells = list(row)
    for i in _LISTS:
        cells[i] = tuple(json.loads(cells[i])) if cells[i] else ()
    for i in _OBJECTS:
        cells[i] = json.loads(cells[i]) if cells[i] else None
    for i in _FLAGS:
        cells[i] = bool(cells[i])
    return Task(*cells)


def encode(task: Task) -> list[Any]:
    """Return the cells of a task's row, in the order of FIELDS."""
    cells = list(values(task))
    for i in _CONVERTED:
        cells[i] = _cell(i, cells[i])
    return cells


def select(db: Db, clauses: str, params: Sequence[Any] = ()) -> list[Task]:
    """Load the tasks that `clauses`, the SQL after `FROM tasks`, selects."""
    return list(map(_decode, db.rows(f"SELECT {COLUMNS} FROM tasks {clauses}", params)))


def by_ids(db: Db, ids: Sequence[int]) -> list[Task]:
    """Load the tasks with these ids, in no particular order. Unknown ids are ignored."""
    found: list[Task] = []
    for part in chunks(ids):
        found += select(db, f"WHERE id IN ({marks(len(part))})", part)
    return found


def with_parent(db: Db, task_id: int) -> list[Task]:
    """Load a task and then its parent, as far as they exist."""
    found = select(db, "WHERE id IN (?, (SELECT parent FROM tasks WHERE id = ?))", (task_id, task_id))
    return found if not found or found[0].id == task_id else found[::-1]


def ids(db: Db, clauses: str, params: Sequence[Any] = ()) -> list[int]:
    """Return the ids of the tasks that `clauses`, the SQL after `FROM tasks`, selects."""
    return [task_id for (task_id,) in db.rows(f"SELECT id FROM tasks {clauses}", params)]


def one_of(task_ids: Iterable[int], column: str = "id") -> str:
    """Return the SQL condition that a column holds one of these ids. There may be any number of them."""
    return f"{column} IN ({', '.join(f'{task_id:d}' for task_id in task_ids) or 0})"


def child_ids(db: Db, parent: int, *, open_only: bool = False) -> list[int]:
    """Return the sorted ids of a task's children."""
    return sorted(ids(db, f"WHERE parent = ? AND {OPEN if open_only else '1 = 1'}", (parent,)))


def dependent_ids(db: Db, prerequisite: int) -> list[int]:
    """Return the sorted ids of the tasks that depend directly on a task."""
    rows = db.rows("SELECT task FROM dependencies WHERE prerequisite = ? ORDER BY task", (prerequisite,))
    return [task_id for (task_id,) in rows]


def within(goal: Task | None) -> tuple[str, tuple[str, ...]]:
    """Return the SQL condition and parameters for a goal and its descendants. None means all tasks.

    The condition is a range of paths. It ends at "0", which is the character after "/".
    """
    return ("path >= ? AND path < ?", (goal.path, goal.path[:-1] + "0")) if goal else ("1 = 1", ())


def under(goal: Task | None) -> tuple[str, tuple[Any, ...]]:
    """Like `within`, but it cannot use the path index, so the database picks a more selective one."""
    return ("substr(path, 1, ?) = ?", (len(goal.path), goal.path)) if goal else ("1 = 1", ())


def latest_results(db: Db, parent: Task, limit: int) -> list[int]:
    """The descendants that most recently left a result, oldest first."""
    scope, params = within(parent)
    clauses = f"WHERE {scope} AND id <> ? AND result IS NOT NULL AND NOT ({OPEN}) ORDER BY changed DESC LIMIT ?"
    return ids(db, clauses, (*params, parent.id, limit))[::-1]


def insert(db: Db, tasks: Sequence[Task]) -> None:
    """Insert new tasks, with their rows in the dependency and tag tables."""
    for part in chunks(tasks):
        columns = _used_columns(part)
        rows = zip(*columns.values(), strict=True)
        db.many(f"INSERT INTO tasks ({', '.join(columns)}) VALUES ({marks(len(columns))})", rows)
    for name, (table, column) in _INDEXED.items():
        if pairs := [(item, task.id) for task in tasks for item in getattr(task, name)]:
            db.many(f"INSERT INTO {table} ({column}, task) VALUES (?, ?)", pairs)


def _used_columns(tasks: Sequence[Task]) -> dict[str, Sequence[Any]]:
    """The cells of these tasks by column, without the columns that are all NULL. sqlite3 is slow to send a NULL."""
    columns: dict[str, Sequence[Any]] = {}
    for i, found in enumerate(zip(*map(values, tasks), strict=True)):
        unused = not any(found) if i in _JSON else found.count(None) == len(found)
        if not unused:
            columns[COLUMN_NAMES[i]] = [_cell(i, each) for each in found] if i in _CONVERTED else found
    return columns


def update(db: Db, changed: Iterable[tuple[Row, Task]]) -> None:
    """Write the columns that changed. Each task comes with the values that it had when it was loaded."""
    batches: defaultdict[tuple[int, ...], list[list[Any]]] = defaultdict(list)
    for saved, task in changed:
        current = values(task)
        moved = differences(saved, current)
        cells = []
        for i in moved:
            cells.append(_cell(i, current[i]) if i in _CONVERTED else current[i])
            if FIELDS[i] in _INDEXED:
                table, column = _INDEXED[FIELDS[i]]
                old, new = set(saved[i]), set(getattr(task, FIELDS[i]))
                db.many(f"DELETE FROM {table} WHERE {column} = ? AND task = ?", [(x, task.id) for x in old - new])
                db.many(f"INSERT INTO {table} ({column}, task) VALUES (?, ?)", [(x, task.id) for x in new - old])
        batches[tuple(moved)].append([*cells, task.id])
    for columns, rows in batches.items():
        if columns:
            db.many(_update_of(columns), rows)


def _cell(position: int, value: Any) -> Any:
    """The stored form of a value at one of the positions in `_CONVERTED`."""
    if position in _JSON:
        return compact(value) if value else None
    return int(value)


@lru_cache(256)
def _update_of(positions: tuple[int, ...]) -> str:
    return f"UPDATE tasks SET {', '.join(f'{COLUMN_NAMES[i]} = ?' for i in positions)} WHERE id = ?"


def differences(old: Row, new: Row) -> list[int]:
    """Return the positions at which two rows of values differ. Inside a dict, `1` differs from `true`."""
    # Most values are the same object in both rows. Skip those in C, without a Python loop.
    replaced = compress(count(), map(is_not, old, new))
    return [
        i for i in replaced if old[i] != new[i] or (isinstance(new[i], dict) and compact(old[i]) != compact(new[i]))
    ]


def set_ranks(db: Db, ranks: Iterable[tuple[int, int, float, int]]) -> None:
    """Save ranks. Each row is (inherited priority, effective priority, chain minutes, id)."""
    db.many("UPDATE tasks SET pull = ?, urgency = ?, chain = ? WHERE id = ?", ranks)


def totals(db: Db) -> Totals:
    """Read the plan's totals. Raises if the store's format is too new."""
    found, *cells, has_sprints, has_lifts, assigned = db.rows(_READ_TOTALS)[0]
    schema.checked(found)  # a newer Taskwave may have migrated the store since we opened it
    stored = Totals(*cells)
    stored.has_sprints, stored.has_lifts, stored.has_assigned = bool(has_sprints), bool(has_lifts), bool(assigned)
    return stored


def save_totals(db: Db, new: Totals) -> None:
    """Write the plan's totals."""
    db.run(_WRITE_TOTALS, _stored_totals(new))
