"""Queries that feed the board. Its lists leave archived tasks out.

Each reads only the columns that it needs, since it may cover every task.
"""

from collections.abc import Sequence

from taskwave.model.status import Status
from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks, value

_OPEN_FIRST = f"CASE WHEN {tasks.OPEN} THEN 0 ELSE 1 END, id"


def open_statuses(db: Db, goal: Task | None, now: float) -> dict[int, Status]:
    """Return the status of each open task in a goal, by id."""
    scope, params = tasks.within(goal)
    sql = f"SELECT id, {tasks.STATUS} FROM tasks WHERE {scope} AND {tasks.OPEN} ORDER BY id"
    return dict(db.rows(sql, (now, now, *params)))


def closed_leaves(db: Db, goal: Task | None, limit: int, *, done_only: bool = False) -> list[int]:
    """Return the ids of a goal's closed tasks that have no children, most recently closed first."""
    scope, params = tasks.within(goal)
    state = "state = 'done'" if done_only else f"NOT ({tasks.OPEN})"
    state += " AND archived = 0"
    clauses = f"WHERE {scope} AND {state} AND children = 0 ORDER BY closed_at DESC, changed DESC, id DESC LIMIT ?"
    return tasks.ids(db, clauses, (*params, limit))


def count_closed_leaves(db: Db, goal: Task | None) -> int:
    """Count a goal's closed tasks that have no children."""
    scope, params = tasks.within(goal)
    where = f"{scope} AND NOT ({tasks.OPEN}) AND children = 0 AND archived = 0"
    return int(value(db, f"SELECT count(*) FROM tasks WHERE {where}", params))


def branches(db: Db, parent: int | None) -> list[int]:
    """Return the ids of the children that have children and are not cancelled, open first. None means the goals."""
    family, params = ("parent IS NULL", ()) if parent is None else ("parent = ?", (parent,))
    where = f"{family} AND children > 0 AND state <> 'cancelled' AND archived = 0"
    return tasks.ids(db, f"WHERE {where} ORDER BY {_OPEN_FIRST}", params)


def task_counts(db: Db, changes: Sequence[int]) -> dict[int, int]:
    """How many tasks each change touched."""
    sql = "SELECT change, count(*) FROM events WHERE task > 0 AND change IN ({}) GROUP BY change"
    return dict(row for part in chunks(changes) for row in db.rows(sql.format(marks(len(part))), part))


def titled(db: Db, parts: list[str], limit: int) -> list[int]:
    """Return the ids of tasks whose title contains every part. The search index finds only whole words.

    Titles in which each part starts a word come first, and then open tasks before closed ones.
    """
    plain = [part.replace("!", "!!").replace("%", "!%").replace("_", "!_") for part in parts]
    holds = " AND ".join(["lower(' ' || title) LIKE lower(?) ESCAPE '!'"] * len(parts))
    order = f"CASE WHEN {holds} THEN 0 ELSE 1 END, {_OPEN_FIRST}"
    params = (*(f"%{part}%" for part in plain), *(f"% {part}%" for part in plain), limit)
    return tasks.ids(db, f"WHERE {holds} ORDER BY {order} LIMIT ?", params)


def closed_states(db: Db, goal: Task | None) -> list[Row]:
    """Return the id and state of each closed task in a goal, most recently closed first."""
    scope, params = tasks.within(goal)
    where, order = f"{scope} AND NOT ({tasks.OPEN}) AND archived = 0", "closed_at DESC, changed DESC, id DESC"
    return db.rows(f"SELECT id, state FROM tasks WHERE {where} ORDER BY {order}", params)


def _of_each(db: Db, goal: Task | None, columns: str, *params: float) -> list[Row]:
    scope, bounds = tasks.within(goal)
    return db.rows(f"SELECT id, {columns} FROM tasks WHERE {scope} AND archived = 0", (*params, *bounds))


def statuses(db: Db, goal: Task | None, now: float) -> list[Row]:
    """Return the id and status of each task in a goal."""
    return _of_each(db, goal, tasks.STATUS, now, now)


def priorities(db: Db, goal: Task | None) -> list[Row]:
    """Return the id of each task in a goal, and the level of its own priority or else of its nearest ancestor's."""
    return _of_each(db, goal, "level")


def assignees(db: Db, goal: Task | None) -> list[Row]:
    """Return the id and assignee of each task in a goal. With no assignee, the name is empty."""
    return _of_each(db, goal, "coalesce(assignee, '')")


def due_dates(db: Db, goal: Task | None) -> list[Row]:
    """Return the id and due date of each task in a goal, and whether it is open."""
    return _of_each(db, goal, f"due, {tasks.OPEN}")


def open_due_dates(db: Db) -> list[Row]:
    """Return the id and due date of each open task that has one."""
    return db.rows(f"SELECT id, due FROM tasks WHERE due IS NOT NULL AND {tasks.OPEN}")


def paths(db: Db, goal: Task | None) -> list[Row]:
    """Return the id and path of each task in a goal."""
    return _of_each(db, goal, "path")


def tags(db: Db, goal: Task | None) -> list[Row]:
    """Return an id and a tag for each tag of a goal's tasks. A task with no tag has one row, with an empty tag."""
    scope, params = tasks.within(goal)
    sql = f"SELECT id, coalesce(tag, '') FROM tasks LEFT JOIN tags ON task = id WHERE {scope} AND archived = 0"
    return db.rows(sql, params)


def tag_names(db: Db) -> list[str]:
    """Return every tag in use, the most common first."""
    sql = "SELECT tag FROM tags JOIN tasks ON task = id WHERE archived = 0 GROUP BY tag ORDER BY count(*) DESC, tag"
    return [tag for (tag,) in db.rows(sql)]


def assignee_names(db: Db) -> list[str]:
    """Return every assignee, the one with the most tasks first."""
    where = "assignee IS NOT NULL AND archived = 0"
    sql = f"SELECT assignee FROM tasks WHERE {where} GROUP BY assignee ORDER BY count(*) DESC, assignee"
    return [name for (name,) in db.rows(sql)]
