"""One transaction's view of the plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path

from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.files.patterns import InProject
from taskwave.model.settings import Settings
from taskwave.model.status import Status
from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.project_paths import ProjectPaths
from taskwave.store import tasks
from taskwave.store.db import Db, chunks


class Snapshot:
    """Loads tasks on demand. Each is loaded once, so the same id always gives the same object."""

    def __init__(self, db: Db, now: float, settings: Settings, root: Path | None = None) -> None:
        self.db = db
        self.now = now
        self.settings = settings
        self._root = root
        self.totals = tasks.totals(db)
        self.loaded: dict[int, Task] = {}
        # Links made in this transaction that the tables do not hold yet.
        self.unsaved_children: defaultdict[int, list[int]] = defaultdict(list)
        self.unsaved_dependents: defaultdict[int, list[int]] = defaultdict(list)
        self.last_saved_id = self.totals.last_id
        self.tokens_shown: set[int] = set()  # the tasks whose token the caller has sent

    @cached_property
    def in_project(self) -> InProject | None:
        """Reads a path as seen from the project's root. None if this snapshot was not told where that is."""
        return ProjectPaths(self._root).in_project if self._root else None

    def task(self, task_id: int) -> Task:
        """The task with this id. Raises not_found if there is none."""
        return self.loaded.get(task_id) or self.tasks([task_id])[0]

    def goal(self, task_id: int | None) -> Task | None:
        """Like `task`, but None gives None, which stands for the whole plan."""
        return None if task_id is None else self.task(task_id)

    def tasks(self, ids: Sequence[int]) -> list[Task]:
        """The tasks with these ids, in the same order. Raises not_found if one is missing."""
        if not ids:
            return []
        if missing := [task_id for task_id in ids if task_id not in self.loaded]:
            self.adopt(tasks.by_ids(self.db, missing))
        try:
            return [self.loaded[task_id] for task_id in ids]
        except KeyError as error:
            last = self.totals.last_id
            cause = f"There is no task {label(error.args[0])}."
            if not last:
                raise TaskwaveError("not_found", f"{cause} The plan is empty.") from None
            gaps = ", with gaps" if self.totals.task_count < last else ""
            remedy = Advice(f"The highest id is {label(last)}{gaps}; ", Hint("list_ids", "query_tasks lists them"), ".")
            raise TaskwaveError("not_found", cause, remedy) from None

    def existing(self, ids: Iterable[int]) -> list[Task]:
        """The tasks that have these ids, in the same order. An id that no task has is passed over."""
        wanted = [task_id for task_id in ids if 0 < task_id <= self.totals.last_id]
        self.adopt(tasks.by_ids(self.db, [task_id for task_id in wanted if task_id not in self.loaded]))
        return [self.loaded[task_id] for task_id in wanted if task_id in self.loaded]

    def adopt(self, found: Iterable[Task]) -> None:
        """Keep rows that a query returned, unless they are loaded already."""
        for task in found:
            self.loaded.setdefault(task.id, task)

    def status(self, task: Task) -> Status:
        """A task's status at the time of this snapshot."""
        return task.status(self.now)

    def parent(self, task: Task) -> Task | None:
        """A task's parent, or None for a goal."""
        return None if task.parent is None else self.task(task.parent)

    def ancestors(self, task: Task) -> list[Task]:
        """A task's ancestors, from its parent up to its goal."""
        return self.tasks(task.ancestors[::-1])

    def prerequisites(self, task: Task) -> list[Task]:
        """The tasks in a task's own `depends_on`."""
        return self.tasks(task.depends_on)

    def children(self, task: Task) -> list[Task]:
        """A task's children, including those that are not saved yet."""
        return list(self.each_child(task))

    def each_child(self, task: Task) -> Iterator[Task]:
        """Like `children`, but they are loaded only as far as they are used."""
        if not task.children:
            return iter(())
        saved = tasks.child_ids(self.db, task.id) if task.id <= self.last_saved_id else []
        return (child for child in self._each(saved, self.unsaved_children.get(task.id, [])) if child.parent == task.id)

    def open_child_ids(self, task: Task) -> list[int]:
        """The ids of a task's open children, without loading them. Unsaved edits are not seen."""
        return tasks.child_ids(self.db, task.id, open_only=True)

    def dependents(self, task: Task, saved: list[int] | None = None) -> list[Task]:
        """The tasks that have this one in their `depends_on`, including unsaved links.

        A caller that has read the saved links already passes the ids that it wants as `saved`.
        """
        return list(self.each_dependent(task, saved))

    def each_dependent(self, task: Task, saved: list[int] | None = None) -> Iterator[Task]:
        """Like `dependents`, but they are loaded only as far as they are used."""
        if saved is None:
            saved = self._saved_dependents(task)
        found = self._each(saved, self.unsaved_dependents.get(task.id, []))
        return (other for other in found if task.id in other.depends_on)

    def _saved_dependents(self, task: Task) -> list[int]:
        return tasks.dependent_ids(self.db, task.id) if task.id <= self.last_saved_id else []

    def _each(self, saved: list[int], unsaved: list[int]) -> Iterator[Task]:
        return chain.from_iterable(map(self.tasks, chunks(list(dict.fromkeys(saved + unsaved)))))

    def subtree(self, top: Task, *, open_only: bool = False) -> list[Task]:
        """A task and its descendants, each after its parent."""
        found = [top]
        for task in found:
            found += [child for child in self.children(task) if child.open or not open_only]
        return found
