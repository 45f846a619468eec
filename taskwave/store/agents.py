"""Queries for routing: who has what work, and how earlier attempts ended."""

import json
from typing import NamedTuple

from taskwave.model.status import State
from taskwave.model.task import Json, Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row


class Outcome(NamedTuple):
    """An attempt at a task, or a reviewer's rejection of the attempt before it."""

    task: int
    state: State  # the task's current state
    kind: str
    change: int
    at: float
    agent: str | None
    body: Json


def assigned(db: Db, now: float) -> list[Row]:
    """Return (assignee, status, count) for the ready and waiting tasks. Tasks with open children do not count."""
    return db.rows(
        f"""SELECT assignee, status, count(*)
            FROM (SELECT assignee, {tasks.STATUS} AS status FROM tasks
                  WHERE assignee IS NOT NULL AND open_children = 0 AND {tasks.OPEN}) AS work
            WHERE status IN ('ready', 'waiting') GROUP BY assignee, status""",
        (now, now),
    )


def unassigned(db: Db, goal: Task | None, now: float, with_waiting: bool) -> list[int]:
    """Return the ids of unassigned ready tasks in queue order, then of waiting ones if `with_waiting`."""
    scope, params = tasks.within(goal)
    statuses = "'ready', 'waiting'" if with_waiting else "'ready'"
    return tasks.ids(
        db,
        f"""WHERE {scope} AND assignee IS NULL AND open_children = 0 AND capped = 0
              AND {tasks.STATUS} IN ({statuses}) ORDER BY {tasks.STATUS}, urgency, chain DESC, id""",
        (*params, now, now, now, now),
    )


def outcomes(db: Db) -> list[Outcome]:
    """Return all attempts and rejections, by task and then oldest first."""
    rows = db.rows(
        """SELECT task, state, kind, change, at, agent, body FROM entries JOIN tasks ON tasks.id = task
           WHERE kind IN ('attempt', 'review') ORDER BY task, change, position"""
    )
    return [Outcome._make((*row[:6], json.loads(row[6]))) for row in rows]
