"""What the SQL needs of a database, and what the services need of a store."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Row = tuple[Any, ...]


@dataclass(frozen=True)
class Dialect:
    """The little that differs between databases."""

    # Fills the {placeholders} in schema.py.
    types: Mapping[str, str]
    # Lists the names of the tables that exist.
    table_names: str
    # The search index: its statements, and how groups of adjacent words become one query parameter.
    search_schema: Sequence[str]
    search_put: str  # id, title words, body words
    search_rows: str  # -> the same three
    search_hits: str  # query -> id, score (lower is better)
    search_query: Callable[[Sequence[Sequence[str]]], str]
    # The same for titles alone, which must hold a phrase from each list.
    search_titles: Callable[[Sequence[Sequence[Sequence[str]]]], str]


class Db(Protocol):
    """A connection inside a transaction. Parameters are written `?`."""

    dialect: Dialect

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[Row]: ...
    def run(self, sql: str, params: Sequence[Any] = ()) -> None: ...
    def many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None: ...

    def now(self) -> float:
        """The time on the one clock that every user of this store shares."""


class Store(Protocol):
    """Runs a whole transaction as one function on a thread.

    Cancelling the caller therefore cannot stop a write halfway. `work` may be run again after a
    rollback, so it must have no other effect.
    """

    place: str  # where the plan lives, fit to show: no password

    async def read(self, work: Callable[[Db], T]) -> T:
        """Run on one snapshot, without holding up writers."""

    async def write(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        """Run while holding the plan's write lock. Without `create`, an absent store stays absent."""

    async def wait_for_change(self) -> None:
        """Return within a second of any process's write. It may return without one."""

    async def close(self) -> None: ...


def value(db: Db, sql: str, params: Sequence[Any] = ()) -> Any:
    """The first column of the first row, or None."""
    rows = db.rows(sql, params)
    return rows[0][0] if rows else None


def marks(count: int) -> str:
    return ",".join("?" * count)


def chunks(items: Sequence[T], size: int = 500) -> Iterator[Sequence[T]]:
    """Pieces short enough to be one statement's parameters."""
    return (items[start : start + size] for start in range(0, len(items), size))


def reach(point: str) -> None:
    """Marks `begun`, `before_commit` and `after_commit` in a write. Crash tests replace it."""
