"""Searches that start at one task and load only the tasks that they reach.

Each task has two points, its start and its end. Its start comes after its parent's start and its prerequisites' ends.
Its end comes after its own start and its children's ends. The plan has a cycle if a point comes after itself.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Protocol

from taskwave.model.status import STRANDING
from taskwave.model.task import Task

Point = tuple[Task, bool]
START, END = False, True


class Neighbours(Protocol):
    """How a search finds the tasks that are linked to a task."""

    def parent(self, task: Task) -> Task | None: ...
    def prerequisites(self, task: Task) -> list[Task]: ...
    def each_child(self, task: Task) -> Iterator[Task]: ...
    def each_dependent(self, task: Task) -> Iterator[Task]: ...


def later(plan: Neighbours, point: Point) -> Iterator[Point]:
    """Yield the points that come directly after `point`."""
    task, at_end = point
    if not at_end:
        yield task, END
        yield from ((child, START) for child in plan.each_child(task))
        return
    yield from ((other, START) for other in plan.each_dependent(task))
    if parent := plan.parent(task):
        yield parent, END


def earlier(plan: Neighbours, point: Point) -> list[Point]:
    """Return the points that come directly before `point`."""
    task, at_end = point
    if at_end:
        return [(task, START), *((child, END) for child in plan.each_child(task))]
    parent = plan.parent(task)
    return [*((other, END) for other in plan.prerequisites(task)), *([(parent, START)] if parent else [])]


def path(plan: Neighbours, source: Point, target: Point) -> list[int] | None:
    """Return the task ids along a path from `source` to `target`, or None if there is no path.

    The search runs from both ends in turn, so it costs about as much as the smaller side.
    """

    def onward(point: Point) -> list[Point]:
        # The end of a task that contains the target comes after the target, so it cannot lead there.
        return [p for p in later(plan, point) if p == target or not (p[1] and p[0].contains(target[0]))]

    ahead: dict[Point, Point | None] = {source: None}
    behind: dict[Point, Point | None] = {target: None}
    searches = [(_spread(ahead, onward), behind), (_spread(behind, lambda p: earlier(plan, p)), ahead)]
    while True:
        for search, other in searches:
            for _ in range(16):
                point = next(search, None)
                if point is None:
                    return None
                if point in other:
                    points = _trail(ahead, point)[::-1] + _trail(behind, point)
                    ids = [task.id for task, _ in points]
                    return [i for n, i in enumerate(ids) if n == 0 or i != ids[n - 1]]


def _spread(came_from: dict[Point, Point | None], step: Callable[[Point], list[Point]]) -> Iterator[Point]:
    """Search breadth first from the one point in `came_from`, and record there how each point was reached."""
    pending = deque(came_from)
    yield pending[0]
    while pending:
        point = pending.popleft()
        for found in step(point):
            if found not in came_from:
                came_from[found] = point
                pending.append(found)
                yield found


def _trail(came_from: dict[Point, Point | None], point: Point | None) -> list[Point]:
    points = []
    while point is not None:
        points.append(point)
        point = came_from[point]
    return points


def held_up(plan: Neighbours, causes: Iterable[Task], now: float) -> Iterator[Task]:
    """Yield the open tasks that wait for one of `causes`, directly or not, nearest first.

    Each is yielded as soon as it is reached, so a caller that stops early leaves the rest unloaded.
    """
    seen: set[Point] = {(cause, END) for cause in causes}
    pending = deque(sorted(seen, key=lambda point: point[0].id))
    dead = _DeadEnds(plan, now)
    while pending:
        origin = pending.popleft()
        for point in later(plan, origin):
            task, at_end = point
            dropped_scope = at_end and origin[0].state == "cancelled"
            if point in seen or dropped_scope or not _waits(task, now):
                continue
            if at_end and origin[0] is not task and task.joins == "any" and point not in dead:
                continue
            seen.add(point)
            pending.append(point)
            if (task, not at_end) not in seen:  # the first of its two points to be reached
                yield task


def _waits(task: Task, now: float) -> bool:
    return task.open and task.status(now) not in ("active", "review")


class _DeadEnds:
    """Tells which points can never be reached, because of a failed or cancelled task. Each is worked out once."""

    def __init__(self, plan: Neighbours, now: float) -> None:
        self._plan, self._now = plan, now
        self._known: dict[Point, bool] = {}

    def __contains__(self, point: Point) -> bool:
        # A chain may be longer than Python's stack, so each `_is_dead` yields its questions, and is sent the answers.
        answer = self._known.get(point)
        waiting = [(point, self._is_dead(point))] if answer is None else []
        while waiting:
            asker, questions = waiting[-1]
            try:
                asked = questions.send(answer)
            except StopIteration as decided:
                answer = self._known[asker] = decided.value
                waiting.pop()
            else:
                if (answer := self._known.get(asked)) is None:
                    waiting.append((asked, self._is_dead(asked)))
        return bool(answer)

    def _is_dead(self, point: Point) -> Generator[Point, bool | None, bool]:
        task, at_end = point
        if at_end and task.state in STRANDING:
            return True
        if not _waits(task, self._now):
            return False
        for source in [(task, START)] if at_end else earlier(self._plan, point):
            if (yield source):
                return True
        if not (at_end and task.open_children):
            return False
        children = (child for child in self._plan.each_child(task) if child.open)
        if task.joins == "any":  # one live branch is enough
            for child in children:
                if not (yield child, END):
                    return False
            return True
        for child in children:
            if (yield child, END):
                return True
        return False
