"""Warning of dates that contradict each other."""

from collections.abc import Iterable

from taskwave.model.dates import moments
from taskwave.model.task import Task
from taskwave.model.text import labels, some
from taskwave.service.core.edit import Edit


def warn_if_due_before_start(edit: Edit, tasks: Iterable[Task]) -> None:
    """Warn of open tasks that their own `not_before`, or an ancestor's, holds back until they are overdue."""
    dated = ((task, task.due) for task in tasks if task.due and task.open and task.waits_until > edit.now)
    late = [task.id for task, due in dated if moments.is_before(due, task.waits_until, edit.settings.timezone)]
    if late:
        edit.warnings.append(f"Due before it may start: {some(labels(late))}. Move one of the two dates.")
