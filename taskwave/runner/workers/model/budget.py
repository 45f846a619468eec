"""How much of its budgets a task has left, counting what running attempts have spent and not yet recorded."""

from collections.abc import Collection
from typing import NamedTuple

from taskwave.runner.job import Job
from taskwave.service.core.snapshot import Snapshot


class Budget(NamedTuple):
    """The tightest of the budgets of a task and its ancestors."""

    left: float = float("inf")
    share_spent: float = 0


async def budget_of(job: Job, running: Collection[Job]) -> Budget:
    """Read the budgets now, since a person may change one while the attempt runs."""

    def read(plan: Snapshot) -> list[tuple[int, float, float]]:
        task = plan.task(job.claim.id)
        return [(each.id, each.budget, each.spent) for each in (task, *plan.ancestors(task)) if each.budget is not None]

    found = Budget()
    for task_id, budget, recorded in await job.project.read(read):
        below = [other for other in running if not other.settled and task_id in dict(other.claim.lineage)]
        spent = round(recorded + sum(other.usage.cost or 0 for other in below), 9)
        found = Budget(min(found.left, budget - spent), max(found.share_spent, spent / budget if budget else 1))
    return found
