"""Done to next held in a very large plan, on a real server. The plan is many copies of one goal."""

import os
import sqlite3
import statistics
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.comparison.wire import Wire
from benchmarks.scaling.plans import Plan
from benchmarks.scaling.shapes import compared

GOAL_SIZE = 1_000


def _moved_pair(pair: str) -> str:
    """SQL for a JSON list of two ids, moved by `shift`."""
    return f"json_array(json_extract({pair}, '$[0]') + shift, json_extract({pair}, '$[1]') + shift)"


_NEW_LINKS = f"json_replace(new, '$.parent', 1 + shift, '$.depends_on', {_moved_pair('json_extract(new, ?)')})"
# For each table, the columns that differ in a copy. `copy` counts from 1, and `shift` is added to each id.
_COPIED = {
    "tasks": {
        "id": "id + shift",
        "parent": "parent + shift",
        "root": "root + shift",
        "path": "'/' || (1 + shift) || '/' || iif(parent IS NULL, '', (id + shift) || '/')",
        "depends_on": f"iif(depends_on IS NULL, NULL, {_moved_pair('depends_on')})",
        "changed": "changed + copy",
    },
    "dependencies": {"prerequisite": "prerequisite + shift", "task": "task + shift"},
    "search": {"rowid": "original.rowid + shift"},
    "changes": {"number": "number + copy"},
    "events": {"change": "change + copy", "task": "task + shift", "new": _NEW_LINKS.replace("?", "'$.depends_on'")},
}


class Handoff(NamedTuple):
    """The median seconds from done to next held, and the server's peak memory in bytes."""

    seconds: float
    memory: int


def fill(folder: Path, goals: int) -> None:
    """Create one wide goal with a real call, and copy its rows and its log in SQL, which is ten times as quick."""
    with closing(Plan(folder)) as plan:
        compared("wide")(plan, GOAL_SIZE)
    with closing(sqlite3.connect(folder / ".taskwave" / "tasks.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -500000; BEGIN")
        db.execute("CREATE TEMP TABLE copies (copy INTEGER PRIMARY KEY, shift)")
        db.executemany("INSERT INTO copies VALUES (?, ?)", [(n, n * GOAL_SIZE) for n in range(1, goals)])
        for table, moved in _COPIED.items():
            names = list(dict.fromkeys([*moved, *(row[1] for row in db.execute(f"PRAGMA table_info({table})"))]))
            db.execute(f"CREATE TEMP TABLE original AS SELECT * FROM {table}")
            cells = ", ".join(moved.get(name, name) for name in names)
            db.execute(f"INSERT INTO {table} ({', '.join(names)}) SELECT {cells} FROM copies CROSS JOIN original")
            db.execute("DROP TABLE original")
        counts = ("change", "last_id", "task_count", "open_tasks", "leaves")
        totals = ", ".join(f"{name} = {name} * {goals}" for name in counts)
        db.execute(f"UPDATE taskwave SET {totals}")
        db.execute("COMMIT")


def hand_offs(folders: list[Path], samples: int) -> list[Handoff]:
    """Start a server in each folder, and have them take turns to finish a task and claim the next."""
    command = [sys.executable, "-m", "taskwave", "serve", "--project", "."]
    with ExitStack() as stack:
        wires = [Wire("Taskwave", command, folder, os.environ) for folder in folders]
        for wire in wires:
            stack.callback(wire.close, 30)
            wire.greet()
        # This first write also takes the first backup, which copies the whole store.
        held = {wire: wire.call("claim_task", agent="bench") for wire in wires}
        seconds: dict[Wire, list[float]] = {wire: [] for wire in wires}
        for _ in range(samples):
            for wire in wires:
                before, task, token = wire.seconds, held[wire]["task"]["id"], held[wire]["token"]
                held[wire] = wire.call("finish_task", id=task, token=token, result="Done.", claim_next=True)["next"]
                seconds[wire].append(wire.seconds - before)
        return [Handoff(statistics.median(seconds[wire]), wire.peak_memory()) for wire in wires]
