"""The dates of a repeating task's next turn."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from taskwave.model.dates import moments, repeat_rules
from taskwave.model.task import Json, Task


class Shift(NamedTuple):
    """How far a turn's dates lie from those of the turn before, on the calendar and the wall clock."""

    months: int = 0
    days: int = 0
    time_of_day: timedelta = timedelta()  # whole days do not move by this


def next_turn(task: Task, rule: str, steps: Sequence[Task], now: float, zone: str | None) -> tuple[Shift, Json]:
    """The shift to a task's next turn, and that turn's dates. It is the first that starts after `now`.

    A task with no date counts from the earliest date of its `steps`, or else from today.
    Raises ValueError or OverflowError if the calendar ends before that.
    """
    name = "not_before" if task.not_before and not _line_names_due(task, rule, zone) else "due"
    days = [moments.day_of(stored, zone) for each in steps if (stored := each.not_before or each.due)]
    anchor = getattr(task, name) or min(days, default=moments.today(now, zone)).isoformat()
    day = (task.month_days or {}).get(name)
    if step := repeat_rules.interval(rule):
        # Start just short of today, so that an old date needs no long count.
        days_behind = (moments.wall_clock(now, zone) - _clock(anchor, zone)).days
        turns = max(days_behind // (31 * step.months + step.days) - 1, 1)
        while True:
            shift = Shift(turns * step.months, turns * step.days)
            start, wanted_day = _moved(anchor, day, shift, zone)
            if moments.start(start, zone) > now:
                break
            turns += 1
    elif _names_only_days(rule):  # the task keeps its own time of day
        shift, _ = _next_by_cron(rule, moments.day_of(anchor, zone).isoformat(), now, zone)
        start, wanted_day = _moved(anchor, None, shift, zone)
    else:
        # The turn that is due on a day was that day's turn, even if it was finished before the line's time.
        was_that_day = task.due and name == "due" and _once_a_day(rule)
        after = max(now, moments.end(anchor, zone) - 1) if was_that_day else now
        shift, start = _next_by_cron(rule, anchor, after, zone)
        wanted_day = None

    dates = moved_dates(task, shift, zone)
    if task.due and name == "due":
        if not moments.is_day(task.due):
            dates["due"] = start
        if not task.not_before:
            # Work that is due at a time can start that morning, unless it comes several times a day.
            if not moments.is_day(task.due) and (step or _once_a_day(rule)):
                start = moments.day_of(start, zone).isoformat()
            dates |= _opening(start, dates, [moved_dates(each, shift, zone) for each in steps], zone)
    else:
        dates["not_before"] = start
        if wanted_day:
            dates["month_days"] = (dates["month_days"] or {}) | {"not_before": wanted_day}
    return shift, dates


def _opening(start: str, dates: Json, steps: Sequence[Json], zone: str | None) -> Json:
    """The facts `not_before` and `month_days` for a turn that is counted from `due`. It opens before anything is due.

    It opens at `start` at the latest. `dates` and `steps` are the turn's dates.
    """
    month_days = dates["month_days"] or {}
    day = moments.day_of(start, zone)
    choices = [(start, month_days.get("due"))]
    for step in steps:
        name = "not_before" if step.get("not_before") else "due"
        # In a short month, the 29th and the 31st can fall on one day.
        if name in step and ((first := moments.day_of(step[name], zone)) < day or (first == day and month_days)):
            choices.append((first.isoformat(), (step["month_days"] or {}).get(name)))
    not_before, wanted_day = min(choices, key=lambda choice: (moments.start(choice[0], zone), choice[1] or 0))
    if wanted_day:
        month_days = month_days | {"not_before": wanted_day}
    return {"not_before": not_before, "month_days": month_days or None}


def _line_names_due(task: Task, rule: str, zone: str | None) -> bool:
    """Whether a cron line is about the task's `due` and not its `not_before`, as "every friday" is for a Friday."""
    if not (task.due and task.not_before) or not _once_a_day(rule):
        return False
    due_at_a_time = not moments.is_day(task.due) and not _names_only_days(rule)
    starts_that_morning = due_at_a_time and moments.is_day(task.not_before)
    return _names(rule, task.due, zone) and (starts_that_morning or not _names(rule, task.not_before, zone))


def _names(line: str, stored: str, zone: str | None) -> bool:
    """Whether a cron line names a time, or any time of a day."""
    whole_day = moments.is_day(stored) or _names_only_days(line)
    clock = _clock(moments.day_of(stored, zone).isoformat() if whole_day else stored, zone)
    found = repeat_rules.cron_time_after(line, clock - timedelta(seconds=1))
    return found is not None and (found.date() == clock.date() if whole_day else found == clock)


def _once_a_day(rule: str) -> bool:
    """Whether a rule is a cron line with a single time of day."""
    return "".join(rule.split()[:2]).isdigit()


def _names_only_days(line: str) -> bool:
    """Words such as "every friday" are stored as a line for midnight."""
    return line.startswith("0 0 ")


def moved_dates(task: Task, shift: Shift, zone: str | None) -> Json:
    """The facts `due`, `not_before` and `month_days` of a task, after a shift."""
    dates: Json = {}
    month_days = {}
    for name in ("due", "not_before"):
        if stored := getattr(task, name):
            dates[name], day = _moved(stored, (task.month_days or {}).get(name), shift, zone)
            if day:
                month_days[name] = day
    return dates | {"month_days": month_days or None}


def _next_by_cron(line: str, anchor: str, now: float, zone: str | None) -> tuple[Shift, str]:
    """The shift from `anchor` to the line's next time, and that time."""
    clock = _clock(anchor, zone)
    # A turn that is set for a whole day stands for all of that day's times, unless that day has begun.
    ahead = moments.is_day(anchor) and moments.start(anchor, zone) > now
    after = max(moments.wall_clock(now, zone), clock.replace(hour=23, minute=59) if ahead else clock)
    while found := repeat_rules.cron_time_after(line, after):
        if (at := moments.instant(found, zone)) > now:  # it may not be when the clocks go back
            days = (found.date() - clock.date()).days
            time_of_day = timedelta() if moments.is_day(anchor) else found - clock - timedelta(days=days)
            return Shift(0, days, time_of_day), _at_clock(found, at, zone)
        after = found
    raise ValueError("the cron line names no later time")


def _clock(stored: str, zone: str | None) -> datetime:
    """A stored date as the zone's clock shows it."""
    moment = datetime.fromisoformat(stored)
    return moments.wall_clock(moment.timestamp(), zone) if moment.tzinfo else moment


def _at_clock(clock: datetime, at: float, zone: str | None) -> str:
    """An instant as a stored date. A time that the clocks skip is kept as it is, so that later turns return to it."""
    return moments.written(at, zone) if moments.wall_clock(at, zone) == clock else clock.isoformat(timespec="minutes")


def _moved(stored: str, day: int | None, shift: Shift, zone: str | None) -> tuple[str, int | None]:
    """A date after a shift, and the day of the month that it should have if its new month is too short.

    `day` is that second value from the shift before. So the 31st goes to 28 February, and then back to the 31st.
    """
    moment = datetime.fromisoformat(stored)
    # A time with the zone's own offset follows the zone when the clocks change. Any other keeps its offset.
    follows_zone = moment.tzinfo is not None and _clock(stored, zone) == moment.replace(tzinfo=None)
    wanted = None
    if shift.months:
        at_month_end = moment.day == monthrange(moment.year, moment.month)[1]
        wanted = max(day or 0, moment.day) if at_month_end else moment.day
        year, month = divmod(moment.year * 12 + moment.month - 1 + shift.months, 12)
        moment = moment.replace(year, month + 1, min(wanted, monthrange(year, month + 1)[1]))
        wanted = wanted if wanted != moment.day else None
    moment += timedelta(days=shift.days)
    if moments.is_day(stored):
        return moment.date().isoformat(), wanted
    moment += shift.time_of_day
    if follows_zone:
        clock = moment.replace(tzinfo=None, second=0, microsecond=0)
        return _at_clock(clock, moments.instant(clock, zone), zone), wanted
    return moment.isoformat(timespec="minutes"), wanted
