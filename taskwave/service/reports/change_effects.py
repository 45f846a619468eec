"""What a change did to other tasks, for its reply."""

from itertools import islice

from taskwave.model.task import Task
from taskwave.model.text import labels
from taskwave.planner.walks import held_up
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.reports.types import Effects
from taskwave.service.tasks.ready_queue import place

# More ids than a reply can hold, so that the reply is cut and says so.
_MOST_STRANDED = 2_500


def effects(edit: Edit, subject: Task | None = None) -> Effects:
    """Save the edit, and list what it made ready, stranded and completed."""
    save(edit)
    unblocked, causes = [], []
    for task in list(edit.loaded.values()):
        status = edit.status(task)
        if status not in ("ready", "waiting", "paused", "needs_input", "failed", "cancelled"):
            continue
        old = edit.before(task)
        if status == "ready":
            if old and task is not subject and old.status(edit.now) == "waiting":
                unblocked.append(task)
        elif status in ("failed", "cancelled"):
            causes += [task] if old is None or old.state != task.state else []
        elif task.unmet and (old is None or not old.open or old.depends_on != task.depends_on):
            causes += [other for other in edit.prerequisites(task) if other.state in ("failed", "cancelled")]
    unblocked.sort(key=place)
    stranded = sorted(task.id for task in islice(held_up(edit, causes, edit.now), _MOST_STRANDED))
    return {
        "unblocked": labels(task.id for task in unblocked),
        "stranded": labels(stranded),
        "completed": labels(edit.completed),
    }
