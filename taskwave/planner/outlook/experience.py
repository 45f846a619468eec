"""What finished tasks say about how long open ones will take."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

LEAST_TASKS = 10  # fewer than this say too little
MOST_TASKS = 200  # older ones say little about today

_BAND_TASKS = 50  # a band of estimates gets its own pool once it can have this many tasks
_NEIGHBOURS = 10  # tasks that were finished one after another are drawn together, to keep good and bad spells


class Finished(NamedTuple):
    """A finished task: its estimate, if it had one, and the minutes that all its attempts took."""

    estimate: float | None
    minutes: float


class Experience:
    """Pools of past outcomes. An open task draws a value from its pool, and multiplies it by its size.

    Small and large estimates are often wrong in different ways, so each band of estimates has its own pool of ratios.
    The last pool has the minutes of the tasks that had no estimate.
    """

    def __init__(self, history: Sequence[Finished]) -> None:
        """`history` is in the order in which the tasks were finished."""
        estimates = sorted(task.estimate for task in history if task.estimate)
        self._limits = _band_limits(estimates)
        self._range = (estimates[0], estimates[-1]) if estimates else (1, 1)
        self._trend = _trend(history)
        self.estimated = len(estimates)
        self.pools: list[list[float]] = [[] for _ in range(len(self._limits) + 2)]
        self._outcomes = [
            (bisect_left(self._limits, task.estimate), task.minutes / self._size(task.estimate))
            if task.estimate
            else (len(self.pools) - 1, task.minutes)
            for task in history
            if task.estimate != 0
        ]
        for pool, value in self._outcomes:
            self.pools[pool].append(value)

    def pool_and_size(self, estimate: float | None, assumed: float) -> tuple[int, float] | None:
        """The pool and size of an open task, or None if too few like it are finished. `assumed` is for no estimate."""
        if estimate is None and len(self.pools[-1]) >= LEAST_TASKS:
            return len(self.pools) - 1, 1
        if self.estimated < LEAST_TASKS:
            return None
        minutes = assumed if estimate is None else estimate
        return bisect_left(self._limits, minutes), self._size(minutes)

    def _size(self, estimate: float) -> float:
        """An estimate, corrected for the trend. The trend is not followed beyond the estimates that were seen."""
        least, most = self._range
        return estimate * math.pow(min(max(estimate, least), most), self._trend)

    def another_past(self, random: Random) -> list[list[float]]:
        """The pools of a history that is drawn at random from the real one.

        One history is a small sample, and its error does not average out over a long plan. So each run has its own.
        """
        outcomes, count = self._outcomes, len(self._outcomes)
        length = min(_NEIGHBOURS, count // LEAST_TASKS) or 1
        ring = outcomes + outcomes[:length]
        pools: list[list[float]] = [[] for _ in self.pools]
        for _ in range(count // length):
            first = int(random.random() * count)
            for pool, value in ring[first : first + length]:
                pools[pool].append(value)
        return [drawn or whole for drawn, whole in zip(pools, self.pools, strict=True)]


def _trend(history: Sequence[Finished]) -> float:
    """The power of the estimate with which the ratio of time to estimate grows. It is 0 where it may be chance."""
    from statistics import StatisticsError, correlation, linear_regression

    estimated = [(task.estimate, task.minutes) for task in history if task.estimate and task.minutes]
    sizes = [math.log(estimate) for estimate, _ in estimated]
    ratios = [round(math.log(minutes / estimate), 6) for estimate, minutes in estimated]
    try:
        # Chance alone gives a correlation of about 1 / sqrt(n). Ask for three times that.
        is_clear = abs(correlation(sizes, ratios)) * math.sqrt(len(sizes)) > 3
    except StatisticsError:
        return 0
    return min(max(linear_regression(sizes, ratios).slope, -1), 1) if is_clear else 0


def _band_limits(estimates: Sequence[float]) -> list[float]:
    """The largest estimate of each band but the last. `estimates` are sorted, and equal ones share a band."""
    limits, start = [], 0
    for end in range(_BAND_TASKS, len(estimates) - _BAND_TASKS + 1):
        if end - start >= _BAND_TASKS and estimates[end - 1] < estimates[end]:
            limits.append(estimates[end - 1])
            start = end
    return limits
