"""The journal beside a snapshot: a JSON Lines file with the log rows of every later change.

Each append is a line of rows and then a short line with a `Mark`, which says how far the backup reaches. Processes
append without a lock, so a change may appear twice, and a kill may leave half a line. Readers skip both.
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from taskwave.model.events import Change
from taskwave.store.db import Db, marks, value
from taskwave.store.log import Written

_MARK_START = b'\n{"change": '
_APPEND = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
_to_json = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


class Mark(NamedTuple):
    """A point in a plan's history."""

    change: int
    at: float  # the time of that change, which tells two histories of the same length apart
    tasks: int
    format: int


class End(NamedTuple):
    """Where an append left a journal. While the file keeps that size, `mark` is its last mark."""

    mark: Mark
    size: int


def current_mark(db: Db) -> Mark:
    """Where the store's history ends now. This works on every format."""
    [(change, tasks, stored_format)] = db.rows("SELECT change, last_id, format FROM taskwave")
    if stored_format > 1:  # ids may have gaps
        tasks = value(db, "SELECT task_count FROM taskwave")
    return Mark(change, _time_of(db, change), tasks, stored_format)


def has_passed(db: Db, mark: Mark) -> bool:
    """Whether the mark lies in this store's history."""
    return _time_of(db, mark.change) == mark.at


def mark_after(db: Db, earlier: Mark) -> Mark | None:
    """`current_mark` and `has_passed` in one query. None unless the store continues `earlier` in the newest format."""
    [(change, at, tasks, stored_format, earlier_at)] = db.rows(
        """SELECT change, (SELECT at FROM changes WHERE number = change), task_count, format,
                  (SELECT at FROM changes WHERE number = ?) FROM taskwave""",
        (earlier.change,),
    )
    continues = earlier_at == earlier.at and stored_format == earlier.format
    return Mark(change, at, tasks, stored_format) if continues else None


def _time_of(db: Db, change: int) -> float:
    return float(value(db, "SELECT at FROM changes WHERE number = ?", (change,)) or 0)


def last_mark(path: Path) -> Mark | None:
    """The last whole mark. Only the end of the file is read, unless that end is torn."""
    with suppress(FileNotFoundError), open(path, "rb", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        for start in (max(0, size - 4096), 0):
            file.seek(start)
            for rest in reversed(file.readall().split(_MARK_START)[1:]):
                with suppress(ValueError, TypeError):
                    return Mark(**json.loads(_MARK_START + rest.partition(b"\n")[0]))
    return None


def append(path: Path, db: Db, after: int, upto: Mark, receipts: Sequence[str] = ()) -> End:
    """Append the changes that follow `after`, and the receipts with these names. The file must exist."""
    if upto.change <= after and not receipts:
        return _append_lines(path, upto)
    changes = list(map(Change._make, db.rows("SELECT * FROM changes WHERE number > ? ORDER BY number", (after,))))
    rows = Written(changes, db.rows("SELECT * FROM events WHERE change > ?", (after,)), [])
    for name in receipts:
        rows.receipts.extend(db.rows("SELECT * FROM receipts WHERE name = ?", (name,)))
    undone = _undone_changes(db, changes)
    for number in undone:
        rows.receipts.extend(db.rows("SELECT * FROM receipts WHERE change = ?", (number,)))
    return append_rows(path, rows, after, upto, undone)


def append_rows(path: Path, rows: Written, after: int, upto: Mark, undone: Sequence[int] = ()) -> End:
    """Like `append`, for a caller that has the rows already."""
    line = _to_json({"after": after, "upto": upto.change, "undone": undone, "rows": rows._asdict()})
    return _append_lines(path, upto, f"{line}\n")


def _append_lines(path: Path, mark: Mark, rows_line: str = "") -> End:
    # The first line break ends any half line. One call to write keeps other processes' lines out of ours.
    data = f"\n{rows_line}{_to_json(mark._asdict())}\n".encode()
    file = os.open(path, _APPEND)
    try:
        if os.write(file, data) != len(data):
            raise OSError(f"{path} could not be written whole")
        return End(mark, os.lseek(file, 0, os.SEEK_CUR))
    finally:
        os.close(file)


def apply(path: Path, db: Db) -> None:
    """Add the journal's changes to the log of its snapshot, up to the first gap. The other tables are left behind."""
    reached = current_mark(db).change
    for line in _lines_of_rows(path):
        if line["after"] <= reached:
            db.many("DELETE FROM receipts WHERE change = ?", [(number,) for number in line["undone"]])
            for table in ("changes", "events", "receipts"):
                if rows := line["rows"][table]:
                    db.many(f"INSERT OR REPLACE INTO {table} VALUES ({marks(len(rows[0]))})", rows)
            reached = max(reached, line["upto"])


def _undone_changes(db: Db, changes: Sequence[Change]) -> list[int]:
    """The changes that these undid or redid. That renames their receipts."""
    found = [change.undoes for change in changes if change.undoes]
    for number in found:  # an undo of an undo leads further back
        if earlier := value(db, "SELECT undoes FROM changes WHERE number = ?", (number,)):
            found.append(earlier)
    return found


def _lines_of_rows(path: Path) -> Iterator[dict[str, Any]]:
    with open(path, "rb") as file:
        for line in file:
            if line.startswith(b'{"after": '):
                with suppress(ValueError):
                    yield json.loads(line)
