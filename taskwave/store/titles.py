"""Reading titles, to compare them with a phrase that names a task, or for a search by meaning."""

from collections.abc import Sequence

from taskwave.model.task import Task
from taskwave.store import listing, tasks
from taskwave.store.db import Db, chunks, marks

# This many titles are always compared, which also finds misspelt words. The search index picks from the rest.
_NEWEST = 2_000
_HITS_A_WORD = 200


def candidates(db: Db, goal: Task | None, now: float, words: Sequence[str]) -> dict[int, str]:
    """Return the titles that `words` might refer to, by task id."""
    scope, params = tasks.within(goal)
    rows = db.rows(
        f"SELECT id, title FROM tasks WHERE {scope} ORDER BY {tasks.OPEN} DESC, id DESC LIMIT ?", (*params, _NEWEST)
    )
    if len(rows) == _NEWEST and words:
        wanted = listing.Filter(goal=goal)
        hits = {
            n for text in (" ".join(words), *words) for n in listing.matching(db, wanted, now, text, _HITS_A_WORD)[0]
        }
        for part in chunks(sorted(hits)):
            rows += db.rows(f"SELECT id, title FROM tasks WHERE id IN ({marks(len(part))})", part)
    return {row[0]: row[1] for row in rows}


def of_tasks(db: Db, ids: Sequence[int]) -> list[str]:
    """Return the titles of a few tasks, in the order of `ids`. All must exist."""
    found: dict[int, str] = dict(db.rows(f"SELECT id, title FROM tasks WHERE id IN ({marks(len(ids))})", ids))
    return [found[task_id] for task_id in ids]


def holding(
    db: Db, wanted: listing.Filter, now: float, choices: Sequence[Sequence[Sequence[str]]], limit: int
) -> dict[int, str]:
    """Return the newest titles that contain a phrase from each of `choices`, by id."""
    where, params = wanted.where(now)
    rows = db.rows(
        f"""SELECT tasks.id, tasks.title FROM ({db.dialect.search_hits}) AS hits CROSS JOIN tasks
            WHERE tasks.id = hits.id AND {where} ORDER BY hits.id DESC LIMIT ?""",
        (db.dialect.search_titles(choices), *params, limit),
    )
    return dict(rows)
