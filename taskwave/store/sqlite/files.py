"""A SQLite store's three files, and connections to them.

Never open a store's files except through SQLite: closing any descriptor drops all of this process's locks on that file.
"""

import os
import sqlite3
from pathlib import Path
from typing import NamedTuple

Identity = tuple[int, int]


def wal(path: Path) -> Path:
    """The write-ahead log, which holds the latest commits."""
    return path.with_name(f"{path.name}-wal")


def wal_index(path: Path) -> Path:
    """The shared index of the write-ahead log."""
    return path.with_name(f"{path.name}-shm")


def stat(path: Path | str) -> os.stat_result | None:
    """The file's status, or None if there is no file."""
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def identity(path: Path | str) -> Identity | None:
    """What tells this file from a later one of the same name. None if there is no file."""
    found = stat(path)
    return (found.st_dev, found.st_ino) if found else None


def size(path: Path | str) -> int:
    """The file's size, or 0 if there is no file."""
    found = stat(path)
    return found.st_size if found else 0


class Seen(NamedTuple):
    """A store's files at one moment."""

    file: Identity | None
    size: int
    wal: Identity | None


def look(place: str) -> Seen:
    """See which files are at a store's path now. Every call asks, so the path is a string, which is quicker."""
    found, log = stat(place), identity(f"{place}-wal")
    return Seen((found.st_dev, found.st_ino), found.st_size, log) if found else Seen(None, 0, log)


def is_writable(path: Path) -> bool:
    """Whether this user may write an existing store. SQLite needs to write its folder too."""
    effective = os.access in os.supports_effective_ids
    return all(os.access(each, os.W_OK, effective_ids=effective) for each in (path, path.parent))


def connect(path: Path, options: str = "mode=rw", timeout: float = 0) -> sqlite3.Connection:
    """Connect to a file that exists. Transactions are begun by hand."""
    return sqlite3.connect(f"{path.as_uri()}?{options}", uri=True, isolation_level=None, timeout=timeout)


def copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    """Copy one moment of a store into an empty file, which then stands alone with no write-ahead log."""
    [(usual_cache,)] = source.execute("PRAGMA cache_size").fetchall()
    for connection in (source, target):  # each page is used once, so a larger cache would only take memory
        connection.execute("PRAGMA cache_size = 32")
    try:
        source.backup(target)
    finally:
        source.execute(f"PRAGMA cache_size = {usual_cache:d}")
    target.execute("PRAGMA journal_mode = DELETE").fetchall()
