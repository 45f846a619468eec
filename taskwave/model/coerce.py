"""Convert argument values from the forms in which models and people send them.

A bad value raises ValueError. Its message is written to follow the argument's name: "must be 0 or more".
"""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from taskwave.model import limits
from taskwave.model.advice import Advice, Hint
from taskwave.model.text import clip, compact, whole

_ID = re.compile(r"(?:#|#?tw[-_ ]?)?([0-9]{1,15})", re.IGNORECASE)
_MAY_BE_JSON = re.compile(r'[-0-9"[{]|true|false|null|NaN|Infinity')  # a parse that fails is slow
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False}
_LARGEST_AMOUNT = 1e12


class TooLargeError(ValueError):
    """The value is well formed, but exceeds a limit."""


class RemedyError(ValueError):
    """A bad value whose remedy is a sentence of its own."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault = fault
        self.remedy = remedy


def shown(value: Any) -> str:
    """A short JSON form of a value, to quote in an error message."""
    return clip(whole(json.dumps(value, ensure_ascii=False, default=repr)), 60)


def unquoted(value: Any) -> Any:
    """Parse a string as JSON. Other strings are only stripped, and other values are returned as they are."""
    if not isinstance(value, str):
        return value
    value = value.strip()
    try:
        return json.loads(value) if _MAY_BE_JSON.match(value) else value
    except (ValueError, RecursionError):
        return value


def is_zero(value: Any) -> bool:
    """Whether the value is the number 0. False does not count."""
    return isinstance(value, int | float) and not isinstance(value, bool) and value == 0


def is_blank(value: Any) -> bool:
    """Whether the value is None, or an empty string, list or object."""
    return value is None or (isinstance(value, str | list | tuple | dict) and not value)


def text(value: Any, most: int = limits.TEXT_CHARS) -> str:
    """Read text of at most `most` characters. Any other JSON value is turned into its JSON text."""
    if not isinstance(value, str):
        try:
            value = compact(value)
        except (TypeError, ValueError, RecursionError):
            raise ValueError(f"must be text, not {type(value).__name__}") from None
    if len(value) > most:
        raise TooLargeError(f"has {len(value):,} characters, and the limit is {most:,}; shorten it")
    return whole(value)


def _is_visible(character: str) -> bool:
    """False for spaces, control and format characters, marks with no letter, and letters that are drawn empty."""
    kind = unicodedata.category(character)
    return kind not in ("Zs", "Zl", "Zp", "Cc", "Cf", "Mn") and character not in "\u115f\u1160\u2800\u3164\uffa0"


def line(most: int) -> Callable[[Any], str]:
    """Make a reader for stripped text that is not blank and has at most `most` characters."""

    def read(value: Any) -> str:
        if isinstance(value, dict | list):
            raise ValueError(f"must be text, not {shown(value)}")
        if isinstance(value, float) and value.is_integer():
            value = int(value)  # some clients send every number so
        found = text(value, most).strip()
        if not any(map(_is_visible, found)):
            raise ValueError("is blank; give it some text")
        return found

    return read


def parse_id(value: Any) -> int | None:
    """The number in an id such as 12, "#12" or "tw-12", or None if the value is not an id."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    match = _ID.fullmatch(str(value).strip())
    return int(match[1]) if match else None


def task_id(value: Any) -> int:
    """Read a task id. A list that holds exactly one id is accepted too."""
    value = unquoted(value)
    found = parse_id(value[0] if isinstance(value, list) and len(value) == 1 else value)
    if found is None:
        search = Hint("find_id", "query_tasks finds ids by text")
        raise ValueError(Advice(f'must be a task id such as "tw-12", not {shown(value)}; ', search))
    return found


def amount(value: Any) -> float:
    """Read a number that is 0 or more."""
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a plain number, not {shown(value)}")
    if value > _LARGEST_AMOUNT:
        raise TooLargeError(f"must be at most {_LARGEST_AMOUNT:,.0f}")
    if value < 0 or math.isnan(value):
        raise ValueError("must be 0 or more")
    return round(float(value), 9)


def count(value: Any) -> int:
    """Read a whole number that is 1 or more."""
    value = unquoted(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise ValueError(f"must be a whole number from 1, not {shown(value)}")
    if value > limits.LARGEST_NUMBER:
        raise TooLargeError(f"must be at most {limits.LARGEST_NUMBER}")
    return value


def flag(value: Any) -> bool:
    """Read true or false. "yes", "no" and 1 are accepted too."""
    if (found := _FLAGS.get(str(unquoted(value)).lower())) is None:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return found


def date(value: Any) -> str:
    """Check an ISO 8601 date or time, and return it as it was written."""
    found = text(value).strip()
    try:
        datetime.fromisoformat(found)
    except ValueError:
        raise ValueError(f'must be a date such as "2027-01-31" or "2027-01-31T17:00Z", not {shown(value)}') from None
    return found


def json_object(value: Any) -> dict[str, Any]:
    """Read an object that can be stored as JSON."""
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
    """Read a list, a list in a JSON string, or a single value. Blank items are dropped."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = parsed if isinstance(parsed := unquoted(value), list) else value
    return [item for item in (value if isinstance(value, list | tuple) else [value]) if not is_blank(item)]


def words(value: Any) -> list[Any]:
    """Like `items`, but also split on commas and drop zeros. For values that never contain a comma."""
    found = [part for item in items(value) for part in (item.split(",") if isinstance(item, str) else [item])]
    return [item for item in found if not is_blank(unquoted(item)) and not is_zero(unquoted(item))]


def word(value: Any) -> str:
    """The value in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", str(unquoted(value)).lower())


def choice(choices: Sequence[str], synonyms: Mapping[str, str], hint: str = "") -> Callable[[Any], str]:
    """Make a reader for one of `choices`.

    `synonyms` maps a choice to other words for it, separated by spaces. `hint` is added to the error message.
    """
    known = {other: name for name in choices for other in (name, *synonyms.get(name, "").split())}

    def read(value: Any) -> str:
        if (found := known.get(word(value))) is None:
            raise ValueError(Advice(f"must be one of {', '.join(choices)}, not {shown(value)}", hint))
        return found

    return read
