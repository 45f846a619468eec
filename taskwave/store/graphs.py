"""Queries that feed the planner."""

import json
from collections import defaultdict
from collections.abc import Sequence

from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks, value


def open_rows(db: Db, goal: Task | None) -> list[Row]:
    """The planner's columns for a goal's open tasks, by id, in the order of `planner.graph.Node`.

    Prerequisites that are all met are left out, and `needs_wrap_up` says only that it, or `joins_any`, might hold.
    """
    scope, params = tasks.within(goal)
    rows = db.rows(
        f"""SELECT id, parent, CASE WHEN unmet > 0 THEN depends_on ELSE '[]' END, estimate,
                   open_children > 0 AND (review = 1 OR criteria IS NOT NULL OR joins = 'any'),
                   level, urgency, chain, files
            FROM tasks WHERE {scope} AND {tasks.OPEN}""",
        params,
    )
    rows.sort()
    # One parse for many rows is several times faster than one a row. One for all would hold up other threads.
    depends_on = [waits for part in chunks(rows) for waits in json.loads(f"[{','.join([row[2] for row in part])}]")]
    return [
        (row[0], row[1], waits, *row[3:8], json.loads(row[8]) if row[8] else (), False)
        for row, waits in zip(rows, depends_on, strict=True)
    ]


def stored_ranks(db: Db) -> list[Row]:
    """Each open task's pull, urgency, chain and id."""
    return db.rows(f"SELECT pull, urgency, chain, id FROM tasks WHERE {tasks.OPEN}")


def cancelled_prerequisites(db: Db) -> dict[int, list[int]]:
    """Each cancelled task that open tasks depend on, with their ids."""
    found = defaultdict(list)
    for prerequisite, task in db.rows(
        f"""SELECT prerequisite, task FROM dependencies
            WHERE prerequisite IN (SELECT id FROM tasks WHERE state <> 'queued' AND state = 'cancelled')
              AND EXISTS (SELECT 1 FROM tasks WHERE id = dependencies.task AND {tasks.OPEN})
            ORDER BY prerequisite, task"""
    ):
        found[prerequisite].append(task)
    return found


def median_estimate(db: Db, goal: Task | None) -> float | None:
    """Over the estimated tasks, finished ones included, so that it does not drift as work is done."""
    scope, params = tasks.under(goal)
    estimated = f"FROM tasks WHERE estimate IS NOT NULL AND state <> 'cancelled' AND {scope}"
    count = value(db, f"SELECT count(*) {estimated}", params)
    if not count:
        return None
    middle = db.rows(
        f"SELECT estimate {estimated} ORDER BY estimate LIMIT ? OFFSET ?",
        (*params, 2 - count % 2, (count - 1) // 2),
    )
    return float(sum(estimate for (estimate,) in middle) / len(middle))


def any_open(db: Db, ids: Sequence[int]) -> bool:
    return any(
        tasks.ids(db, f"WHERE id IN ({marks(len(part))}) AND {tasks.OPEN} LIMIT 1", part) for part in chunks(ids)
    )


def waits_outside(db: Db, goal: Task) -> bool:
    """Whether an open task in a goal depends on an open task that is not in it."""
    scope, params = tasks.under(goal)
    return bool(
        db.rows(
            f"""SELECT 1 FROM dependencies
                WHERE prerequisite IN (SELECT id FROM tasks WHERE {tasks.OPEN} AND NOT ({scope}))
                  AND EXISTS (SELECT 1 FROM tasks WHERE id = dependencies.task AND {tasks.OPEN} AND {scope})
                LIMIT 1""",
            (*params, *params),
        )
    )
