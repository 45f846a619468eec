"""The append-only log, and the receipts that make calls safe to repeat."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from taskwave.model.events import Change, Event
from taskwave.model.task import Json, Task
from taskwave.model.text import compact
from taskwave.store.db import Db, Row, chunks, marks, value
from taskwave.store.tasks import under

_CHANGE = ", ".join(Change._fields)


class Receipt(NamedTuple):
    """The reply to a call, kept so that a repeat of the call gets the same reply."""

    change: int
    request: str  # enough of the first call to tell whether a repeat asks for the same
    reply: Json


class Written(NamedTuple):
    """The rows that a write added. Each field has the name of its table."""

    changes: list[Change]
    events: list[Row]
    receipts: list[Row]


def append(db: Db, changes: Iterable[Change], events: Iterable[Event]) -> Written:
    """Add changes and their events to the log."""
    rows: list[Row] = [
        (e.change, e.task, e.what, None if e.old is None else compact(e.old), compact(e.new)) for e in events
    ]
    written = Written(list(changes), rows, [])
    db.many(f"INSERT INTO changes ({_CHANGE}) VALUES (?, ?, ?, ?, ?, ?)", written.changes)
    db.many("INSERT INTO events (change, task, what, old, new) VALUES (?, ?, ?, ?, ?)", rows)
    return written


def remove_empty(db: Db, change: int) -> None:
    """Remove a change that has no events: the mark of a restore, when a newer export takes its number."""
    db.run("DELETE FROM changes WHERE number = ?", (change,))


def _changes(db: Db, clauses: str, params: Sequence[Any]) -> list[Change]:
    return [Change(*row) for row in db.rows(f"SELECT {_CHANGE} FROM changes {clauses}", params)]


def _events(db: Db, clauses: str, params: Sequence[Any]) -> list[Event]:
    rows = db.rows(f"SELECT change, task, what, old, new FROM events {clauses}", params)
    return [
        Event(change, task, what, old and json.loads(old), json.loads(new)) for change, task, what, old, new in rows
    ]


def changes(db: Db, numbers: Iterable[int]) -> dict[int, Change]:
    """Return the changes with these numbers, by number."""
    parts = chunks(sorted(set(numbers)))
    return {c.number: c for part in parts for c in _changes(db, f"WHERE number IN ({marks(len(part))})", part)}


def changes_after(db: Db, number: int, limit: int) -> list[Change]:
    """Return the changes after `number`, oldest first."""
    return _changes(db, "WHERE number > ? ORDER BY number LIMIT ?", (number, limit))


def first_from(db: Db, at: float) -> int | None:
    """Return the number of the first change made at or after a time, or None."""
    found: int | None = value(db, "SELECT min(number) FROM changes WHERE at >= ?", (at,))
    return found


def undos_after(db: Db, number: int) -> list[Change]:
    """The undos of this change and of later ones, newest first."""
    return _changes(db, "WHERE undoes >= ? ORDER BY number DESC", (number,))


def events_of(db: Db, change: int) -> list[Event]:
    """Return the events of one change, by task."""
    return _events(db, "WHERE change = ? ORDER BY task", (change,))


def events_on(db: Db, change: int, task_ids: Sequence[int]) -> list[Event]:
    """Return the events of one change on a few tasks, by task."""
    if not task_ids:
        return []
    return _events(db, f"WHERE change = ? AND task IN ({marks(len(task_ids))}) ORDER BY task", (change, *task_ids))


def history(db: Db, task: int, after: int = 0) -> list[Event]:
    """Return a task's events in the changes after `after`, oldest first."""
    return _events(db, "WHERE task = ? AND change > ? ORDER BY change", (task, after))


def histories(db: Db, task_ids: Sequence[int]) -> list[Event]:
    """Return the events of these tasks, each task's oldest first. Lease renewals are left out."""
    where = "WHERE task IN ({}) AND what <> 'renewed' ORDER BY task, change"
    return [event for part in chunks(task_ids) for event in _events(db, where.format(marks(len(part))), part)]


def touching(
    db: Db, goal: Task | None, after: int, limit: int, *, newest_first: bool = False, or_call: str | None = None
) -> list[int]:
    """Return the numbers of the changes after `after` that affected a goal. Lease renewals do not count.

    Changes that `or_call` made count too, even if they have no events.
    """
    scope, params = _in_goal(goal)
    rows = db.rows(
        f"""SELECT number FROM changes WHERE number > ?
              AND ({"call = ? OR" if or_call else ""}
                   EXISTS (SELECT 1 FROM events WHERE change = number AND what <> 'renewed' AND {scope}))
            ORDER BY number {"DESC" if newest_first else "ASC"} LIMIT ?""",
        (after, *([or_call] if or_call else []), *params, limit),
    )
    return [number for (number,) in rows]


def outline(db: Db, goal: Task | None, change: int) -> list[tuple[str, int]]:
    """Return the sorted pairs (what happened, task id) of one change, for the tasks in a goal."""
    scope, params = _in_goal(goal)
    return sorted(
        db.rows(f"SELECT what, task FROM events WHERE change = ? AND task > 0 AND {scope}", (change, *params))
    )


def _in_goal(goal: Task | None) -> tuple[str, tuple[Any, ...]]:
    scope, params = under(goal)
    return f"EXISTS (SELECT 1 FROM tasks WHERE id = events.task AND {scope})" if goal else scope, params


def newest_trace(db: Db) -> int:
    """Return the highest change number in any event or task, even if its row in `changes` is lost."""
    return max(int(value(db, sql) or 0) for sql in ("SELECT max(change) FROM events", "SELECT max(changed) FROM tasks"))


def page(db: Db, after: int, limit: int) -> list[tuple[Change, list[Event]]]:
    """The next changes, each with all its events."""
    found: dict[int, tuple[Change, list[Event]]] = {c.number: (c, []) for c in changes_after(db, after, limit)}
    if found:
        for event in _events(db, "WHERE change > ? AND change <= ? ORDER BY change, task", (after, max(found))):
            if event.change in found:
                found[event.change][1].append(event)
    return list(found.values())


def everything(db: Db) -> Iterator[tuple[Change, list[Event]]]:
    """Yield the whole log, oldest first: each change with its events."""
    after = 0
    while found := page(db, after, 200):
        yield from found
        after = found[-1][0].number


def receipt(db: Db, name: str) -> Receipt | None:
    """Return the receipt with this name, or None."""
    rows = db.rows("SELECT change, request, reply FROM receipts WHERE name = ?", (name,))
    return Receipt(rows[0][0], rows[0][1], json.loads(rows[0][2])) if rows else None


def keep_receipt(db: Db, name: str, kept: Receipt) -> Row:
    """Store a receipt, and return its row. The name must not be in use."""
    row = (name, kept.change, kept.request, compact(kept.reply))
    db.run("INSERT INTO receipts (name, change, request, reply) VALUES (?, ?, ?, ?)", row)
    return row


def shelve_receipt(db: Db, change: int) -> None:
    """Free the name of a change's receipt, if it has one, but keep the receipt for `restore_receipt`."""
    for (name,) in db.rows("SELECT name FROM receipts WHERE change = ?", (change,)):
        if not name.startswith(_shelf(change)):
            db.run("UPDATE receipts SET name = ? WHERE name = ?", (_shelf(change) + name, name))


def restore_receipt(db: Db, change: int) -> None:
    """Give a shelved receipt its name back, unless a later call has taken the name."""
    for (shelved,) in db.rows("SELECT name FROM receipts WHERE change = ?", (change,)):
        name = shelved.removeprefix(_shelf(change))
        if receipt(db, name) is None:
            db.run("UPDATE receipts SET name = ? WHERE name = ?", (name, shelved))


def _shelf(change: int) -> str:
    return f"undone/{change}/"


def has_call(db: Db, call: str, since: int) -> bool:
    """Whether this change or a later one was made by `call`."""
    return bool(db.rows("SELECT 1 FROM changes WHERE number >= ? AND call = ? LIMIT 1", (since, call)))
