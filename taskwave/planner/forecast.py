"""Forecast when the work ends, by simulating agents that each claim the next task in the queue."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from taskwave.model.file_overlap import FileIndex
from taskwave.planner.remaining_work import RemainingWork

# A task in the queue: (is not active yet, priority, (deadline, minus its chain), id, vertex, file pattern that it
# last waited for).
_Turn = tuple[bool, int, tuple[float, float], int, int, str]
# In a larger plan, looking for the fewest agents that are enough takes too many simulations.
_SEARCHED_VERTICES = 200


class Slot(NamedTuple):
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
    run = _Simulation(remaining, min(workers, len(remaining.vertices)), active, not_before, deadlines)
    while run.queue or run.running or run.deferred:
        run.start_all()
        run.finish_next()
    longest = max(remaining.chain, default=0)
    return Forecast(run.now, max(longest, remaining.work_minutes() / workers), run.slots)


def useful_workers(
    remaining: RemainingWork,
    waves: dict[int, list[int]],
    active: Collection[int] = (),
    not_before: Mapping[int, float] = {},
) -> int:
    """The number of agents past which the forecast gains nothing from more."""
    if not max(remaining.chain, default=0):
        return max(map(len, waves.values()), default=0)
    quick = None if not_before else _without_waiting(remaining)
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


def _without_waiting(remaining: RemainingWork) -> tuple[int, float] | None:
    """The same as `_with_an_agent_each`, but in one quick pass: each task starts when its prerequisites end.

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
        end = ends[vertex] = start + minutes[vertex]
        if is_work[vertex]:
            if nodes[vertex].files or end == start:
                return None
            change_at[start] += 1
            change_at[end] -= 1
    running = accumulate(change_at[minute] for minute in sorted(change_at))
    return max(running), max(change_at)


class _Simulation:
    def __init__(
        self,
        remaining: RemainingWork,
        workers: int,
        active: Collection[int],
        not_before: Mapping[int, float],
        deadlines: Mapping[int, float],
    ) -> None:
        self.not_before, self.deadlines = not_before, deadlines
        self.deferred: list[tuple[float, _Turn]] = []
        self.graph, self.chain, self.active = remaining.graph, remaining.chain, active
        self.waiting = {vertex: len(self.graph.before[vertex]) for vertex in remaining.vertices}
        self.idle = list(range(workers))
        self.now: float = 0
        self.queue: list[_Turn] = []
        self.running: list[tuple[float, int, int]] = []
        self.slots: list[Slot] = []
        self.in_use: Counter[str] = Counter()
        self.index = FileIndex()
        self.parked: defaultdict[str, list[_Turn]] = defaultdict(list)
        self._release([vertex for vertex, count in self.waiting.items() if not count])

    def _release(self, vertices: list[int]) -> None:
        for vertex in vertices:
            if self.graph.is_work[vertex]:
                node = self.graph.nodes[vertex]
                rank = self.deadlines.get(node.id, math.inf), -self.chain[vertex]
                turn = (node.id not in self.active, node.effective_priority, rank, node.id, vertex, "")
                if (start := self.not_before.get(node.id, 0)) > self.now:
                    heappush(self.deferred, (start, turn))
                else:
                    heappush(self.queue, turn)
            else:
                vertices += self._freed_by(vertex)

    def _freed_by(self, vertex: int) -> list[int]:
        freed, waiting = [], self.waiting
        for target in self.graph.after[vertex]:
            if target in waiting:
                waiting[target] -= 1
                if not waiting[target]:
                    freed.append(target)
        return freed

    def _unpark(self, pattern: str) -> None:
        """Requeue one task that waits for `pattern`. Requeueing all would be slow if thousands share a file."""
        if pattern not in self.in_use and self.parked.get(pattern):
            heappush(self.queue, heappop(self.parked[pattern]))

    def start_all(self) -> None:
        """Give queued tasks to idle workers. Set a task aside if its files are in use."""
        while self.queue and self.idle:
            turn = heappop(self.queue)
            vertex, node = turn[4], self.graph.nodes[turn[4]]
            if node.files and (use := next(self.index.overlaps(node.files), None)):
                taken = use[1]
                heappush(self.parked[taken], (*turn[:5], taken))
            else:
                worker, end = heappop(self.idle), self.now + self.graph.minutes[vertex]
                heappush(self.running, (end, vertex, worker))
                self.slots.append(Slot(node.id, worker, self.now, end))
                if node.files:
                    self.in_use.update(node.files)
                    self.index.add(vertex, node.files)
            if turn[5]:
                self._unpark(turn[5])

    def finish_next(self) -> None:
        """Move the clock to the next finish or start date, and queue the tasks that become ready."""
        self.now = self.running[0][0] if self.running else math.inf
        if self.deferred:
            self.now = min(self.now, self.deferred[0][0])
        while self.deferred and self.deferred[0][0] <= self.now:
            heappush(self.queue, heappop(self.deferred)[1])
        while self.running and self.running[0][0] == self.now:
            _, vertex, worker = heappop(self.running)
            heappush(self.idle, worker)
            if files := self.graph.nodes[vertex].files:
                self.in_use -= Counter(files)
                self.index.remove(vertex, files)
                for pattern in files:
                    self._unpark(pattern)
            self._release(self._freed_by(vertex))
