"""Finding imported tasks. A task's `source_key` is its plan's origin, "#", and its own id."""

from taskwave.store.db import Db


def key(origin: str, task_id: int) -> str:
    """Build the `source_key` of a task."""
    return f"{origin}#{task_id}"


def task_ids(db: Db, origin: str) -> list[int]:
    """Return the sorted ids of the tasks that were imported from `origin`."""
    # "$" is the character after "#". The range also holds origins that have a "#" in their name.
    rows = db.rows(
        "SELECT id, source_key FROM tasks WHERE source_key >= ? AND source_key < ?", (f"{origin}#", f"{origin}$")
    )
    return sorted(task_id for task_id, found in rows if found == key(origin, task_id))


def origins(db: Db) -> list[str]:
    """Return the sorted origins of all imported tasks."""
    rows = db.rows("SELECT source_key FROM tasks WHERE source_key IS NOT NULL")
    return sorted({found.rpartition("#")[0] for (found,) in rows})
