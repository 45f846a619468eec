"""Passing ranks from task to task: to prerequisites, and from a parent to its children."""

from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush, nsmallest

from taskwave.model.status import LOWEST
from taskwave.model.task import Task, values
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import graphs, tasks

_MOST_AHEAD = 100


def minutes(plan: Snapshot, task: Task) -> float:
    """The minutes that a task itself adds to a chain. A parent that completes by itself adds none."""
    if task.open_children and not task.needs_wrap_up:
        return 0
    return plan.totals.usual_minutes if task.estimate is None else task.estimate


class Walk:
    """Changes the ranks of the tasks that it reaches. Call `write` before anything else loads a task.

    Of a task that the edit has not loaded, it reads only the few columns that ranks need, which is much faster.
    Each walk takes a number of `steps`, and returns False if they ran out.
    """

    def __init__(self, edit: Edit) -> None:
        self._edit = edit
        self._outlines: dict[int, Task] = {}
        self._unwritten: dict[int, Task] = {}
        self._ahead = range(0)  # the ids that the last read took before they were needed

    def raise_priorities(self, starts: Iterable[Task], steps: int) -> bool:
        """Give the priorities of these tasks to all that they wait for, where that is more urgent."""
        pending = _Pending(starts)
        while pending and steps > 0:
            task = pending.pop()
            offers = [(other, task.effective_priority) for other in self.prerequisites(task)]
            steps -= 1
            if task.open_children and task.inherited_priority < LOWEST:
                if (steps := steps - task.open_children) < 0:
                    return False
                offers += [(child, task.inherited_priority) for child in self._children(task)]
            for other, priority in offers:
                if priority < other.inherited_priority:
                    # Its prerequisites have its effective priority already. Only its children get the inherited one.
                    if priority < other.effective_priority or other.open_children:
                        pending.add(other)
                    self._set_inherited(other, priority)
        return not pending

    def check_priorities(self, let_go: set[int], unknown: set[int], steps: int) -> bool:
        """Work out the priorities of these tasks again, and follow each one that changes. The edit must be saved.

        Those that are only in `let_go` cannot have become more urgent, which makes their check shorter.
        """
        pending = _Pending(self._open(sorted(let_go | unknown)))
        while pending and steps > 0:
            task = pending.pop()
            steps -= 1
            was = task.inherited_priority
            right = self._inherited(task, 0 if task.id in unknown else was)
            if right == was:
                continue
            self._set_inherited(task, right)
            if right < was and not self.raise_priorities([task], steps):
                return False
            if right > was:
                for other in (*self.prerequisites(task), *self._children(task)):
                    if other.inherited_priority == was:
                        pending.add(other)
            self.write(saved=True)
        return not pending

    def raise_chains(self, starts: Iterable[Task], steps: int) -> bool:
        """Make the chains of all that these tasks wait for as long as they now are."""
        pending, whole = _Pending(starts), True
        while pending and steps > 0:
            if steps % _MOST_AHEAD == 0:  # a long walk: one query for what the next tasks wait for
                self._open([other for each in pending.first(_MOST_AHEAD) if each.unmet for other in each.depends_on])
            task = pending.pop()
            steps -= 1
            waited_for = self.prerequisites(task)
            if task.open_children and task.children > steps:
                whole = False
            else:
                waited_for += self._children(task)
            for other in waited_for:
                if (chain := task.chain_minutes + minutes(self._edit, other)) > other.chain_minutes:
                    other.chain_minutes = chain
                    self._unwritten[other.id] = other
                    pending.add(other)
        return whole and not pending

    def write(self, *, saved: bool) -> None:
        """Store the changed ranks. Unless the edit is `saved`, those of loaded tasks are left for its save."""
        loaded = self._edit.loaded
        moved = [task for task in self._unwritten.values() if saved or task.id not in loaded]
        self._unwritten.clear()
        if moved:
            rows = [(task.inherited_priority, task.effective_priority, task.chain_minutes, task.id) for task in moved]
            tasks.set_ranks(self._edit.db, rows)
            self._edit.saved.update({task.id: values(task) for task in moved if task.id in loaded})

    def prerequisites(self, task: Task) -> list[Task]:
        """The open prerequisites of a task and of its ancestors."""
        holders = [task, *self._edit.ancestors(task)] if task.blocked else [task]
        return self._open([other for holder in holders if holder.unmet for other in holder.depends_on])

    def _children(self, task: Task) -> list[Task]:
        if not task.open_children:
            return []
        edit = self._edit
        stored = edit.open_child_ids(task) if task.id <= edit.last_saved_id else []
        unsaved = edit.unsaved_children.get(task.id, [])
        return [child for child in self._open([*stored, *unsaved]) if child.parent == task.id]

    def _inherited(self, task: Task, at_best: int) -> int:
        """The priority that a task inherits, which is known to be no more urgent than `at_best`."""
        parent = self._edit.parent(task)
        from_above = parent.inherited_priority if parent else LOWEST
        for priority in range(at_best, from_above):
            if graphs.has_waiter(self._edit.db, task.id, priority):
                return priority
        return from_above

    def _set_inherited(self, task: Task, priority: int) -> None:
        task.inherited_priority, task.effective_priority = priority, min(priority, task.own_priority)
        self._unwritten[task.id] = task

    def _open(self, ids: Sequence[int]) -> list[Task]:
        loaded, outlines = self._edit.loaded, self._outlines
        if missing := [task_id for task_id in ids if task_id not in loaded and task_id not in outlines]:
            self._read(missing)
        return [task for task_id in ids if (task := loaded.get(task_id) or outlines[task_id]).open]

    def _read(self, ids: Sequence[int]) -> None:
        """Read the outlines of these tasks.

        Steps that were written in order have ids in a row. While a walk goes back along such a row, each read takes
        twice as many older tasks as the last, in place of one query for each.
        """
        in_a_row = max(ids) == self._ahead.start - 1
        count = min(2 * len(self._ahead) + 1, _MOST_AHEAD) if in_a_row else 0
        self._ahead = range(min(ids) - count, min(ids))
        for task in graphs.outlines(self._edit.db, [*self._ahead, *ids]):
            # The edit may load a parent at any time, as an ancestor. There must not be two copies of it.
            if not task.children:
                self._outlines.setdefault(task.id, task)
        self._edit.tasks([task_id for task_id in ids if task_id not in self._outlines])


class _Pending:
    """The tasks still to visit. Newer ones go first, because they usually wait for older ones."""

    def __init__(self, starts: Iterable[Task]) -> None:
        self._tasks = {task.id: task for task in starts}
        self._heap = [-task_id for task_id in self._tasks]
        heapify(self._heap)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, task: Task) -> None:
        if task.id not in self._tasks:
            self._tasks[task.id] = task
            heappush(self._heap, -task.id)

    def first(self, count: int) -> list[Task]:
        return [self._tasks[-key] for key in nsmallest(count, self._heap)]

    def pop(self) -> Task:
        return self._tasks.pop(-heappop(self._heap))
