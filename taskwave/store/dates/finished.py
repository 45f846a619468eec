"""Queries for how long finished tasks took."""

import json
from collections import defaultdict
from collections.abc import Sequence

from taskwave.model.task import Json
from taskwave.store.db import Db, Row, chunks, marks


def latest_finished(db: Db, limit: int) -> list[Row]:
    """Return (id, estimate, closed_at) for the latest done tasks without children that someone had claimed."""
    return db.rows(
        """SELECT id, estimate, closed_at FROM tasks
           WHERE state <> 'queued' AND state = 'done' AND children = 0
             AND EXISTS (SELECT 1 FROM entries WHERE task = tasks.id AND kind = 'attempt' AND body LIKE ?)
           ORDER BY changed DESC LIMIT ?""",
        ('%"started"%', limit),
    )


def claim_events(db: Db, task_ids: Sequence[int]) -> defaultdict[int, list[tuple[float, Json]]]:
    """For each task, the time and new values of the events that may start, renew or end a claim, oldest first."""
    found = defaultdict(list)
    for part in chunks(task_ids):
        for task, at, new in db.rows(
            f"""SELECT task, at, new FROM events JOIN changes ON number = change
                WHERE task IN ({marks(len(part))}) AND (new LIKE ? OR new LIKE ?) ORDER BY task, change""",
            (*part, '%"lease_until"%', '%"token"%'),
        ):
            found[task].append((at, json.loads(new)))
    return found
