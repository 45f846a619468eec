"""A runner supervises a task until its worker has exited, even if the worker gives the claim up before that.

Otherwise a worker could release, fail or decompose its task, and then finish it with no check and no merge.
"""

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, timestamp
from taskwave.service.core.snapshot import Snapshot

# The endings that a worker can cause by itself. The task stays supervised after them, until the runner settles it.
OWN_ENDINGS = ("decomposed", "failed", "released")
# A runner that was killed settles nothing. So supervision also ends this many seconds after the task's last change.
LONGEST_WAIT = 120


def refusal(plan: Snapshot, task: Task) -> TaskwaveError | None:
    """The error for anyone but a runner who claims or finishes this task now. None if they may."""
    for each in (task, *plan.ancestors(task)):
        until = each.updated_at + LONGEST_WAIT
        if each.supervised and each.state != "active" and plan.now < until:
            return TaskwaveError(
                "already_claimed",
                f"A runner's worker is still on {label(each.id)}, and the runner must check its work.",
                f"If you are that worker, exit now. If not, try again once it has exited, or after {timestamp(until)}.",
            )
    return None
