"""Queries that feed the planner."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from taskwave.model.task import Task, Totals
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks, value
from taskwave.store.schema import CLAIMABLE

_ROWS_PARSED_AT_ONCE = 500
_ROWS_A_ROUND = 10  # one more round of queries costs about as much as reading so many rows


def _open(totals: Totals) -> str:
    """The SQL condition for an open task. One form uses an index, which is faster only if most tasks are closed."""
    if totals.open_tasks * 4 < totals.task_count:
        return tasks.OPEN_BY_INDEX
    return f"(state = 'queued' OR {tasks.OPEN})"  # the first test is quicker, and settles most rows


def open_rows(db: Db, goal: Task | None, totals: Totals, among: Collection[int] | None = None) -> Iterator[Row]:
    """Yield a row with the fields of `planner.graph.Node` for each open task in a goal, sorted by id.

    `depends_on` is empty if all prerequisites are met. `needs_wrap_up` is true if it or `joins_any` might hold, and
    `joins_any` is left out: the caller must work out both for those tasks. With `among`, only those ids are read.
    """
    scope, params = tasks.within(goal)
    where = _open(totals) if among is None else f"{tasks.one_of(among)} AND {tasks.OPEN}"
    # Outside a CASE, SQLite would read these columns for every task, and not only for parents.
    may_wrap_up = "review = 1 OR criteria IS NOT NULL OR metadata IS NOT NULL OR joins = 'any'"
    rows = db.rows(
        f"""SELECT id, parent, CASE WHEN unmet > 0 THEN depends_on END, estimate,
                   CASE WHEN open_children > 0 AND ({may_wrap_up}) THEN 1 ELSE 0 END,
                   level, urgency, chain, files
            FROM tasks WHERE {scope} AND {where}""",
        params,
    )
    rows.sort(reverse=True)
    # Parse and free them in parts: row by row is several times slower, and all at once would block other threads.
    while part := rows[-_ROWS_PARSED_AT_ONCE:]:
        del rows[-_ROWS_PARSED_AT_ONCE:]
        ids, parents, depends_on, *numbers, files = zip(*reversed(part), strict=True)
        yield from zip(ids, parents, _parsed(depends_on), *numbers, _parsed(files), strict=True)


def _parsed(lists: Sequence[str | None]) -> Sequence[Sequence[object]]:
    """Parse a column of JSON lists, in which NULL stands for an empty one."""
    if not any(lists):
        return [()] * len(lists)
    # Tuples are smaller than lists, and the garbage collector soon ignores them.
    return list(map(tuple, json.loads(f"[{','.join([text or '[]' for text in lists])}]")))


def needed_ids(db: Db, ids: Collection[int], most: int) -> set[int] | None:
    """Return these ids, and those of all that they wait for, with their ancestors. Some may be closed.

    Returns None as soon as the search would read more than about `most` rows.
    """
    # True for a task that must end, so that its children count too. An ancestor only has to start.
    found: dict[int, bool] = {}
    reached = dict.fromkeys(ids, True)
    while new := {task_id: ends for task_id, ends in reached.items() if task_id not in found or ends > found[task_id]}:
        most -= len(new) + _ROWS_A_ROUND
        if most < 0:
            return None
        found |= new
        rows = db.rows(
            f"""SELECT id, parent, CASE WHEN unmet > 0 THEN depends_on ELSE '[]' END, open_children
                FROM tasks WHERE {tasks.one_of(new)} AND {tasks.OPEN}"""
        )
        reached = {parent: False for _, parent, _, _ in rows if parent is not None}
        reached |= {other: True for _, _, depends_on, _ in rows for other in json.loads(depends_on)}
        parents = {task_id: children for task_id, _, _, children in rows if children and new[task_id]}
        if sum(parents.values()) > most:
            return None
        if parents:
            reached |= dict.fromkeys(tasks.ids(db, f"WHERE {tasks.one_of(parents, 'parent')} AND {tasks.OPEN}"), True)
    return set(found)


def stored_ranks(db: Db, totals: Totals) -> list[Row]:
    """Return (inherited priority, effective priority, chain minutes, id) for each open task."""
    return db.rows(f"SELECT pull, urgency, chain, id FROM tasks WHERE {_open(totals)}")


def outlines(db: Db, ids: Sequence[int]) -> list[Task]:
    """Load these tasks with only their links and ranks. Such a task must never be saved."""
    found = []
    for part in chunks(ids):
        for row in db.rows(
            f"""SELECT id, depends_on, state, parent, path, unmet, blocked, children, estimate,
                       level, pull, urgency, chain FROM tasks WHERE id IN ({marks(len(part))})""",
            part,
        ):
            task = Task(row[0], depends_on=tuple(json.loads(row[1])) if row[1] else ())
            task.state, task.parent, task.path, task.unmet, task.blocked, task.children, task.estimate = row[2:9]
            task.own_priority, task.inherited_priority, task.effective_priority, task.chain_minutes = row[9:]
            found.append(task)
    return found


def has_waiter(db: Db, prerequisite: int, priority: int) -> bool:
    """Whether an open dependent of a task, or an open task under such a dependent, is at least this urgent."""
    return bool(
        db.rows(
            f"""SELECT 1 FROM dependencies CROSS JOIN tasks AS waiter
                WHERE prerequisite = ? AND waiter.id = dependencies.task AND {tasks.OPEN}
                  AND (urgency <= ? OR open_children > 0 AND EXISTS (
                      SELECT 1 FROM tasks WHERE path > waiter.path
                        AND path < substr(waiter.path, 1, length(waiter.path) - 1) || '0'
                        AND urgency <= ? AND {tasks.OPEN}))
                LIMIT 1""",
            (prerequisite, priority, priority),
        )
    )


def offers_a_choice(db: Db) -> bool:
    """Whether two tasks may be ready at once before the next write. A lease may end, so active tasks count.

    A spent budget counts as two, because it keeps any number of ready tasks out of the queue.
    """
    rows = db.rows(
        f"""SELECT 1 FROM tasks WHERE {CLAIMABLE}
            UNION ALL SELECT 1 FROM tasks WHERE state <> 'queued' AND state = 'active'
            UNION ALL SELECT 2 FROM tasks WHERE budget IS NOT NULL AND spent >= budget AND {tasks.OPEN}
            LIMIT 2"""
    )
    return len(rows) > 1 or (2,) in rows


def cancelled_prerequisites(db: Db) -> dict[int, list[int]]:
    """Map each cancelled task to the ids of the open tasks that depend on it, if there are any."""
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
    """Return a goal's median estimate, or None. Finished tasks count, so it does not drift as work is done."""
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
    """Whether any of these tasks is open."""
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
