"""The size of a task in a sprint. Points and minutes are never added up."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from taskwave.model.sprints import Unit
from taskwave.model.task import Task
from taskwave.model.text import number
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot


class Scale(NamedTuple):
    """A unit, and what to assume for a task that has no size in it."""

    unit: Unit
    usual: float
    points_a_minute: float | None = None

    def size(self, task: Task) -> float:
        """A task's size in this unit."""
        if self.unit == "minutes":
            return self.usual if task.estimate is None else task.estimate
        if task.points is not None:
            return task.points
        if self.points_a_minute and task.estimate is not None:
            return rounded(task.estimate * self.points_a_minute)
        return self.usual

    def assumes(self, task: Task) -> bool:
        """Whether the task has no size of its own in this unit."""
        return (task.points if self.unit == "points" else task.estimate) is None


def scale_of(plan: Snapshot, tasks: Sequence[Task], unit: Unit | None = None) -> Scale:
    """The scale for these tasks. Unless `unit` is given, it is points if any of them has points."""
    points = [task.points for task in tasks if task.points is not None]
    if unit == "minutes" or not (unit or points):
        return Scale("minutes", graph_loading.usual_minutes(plan, None))
    rates = [task.points / task.estimate for task in tasks if task.points and task.estimate]
    return Scale("points", median(points) if points else 1, median(rates) if rates else None)


def rounded(amount: float) -> float:
    """A size as replies show it."""
    return number(round(amount, 2))
