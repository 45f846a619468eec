"""Read and write a whole store as rows that either database accepts."""

from typing import NamedTuple

from taskwave.model.task import Totals
from taskwave.store import tasks
from taskwave.store.db import Db, Row, marks

# Tables that are not copied row by row. The header and the search index are copied in their own ways, and
# `writers` belongs to one PostgreSQL server.
_NOT_AS_ROWS = ("taskwave", "search", "writers", "sqlite")


class StoreRows(NamedTuple):
    """Everything that a store holds."""

    totals: Totals
    tables: dict[str, list[Row]]
    search: list[Row]


def _tables(db: Db) -> set[str]:
    return {name for (name,) in db.rows(db.dialect.table_names) if name.partition("_")[0] not in _NOT_AS_ROWS}


def take(db: Db) -> StoreRows:
    """Read all rows as they are, without a replay. The backup before a repair must keep the damage too."""
    found = {name: db.rows(f'SELECT * FROM "{name}"') for name in sorted(_tables(db)) if name.isidentifier()}
    return StoreRows(tasks.totals(db), found, db.rows(db.dialect.search_rows))


def put(db: Db, snapshot: StoreRows) -> None:
    """Write the rows into a store, which must be empty and have the same format as their source."""
    for name in sorted(_tables(db)):
        if rows := snapshot.tables.get(name):
            db.many(f"INSERT INTO {name} VALUES ({marks(len(rows[0]))})", rows)
    db.many(db.dialect.search_put, snapshot.search)
    tasks.save_totals(db, snapshot.totals)
