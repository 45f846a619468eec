"""Find tasks by filter, by text and by their place in the tree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from taskwave.model.limits import RANKED_MATCHES
from taskwave.model.status import PRIORITIES, Priority, Status
from taskwave.model.task import Task
from taskwave.store import search, tasks
from taskwave.store.db import Db, Row, chunks, marks, value


@dataclass(frozen=True)
class Filter:
    """The conditions that a task must all meet. An empty field sets no condition."""

    ids: Sequence[int] = ()
    statuses: Sequence[Status] = ()
    goal: Task | None = None
    tag: str | None = None
    assignee: str | None = None
    among: Sequence[int] | None = None  # any number of ids. If it is empty, nothing matches
    priorities: Sequence[Priority] = ()  # its own, or else that of its nearest ancestor
    archived: bool | None = None

    def __post_init__(self) -> None:
        # Filters are compared to pick a quicker query, and an empty list is not equal to an empty tuple.
        for name in ("ids", "statuses", "priorities"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def where(self, now: float) -> tuple[str, list[Any]]:
        """Return the SQL condition and its parameters."""
        scope, bounds = tasks.within(self.goal)
        terms, params = [scope], list[Any](bounds)
        if self.ids:
            terms.append(f"tasks.id IN ({marks(len(self.ids))})")
            params += self.ids
        if self.among is not None:
            terms.append(tasks.one_of(self.among, "tasks.id"))
        if self.statuses:
            terms.append(f"{tasks.STATUS} IN ({marks(len(self.statuses))})")
            params += [now, now, *self.statuses]
        if self.tag:
            terms.append("tasks.id IN (SELECT task FROM tags WHERE tag = ?)")
            params.append(self.tag)
        if self.assignee:
            terms.append("assignee = ?")
            params.append(self.assignee)
        if self.priorities:
            terms.append(f"level IN ({marks(len(self.priorities))})")
            params += map(PRIORITIES.index, self.priorities)
        if self.archived is not None:
            terms.append(f"archived = {self.archived:d}")
        return " AND ".join(terms), params


def count(db: Db, wanted: Filter, now: float) -> int:
    """Count the tasks that match the filter."""
    where, params = wanted.where(now)
    return int(value(db, f"SELECT count(*) FROM tasks WHERE {where}", params))


def page(db: Db, wanted: Filter, now: float, after: Sequence[float] | None, limit: int) -> list[Row]:
    """Return the sort keys of the next tasks after the key `after`. A key is three numbers, the last being the id.

    If only ready tasks are wanted, they come in queue order. Otherwise open tasks come first, then the oldest.
    """
    if wanted == Filter(archived=False) and not after:
        return _start_of_plain_list(db, limit)
    where, params = wanted.where(now)
    ready_only = set(wanted.statuses) == {"ready"}
    key = "urgency, -chain, id" if ready_only else f"CASE WHEN {tasks.OPEN} THEN 0 ELSE 1 END, 0, id"
    if after:
        where += f" AND ({key}) > (?, ?, ?)"
        params += after
    return db.rows(f"SELECT {key} FROM tasks WHERE {where} ORDER BY 1, 2, 3 LIMIT ?", (*params, limit))


def _start_of_plain_list(db: Db, limit: int) -> list[Row]:
    """Read the open tasks and then the closed ones, each in the order of an index, so that nothing is sorted."""
    rest = "AND archived = 0 ORDER BY id LIMIT ?"
    rows = db.rows(f"SELECT 0, 0, id FROM tasks WHERE {tasks.OPEN_BY_INDEX} {rest}", (limit,))
    if len(rows) < limit:
        rows += db.rows(f"SELECT 1, 0, id FROM tasks WHERE NOT ({tasks.OPEN}) {rest}", (limit - len(rows),))
    return rows


def matching(db: Db, wanted: Filter, now: float, text: str, limit: int) -> tuple[list[int], int]:
    """The ids of the best matches for `text`, and how many match in all."""
    if (query := search.query(db, text)) is None:
        return [], 0
    hits, params = f"({db.dialect.search_hits}) AS hits", [query]
    where, more = wanted.where(now)
    if wanted == Filter():
        hits += " WHERE hits.id > 0"
    else:
        hits, params = f"{hits} CROSS JOIN tasks WHERE tasks.id = hits.id AND {where}", params + more
    newest = f"FROM {hits} ORDER BY hits.id DESC LIMIT ?"
    rows = db.rows(
        f"SELECT id FROM (SELECT hits.id, score {newest}) AS scored ORDER BY score, id LIMIT ?",
        (*params, RANKED_MATCHES, limit),
    )
    if limit > len(rows) == RANKED_MATCHES:
        rows += db.rows(f"SELECT hits.id {newest} OFFSET ?", (*params, limit - len(rows), len(rows)))
    total = len(rows) if len(rows) < limit else value(db, f"SELECT count(*) FROM {hits}", params)
    for part in chunks(search.through_later_notes(db, text)):
        found = db.rows(
            f"SELECT id FROM tasks WHERE id IN ({marks(len(part))}) AND {where} ORDER BY id DESC", (*part, *more)
        )
        rows, total = rows + found, total + len(found)
    return [task_id for (task_id,) in rows[:limit]], total


def namesake(db: Db, task: Task) -> int | None:
    """Return the id of an older open sibling with the same title, or None."""
    parent = "parent IS NULL" if task.parent is None else f"parent = {task.parent:d}"
    found = tasks.ids(
        db,
        f"""WHERE {parent} AND lower(substr(title, 1, 100)) = lower(substr(?, 1, 100))
              AND lower(title) = lower(?) AND id < ? AND {tasks.OPEN} LIMIT 1""",
        (task.title, task.title, task.id),
    )
    return found[0] if found else None


def goals(db: Db, limit: int) -> list[int]:
    """Return goal ids, newest first: open goals with open steps, then other open goals, then finished ones."""
    found: list[int] = []
    # The first two have an index each. With "parent IS NULL", SQLite would read and sort all goals instead.
    for condition in (
        "coalesce(parent, 0) = 0 AND open_children > 0",
        f"coalesce(parent, 0) = 0 AND open_children = 0 AND {tasks.OPEN}",
        "parent IS NULL AND state IN ('done', 'skipped') AND archived = 0",
    ):
        if len(found) < limit:
            found += tasks.ids(db, f"WHERE {condition} ORDER BY id DESC LIMIT ?", (limit - len(found),))
    return found


def closed_goals(db: Db) -> list[int]:
    """Return the ids of the closed goals that are not archived."""
    return tasks.ids(db, f"WHERE parent IS NULL AND NOT ({tasks.OPEN}) AND archived = 0 ORDER BY id")


def done_in_closed_goals(db: Db) -> int:
    """Count the tasks that closed goals add to the plan's progress."""
    return int(value(db, f"SELECT sum(leaves_done) FROM tasks WHERE parent IS NULL AND NOT ({tasks.OPEN})") or 0)


def with_pins(db: Db, goal: Task | None, limit: int) -> list[int]:
    """Return the ids of a goal's tasks whose pinned notes stand: open ones first, then the nearest to the top."""
    scope, params = tasks.under(goal)
    where = f"pinned IS NOT NULL AND archived = 0 AND state <> 'cancelled' AND {scope}"
    return tasks.ids(
        db, f"WHERE {where} ORDER BY {tasks.OPEN} DESC, length(path), changed DESC LIMIT ?", (*params, limit)
    )


def maybe_linked_to(db: Db, task: int) -> list[int]:
    """Return ids that include every task with this one in its `informed_by` or `related`. It reads all tasks."""
    return tasks.ids(db, "WHERE informed_by LIKE ? OR related LIKE ?", [f"%{task}%"] * 2)


def count_open_goals(db: Db) -> int:
    """Count the open tasks that have no parent."""
    return int(value(db, f"SELECT count(*) FROM tasks WHERE parent IS NULL AND {tasks.OPEN}"))


def subtree(db: Db, goal: Task | None, limit: int = 2**31) -> list[int]:
    """Return the ids of a goal and its descendants, in order. None means all tasks."""
    scope, params = tasks.within(goal)
    return tasks.ids(db, f"WHERE {scope} ORDER BY id LIMIT ?", (*params, limit))


def completions(db: Db, digits: str, limit: int) -> list[int]:
    """Ids that start with `digits`, open ones first."""
    return tasks.ids(
        db,
        f"WHERE substr(CAST(id AS TEXT), 1, ?) = ? ORDER BY {tasks.OPEN} DESC, id LIMIT ?",
        (len(digits), digits, limit),
    )
