"""Reading `since`: a change's number, a time, or a span such as "2d"."""

import re
from datetime import datetime, timedelta
from typing import Any

from taskwave.model import coerce
from taskwave.model.dates import moments

_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_UNIT = "s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?"
_PART = re.compile(rf"(\d{{1,9}}(?:\.\d+)?)\s*({_UNIT})\s*")
_DAYS_BACK = {"today": 0, "yesterday": 1}


def checked(value: Any) -> int | str:
    """Return a change's number as an int, and a time or a span as text. Raises ValueError for anything else."""
    value = coerce.unquoted(value)
    if not isinstance(value, str):
        return 0 if coerce.is_zero(value) else coerce.count(value)
    try:
        instant(value, moments.DAY_SECONDS * 7, None)  # any day serves to check the form
    except ValueError:
        forms = 'a change number, a time such as "2027-01-31T09:00Z" or "yesterday", or a span such as "2d" or "90m"'
        raise ValueError(f"must be {forms}, not {coerce.shown(value)}") from None
    return value


def instant(text: str, now: float, zone: str | None) -> float:
    """The instant that a time or a span stands for. A day stands for its start. Raises ValueError."""
    words = text.strip().lower().removesuffix(" ago")
    if words in _DAYS_BACK:
        return moments.midnight(moments.today(now, zone) - timedelta(days=_DAYS_BACK[words]), zone)
    if words and not _PART.sub("", words):
        return now - sum(float(amount) * _SECONDS[unit[0]] for amount, unit in _PART.findall(words))
    return moments.instant(datetime.fromisoformat(text.strip()), zone)
