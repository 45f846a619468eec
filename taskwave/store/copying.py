"""A whole store as rows that either database can take."""

from typing import NamedTuple

from taskwave.model.task import Totals
from taskwave.store import tasks
from taskwave.store.db import Db, Row, marks

# The header is copied as totals and the index through the dialect. `writers` is one server's own.
_NOT_AS_ROWS = ("taskwave", "search", "writers", "sqlite")


class StoreRows(NamedTuple):
    totals: Totals
    tables: dict[str, list[Row]]
    search: list[Row]


def _tables(db: Db) -> set[str]:
    return {name for (name,) in db.rows(db.dialect.table_names) if name.partition("_")[0] not in _NOT_AS_ROWS}


def take(db: Db) -> StoreRows:
    """Rows as they are, never replayed: the backup before a repair must keep the damage too."""
    found = {name: db.rows(f'SELECT * FROM "{name}"') for name in sorted(_tables(db)) if name.isidentifier()}
    return StoreRows(tasks.totals(db), found, db.rows(db.dialect.search_rows))


def put(db: Db, snapshot: StoreRows) -> None:
    """Into an empty store. The same migrations made both, so their columns stand in the same order."""
    for name in sorted(_tables(db)):
        if rows := snapshot.tables.get(name):
            db.many(f"INSERT INTO {name} VALUES ({marks(len(rows[0]))})", rows)
    db.many(db.dialect.search_put, snapshot.search)
    tasks.save_totals(db, snapshot.totals)
