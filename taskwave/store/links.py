"""Short reads and writes of a task's prerequisites, dependents and children, for when they are too many to load."""

from collections.abc import Sequence

from taskwave.model.task import Task, Totals
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks


def as_inputs(db: Db, ids: Sequence[int]) -> tuple[dict[int, int], set[int]]:
    """Map each task to its last change. Also return those that have children, and no result of their own."""
    sql = "SELECT id, changed, children > 0 AND result IS NULL FROM tasks WHERE id IN ({})"
    rows = [row for part in chunks(ids) for row in db.rows(sql.format(marks(len(part))), part)]
    return {row[0]: row[1] for row in rows}, {row[0] for row in rows if row[2]}


def satisfied(db: Db, ids: Sequence[int]) -> set[int]:
    """Those of these tasks that are done or skipped."""
    where = "WHERE id IN ({}) AND state IN ('done', 'skipped')"
    return {task_id for part in chunks(ids) for task_id in tasks.ids(db, where.format(marks(len(part))), part)}


def first_dependents(db: Db, prerequisite: int, limit: int) -> list[int]:
    """The lowest ids of the tasks that depend directly on a task."""
    rows = db.rows("SELECT task FROM dependencies WHERE prerequisite = ? ORDER BY task LIMIT ?", (prerequisite, limit))
    return [task_id for (task_id,) in rows]


def plain(db: Db, ids: Sequence[int]) -> list[int]:
    """Those of these tasks that are queued, and have no children and no claim."""
    where = "WHERE id IN ({}) AND state = 'queued' AND children = 0 AND token IS NULL"
    return [task_id for part in chunks(ids) for task_id in tasks.ids(db, where.format(marks(len(part))), part)]


def add_unmet(db: Db, ids: Sequence[int], step: int) -> None:
    """Add `step` to the count of unmet prerequisites of these tasks."""
    for part in chunks(ids):
        db.run(f"UPDATE tasks SET unmet = unmet + ? WHERE id IN ({marks(len(part))})", (step, *part))


def ready_places(db: Db, ids: Sequence[int], now: float) -> list[Row]:
    """For those of these tasks that are ready, the sort key of the queue: (priority, minus chain minutes, id)."""
    sql = f"SELECT urgency, -chain, id FROM tasks WHERE {tasks.STATUS} = 'ready' AND id IN ({{}})"
    return [row for part in chunks(ids) for row in db.rows(sql.format(marks(len(part))), (now, now, *part))]


def queued_behind(db: Db, ids: Sequence[int], limit: int) -> list[int]:
    """These tasks, and the queued tasks that `depends_on` alone leads to from them. The search ends at `limit`."""
    rows = db.rows(
        f"""WITH RECURSIVE reached (id) AS (
                SELECT id FROM tasks WHERE {tasks.one_of(ids)}
                UNION SELECT task FROM reached JOIN dependencies ON prerequisite = reached.id
                      WHERE (SELECT state FROM tasks WHERE tasks.id = task) = 'queued')
            SELECT id FROM reached LIMIT ?""",
        (limit,),
    )
    return [task_id for (task_id,) in rows]


def first_open_children(db: Db, parent: Task, totals: Totals, limit: int) -> list[int]:
    """The lowest ids of a task's open children."""
    # No index has a task's children in order. Where they are much of the open work, it is quicker to go through
    # the open tasks, which are in order. "+ 0" keeps the database from using the index of parents.
    if limit < parent.open_children and totals.open_tasks <= 2 * parent.open_children:
        return tasks.ids(db, f"WHERE parent + 0 = ? AND {tasks.OPEN_BY_INDEX} ORDER BY id LIMIT ?", (parent.id, limit))
    return tasks.child_ids(db, parent.id, open_only=True)[:limit]
