"""Convert the fields of other tools' records into a task's fields, accepting many spellings."""

import math
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from taskwave.formats.documents import Decimal, too_deep
from taskwave.formats.plan import Item, Plan
from taskwave.model import coerce
from taskwave.model.dates import repeat_rules
from taskwave.model.limits import LARGEST_NUMBER, NESTING
from taskwave.model.status import Priority, State
from taskwave.model.task import Json
from taskwave.model.text import clip, compact, whole

_STATE_WORDS: dict[State, str] = {
    "queued": "open pending todo new ready backlog notstarted inprogress doing active started hooked blocked",
    "done": "done completed complete closed finished resolved",
    "review": "review inreview needsreview readyforreview",
    "paused": "deferred paused onhold postponed draft pinned",
    "skipped": "skipped",
    "cancelled": "cancelled canceled wontdo wontfix dropped abandoned obsolete descoped superseded",
}
_PRIORITY_WORDS: dict[Priority, str] = {
    "critical": "critical urgent highest p0",
    "high": "high p1",
    "medium": "medium normal p2",
    "low": "low lowest p3 p4",
}
_STATES = {word: state for state, words in _STATE_WORDS.items() for word in words.split()}
_PRIORITIES = {word: level for level, words in _PRIORITY_WORDS.items() for word in words.split()}
_NOTHING: tuple[Any, ...] = (None, "", [], {})


def clean(value: str) -> str:
    """Replace the characters that a store cannot hold."""
    return whole(value).replace("\0", "\ufffd")


def text(value: Any) -> str | None:
    """Return any value as clean text, or None if it is empty."""
    if value is None:
        return None
    if isinstance(value, Decimal):
        return value.removesuffix(".0")  # as tools write a whole number that they held as a float
    if isinstance(value, str):
        return clean(value.strip()) or None
    if type(value) is int:
        return str(value)
    return None if value in _NOTHING else compact(plain(value))


def many(value: Any) -> list[Any]:
    """Return the value as a list. A single value becomes a list of one, and an empty value an empty list."""
    if isinstance(value, list):
        return value
    return [] if value in _NOTHING else [value]


def texts(value: Any) -> tuple[str, ...]:
    """Return the distinct, non-empty texts of a value or a list of values."""
    return tuple(dict.fromkeys(filter(None, map(text, many(value))))) if value else ()


def plain(value: Any, depth: int = 0) -> Any:
    """Convert a parsed value to plain JSON values with clean text. Raises if it is nested too deep."""
    if depth > NESTING:
        raise too_deep(None)
    if isinstance(value, Decimal):
        return float(value) if math.isfinite(float(value)) else str(value)
    if isinstance(value, dict):
        return {clean(str(key)): plain(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list):
        return [plain(inner, depth + 1) for inner in value]
    return clean(value) if isinstance(value, str) else value


def keep(item: Item, fields: Json) -> None:
    """Put fields that a task does not have into the item's metadata."""
    if kept := {name: value for name, value in fields.items() if value not in _NOTHING}:
        item.metadata = (item.metadata or {}) | plain(kept)


def sections(first: Any, *titled: tuple[str, Any]) -> str | None:
    """Join several fields into one description. Each after the first gets its title as a heading."""
    parts = [text(first), *(f"## {title}\n\n{body}" for title, value in titled if (body := text(value)))]
    return "\n\n".join(filter(None, parts)) or None


@lru_cache(256)
def _word(written: str) -> str:
    """Reduce a keyword to lower-case letters and digits, so that `In-Progress` equals `in progress`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", written).lower()))


def state_of(written: str) -> State | None:
    """The state that a status word means, if it is a known one."""
    return _STATES.get(_word(written))


def set_status(plan: Plan, item: Item, value: Any) -> None:
    """Set the item's state from a status word. An unknown word is kept in metadata and reported."""
    written = text(value) or "open"
    word = _word(written)
    item.state, item.blocked = _STATES.get(word, "queued"), word == "blocked"
    if word not in _STATES or word == "pinned":
        keep(item, {"status": written})
        outcome = "open" if item.state == "queued" else item.state
        plan.read_fields.add("status")
        plan.repair_all(item, f'the status "{clip(written, 40)}" has no counterpart; it arrives {outcome}')


def set_priority(plan: Plan, item: Item, value: Any) -> None:
    """Set the item's priority. An unknown word is kept in metadata and reported."""
    if written := text(value):
        item.priority = _PRIORITIES.get(_word(written))
        if item.priority is None:
            keep(item, {"priority": value})
            plan.repair_all(item, f'the priority "{clip(written, 40)}" has no counterpart; kept in metadata')


def set_estimate(item: Item, name: str, value: Any) -> None:
    """Set the estimate in minutes, where 0 means none. An unusable value is kept in metadata as `name`."""
    try:
        minutes = float(value or 0)
    except (TypeError, ValueError, OverflowError):
        minutes = -1
    if 0 <= minutes <= LARGEST_NUMBER:
        item.estimate = minutes or None
    else:
        keep(item, {name: value})


def set_due(item: Item, name: str, value: Any) -> None:
    """Set the due date. A value that is not a date is kept in metadata as `name`."""
    item.due = _date(item, name, value)


def set_not_before(item: Item, name: str, value: Any) -> None:
    """Set the time before which it cannot start. A value that is not a date is kept in metadata as `name`."""
    item.not_before = _date(item, name, value)


def set_repeat(item: Item, value: Any) -> None:
    """Set the rule by which it repeats. A value that is not a rule is kept in metadata."""
    if written := text(value):
        try:
            item.repeat = repeat_rules.checked(written)
        except ValueError:
            keep(item, {"repeat": value})


def _date(item: Item, name: str, value: Any) -> str | None:
    if written := text(value):
        try:
            return coerce.date(written)
        except ValueError:
            keep(item, {name: value})
    return None


def add_criteria(item: Item, found: Iterable[tuple[str, bool]]) -> None:
    """Add the criteria that the item does not have yet. Each comes with whether it is ticked."""
    for criterion, ticked in found:
        if criterion not in item.criteria:
            item.criteria += (criterion,)
            item.proven += (criterion,) if ticked else ()
