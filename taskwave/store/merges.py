"""Queries for tasks whose work is on a branch and has not been merged."""

from taskwave.store import tasks
from taskwave.store.db import Db

# Queries repeat this word for word to use the index `unmerged`.
_UNMERGED = "merge_state <> 'merged'"


def unmerged(db: Db) -> list[int]:
    """Return the ids of the tasks whose work is pending or was dropped."""
    return sorted(tasks.ids(db, f"WHERE {_UNMERGED}"))


def pending(db: Db) -> list[int]:
    """Return the ids of the done tasks whose work is still to be merged."""
    return sorted(tasks.ids(db, f"WHERE {_UNMERGED} AND merge_state = 'pending' AND (state = 'done') IS TRUE"))
