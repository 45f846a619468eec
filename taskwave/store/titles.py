"""Pick the titles to compare with a phrase that names a task."""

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
