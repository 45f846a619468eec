"""Reading titles for a search by meaning."""

from collections.abc import Sequence

from taskwave.store.db import Db, marks
from taskwave.store.listing import Filter


def titles(db: Db, ids: Sequence[int]) -> list[str]:
    """Return the titles of a few tasks, in the order of `ids`. All must exist."""
    found: dict[int, str] = dict(db.rows(f"SELECT id, title FROM tasks WHERE id IN ({marks(len(ids))})", ids))
    return [found[task_id] for task_id in ids]


def titles_holding(
    db: Db, wanted: Filter, now: float, choices: Sequence[Sequence[Sequence[str]]], limit: int
) -> dict[int, str]:
    """Return the newest titles that contain a phrase from each of `choices`, by id."""
    where, params = wanted.where(now)
    rows = db.rows(
        f"""SELECT tasks.id, tasks.title FROM ({db.dialect.search_hits}) AS hits CROSS JOIN tasks
            WHERE tasks.id = hits.id AND {where} ORDER BY hits.id DESC LIMIT ?""",
        (db.dialect.search_titles(choices), *params, limit),
    )
    return dict(rows)
