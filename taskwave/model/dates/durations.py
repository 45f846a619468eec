"""Lengths of work as people write them, such as "2h" or "1h30m"."""

import re

_SECONDS = {"h": 3_600, "m": 60, "s": 1}
_PART = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*(h(?:(?:ou)?rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)\s*")
_BARE_MINUTES = re.compile(r"\d+h\d\d?")


def seconds(text: str) -> float | None:
    """The length of a duration that has units, or None. There are no days: one could be 8 hours or 24."""
    words = text.strip().lower()
    if _BARE_MINUTES.fullmatch(words):
        words += "m"
    if not words or _PART.sub("", words):
        return None
    return sum(float(amount) * _SECONDS[unit[0]] for amount, unit in _PART.findall(words))


def written(minutes: float) -> str:
    """Minutes as "45 min", "2h" or "1h30m"."""
    if minutes < 60:
        return f"{minutes:g} min"
    hours, rest = divmod(round(minutes), 60)
    return f"{hours}h{rest}m" if rest else f"{hours}h"
