"""Read a date as people write it. A bad one raises ValueError, worded to follow the argument's name."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

from taskwave.model import coerce
from taskwave.model.dates import moments, phrases
from taskwave.model.errors import TaskwaveError

_LONGEST = 100
# Any instant will do to check that a text is a date. This one is in a leap year, so that "29 February" passes.
_SOME_TIME = 1_831_000_000

_YEAR_FIRST = re.compile(r"(?<![\d:])(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})(?!\d)")
_YEAR_LAST = re.compile(r"(?<![\d:/.-])(\d{1,2})([-/. ])(\d{1,2})(?:\2(\d{4}|\d{2}))?(?![\d:]|\s*[ap]m)")
_FRACTION = re.compile(r"\d\.\d+ ?(h|hrs?|hours?|mins?|minutes?|days?|weeks?)\b")
_RELATIVE = re.compile(r"\b(day|week|month|year)s?\b")
_SHORT_SPAN = re.compile(r"\d\s*(h|hrs?|mins?)\b|\b(hour|minute|second)s?\b")
_BARE_HOUR = re.compile(r"\bat (\d{1,2})$")


def checked(value: Any) -> str:
    """Check that a value can be read as a date, and return its text. `understood` reads it once the time is known."""
    text = coerce.text(value).strip()
    if not _is_iso(text):
        _plain(text, _SOME_TIME, "UTC")
    return text


def understood_date(name: str, text: str, now: float, zone: str | None) -> str:
    """Like `understood`, but it raises a TaskwaveError that names the argument."""
    try:
        return understood(text, now, zone)
    except ValueError as error:
        raise TaskwaveError("invalid_input", f"{name} {error}.") from None


def understood(text: str, now: float, zone: str | None) -> str:
    """The stored date that a text means at the instant `now`. An ISO date stays as it was written."""
    if _is_iso(text):
        return text
    stored, found = _plain(text, now, zone)
    named = [day for day in phrases.DAYS if re.search(rf"\b({day}|{day[:3]})\b", text.lower())]
    # A time with a zone comes back in UTC, where it may be another day.
    if named and not found.tzinfo and phrases.DAYS[found.weekday()] not in named:
        day = f"{found.date()} is a {phrases.DAYS[found.weekday()].title()}"
        raise ValueError(f"is {coerce.shown(text)}, but {day}. Give only the weekday or only the date")
    return stored


def _is_iso(text: str) -> bool:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return True


@lru_cache(256)
def _plain(text: str, now: float, zone: str | None) -> tuple[str, datetime]:
    """The stored date that plain words mean, and the time that the library read."""
    words, clock = " ".join(text.lower().split()), moments.wall_clock(now, zone)
    if words == "now":
        return moments.written(now, zone), clock
    if len(words) > _LONGEST or words.isdigit():
        raise _unreadable(text)
    words = phrases.rewritten(words, clock)
    if hour := _BARE_HOUR.search(words):
        if not 1 <= int(hour[1]) <= 12:
            raise _unreadable(text)
        raise coerce.RemedyError(
            f"is ambiguous: {coerce.shown(text)} can be {hour[1]}am or {hour[1]}pm", "Write the one that you mean"
        )
    found, period = _parsed(words, clock, _order_of_numbers(words, clock))
    # "March" names no day, but "next month" does.
    if found is None or (period in ("month", "year") and not _RELATIVE.search(words)):
        raise _unreadable(text)
    if period not in ("time", "part_of_day"):
        is_today = (found.year - 1, found.month, found.day) == (clock.year, clock.month, clock.day)
        names_year = str(found.year)[2:] in re.findall(r"\d\d\b", words)[1:] or _RELATIVE.search(words)
        found = clock if is_today and not names_year and not _YEAR_FIRST.search(words) else found
        return found.date().isoformat(), found
    if _SHORT_SPAN.search(words) and not found.tzinfo:
        at = now + (found - clock).total_seconds()  # "in 2 hours" is 2 hours, even if the clocks change
    else:
        at = moments.instant(found, zone)
    try:
        return moments.written(at, zone), found
    except (ValueError, OverflowError, OSError):
        raise _unreadable(text) from None


def _order_of_numbers(words: str, clock: datetime) -> str | None:
    """The order of year, month and day in a date of numbers, or None for other text. Raises if two orders fit."""
    if match := _YEAR_FIRST.search(words):
        try:
            datetime(int(match[1]), int(match[2]), int(match[3]))
        except ValueError:
            raise _unreadable(words) from None
        return "YMD"
    match = _YEAR_LAST.search(words)
    if not match or _FRACTION.search(words) or (match[2] == " " and re.search("[a-z]{3}", words)):
        return None
    first, second = int(match[1]), int(match[3])
    if first > 31 or min(first, second) > 12:
        raise _unreadable(words)
    if first != second and max(first, second) <= 12:
        one, other = (_parsed(words, clock, order)[0] for order in ("MDY", "DMY"))
        if not (one and other):
            raise _unreadable(words)
        # The year depends on today, unless it was written.
        readings = [f"{day.day} {day:%B}" + (f" {day.year}" if match[4] else "") for day in (one, other)]
        raise coerce.RemedyError(
            f"is ambiguous: {coerce.shown(words)} can be {readings[0]} or {readings[1]}",
            f'Write the one that you mean, such as "{readings[0]}"',
        )
    return "DMY" if first > 12 else "MDY"


def _parsed(words: str, clock: datetime, order: str | None) -> tuple[datetime | None, str | None]:
    """The library's reading of a text, and how exact it is, such as "time", "day" or "month"."""
    from dateparser.date import DateDataParser

    # The clock has no zone. Naming one keeps the library from asking for the machine's.
    settings = {"RELATIVE_BASE": clock, "TIMEZONE": "UTC", "PREFER_DATES_FROM": "future", "RETURN_TIME_AS_PERIOD": True}
    if order:
        settings["DATE_ORDER"] = order
    try:
        found = DateDataParser(languages=["en"], settings=settings).get_date_data(words)
    except (ValueError, OverflowError):
        return None, None
    return found.date_obj, found.period


def _unreadable(text: str) -> ValueError:
    examples = '"2027-01-31", "2027-01-31T17:00Z", "tomorrow 5pm" or "in 3 days"'
    return ValueError(f"must be a date such as {examples}, not {coerce.shown(text)}")
