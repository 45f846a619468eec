"""Queries for routing: who has what work, and how earlier attempts ended."""

import json
from typing import NamedTuple

from taskwave.model.status import State
from taskwave.model.task import Json, Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row


class Outcome(NamedTuple):
    """An attempt, or a rejection of the one before it."""

    task: int
    state: State  # the task's, now
    kind: str
    change: int
    at: float
    agent: str | None
    body: Json


def assigned(db: Db, now: float) -> list[Row]:
    """Assignee, status and count, for the tasks that are ready or waiting. Parents are nobody's work yet."""
    return db.rows(
        f"""SELECT assignee, status, count(*)
            FROM (SELECT assignee, {tasks.STATUS} AS status FROM tasks
                  WHERE assignee IS NOT NULL AND open_children = 0 AND {tasks.OPEN}) AS work
            WHERE status IN ('ready', 'waiting') GROUP BY assignee, status""",
        (now, now),
    )


def unassigned(db: Db, goal: Task | None, now: float, with_waiting: bool) -> list[int]:
    """Ready tasks in the queue's order and then, if asked for, waiting ones."""
    scope, params = tasks.within(goal)
    statuses = "'ready', 'waiting'" if with_waiting else "'ready'"
    return tasks.ids(
        db,
        f"""WHERE {scope} AND assignee IS NULL AND open_children = 0 AND capped = 0
              AND {tasks.STATUS} IN ({statuses}) ORDER BY {tasks.STATUS}, urgency, chain DESC, id""",
        (*params, now, now, now, now),
    )


def outcomes(db: Db) -> list[Outcome]:
    """By task, and within a task oldest first."""
    rows = db.rows(
        """SELECT task, state, kind, change, at, agent, body FROM entries JOIN tasks ON tasks.id = task
           WHERE kind IN ('attempt', 'review') ORDER BY task, change, position"""
    )
    return [Outcome._make((*row[:6], json.loads(row[6]))) for row in rows]
