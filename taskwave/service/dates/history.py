"""How long finished tasks took. It is read from the log."""

from collections.abc import Iterator, Sequence

from taskwave.model.dates.work_time import minutes_worked
from taskwave.model.events import Entry
from taskwave.model.task import Json
from taskwave.planner.outlook.experience import MOST_TASKS, Finished
from taskwave.service.core.snapshot import Snapshot
from taskwave.store.dates.finished import claim_events, latest_finished

# An attempt with such an outcome was ended by its worker, who was therefore still at work.
_REPORTED = ("done", "review", "failed")


def finished(plan: Snapshot) -> list[Finished]:
    """The latest tasks that were claimed and then done, oldest first."""
    rows = sorted(latest_finished(plan.db, MOST_TASKS), key=lambda row: (row[2] or 0, row[0]))
    events = claim_events(plan.db, [row[0] for row in rows])
    found = (
        Finished(estimate, sum(minutes_worked(plan.settings, *spell) for spell in _spells(events[task_id])))
        for task_id, estimate, _ in rows
    )
    return [task for task in found if task.minutes > 0]


def _spells(events: Sequence[tuple[float, Json]]) -> Iterator[tuple[float, float]]:
    """The start and end of each stretch in which a task was active. Abandoned work ends with its lease."""
    started: float | None = None
    lease_until = 0.0
    for at, new in events:
        ends = new.get("token") or ("lease_until" in new and new["lease_until"] is None)
        if started is not None and ends:
            outcomes = [Entry(*entry).body.get("outcome") for entry in new.get("entries", ())]
            reported = "expired" not in outcomes and any(outcome in _REPORTED for outcome in outcomes)
            yield started, at if reported else min(at, lease_until)
            started = None
        lease_until = new.get("lease_until") or lease_until
        if started is None and (new.get("token") or new.get("lease_until")):
            started = at
