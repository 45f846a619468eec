"""Finding and replacing a secret in a store's tables. It works on both databases, and on every stored format."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from taskwave.model.secret import MARK, Secret
from taskwave.model.task import FACTS, Task
from taskwave.store import entries, search
from taskwave.store.db import Db, Row, chunks, marks
from taskwave.store.redaction.values import Cleaner
from taskwave.store.tasks import JSON_FIELDS

_ROWS_AT_ONCE = 2_000
# Each table that holds text, with its key. `tags` and `search` follow from these.
KEYS = {
    "changes": ("number",),
    "events": ("change", "task"),
    "receipts": ("name",),
    "model_usage": ("model",),
    "tasks": ("id",),
    "entries": ("task", "change", "position"),
    "records": ("name",),
}
# The columns that hold text. For `tasks`, they are its facts.
_TEXT = {
    "changes": ("agent", "why"),
    "events": ("old", "new"),
    "receipts": ("name", "reply"),
    "model_usage": ("model",),
    "entries": ("agent", "body"),
    "records": ("name", "body"),
}
_JSON_COLUMNS = JSON_FIELDS | {"old", "new", "reply", "body"}


class Hit(NamedTuple):
    """A row that holds the secret, and the cleaned value of each column that does."""

    table: str
    key: Row
    cleaned: dict[str, Any]


@dataclass
class Found:
    """The rows of one store that hold the secret."""

    hits: list[Hit] = field(default_factory=list)
    mark: str = MARK


def find(db: Db, secret: Secret, mark: str = MARK) -> Found:
    """Read every row, and work out its cleaned form. Nothing is written. If `mark` is taken, a number is added."""
    numbers = count(2)
    while True:
        cleaner = Cleaner(secret, mark)
        hits = [hit for table in KEYS for hit in _hits(db, table, cleaner)]
        if not cleaner.joins_names:
            return Found(hits, mark)
        mark = f"{MARK[:-1]} {next(numbers)}]"


def _hits(db: Db, table: str, cleaner: Cleaner) -> Iterator[Hit]:
    columns, width = _TEXT.get(table) or _fact_columns(db), len(KEYS[table])
    for row in _all_rows(db, table, columns):
        cells = dict(zip(columns, row[width:], strict=True))
        if cleaned := cleaned_cells(cleaner, table, cells):
            yield Hit(table, row[:width], cleaned)


def cleaned_cells(cleaner: Cleaner, table: str, cells: dict[str, Any]) -> dict[str, Any]:
    """The new value of each of a row's cells that holds the secret."""
    changed = {}
    for column, cell in cells.items():
        if not isinstance(cell, str) or column not in _TEXT.get(table, FACTS):
            continue
        if column == "name":
            cleaned = cleaner.path(cell)
        elif column in _JSON_COLUMNS:
            cleaned = cleaner.stored_json(cells["name"] if table == "records" else column, cell)
        else:
            cleaned = cleaner.value(column, cell)
        if cleaned != cell:
            changed[column] = cleaned
    return changed


def _fact_columns(db: Db) -> list[str]:
    """The facts that this store has. A backup may be in an older format."""
    if db.dialect.search_id != "rowid":  # PostgreSQL, which is always migrated
        return list(FACTS)
    present = {row[1] for row in db.rows("PRAGMA table_info(tasks)")}
    return [name for name in FACTS if name in present]


def _all_rows(db: Db, table: str, columns: Sequence[str]) -> Iterator[Row]:
    key, width = ", ".join(KEYS[table]), len(KEYS[table])
    select, order = f"SELECT {key}, {', '.join(columns)} FROM {table}", f"ORDER BY {table}.{key} LIMIT {_ROWS_AT_ONCE}"
    rows = db.rows(f"{select} {order}")
    while rows:
        yield from rows
        rows = db.rows(f"{select} WHERE ({key}) > ({marks(width)}) {order}", rows[-1][:width])


def replace(db: Db, found: Found) -> None:
    """Write the cleaned rows, and index their tasks again. Call it in the transaction that found them."""
    for table, key, cleaned in found.hits:
        where = " AND ".join(f"{column} = ?" for column in KEYS[table])
        if renamed := [cleaned[column] for column in KEYS[table] if column in cleaned]:
            db.run(f"DELETE FROM {table} WHERE {where}", renamed)  # the secret in two letter cases gives one name
        settings = ", ".join(f"{column} = ?" for column in cleaned)
        db.run(f"UPDATE {table} SET {settings} WHERE {where}", (*cleaned.values(), *key))
        if "tags" in cleaned:
            db.run("DELETE FROM tags WHERE task = ?", key)
            db.many("INSERT INTO tags (tag, task) VALUES (?, ?)", [(tag, *key) for tag in json.loads(cleaned["tags"])])
    _index_again(db, sorted({hit.key[0] for hit in found.hits if hit.table in ("tasks", "entries")}))


def _index_again(db: Db, task_ids: Sequence[int]) -> None:
    for part in chunks(task_ids):
        rows = db.rows(
            f"SELECT id, title, description, result, source FROM tasks WHERE id IN ({marks(len(part))})", part
        )
        found = [
            Task(task_id, title=title, description=description, result=result, source=source and json.loads(source))
            for task_id, title, description, result, source in rows
        ]
        notes = entries.of_tasks(db, part)
        search.put(db, ((task, notes[task.id]) for task in found))
