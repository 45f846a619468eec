"""Forecast when the work ends, by simulating agents that each claim the next task in the queue."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from taskwave.model.files.overlap import FileIndex
from taskwave.planner.remaining_work import RemainingWork

# In a larger plan, looking for the fewest agents that are enough takes too many simulations.
_SEARCHED_VERTICES = 200


@dataclass(slots=True)
class Slot:
    """One task on one worker. Times are minutes from now."""

    id: int
    worker: int
    start: float
    end: float


class Forecast(NamedTuple):
    """The simulated duration, a duration that no schedule can beat, and when each task runs."""

    minutes: float
    lower_bound: float
    slots: list[Slot]


def forecast(
    remaining: RemainingWork,
    workers: int,
    active: Collection[int] = (),
    not_before: Mapping[int, float] = {},
    deadlines: Mapping[int, float] = {},
) -> Forecast:
    """Simulate the queue with `workers` agents, at least 1.

    The `active` tasks go first. Tasks whose files overlap never run at the same time. By task id, `not_before` has
    the minute from which a task may start, and `deadlines` orders tasks of equal priority.
    """
    turns = _turns(remaining, active, deadlines)
    minutes, slots = _simulate(remaining, turns, min(workers, len(turns)), not_before)
    longest = max(remaining.chain, default=0)
    return Forecast(minutes, max(longest, remaining.work_minutes() / workers), slots)


def useful_workers(
    remaining: RemainingWork,
    waves: dict[int, list[int]],
    active: Collection[int] = (),
    not_before: Mapping[int, float] = {},
) -> int:
    """The number of agents past which the forecast gains nothing from more."""
    if not max(remaining.chain, default=0):
        return max(map(len, waves.values()), default=0)
    quick = _without_waiting(remaining, not_before)
    enough, shortest = quick or _with_an_agent_each(remaining, active, not_before)
    if len(remaining.vertices) > _SEARCHED_VERTICES:
        return enough
    too_few = math.ceil(round(remaining.work_minutes() / shortest, 6)) - 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if round(forecast(remaining, middle, active, not_before).minutes - shortest, 6) <= 0:
            enough = middle
        else:
            too_few = middle
    return enough


def _with_an_agent_each(
    remaining: RemainingWork, active: Collection[int], not_before: Mapping[int, float]
) -> tuple[int, float]:
    """The most tasks that run at once if agents never run out, and the minutes that the work then takes."""
    unlimited = forecast(remaining, len(remaining.vertices), active, not_before)
    # The idle worker with the lowest number goes first, so the highest number tells how many were needed.
    return 1 + max((slot.worker for slot in unlimited.slots), default=0), unlimited.minutes


def _without_waiting(remaining: RemainingWork, not_before: Mapping[int, float]) -> tuple[int, float] | None:
    """The same as `_with_an_agent_each`, but in one quick pass: each task starts as soon as it may.

    None if a task has files or takes no time. The order of the queue matters then, so it takes a simulation.
    """
    graph = remaining.graph
    before, minutes, is_work, nodes = graph.before, graph.minutes, graph.is_work, graph.nodes
    ends: list[float] = [0] * len(before)
    change_at: defaultdict[float, int] = defaultdict(int)  # tasks that start at a minute, less those that end
    for vertex in remaining.vertices:
        start: float = 0
        for source in before[vertex]:
            if ends[source] > start:
                start = ends[source]
        if is_work[vertex]:
            if not_before:
                start = max(start, not_before.get(nodes[vertex].id, 0))
            end = ends[vertex] = start + minutes[vertex]
            if nodes[vertex].files or end == start:
                return None
            change_at[start] += 1
            change_at[end] -= 1
        else:
            ends[vertex] = start
    running = accumulate(map(change_at.__getitem__, sorted(change_at)))
    return max(running), max(change_at)


def _turns(remaining: RemainingWork, active: Collection[int], deadlines: Mapping[int, float]) -> list[int]:
    """The vertices that are work, in the queue's order. A task's place in this list is called its turn.

    Active tasks come first. Then priority, the deadline, the longest chain and the id decide.
    """
    nodes, is_work = remaining.graph.nodes, remaining.graph.is_work
    turns = [vertex for vertex in remaining.vertices if is_work[vertex]]
    # Several sorts by number are much faster than one sort by tuple. The last sort counts most.
    turns.sort(key=lambda vertex: nodes[vertex].id)
    turns.sort(key=remaining.chain.__getitem__, reverse=True)
    if deadlines:
        turns.sort(key=lambda vertex: deadlines.get(nodes[vertex].id, math.inf))
    turns.sort(key=lambda vertex: nodes[vertex].effective_priority)
    if active:
        turns.sort(key=lambda vertex: nodes[vertex].id not in active)
    return turns


def _simulate(
    remaining: RemainingWork, turns: Sequence[int], workers: int, not_before: Mapping[int, float]
) -> tuple[float, list[Slot]]:
    """Return when the work ends, and its slots. The loop runs for every task, so it avoids calls where it can."""
    graph = remaining.graph
    nodes, after, minutes, is_work = graph.nodes, graph.after, graph.minutes, graph.is_work
    turn_of = [0] * len(nodes)
    for turn, vertex in enumerate(turns):
        turn_of[vertex] = turn
    waiting = [-1] * len(after)  # a vertex that is not remaining work never comes to 0
    for vertex in remaining.vertices:
        waiting[vertex] = len(graph.before[vertex])

    # These four are heaps.
    idle = list(range(workers))
    queue: list[int] = []  # turns
    deferred: list[tuple[float, int]] = []  # (start date, turn)
    running: list[tuple[float, int, int]] = []  # (end, vertex, worker)
    files = _FilesInUse(queue)
    slots: list[Slot] = []
    now: float = 0
    first = [vertex for vertex in remaining.vertices if not waiting[vertex]]
    free = [vertex for vertex in first if is_work[vertex]]
    ended = [vertex for vertex in first if not is_work[vertex]]
    while True:
        # Queue the tasks that wait for nothing now. A vertex that is not work ends at once, and may free more.
        while ended:
            for target in after[ended.pop()]:
                waiting[target] -= 1
                if not waiting[target]:
                    (free if is_work[target] else ended).append(target)
        while free:
            vertex = free.pop()
            if not_before and (start := not_before.get(nodes[vertex].id, 0)) > now:
                heappush(deferred, (start, turn_of[vertex]))
            else:
                heappush(queue, turn_of[vertex])

        # Give queued tasks to idle workers.
        while queue and idle:
            turn = heappop(queue)
            vertex = turns[turn]
            node = nodes[vertex]
            if not node.files or files.take(turn, node.files):
                worker, end = heappop(idle), now + minutes[vertex]
                heappush(running, (end, vertex, worker))
                slots.append(Slot(node.id, worker, now, end))
        if not (running or deferred):
            return now, slots

        # Move the clock to the next finish or start date.
        now = running[0][0] if running else math.inf
        while deferred and deferred[0][0] <= now:
            now, turn = heappop(deferred)
            heappush(queue, turn)
        while running and running[0][0] == now:
            _, vertex, worker = heappop(running)
            heappush(idle, worker)
            ended.append(vertex)
            if nodes[vertex].files and len(slots) < len(turns):  # once all have started, no task waits for a file
                files.give_back(turn_of[vertex], nodes[vertex].files)


class _FilesInUse:
    """The files of the running tasks, and the tasks that are set aside until a file is free. Tasks go by turn."""

    def __init__(self, queue: list[int]) -> None:
        self._queue = queue
        self._in_use: Counter[str] = Counter()
        self._index = FileIndex()
        self._parked: defaultdict[str, list[int]] = defaultdict(list)
        self._waited_for: dict[int, str] = {}

    def take(self, turn: int, files: Sequence[str]) -> bool:
        """Take the files for a task. If one is in use, set the task aside and return False."""
        waited_for = self._waited_for.pop(turn, None)
        if use := next(self._index.overlaps(files), None):
            self._waited_for[turn] = use[1]
            heappush(self._parked[use[1]], turn)
        else:
            self._in_use.update(files)
            self._index.add(turn, files)
        if waited_for:
            self._unpark(waited_for)
        return not use

    def give_back(self, turn: int, files: Sequence[str]) -> None:
        self._in_use.subtract(files)
        self._index.remove(turn, files)
        for pattern in files:
            self._unpark(pattern)

    def _unpark(self, pattern: str) -> None:
        """Requeue one task that waits for `pattern`. Requeueing all would be slow if thousands share a file."""
        if not self._in_use[pattern] and self._parked.get(pattern):
            heappush(self._queue, heappop(self._parked[pattern]))
