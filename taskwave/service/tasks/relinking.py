"""Changing many dependencies and parents at once, so that only the end result must be free of cycles."""

from collections.abc import Iterable

from taskwave.model.task import Task
from taskwave.service.core.edit import Edit
from taskwave.service.tasks import batches, lifecycle, links


class Relinking:
    """Collects the wanted links, and then makes them: it drops links first and adds links last.

    Each state on the way has only links that the end result has too. So a cycle in it is a cycle in the result.
    """

    def __init__(self, edit: Edit) -> None:
        self._edit = edit
        self._prerequisites: dict[Task, list[Task]] = {}
        self._parents: dict[Task, Task | None] = {}
        self._items: dict[Task, str | None] = {}  # the item of a batch that an error about this task names

    def prerequisites(self, task: Task) -> list[Task]:
        """The prerequisites that a task will have, as far as they are collected."""
        return self._prerequisites[task] if task in self._prerequisites else self._edit.prerequisites(task)

    def want_prerequisites(self, task: Task, wanted: Iterable[Task], item: str | None = None) -> None:
        """Have a task wait for exactly these."""
        self._prerequisites[task] = list(dict.fromkeys(wanted))
        self._items[task] = item

    def want_parent(self, task: Task, parent: Task | None, item: str | None = None) -> None:
        """Have a task move under `parent`, or to the top for None."""
        self._parents[task] = parent
        self._items[task] = item

    def apply(self) -> None:
        """Make the links. Raises on a cycle, or if a new parent can take no open child."""
        edit = self._edit
        moves = {task: parent for task, parent in self._parents.items() if parent is not edit.parent(task)}
        for task, wanted in self._prerequisites.items():
            present = set(task.depends_on)
            edit.set(task, depends_on=[other.id for other in wanted if other.id in present])
        for task in moves:
            links.set_parent(edit, task, None)
        for task, parent in moves.items():
            with batches.item(self._items[task]):
                links.set_parent(edit, task, parent)
        for task, parent in [(task, parent) for task, parent in moves.items() if task.open]:
            with batches.item(self._items[task]):
                if parent:
                    lifecycle.make_room(edit, parent)
        for task in links.in_order(self._prerequisites):
            with batches.item(self._items[task]):
                links.set_prerequisites(edit, task, self._prerequisites[task])
