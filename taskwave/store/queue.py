"""Queries for what can be claimed and what is under way. Each reads an index, not the plan."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from taskwave.model.status import State
from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, value
from taskwave.store.schema import CLAIMABLE

# A subtree with fewer open tasks than this is read whole, and a larger one through its goal's queue.
_SMALL_SUBTREE = 500


class Lease(NamedTuple):
    id: int
    holder: str | None
    until: float
    has_files: bool


def claimable(db: Db, goal: Task | None, now: float, agent: str | None) -> Iterator[int]:
    """Ids of queued tasks that are ready and within budget, in order. An `agent` skips others' tasks."""
    where, params = f"{CLAIMABLE} AND coalesce(retry_at, 0) <= ?", list[Any]([now])
    if agent:
        where += " AND (assignee IS NULL OR assignee = ?)"
        params.append(agent)
    if goal and goal.parent is not None:
        scope, bounds = tasks.within(goal)
        if goal.leaves - goal.leaves_done < _SMALL_SUBTREE and goal.leaves < 10 * _SMALL_SUBTREE:
            rows = db.rows(f"SELECT urgency, -chain, id FROM tasks WHERE {scope} AND {where}", (*bounds, *params))
            yield from (row[2] for row in sorted(rows))
            return
        scope, prefix = tasks.under(goal)
        where += f" AND {scope}"
        params += prefix
    if goal:
        where += " AND root = ?"
        params.append(goal.root)
    offset, size = 0, 1
    while True:
        found = tasks.ids(
            db, f"WHERE {where} ORDER BY urgency, chain DESC, id LIMIT ? OFFSET ?", (*params, size, offset)
        )
        yield from found
        if len(found) < size:
            return
        offset, size = offset + size, size * 16


def leases(db: Db) -> list[Lease]:
    """Every claim on an active task, run out or not."""
    rows = db.rows(
        "SELECT id, holder, lease_until, files IS NOT NULL FROM tasks WHERE state <> 'queued' AND state = 'active'"
    )
    return [Lease(*row) for row in sorted(rows)]


def in_state(db: Db, state: State, goal: Task | None, limit: int = 2**31) -> list[int]:
    """Most recently changed first. Not for `queued`."""
    scope, params = tasks.under(goal)
    return tasks.ids(
        db,
        f"WHERE state <> 'queued' AND state = ? AND {scope} ORDER BY changed DESC LIMIT ?",
        (state, *params, limit),
    )


def count_in_state(db: Db, state: State, goal: Task | None) -> int:
    scope, params = tasks.under(goal)
    return int(
        value(
            db,
            f"SELECT count(*) FROM tasks WHERE state <> 'queued' AND state = ? AND {scope}",
            (state, *params),
        )
    )


def count_skipped(db: Db, goal: Task | None) -> int:
    """Of the tasks that progress counts."""
    scope, params = tasks.under(goal)
    where = f"state <> 'queued' AND state = 'skipped' AND children = 0 AND {scope}"
    return int(value(db, f"SELECT count(*) FROM tasks WHERE {where}", params))


def next_retry(db: Db, goal: Task | None, now: float) -> float | None:
    """When the first delay ends that alone keeps a task from being claimed."""
    scope, params = tasks.under(goal)
    rows = db.rows(
        f"SELECT retry_at FROM tasks WHERE retry_at > ? AND ({CLAIMABLE}) IS TRUE AND {scope}", (now, *params)
    )
    return min((at for (at,) in rows), default=None)


def next_deadline(db: Db, now: float) -> float:
    """When a status next changes with no write: a lease or a delay runs out."""
    retry = value(db, "SELECT min(retry_at) FROM tasks WHERE retry_at > ?", (now,))
    return min([retry or math.inf, *(lease.until for lease in leases(db) if lease.until > now)])


def over_budget(db: Db) -> list[int]:
    """Open tasks that have spent their own budget."""
    return tasks.ids(db, f"WHERE budget IS NOT NULL AND spent >= budget AND {tasks.OPEN} ORDER BY id")


def first_capped(db: Db, goal: Task | None, now: float) -> int | None:
    """A task that is ready but for a spent budget."""
    scope, params = tasks.within(goal)
    found = over_budget(db) and tasks.ids(
        db, f"WHERE capped = 1 AND {tasks.STATUS} = 'ready' AND {scope} LIMIT 1", (now, now, *params)
    )
    return found[0] if found else None


def latest_done(db: Db, goal: Task | None, limit: int) -> list[int]:
    """Work that someone finished, newest first. Parents that completed by themselves have nothing to tell."""
    scope, params = tasks.under(goal)
    where = f"state <> 'queued' AND state = 'done' AND (children = 0 OR result IS NOT NULL) AND {scope}"
    return tasks.ids(db, f"WHERE {where} ORDER BY changed DESC LIMIT ?", (*params, limit))
