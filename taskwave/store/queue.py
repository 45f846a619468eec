"""Queries for the tasks that can be claimed or are in progress. Each uses an index, and not a full scan."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, compress
from typing import Any, Literal, NamedTuple, get_args

from taskwave.model.status import State
from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, value
from taskwave.store.schema import CLAIMABLE

# A subtree with fewer open tasks than this is read whole, and a larger one through its goal's queue.
_SMALL_SUBTREE = 500
_PAGE_GROWTH = 16
_IN_ORDER = "ORDER BY urgency, chain DESC, id"
_ACTIVE = "state <> 'queued' AND state = 'active'"
_LEASES = f"SELECT id, holder, lease_until, files IS NOT NULL FROM tasks WHERE {_ACTIVE}"


# Which tasks a search of the queue has to look at. "unassigned" is for a queue that holds no others.
Among = Literal["all", "assigned", "unassigned"]


class Lease(NamedTuple):
    """The claim on an active task."""

    id: int
    holder: str | None
    until: float
    has_files: bool


def claimable(
    db: Db, goal: Task | None, now: float, agent: str | None, locked: Set[str], among: Among = "all"
) -> Iterator[tuple[int, list[str]]]:
    """Yield the id and files of each ready task within budget, in queue order.

    With `agent`, skip those assigned to others. Also skip those with an entry of `files` that is in `locked`.
    The caller may add to `locked` as it goes.
    """
    where, params = f"{CLAIMABLE} AND {tasks.WAIT_ENDS} <= ?", list[Any]([now])
    if goal is None and among == "all":
        pages: Iterable[list[Row]] = _merged_pages(db, where, params, agent)
    elif goal is None and among == "unassigned":
        pages = _pages(db, f"{where} AND assignee IS NULL", params)
    else:
        where += " AND assignee IS NOT NULL" if among == "assigned" else ""
        pages = _pages_of_goal(db, where, params, goal, agent)
    return chain.from_iterable(_with_files(part, locked) for page in pages for part in chunks(page))


def _pages_of_goal(db: Db, where: str, params: list[Any], goal: Task | None, agent: str | None) -> Iterable[list[Row]]:
    if agent:
        where += " AND (assignee IS NULL OR assignee = ?)"
        params.append(agent)
    if goal and goal.parent is not None:
        scope, bounds = tasks.within(goal)
        if goal.leaves - goal.leaves_done < _SMALL_SUBTREE and goal.leaves < 10 * _SMALL_SUBTREE:
            sql = f"SELECT urgency, -chain, id, files FROM tasks WHERE {scope} AND {where}"
            return [[row[2:] for row in sorted(db.rows(sql, (*bounds, *params)))]]
        scope, prefix = tasks.under(goal)
        where += f" AND {scope}"
        params += prefix
    if goal:
        where += " AND root = ?"
        params.append(goal.root)
    return _pages(db, where, params)


def _pages(db: Db, where: str, params: list[Any], offset: int = 0, size: int = 1) -> Iterator[list[Row]]:
    """Read a queue that one index has in order. Each page of (id, files) is longer than the last."""
    while True:
        page = db.rows(
            f"SELECT id, files FROM tasks WHERE {where} {_IN_ORDER} LIMIT ? OFFSET ?", (*params, size, offset)
        )
        yield page
        if len(page) < size:
            return
        offset, size = offset + size, size * _PAGE_GROWTH


def _merged_pages(db: Db, where: str, params: list[Any], agent: str | None) -> Iterator[list[Row]]:
    """Like `_pages`, for the whole plan. Assigned tasks have indexes of their own, so others' are never read."""
    assigned, name = ("assignee = ?", [agent]) if agent else ("assignee IS NOT NULL", [])
    free, own = (
        f"""SELECT urgency, -chain, id, files, {is_own} AS is_own FROM tasks
            WHERE {where} AND {whose} {_IN_ORDER} LIMIT ? OFFSET ?"""
        for is_own, whose in enumerate(("assignee IS NULL", assigned))
    )
    both = f"SELECT * FROM ({free}) AS free UNION ALL SELECT * FROM ({own}) AS own"
    passed, own_passed, size = 0, 0, 1
    while True:
        rows = db.rows(both, (*params, size, passed - own_passed, *params, *name, size, own_passed))
        # The two parts are merged here, because SQLite would sort them as if they were in no order.
        page = sorted(rows)[:size]
        yield [row[2:4] for row in page]
        if len(page) < size:
            return
        own_passed += sum([row[4] for row in page])
        passed, size = passed + size, size * _PAGE_GROWTH
        if not any(row[4] for row in rows):  # no assigned task is left, and one part alone is read twice as fast
            yield from _pages(db, f"{where} AND assignee IS NULL", params, passed - own_passed, size)
            return


def claimable_by_deadline(
    db: Db, goal: Task | None, now: float, agent: str | None, deadlines: Mapping[int, float]
) -> Iterator[tuple[int, list[str]]]:
    """Like `claimable`, but only the tasks in `deadlines`. Within a priority, the earliest deadline comes first."""
    scope, params = tasks.under(goal)
    # "IS TRUE" keeps the database from reading the queue's indexes, when it can look up the ids.
    where = f"{tasks.one_of(deadlines)} AND ({CLAIMABLE}) IS TRUE AND {tasks.WAIT_ENDS} <= ? AND {scope}"
    rows = db.rows(f"SELECT id, files, urgency, chain, assignee FROM tasks WHERE {where}", (now, *params))
    rows.sort(key=lambda row: (row[2], deadlines[row[0]], -row[3], row[0]))
    return _with_files([row[:2] for row in rows if not agent or row[4] in (None, agent)])


def _with_files(rows: Sequence[Row], locked: Set[str] = frozenset()) -> Iterator[tuple[int, list[str]]]:
    """Parse rows of (id, files), and skip those with a file that is `locked`.

    There may be thousands, so all are parsed at once, and no function is called for one that is skipped.
    """
    if len(rows) == 1 and not rows[0][1]:  # the first page of most claims
        return iter([(rows[0][0], [])])
    parsed = json.loads(f"[{','.join([files or '[]' for _, files in rows])}]")
    return compress(zip([task_id for task_id, _ in rows], parsed, strict=True), map(locked.isdisjoint, parsed))


def leases(db: Db) -> list[Lease]:
    """Return the lease of every active task, including expired ones."""
    return [Lease(*row) for row in sorted(db.rows(_LEASES))]


def some_leases(db: Db, limit: int) -> list[Lease]:
    """Like `leases`, but at most `limit` of them."""
    return [Lease(*row) for row in sorted(db.rows(f"{_LEASES} LIMIT ?", (limit,)))]


def lapsed_leases(db: Db, now: float, or_held_by: Sequence[str | None]) -> list[Lease]:
    """Like `leases`, but only those that have run out, and those of these holders."""
    whose = "".join(" OR holder IS NULL" if holder is None else " OR holder = ?" for holder in or_held_by)
    names = [holder for holder in or_held_by if holder is not None]
    return [Lease(*row) for row in sorted(db.rows(f"{_LEASES} AND (lease_until <= ?{whose})", (now, *names)))]


def leases_of(db: Db, holder: str | None) -> list[Lease]:
    """Like `leases`, but only those of one holder."""
    where, params = ("holder IS NULL", ()) if holder is None else ("holder = ?", (holder,))
    return [Lease(*row) for row in sorted(db.rows(f"{_LEASES} AND {where}", params))]


def files_held(db: Db, now: float) -> list[str]:
    """Return a line such as `12["a.py"]` for each task that has files and a lease that has not run out."""
    # One long text is read several times as fast as many rows. Stored JSON has no line breaks.
    # The line of a task without files is NULL, which the joining leaves out.
    lines = f"{db.dialect.join_texts}(id || files, '\n')"
    found = value(db, f"SELECT {lines} FROM tasks WHERE {_ACTIVE} AND lease_until > ?", (now,))
    return found.split("\n") if found else []


def in_state(db: Db, state: State, goal: Task | None, limit: int = 2**31) -> list[int]:
    """Return the ids of a goal's tasks in a state, most recently changed first. `state` must not be `queued`."""
    scope, params = tasks.under(goal)
    return tasks.ids(db, f"WHERE {_is(state)} AND {scope} ORDER BY changed DESC LIMIT ?", (*params, limit))


def count_in_state(db: Db, state: State, goal: Task | None) -> int:
    """Count a goal's tasks in a state. `state` must not be `queued`."""
    scope, params = tasks.under(goal)
    return int(value(db, f"SELECT count(*) FROM tasks WHERE {_is(state)} AND {scope}", params))


def _is(state: State) -> str:
    # Not a parameter: partial indexes name states, so SQLite would plan the query again for each value.
    if state not in get_args(State):
        raise ValueError(f"{state!r} is not a state.")
    return f"state <> 'queued' AND state = '{state}'"


def count_skipped(db: Db, goal: Task | None) -> int:
    """Count a goal's skipped tasks that have no children."""
    scope, params = tasks.under(goal)
    where = f"state <> 'queued' AND state = 'skipped' AND children = 0 AND archived = 0 AND {scope}"
    return int(value(db, f"SELECT count(*) FROM tasks WHERE {where}", params))


def next_retry(db: Db, goal: Task | None, now: float) -> float | None:
    """Return the earliest time at which a retry delay ends and makes a task claimable, or None."""
    scope, params = tasks.under(goal)
    where = f"retry_at > ? AND retry_at >= waits_until AND ({CLAIMABLE}) IS TRUE AND {scope}"
    rows = db.rows(f"SELECT retry_at FROM tasks WHERE {where}", (now, *params))
    return min((at for (at,) in rows), default=None)


def first_deferred(db: Db, goal: Task | None, now: float) -> int | None:
    """Return the id of the task that a `not_before` will make claimable first, or None."""
    scope, params = tasks.under(goal)
    free = "state IN ('queued', 'active') AND unmet + blocked + open_children + capped = 0"
    where = f"waits_until > 0 AND waits_until > ? AND {free} AND {scope}"
    return next(iter(tasks.ids(db, f"WHERE {where} ORDER BY waits_until, id LIMIT 1", (now, *params))), None)


def next_deadline(db: Db, now: float) -> float:
    """Return the next time at which a lease, a retry delay or a `not_before` ends, or infinity."""
    (delays,) = db.rows(
        """SELECT (SELECT min(retry_at) FROM tasks WHERE retry_at > ?),
                  (SELECT min(waits_until) FROM tasks WHERE waits_until > 0 AND waits_until > ?)""",
        (now, now),
    )
    return min([*(at or math.inf for at in delays), *(lease.until for lease in leases(db) if lease.until > now)])


def with_budget(db: Db) -> list[int]:
    """Open tasks that have a budget of their own."""
    return tasks.ids(db, f"WHERE budget IS NOT NULL AND {tasks.OPEN} ORDER BY id")


def over_budget(db: Db) -> list[int]:
    """Open tasks that have spent their own budget."""
    return tasks.ids(db, f"WHERE budget IS NOT NULL AND spent >= budget AND {tasks.OPEN} ORDER BY id")


def first_capped(db: Db, goal: Task | None, now: float) -> int | None:
    """Return the id of a ready task that cannot be claimed because a budget is spent, or None."""
    scope, params = tasks.within(goal)
    found = over_budget(db) and tasks.ids(
        db, f"WHERE capped = 1 AND {tasks.STATUS} = 'ready' AND {scope} LIMIT 1", (now, now, *params)
    )
    return found[0] if found else None


def latest_done(db: Db, goal: Task | None, limit: int) -> list[int]:
    """Return the ids of done tasks, newest first. Parents that have no result of their own are left out."""
    scope, params = tasks.under(goal)
    where = "state <> 'queued' AND state = 'done' AND (children = 0 OR result IS NOT NULL)"
    where += f" AND archived = 0 AND {scope}"
    return tasks.ids(db, f"WHERE {where} ORDER BY changed DESC LIMIT ?", (*params, limit))
