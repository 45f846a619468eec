"""Where open tasks stand in time, as minutes of work from now."""

from taskwave.model.dates.work_time import WorkTime, minutes_worked
from taskwave.service.core.graph_loading import OpenWork
from taskwave.service.core.snapshot import Snapshot
from taskwave.store.dates.dated import deferred


def not_before(plan: Snapshot) -> dict[int, float]:
    """For each task that waits for a date, the minutes until it may start."""
    rows, calendar = deferred(plan.db, plan.now), WorkTime(plan.settings, plan.now)
    minutes = {at: calendar.minutes_until(at) for at in {at for _, at in rows}}
    return {task_id: minutes[at] for task_id, at in rows}


def worked(plan: Snapshot, open_work: OpenWork) -> dict[int, float]:
    """For each active task, the minutes since it was claimed."""
    active = plan.tasks(sorted(open_work.active))
    return {task.id: minutes_worked(plan.settings, task.claimed_at or plan.now, plan.now) for task in active}
