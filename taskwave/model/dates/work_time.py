"""Working hours: how much work fits before a date, and on which date some work ends."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from taskwave.model.dates import moments
from taskwave.model.dates.phrases import DAYS
from taskwave.model.settings import Settings

_FIRST_HOUR = 9
# Nothing is worked out beyond this: a later date counts as this far away.
_HORIZON_SECONDS = 200 * 365 * moments.DAY_SECONDS


def read_work_days(value: object) -> frozenset[int]:
    """Read the setting `work_days`: names of days, or a count of days from Monday. Monday is 0."""
    if type(value) is int and 1 <= value <= 7:
        return frozenset(range(value))
    names = [str(name).lower() for name in value] if isinstance(value, list) else []
    found = [n for name in names for n, day in enumerate(DAYS) if name in (day, day[:3])]
    if not names or len(found) != len(names):
        raise ValueError('work_days must be a list of days, such as ["mon", "tue", "wed", "thu", "fri"]')
    return frozenset(found)


class WorkTime:
    """The working time from `now` on. A working day starts at 9:00, or earlier if it would pass midnight."""

    def __init__(self, settings: Settings, now: float) -> None:
        self.now, self._zone = now, settings.timezone
        self._days, self._hours = settings.work_days, settings.hours_per_day
        self._never_stops = self._hours >= 24 and len(self._days) == 7
        self._week_seconds = len(self._days) * self._hours * 3600

    def minutes_until(self, at: float) -> float:
        """The minutes of work that fit between now and an instant. It is 0 for one in the past."""
        at = min(at, self.now + _HORIZON_SECONDS)
        if self._never_stops or at <= self.now:
            return max(at - self.now, 0) / 60
        weeks = max(int((at - self.now) / (7 * moments.DAY_SECONDS)) - 1, 0)
        seconds = weeks * self._week_seconds
        for begins, ends in self._shifts(weeks):
            if begins >= at:
                break
            seconds += min(ends, at) - begins
        return seconds / 60

    def after(self, minutes: float) -> float:
        """The instant at which this many minutes of work end."""
        left, horizon = minutes * 60, self.now + _HORIZON_SECONDS
        if self._never_stops or left <= 0:
            return min(self.now + left, horizon)
        weeks = max(int(left / self._week_seconds) - 1, 0)
        if weeks * 7 * moments.DAY_SECONDS > _HORIZON_SECONDS:
            return horizon
        left -= weeks * self._week_seconds
        shifts = self._shifts(weeks)
        begins, ends = next(shifts)
        while left > ends - begins + 0.001:
            left -= ends - begins
            begins, ends = next(shifts)
        return begins + left

    def _shifts(self, weeks: int) -> Iterator[tuple[float, float]]:
        """The start and end of each stretch of work, from this many weeks after now."""
        clock = moments.wall_clock(self.now, self._zone) + timedelta(weeks=weeks)
        earliest, day = moments.instant(clock, self._zone), clock.date()
        while True:
            if day.weekday() in self._days:
                begins, ends = self._shift(day)
                if ends > earliest:
                    yield max(begins, earliest), ends
            day += timedelta(days=1)

    def _shift(self, day: date) -> tuple[float, float]:
        begins = datetime.combine(day, time()) + timedelta(hours=min(_FIRST_HOUR, 24 - self._hours))
        return moments.instant(begins, self._zone), moments.instant(begins + timedelta(hours=self._hours), self._zone)


def minutes_worked(settings: Settings, start: float, end: float) -> float:
    """The work in a claim that lasted between two instants. One longer than a working day counts only working hours."""
    minutes, a_day = max(end - start, 0) / 60, settings.hours_per_day * 60
    return minutes if minutes <= a_day else WorkTime(settings, start).minutes_until(end) or a_day
