"""Dates as spreadsheets and trackers write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

_NUMBERS = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\b")
_TIME = re.compile(
    r"[ ,T]+(?:at )?(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)?\s*([AP]M)?\s*(?:GMT|UTC)?([-+]\d\d:?\d\d|Z)?", re.I
)
_ZONE_NAME = re.compile(r"\s*\(.*\)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_LAYOUTS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d %B %y", "%Y %b %d")
# A date cell that lost its format shows the days since this one. The range is the years 1982 to 2091.
_SPREADSHEET_START = date(1899, 12, 30)
_SERIAL = re.compile(r"([3-6]\d{4})(?:[.,]\d+)?")


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether a file writes 31/01/2027 rather than 01/31/2027. None if its dates show neither, or both."""
    pairs = [(int(found[1]), int(found[3])) for text in texts if (found := _NUMBERS.match(text))]
    orders = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
    return orders.pop() if len(orders) == 1 else None


def read(written: str, day_first: bool | None) -> str:
    """Return an ISO date or time. Midnight with no zone is the whole day. A ValueError says why there is none."""
    if serial := _SERIAL.fullmatch(written):
        return (_SPREADSHEET_START + timedelta(int(serial[1]))).isoformat()
    try:
        moment = datetime.fromisoformat(written)
    except ValueError:
        moment = _spelt_out(" ".join(_ZONE_NAME.sub("", written).split()), day_first)
    return moment.date().isoformat() if moment.time() == time() and not moment.tzinfo else moment.isoformat()


def _spelt_out(text: str, day_first: bool | None) -> datetime:
    clock = _TIME.search(text)
    day = _day(_WEEKDAY.sub("", _TIME.sub("", text)), day_first)
    if clock is None:
        return day
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].upper() == "PM" else 0)
    zone = (clock[5] or "").upper()
    try:
        return datetime.fromisoformat(f"{day.date()}T{hour:02}:{clock[2]}:{clock[3] or '00'}{zone}")
    except ValueError:
        raise ValueError("is not a time of day") from None


def _day(text: str, day_first: bool | None) -> datetime:
    layouts: Iterable[str] = _LAYOUTS
    if numbers := _NUMBERS.fullmatch(text):
        first, second = int(numbers[1]), int(numbers[3])
        if max(first, second) > 12 or first == second:
            day_first = first > 12
        elif day_first is None and numbers[2] == ".":
            day_first = True  # no country that writes dots puts the month first
        elif day_first is None:
            raise ValueError("is ambiguous: the day or the month may come first")
        year = "%Y" if len(numbers[4]) == 4 else "%y"
        layouts = [f"%d %m {year}" if day_first else f"%m %d {year}"]
    words = " ".join(re.findall(r"\w+", _ORDINAL.sub("", text))).replace("Sept ", "Sep ")
    for layout in layouts:
        try:
            return datetime.strptime(words, layout)
        except ValueError:
            continue
    raise ValueError("is not a date with a day, a month and a year")
