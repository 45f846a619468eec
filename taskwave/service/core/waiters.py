"""Counting the unmet prerequisites of many tasks without loading them.

When a task closes or reopens, the `unmet` of each dependent moves by one. For a queued task with no children and no
claim, nothing else follows from that. So where there are many of those, SQL changes them all at once.
"""

from collections import Counter, defaultdict
from collections.abc import Container
from dataclasses import replace

from taskwave.model.task import Task, values
from taskwave.store import links
from taskwave.store.db import Db, Row

# Up to this many dependents, loading them is as quick.
FEW = 12


class Waiters:
    """The tasks that an edit has not loaded, but whose `unmet` it has moved."""

    def __init__(self, db: Db) -> None:
        self._db = db
        self.moved: Counter[int] = Counter()  # by how much, since the edit began
        self._unsaved: Counter[int] = Counter()  # the part of that which the table does not hold yet

    def move(self, ids: list[int], step: int, loaded: Container[int]) -> list[int]:
        """Add `step` to the `unmet` of those tasks that need not be loaded for it. Returns the other ids."""
        unloaded = [task_id for task_id in ids if task_id not in loaded]
        steps = dict.fromkeys(links.plain(self._db, unloaded) if len(unloaded) > FEW else (), step)
        self.moved.update(steps)
        self._unsaved.update(steps)
        return [task_id for task_id in ids if task_id not in steps]

    def hand_over(self, task: Task) -> Row:
        """Bring one of them up to date that is loaded after all. Returns its values from before the edit."""
        task.unmet += self._unsaved.pop(task.id, 0)
        return values(replace(task, unmet=task.unmet - self.moved.pop(task.id)))

    def save(self) -> None:
        """Write the counts to the table."""
        by_step = defaultdict(list)
        for task_id, step in self._unsaved.items():
            by_step[step].append(task_id)
        for step, ids in by_step.items():
            links.add_unmet(self._db, ids, step)
        self._unsaved.clear()

    def freed(self, now: float) -> list[tuple[int, float, int]]:
        """The places in the queue of those that the edit has made ready. It must be saved first."""
        return links.ready_places(self._db, [task_id for task_id, step in self.moved.items() if step < 0], now)
