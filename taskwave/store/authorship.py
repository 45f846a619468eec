"""Who worked on tasks, and who lifted their gates."""

import json
from collections.abc import Iterator, Sequence

from taskwave.model.events import Entry
from taskwave.store.db import Db, chunks, marks

# Finds the events that may be about work, so that long edits of text are not read and parsed.
_ABOUT_WORK = ('%"lease_until"%', '%"finished_by"%', '%"handed_in"%')


def workers(db: Db, task_ids: Sequence[int]) -> Iterator[str | None]:
    """Yield the name in every claim, renewal, release and finish that the log has for these tasks."""
    for part in chunks(task_ids):
        for agent, what, new in db.rows(
            f"""SELECT agent, what, new FROM events JOIN changes ON number = change
                WHERE task IN ({marks(len(part))}) AND (new LIKE ? OR new LIKE ? OR new LIKE ?)""",
            (*part, *_ABOUT_WORK),
        ):
            facts = json.loads(new)
            yield facts.get("finished_by")
            if facts.get("lease_until") or facts.get("handed_in") or what == "released":
                yield agent


def lifts(db: Db, task: int) -> list[Entry]:
    """The records of the gates that were lifted on a task, oldest first."""
    rows = db.rows(
        """SELECT change, position, kind, at, agent, body FROM entries
           WHERE task = ? AND kind = 'lifted' ORDER BY change, position""",
        (task,),
    )
    return [Entry._make((*row[:5], json.loads(row[5]))) for row in rows]
