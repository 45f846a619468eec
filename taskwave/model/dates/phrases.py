"""Everyday phrases that the date library misreads or does not know. Each becomes a text that it reads well."""

import re
from calendar import monthrange
from datetime import date, datetime, timedelta

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FRIDAY, _SATURDAY = 4, 5
_TONIGHT_HOUR = 20  # the library's "tonight"

_DAY = "|".join(DAYS)
_END_OF = re.compile(r"(?:the )?end of (?:the |this |(next) )?(day|week|month|year)")
_SHORT_FORMS = {"eod": "end of day", "eow": "end of week", "eom": "end of month", "half an hour": "30 minutes"}
_SHORT_FORM = re.compile(rf"\b(?:{'|'.join(_SHORT_FORMS)})\b")
_DAY_OF_MONTH = re.compile(r"(?:the )?(\d{1,2})(?:st|nd|rd|th)")
_DAY_OF_NEXT_WEEK = re.compile(rf"({_DAY}) (?:of )?next week|next week,? (?:on )?({_DAY})")
_WEEKS_FROM_DAY = re.compile(rf"(a|[1-9]) weeks? from ({_DAY})")
_DAY_AND_TIME = re.compile(r"(?:(?:by|on) )?(.+?)((?: at)? (?:\d{1,2}(?::\d\d)? ?[ap]m|\d{1,2}:\d\d|noon)\b.*)?")


def rewritten(words: str, clock: datetime) -> str:
    """Lower-case words, with any such phrase replaced. `clock` is the present time."""
    words = _SHORT_FORM.sub(lambda match: _SHORT_FORMS[match[0]], words)
    words = re.sub(r"\b(\d+)w\b", r"\1 weeks", words)
    words = re.sub(r"\bat (1[3-9]|2[0-3]|0\d)$", r"at \1:00", words)
    if words == "tonight" and clock.hour >= _TONIGHT_HOUR:
        return "today"
    parts = _DAY_AND_TIME.fullmatch(words)
    if parts and (day := _day(parts[1], clock.date())):
        return day.isoformat() + (parts[2] or "")
    return words


def _day(words: str, today: date) -> date | None:
    """The day that a phrase names, or None if it is not one of ours."""
    if match := _END_OF.fullmatch(words):
        return _end_of(match[2], today, is_next=bool(match[1]))
    if words in ("this weekend", "the weekend"):
        return today + timedelta(days=max(_SATURDAY - today.weekday(), 0))
    if match := _DAY_OF_MONTH.fullmatch(words):
        coming = (today + timedelta(days=n) for n in range(62))
        return next((day for day in coming if day.day == int(match[1])), None)
    if match := _DAY_OF_NEXT_WEEK.fullmatch(words):
        return today + timedelta(days=7 - today.weekday() + DAYS.index(match[1] or match[2]))
    if match := _WEEKS_FROM_DAY.fullmatch(words):
        ahead = (DAYS.index(match[2]) - today.weekday()) % 7 or 7
        return today + timedelta(days=ahead, weeks=1 if match[1] == "a" else int(match[1]))
    return None


def _end_of(period: str, today: date, *, is_next: bool) -> date:
    """The last day of this period, or of the next. A week ends on Friday, or today if Friday has passed."""
    if period == "day":
        return today + timedelta(days=is_next)
    if period == "week":
        return max(today + timedelta(days=_FRIDAY - today.weekday(), weeks=is_next), today)
    if period == "year":
        return date(today.year + is_next, 12, 31)
    inside = today.replace(day=1) + timedelta(days=31 * is_next)
    return inside.replace(day=monthrange(inside.year, inside.month)[1])
