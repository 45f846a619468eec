"""Readers for values as models and people really send them. Each raises ValueError with the remedy."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from taskwave.model import limits
from taskwave.model.advice import Advice, Hint
from taskwave.model.text import clip, compact, whole

_ID = re.compile(r"(?:#|#?tw[-_ ]?)?([0-9]{1,15})", re.IGNORECASE)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False}
_LARGEST_AMOUNT = 1e12


class TooLargeError(ValueError):
    """Past one of the limits, as opposed to malformed."""


class RemedyError(ValueError):
    """A bad value whose remedy is a sentence of its own."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault = fault
        self.remedy = remedy


def shown(value: Any) -> str:
    return clip(whole(json.dumps(value, ensure_ascii=False, default=repr)), 60)


def unquoted(value: Any) -> Any:
    """What a JSON string holds; anything else as it is."""
    if isinstance(value, str):
        try:
            return json.loads(value.strip())
        except (ValueError, RecursionError):
            return value.strip()
    return value


def is_zero(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == 0


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | tuple | dict) and not value)


def text(value: Any, most: int = limits.TEXT_CHARS) -> str:
    if not isinstance(value, str):
        try:
            value = compact(value)
        except (TypeError, ValueError, RecursionError):
            raise ValueError(f"must be text, not {type(value).__name__}") from None
    if len(value) > most:
        raise TooLargeError(f"has {len(value):,} characters, and the limit is {most:,}; shorten it")
    return whole(value)


def line(most: int) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if isinstance(value, dict | list):
            raise ValueError(f"must be text, not {shown(value)}")
        if isinstance(value, float) and value.is_integer():
            value = int(value)  # some clients send every number so
        if not (found := text(value, most).strip()):
            raise ValueError("is blank; give it some text")
        return found

    return read


def parse_id(value: Any) -> int | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    match = _ID.fullmatch(str(value).strip())
    return int(match[1]) if match else None


def task_id(value: Any) -> int:
    value = unquoted(value)
    found = parse_id(value[0] if isinstance(value, list) and len(value) == 1 else value)
    if found is None:
        search = Hint("find_id", "query_tasks finds ids by text")
        raise ValueError(Advice(f'must be a task id such as "tw-12", not {shown(value)}; ', search))
    return found


def amount(value: Any) -> float:
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a plain number, not {shown(value)}")
    if value > _LARGEST_AMOUNT:
        raise TooLargeError(f"must be at most {_LARGEST_AMOUNT:,.0f}")
    if value < 0 or math.isnan(value):
        raise ValueError("must be 0 or more")
    return round(float(value), 9)


def count(value: Any) -> int:
    value = unquoted(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise ValueError(f"must be a whole number from 1, not {shown(value)}")
    if value > limits.LARGEST_NUMBER:
        raise TooLargeError(f"must be at most {limits.LARGEST_NUMBER}")
    return value


def flag(value: Any) -> bool:
    if (found := _FLAGS.get(str(unquoted(value)).lower())) is None:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return found


def date(value: Any) -> str:
    found = text(value).strip()
    try:
        datetime.fromisoformat(found)
    except ValueError:
        raise ValueError(f'must be a date such as "2027-01-31" or "2027-01-31T17:00Z", not {shown(value)}') from None
    return found


def json_object(value: Any) -> dict[str, Any]:
    value = unquoted(value)
    if not isinstance(value, dict):
        raise ValueError(f"must be an object, not {shown(value)}")
    level: list[Any] = [value]
    for _ in range(limits.NESTING):
        level = [x for v in level if isinstance(v, dict | list) for x in (v.values() if isinstance(v, dict) else v)]
        if any(isinstance(item, float) and not math.isfinite(item) for item in level):
            raise ValueError("holds a number that JSON cannot carry; send it as text")
    if level:
        raise TooLargeError(f"is nested more than {limits.NESTING} levels deep; flatten it")
    found: dict[str, Any] = json.loads(text(value))
    return found


def items(value: Any) -> list[Any]:
    """A list, a list in a JSON string, or one value."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = parsed if isinstance(parsed := unquoted(value), list) else value
    return [item for item in (value if isinstance(value, list | tuple) else [value]) if not is_blank(item)]


def words(value: Any) -> list[Any]:
    """As `items`, for values that never hold a comma."""
    found = [part for item in items(value) for part in (item.split(",") if isinstance(item, str) else [item])]
    return [item for item in found if not is_blank(unquoted(item)) and not is_zero(unquoted(item))]


def word(value: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(unquoted(value)).lower())


def choice(choices: Sequence[str], synonyms: Mapping[str, str], hint: str = "") -> Callable[[Any], str]:
    """`synonyms` maps a choice to the other words for it, separated by spaces."""
    known = {other: name for name in choices for other in (name, *synonyms.get(name, "").split())}

    def read(value: Any) -> str:
        if (found := known.get(word(value))) is None:
            raise ValueError(Advice(f"must be one of {', '.join(choices)}, not {shown(value)}", hint))
        return found

    return read
