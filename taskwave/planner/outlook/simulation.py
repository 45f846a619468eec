"""Simulate the remaining work many times, with durations drawn from the past."""

from bisect import bisect_right, insort
from collections.abc import Mapping, Sequence
from itertools import islice
from math import floor
from random import Random
from typing import NamedTuple

from taskwave.model.files.overlap import FileIndex
from taskwave.planner.forecast import Forecast
from taskwave.planner.outlook.experience import Experience
from taskwave.planner.remaining_work import RemainingWork

_SEED = 1
# The work of all runs together, in tasks simulated. It bounds the time, and a larger plan gets fewer runs.
_BUDGET = 120_000
_LINKS_PER_TASK = 8  # this many links cost as much as one task
_MOST_RUNS = 400
_LEAST_RUNS = 40
# A plan that is too large for that is not simulated. A sample of its tasks gives the pace of each run.
_SAMPLE_TASKS = 500
_SAMPLE_RUNS = 200
_MOST_CLASHES = 8


class _Work(NamedTuple):
    """What a task's duration is drawn from. A size of 0 takes no time and no agent."""

    pool: int = 0
    size: float = 0
    worked: float = 0


# A vertex of the graph: the positions of the earlier steps that it waits for, the minute from which it may start, and
# the fields of its `_Work`. It is a plain tuple, since that is much faster to unpack than a named one.
_Step = tuple[Sequence[int], float, int, float, float]


def simulate(
    remaining: RemainingWork,
    planned: Forecast,
    workers: int,
    experience: Experience,
    not_before: Mapping[int, float],
    worked: Mapping[int, float],
) -> list[float] | None:
    """The minutes that each run took, sorted. None if too few tasks are finished. The same plan gives the same runs.

    Tasks are handed out in the order of `planned`. `not_before` and `worked` are minutes, by task id.
    """
    graph = remaining.graph
    size = len(remaining.vertices)
    if size * _LEAST_RUNS <= _BUDGET:
        size += sum(len(graph.before[vertex]) for vertex in remaining.vertices) // _LINKS_PER_TASK
    runs = min(_BUDGET // max(size, 1), _MOST_RUNS)
    slots = planned.slots if runs >= _LEAST_RUNS else planned.slots[:: len(planned.slots) // _SAMPLE_TASKS + 1]

    work = {}
    for slot in slots:
        vertex = graph.index[slot.id]
        if minutes := graph.minutes[vertex]:
            source = experience.pool_and_size(graph.nodes[vertex].estimate, minutes)
            if source is None:
                return None
            work[vertex] = _Work(*source, worked.get(slot.id, 0))
    random = Random(_SEED)
    if runs < _LEAST_RUNS:
        return _scaled(planned, sum(graph.minutes[vertex] for vertex in work), list(work.values()), experience, random)
    steps = _steps(remaining, planned, work, not_before)
    return sorted(_play(steps, min(workers, len(steps)), experience.another_past(random), random) for _ in range(runs))


def _steps(
    remaining: RemainingWork, planned: Forecast, work: Mapping[int, _Work], not_before: Mapping[int, float]
) -> list[_Step]:
    """The tasks in the order in which they start. A parent or a gate comes as soon as something waits for it."""
    graph, clashes = remaining.graph, _clashes(remaining, planned)
    position: dict[int, int] = {}
    steps: list[_Step] = []
    for slot in planned.slots:
        pending = [graph.index[slot.id]]
        while pending:
            vertex = pending[-1]
            if vertex in position:
                pending.pop()
            elif missing := [source for source in graph.before[vertex] if source not in position]:
                pending += missing
            else:
                sources = [position[source] for source in (*graph.before[vertex], *clashes.get(vertex, ()))]
                start = not_before.get(graph.nodes[vertex].id, 0) if vertex < len(graph.nodes) else 0
                position[vertex] = len(steps)
                steps.append((sources, float(start), *work.get(vertex, _Work())))
    return steps


def _clashes(remaining: RemainingWork, planned: Forecast) -> dict[int, list[int]]:
    """For each vertex, earlier ones that edit the same files. Only the latest user of a set of files is kept."""
    graph, index = remaining.graph, FileIndex()
    latest: dict[tuple[str, ...], int] = {}
    found = {}
    for slot in planned.slots:
        vertex = graph.index[slot.id]
        if files := tuple(graph.nodes[vertex].files):
            found[vertex] = [other for other, _ in islice(index.overlaps(files), _MOST_CLASHES)]
            if files in latest:
                found[vertex].append(latest[files])
                index.remove(latest[files], files)
            latest[files] = vertex
            index.add(vertex, files)
    return found


def _play(steps: Sequence[_Step], workers: int, pools: Sequence[Sequence[float]], random: Random) -> float:
    """One run. This is the inner loop, so it avoids calls where it can."""
    chance, free = random.random, [0.0] * workers
    ends: list[float] = []
    for sources, end, pool, size, worked in steps:
        for source in sources:
            if ends[source] > end:
                end = ends[source]
        if size:
            # Take the agent that has been idle for the shortest time, or else wait for the first to be free.
            idle = bisect_right(free, end)
            taken = free.pop(idle - 1 if idle else 0)
            values = _still_possible(pools[pool], worked / size) if worked else pools[pool]
            end = (taken if taken > end else end) + size * values[floor(chance() * len(values))]
            insort(free, end)
        ends.append(end)
    return max(ends, default=0)


def _still_possible(values: Sequence[float], used: float) -> Sequence[float]:
    """What is left of each outcome that active work has not passed yet. Past all of them, it starts afresh."""
    return [value - used for value in values if value > used] or values


def _scaled(
    planned: Forecast, estimated: float, sample: Sequence[_Work], experience: Experience, random: Random
) -> list[float]:
    """Stretch the planned time by the pace of a sample of tasks, whose estimates add up to `estimated`."""
    idle = busy_until = 0.0  # waiting for a date does not stretch
    for slot in planned.slots:
        if slot.start > busy_until:
            idle += slot.start - busy_until
        if slot.end > busy_until:
            busy_until = slot.end
    chance, sizes = random.random, [(work.pool, work.size) for work in sample]
    found = []
    for _ in range(_SAMPLE_RUNS):
        pools = experience.another_past(random)
        counts = [float(len(values)) for values in pools]
        minutes = [size * pools[pool][floor(chance() * counts[pool])] for pool, size in sizes]
        pace = sum(minutes) / estimated if estimated else 1
        found.append(idle + max((planned.minutes - idle) * pace, max(minutes, default=0)))
    return sorted(found)


def percentile(runs: Sequence[float], share: float) -> float:
    """The time that this share of the sorted runs did not pass."""
    return runs[min(int(share * len(runs)), len(runs) - 1)]
