"""The rules by which a task repeats: an interval, or a cron line."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from taskwave.model import coerce

_LONGEST = 200
_NAMED = {"daily": "every day", "weekly": "every week", "monthly": "every month", "yearly": "every year"}
_EVERY = re.compile(r"every (?:([1-9][0-9]{0,2}) )?(day|week|month|year)s?")


class Interval(NamedTuple):
    """A length of time on the calendar."""

    months: int = 0
    days: int = 0


_UNITS = {"day": Interval(days=1), "week": Interval(days=7), "month": Interval(months=1), "year": Interval(months=12)}


def checked(value: Any) -> str:
    """Check a rule, and return it in lower case. Raises ValueError, worded to follow the argument's name."""
    rule = " ".join(coerce.text(value, _LONGEST).lower().split())
    if not (interval(rule) or (len(rule.split()) == 5 and cron_time_after(rule, datetime(2000, 1, 1)))):
        examples = 'daily, weekly, monthly, "every 2 weeks" or a cron line such as "0 9 * * 1"'
        raise ValueError(f"must be {examples}, not {coerce.shown(value)}")
    return rule


def interval(rule: str) -> Interval | None:
    """The time between two turns, or None for a cron line."""
    match = _EVERY.fullmatch(_NAMED.get(rule, rule))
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
