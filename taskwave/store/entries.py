"""Notes and attempts on tasks, and records that belong to no task."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence

from taskwave.model.events import Entry, EntryKind
from taskwave.model.task import Json
from taskwave.model.text import compact
from taskwave.store.db import Db, chunks, marks, value

_NEWEST = "ORDER BY change DESC, position DESC LIMIT ?"


def of_tasks(db: Db, task_ids: Sequence[int]) -> defaultdict[int, list[Entry]]:
    """Each task's entries, oldest first."""
    found: defaultdict[int, list[Entry]] = defaultdict(list)
    for part in chunks(task_ids):
        for task, change, position, kind, at, agent, body in db.rows(
            f"""SELECT task, change, position, kind, at, agent, body FROM entries
                WHERE task IN ({marks(len(part))}) ORDER BY task, change, position""",
            part,
        ):
            found[task].append(Entry(change, position, kind, at, agent, json.loads(body)))
    return found


def first_texts(db: Db, task: int, limit: int) -> list[Entry]:
    """A task's oldest entries that are not attempts, oldest first."""
    return _select(db, "task = ? AND kind <> 'attempt' ORDER BY change, position LIMIT ?", (task, limit))


def oldest(db: Db, task: int, limit: int, *, attempts: bool | None = None) -> list[Entry]:
    """A task's oldest entries: of any kind, only attempts, or only those that replies show as notes."""
    kinds = {None: "", True: "AND kind = 'attempt'", False: "AND kind <> 'attempt' AND kind <> 'lifted'"}[attempts]
    return _select(db, f"task = ? {kinds} ORDER BY change, position LIMIT ?", (task, limit))


def latest(db: Db, task: int, limit: int, kind: EntryKind | None = None) -> list[Entry]:
    """A task's newest entries, or those of one kind, oldest first."""
    where, params = ("task = ? AND kind = ?", (task, kind)) if kind else ("task = ?", (task,))
    return _select(db, f"{where} {_NEWEST}", (*params, limit))[::-1]


def latest_failures(db: Db, task: int, limit: int) -> list[Entry]:
    """A task's newest failed attempts, oldest first."""
    # Quotes inside a user's text are escaped, so only the attempt's own outcome can match.
    where = "task = ? AND kind = 'attempt' AND body LIKE ?"
    return _select(db, f"{where} {_NEWEST}", (task, '%"outcome":"failed"%', limit))[::-1]


def attempts_after(db: Db, task: int, change: int) -> list[Entry]:
    """The attempts on a task that ended after a change, oldest first."""
    return _select(db, "task = ? AND change > ? AND kind = 'attempt' ORDER BY change, position", (task, change))


def _select(db: Db, clauses: str, params: Sequence[object]) -> list[Entry]:
    rows = db.rows(f"SELECT change, position, kind, at, agent, body FROM entries WHERE {clauses}", params)
    return [Entry._make((*row[:5], json.loads(row[5]))) for row in rows]


def answers(db: Db, task_ids: Sequence[int], limit: int) -> list[Entry]:
    """The latest answers given on any of a few tasks, oldest first."""
    if not task_ids:
        return []
    rows = db.rows(
        f"""SELECT change, position, kind, at, agent, body FROM entries
            WHERE task IN ({marks(len(task_ids))}) AND kind = 'answer' ORDER BY change DESC LIMIT ?""",
        (*task_ids, limit),
    )
    return [Entry._make((*row[:5], json.loads(row[5]))) for row in reversed(rows)]


def add(db: Db, entries: Iterable[tuple[int, Entry]]) -> None:
    """Insert entries, each given with the id of its task."""
    db.many(
        "INSERT INTO entries (task, change, position, kind, at, agent, body) VALUES (?, ?, ?, ?, ?, ?, ?)",
        ((task, *entry[:5], compact(entry.body)) for task, entry in entries),
    )


def withdraw(db: Db, task: int, entry: Entry) -> None:
    """Delete one entry of a task."""
    db.run("DELETE FROM entries WHERE task = ? AND change = ? AND position = ?", (task, *entry[:2]))


def record(db: Db, name: str) -> Json | None:
    """Return the record with this name, or None."""
    body = value(db, "SELECT body FROM records WHERE name = ?", (name,))
    return json.loads(body) if body else None


def records(db: Db, kind: str) -> dict[str, Json]:
    """Return the records whose names begin with "kind/", keyed by the rest of the name."""
    rows = db.rows(
        "SELECT name, body FROM records WHERE name >= ? AND name < ? ORDER BY name", (f"{kind}/", f"{kind}0")
    )
    return {name[len(kind) + 1 :]: json.loads(body) for name, body in rows}


def put_record(db: Db, name: str, body: Json | None) -> None:
    """Create or replace a record. A `body` of None deletes it."""
    db.run("DELETE FROM records WHERE name = ?", (name,))
    if body is not None:
        db.run("INSERT INTO records (name, body) VALUES (?, ?)", (name, compact(body)))
