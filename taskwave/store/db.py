"""The interfaces that both back ends implement, and small helpers for SQL."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Row = tuple[Any, ...]


@dataclass(frozen=True)
class Dialect:
    """The SQL that differs between SQLite and PostgreSQL."""

    # Fills the {placeholders} in schema.py.
    types: Mapping[str, str]
    # Lists the names of the tables that exist.
    table_names: str
    # The aggregate function that joins texts, with a separator as its second argument.
    join_texts: str
    # The search index: its statements, and how groups of adjacent words become one query parameter.
    search_schema: Sequence[str]
    search_id: str  # the name of the id column
    search_put: str  # id, title words, body words
    search_rows: str  # -> the same three
    search_hits: str  # query -> id, score (lower is better)
    search_query: Callable[[Sequence[Sequence[str]]], str]
    # The same for titles alone, which must hold a phrase from each list.
    search_titles: Callable[[Sequence[Sequence[Sequence[str]]]], str]


class Db(Protocol):
    """A connection inside a transaction. Parameters are written `?`."""

    dialect: Dialect

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[Row]:
        """Run a query and return all its rows."""

    def run(self, sql: str, params: Sequence[Any] = ()) -> None:
        """Run a statement that returns nothing."""

    def many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run a statement once for each row of parameters."""

    def now(self) -> float:
        """Return the time on the clock that all users of this store share."""


class Store(Protocol):
    """Runs each transaction as one function, `work`, on a thread.

    Cancelling the caller therefore cannot stop a write halfway. `work` may be run again after a rollback, so it must
    have no other effect.
    """

    place: str  # the path or URL to show in messages, without a password

    async def read(self, work: Callable[[Db], T]) -> T:
        """Run `work` on one snapshot, without blocking writers."""

    async def write(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        """Run `work` while holding the plan's write lock. A store that does not exist is created only with `create`."""

    async def wait_for_change(self) -> None:
        """Return within a second of a write by any process. It may also return when there was none."""

    async def close(self) -> None:
        """Close all connections."""


def value(db: Db, sql: str, params: Sequence[Any] = ()) -> Any:
    """The first column of the first row, or None."""
    rows = db.rows(sql, params)
    return rows[0][0] if rows else None


def marks(count: int) -> str:
    """Return `count` SQL placeholders, as in `?,?,?`."""
    return ",".join("?" * count)


def chunks(items: Sequence[T], size: int = 500) -> Iterable[Sequence[T]]:
    """Split items into pieces that are short enough to be the parameters of one statement."""
    if len(items) <= size:
        return [items] if items else []
    return (items[start : start + size] for start in range(0, len(items), size))


def reach(point: str) -> None:
    """Do nothing. A write calls this at `begun`, `before_commit` and `after_commit`, and crash tests replace it."""
