"""How long active tasks have been worked on."""

from taskwave.model.dates.work_time import minutes_worked
from taskwave.service.core.graph_loading import OpenWork
from taskwave.service.core.snapshot import Snapshot


def worked(plan: Snapshot, open_work: OpenWork) -> dict[int, float]:
    """For each active task, the minutes since it was claimed."""
    active = plan.tasks(sorted(open_work.active))
    return {task.id: minutes_worked(plan.settings, task.claimed_at or plan.now, plan.now) for task in active}
