"""Small text helpers shared by replies, messages and pages."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_MARKDOWN = re.compile(r"([\\`*_\[\]<>|#~&])")
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_LAST_SECOND = 253_402_300_799  # of the year 9999


def compact(value: Any) -> str:
    """JSON as replies and the store write it."""
    return _ENCODER.encode(value)


def whole(text: str) -> str:
    """Replace half a surrogate pair, which no UTF-8 consumer accepts, with U+FFFD."""
    if text.isascii():
        return text
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def clip(text: str, length: int) -> str:
    """Cut text to at most `length` characters, ending in an ellipsis if it was cut."""
    return text if len(text) <= length else text[: length - 1] + "…"


def one_line(text: str) -> str:
    """Replace each run of white space, including line breaks, with one space."""
    return " ".join(text.split())


def printable(text: str) -> str:
    """Replace the characters that could move a terminal's cursor, change colours or reverse the text."""
    return _CONTROL.sub("\ufffd", text.replace("\r\n", "\n"))


def markdown_text(text: str) -> str:
    """One line that Markdown shows as it was written."""
    return _MARKDOWN.sub(r"\\\1", printable(one_line(text)))


def label(task_id: int) -> str:
    """A task id as callers see it, such as "tw-12"."""
    return f"tw-{task_id}"


def labels(task_ids: Iterable[int]) -> list[str]:
    """The `label` of each id."""
    return [f"tw-{task_id}" for task_id in task_ids]


def some(names: Sequence[str], most: int = 8, *, total: int | None = None) -> str:
    """The first few names, for a message. Give `total` if `names` are only the first of a longer list."""
    shown = names[:most]
    left_out = (len(names) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {left_out} more" if left_out > 0 else "")


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that is spelled most like `word`. `choices` must not be empty."""
    from difflib import get_close_matches

    return get_close_matches(word[:100].lower(), list(choices), n=1, cutoff=0)[0]


def timestamp(seconds: float) -> str:
    """Seconds since 1970 as an ISO 8601 time in UTC. A time that has no such form is shown as the nearest one."""
    moment = datetime.fromtimestamp(min(max(seconds, 0), _LAST_SECOND), UTC)
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")


def number(value: float) -> int | float:
    """Round away floating-point error, and return a whole number as an int."""
    value = round(value, 9)
    return int(value) if value == int(value) else value
