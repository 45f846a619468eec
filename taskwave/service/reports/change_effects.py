"""What a change did to other tasks, for its reply."""

from itertools import islice

from taskwave.model.status import PARKED, QUEUED, STRANDING
from taskwave.model.task import Task
from taskwave.model.text import labels
from taskwave.planner.walks import held_up
from taskwave.service.core.edit import Edit
from taskwave.service.reports.types import Effects
from taskwave.service.tasks.ready_queue import place

# More ids than a reply can hold, so that the reply is cut and says so.
_MOST_STRANDED = 2_500
# Only a task with one of these statuses can be newly ready, be stranded or strand others.
_AFFECTED = (*QUEUED, *PARKED, *STRANDING)


def effects(edit: Edit, subject: Task | None = None) -> Effects:
    """List the tasks that an edit made ready, stranded and completed. The edit must be saved first.

    `subject` is the task that the call was about. It is never listed as unblocked.
    """
    unblocked = edit.waiters.freed(edit.now) if edit.waiters else []  # as places in the queue
    causes = []
    for task in list(edit.loaded.values()):
        status = edit.status(task)
        if status not in _AFFECTED:
            continue
        old = edit.before(task)
        if status == "ready":
            if old and task is not subject and old.status(edit.now) == "waiting":
                unblocked.append(place(task))
        elif status in STRANDING:
            causes += [task] if old is None or old.state != task.state else []
        elif task.unmet and (old is None or not old.open or old.depends_on != task.depends_on):
            causes += [other for other in edit.prerequisites(task) if other.state in STRANDING]
    stranded = sorted(task.id for task in islice(held_up(edit, causes, edit.now), _MOST_STRANDED))
    return {
        "unblocked": labels([task_id for _, _, task_id in sorted(unblocked)]),
        "stranded": labels(stranded),
        "completed": labels(each for each in dict.fromkeys(edit.completed) if not edit.task(each).open),
    }
