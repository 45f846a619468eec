"""The rules by which a task repeats: an interval, or a cron line."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from taskwave.model import coerce
from taskwave.model.dates.phrases import DAYS

_LONGEST = 200
_NAMED = {
    "daily": "every day",
    "weekly": "every week",
    "fortnightly": "every 2 weeks",
    "monthly": "every month",
    "quarterly": "every 3 months",
    "yearly": "every year",
    "annually": "every year",
}
_EVERY = re.compile(r"every (?:([1-9][0-9]{0,2}) )?(day|week|month|year)s?")

# Each way to name days of the week, and those days in a cron line.
_CRON_DAYS = {"weekday": "mon-fri", "weekend": "sat,sun", "day": "*"} | {
    name: day[:3] for day in DAYS for name in (day, day[:3])
}
_ON_DAYS = re.compile(r"(?:every |weekly on )?(.+?)(?: at ([0-9]{1,2})(?::([0-5][0-9]))? ?(am|pm)?)?")


class Interval(NamedTuple):
    """A length of time on the calendar."""

    months: int = 0
    days: int = 0


_UNITS = {"day": Interval(days=1), "week": Interval(days=7), "month": Interval(months=1), "year": Interval(months=12)}


def checked(value: Any) -> str:
    """Check a rule, and return it as it is stored. Raises ValueError, worded to follow the argument's name."""
    rule = " ".join(coerce.text(value, _LONGEST).lower().split())
    if not interval(rule):
        rule = _as_cron_line(rule) or rule
    if not (interval(rule) or (len(rule.split()) == 5 and cron_time_after(rule, datetime(2000, 1, 1)))):
        examples = 'daily, weekly, monthly, "every 2 weeks", "every monday at 9" or a cron line such as "0 9 * * 1"'
        raise ValueError(f"must be {examples}, not {coerce.shown(value)}")
    return rule


def _as_cron_line(rule: str) -> str | None:
    """The cron line for words such as "every monday and friday at 9:30". None if the rule is not of that kind."""
    if not (match := _ON_DAYS.fullmatch(rule.replace("daily", "every day"))):
        return None
    names = [name.removesuffix("s") for name in re.split(r",? and |, ?", match[1])]
    hour, minute, half = int(match[2] or 0), int(match[3] or 0), match[4]
    if not all(name in _CRON_DAYS for name in names) or (half and not 1 <= hour <= 12):
        return None
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    return f"{minute} {hour} * * {','.join(_CRON_DAYS[name] for name in names)}"


def interval(rule: str) -> Interval | None:
    """The time between two turns, or None for a cron line."""
    match = _EVERY.fullmatch(_NAMED.get(rule, rule).replace("every other ", "every 2 "))
    if not match:
        return None
    count, unit = int(match[1] or 1), _UNITS[match[2]]
    return Interval(count * unit.months, count * unit.days)


def cron_time_after(line: str, clock: datetime) -> datetime | None:
    """The first time after `clock` that a cron line names. None if the line is wrong or names no time."""
    from cronsim import CronSim, CronSimError

    try:
        return next(CronSim(line, clock), None)
    except (CronSimError, ValueError, OverflowError):
        return None
