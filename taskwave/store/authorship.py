"""Who worked on tasks, and who lifted their gates."""

import json
from collections.abc import Sequence

from taskwave.model.events import Entry
from taskwave.model.sharing import PULL
from taskwave.store.db import Db, chunks, marks

# Finds the events that may be about work, so that long edits of text are not read and parsed.
# They have no opening quote, because a search for such a common character is slower.
_ABOUT_WORK = ('%token"%', '%lease_until"%', '%finished_by"%', '%handed_in"%', '%attempt"%')


def workers(db: Db, task_ids: Sequence[int]) -> set[str | None]:
    """The names in every claim, renewal, release and finish that the log has for these tasks."""
    names: set[str | None] = set()
    for part in chunks(task_ids):
        for agent, call, what, new in db.rows(
            f"""SELECT agent, call, what, new FROM events JOIN changes ON number = change
                WHERE task IN ({marks(len(part))}) AND ({" OR ".join(["new LIKE ?"] * len(_ABOUT_WORK))})""",
            (*part, *_ABOUT_WORK),
        ):
            if agent in names and call != PULL and '"finished_by"' not in new:
                continue  # it can give no new name, like the many renewals of a long claim
            facts = json.loads(new)
            names.add(facts.get("finished_by"))
            if call == PULL:  # the work was done in another clone, whose log is not here
                names.add(facts.get("holder"))
                found = map(Entry._make, facts.get("entries", ()))
                names.update(entry.agent for entry in found if entry.kind == "attempt")
            elif any(map(facts.get, ("token", "lease_until", "handed_in"))) or what == "released":
                names.add(agent)
    return names


def has_gates(db: Db) -> bool:
    """Whether any task has a gate, or has had one lifted. It reads only indexes."""
    return bool(
        db.rows(
            """SELECT 1 WHERE EXISTS (SELECT 1 FROM tasks WHERE review <> 0 OR criteria IS NOT NULL)
                 OR EXISTS (SELECT 1 FROM tasks WHERE state <> 'queued' AND state = 'review')
                 OR EXISTS (SELECT 1 FROM entries WHERE kind = 'lifted')"""
        )
    )


def with_lifts(db: Db, task_ids: Sequence[int]) -> list[int]:
    """Those of these tasks on which a gate was lifted."""
    sql = "SELECT DISTINCT task FROM entries WHERE task IN ({}) AND kind = 'lifted'"
    return sorted(task for part in chunks(task_ids) for (task,) in db.rows(sql.format(marks(len(part))), part))


def lifts(db: Db, task: int) -> list[Entry]:
    """The records of the gates that were lifted on a task, oldest first."""
    rows = db.rows(
        """SELECT change, position, kind, at, agent, body FROM entries
           WHERE task = ? AND kind = 'lifted' ORDER BY change, position""",
        (task,),
    )
    return [Entry._make((*row[:5], json.loads(row[5]))) for row in rows]
