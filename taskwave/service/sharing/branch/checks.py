"""Reading the branch's files as untrusted input. A file is either valid and within the limits, or refused."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from taskwave.model import limits
from taskwave.model.dates import repeat_rules
from taskwave.model.errors import Code, TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.model.status import ENDED
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, label, printable
from taskwave.service.core.sharing.ids import FIRST_HIGH
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files

_YEAR_10000 = 253_402_300_800  # no later time can be shown
_LONGEST_TEXT = limits.TEXT_CHARS + 1_000  # Taskwave puts a few words of its own before some texts
_DEEPEST = 200
_DATES = ("due", "not_before")
_SOURCE = {"format": str, "file": str, "id": str, "line": int, "seen": dict}
_TASK_KEYS = {"id", "created_at", "entries", *rules.SHARED_FACTS}


class Header(NamedTuple):
    """The content of plan.json."""

    plan: str  # a random name, which tells plans that began apart from each other
    project: str  # the project's folder in the repository
    next_id: int  # the first id that no clone has reserved

    def document(self) -> Json:
        """The header as its file holds it."""
        return {"taskwave_plan": files.FORMAT, **self._asdict()}


class FaultyFileError(TaskwaveError):
    """A file on the branch cannot be used. `fault` says which one, and why."""

    def __init__(self, path: str, problem: str, code: Code = "invalid_input") -> None:
        self.fault = f"{printable(clip(path, 120))} {printable(clip(problem, 300))}"
        super().__init__(
            code,
            f"The plan's branch is damaged: {self.fault}. Nothing was changed.",
            f"On the branch {BRANCH}, undo the commit that did this with git revert, push that, and pull again.",
        )


class _TooLongError(ValueError):
    """A text passes its limit."""


def newer(what: str) -> TaskwaveError:
    """The error for a branch that holds something which this release does not know."""
    cause = f"The plan's branch is from a newer Taskwave: it has {printable(clip(what, 120))}. Nothing was changed."
    return TaskwaveError(
        "invalid_input", cause, "Upgrade Taskwave to read it. If someone edited the branch by hand, revert that."
    )


def header(content: bytes | None) -> Header:
    """Read plan.json."""
    if content is None:
        raise FaultyFileError(files.HEADER, "is missing")
    with _reading(files.HEADER):
        found = _parsed(content)
        if _typed(found, "taskwave_plan", int) > files.FORMAT:
            raise newer(f"format {found['taskwave_plan']}")
        result = Header(_typed(found, "plan", str), _typed(found, "project", str), _typed(found, "next_id", int))
        _require(0 < result.next_id <= FIRST_HIGH, "has a next_id that is out of range")
        return result


def task(task_id: int, content: bytes) -> Json:
    """Read a task's file. Whether the tasks that it names exist is checked by the merge."""
    with _reading(files.task_path(task_id)):
        document = _parsed(content)
        for name in sorted(document.keys() - _TASK_KEYS):
            _require(name not in rules.FACT_RULES, f"has {name}, which is never shared")
            raise newer(f"the field {name!r}")
        _require(document.get("id") == label(task_id), "has another task's id")
        _check_time(document.get("created_at"), "created_at")
        facts = {name: value for name, value in document.items() if name != "entries"}
        _adapter(Task).validate_json(json.dumps(facts | {"id": task_id}), strict=True)
        _check_facts(facts)
        for entry in _typed(document, "entries", list) if "entries" in document else ():
            _check_entry(entry)
        return files.tidy(document)


def record(name: str, content: bytes) -> Json:
    """Read a record's file."""
    kind = name.partition("/")[0]
    if kind not in rules.RECORD_KINDS:
        raise newer(f"records of the kind {kind!r}")
    with _reading(files.record_path(name)):
        _require(rules.is_shared_record(name), "is of a kind that is never shared")
        body = _parsed(content)
        _adapter(rules.RECORD_TYPES.get(kind, dict)).validate_json(json.dumps(body), strict=True)
        return body


def named_tasks(document: Json) -> Iterator[int]:
    """Yield the ids of the other tasks that a task's document names."""
    values = [document.get(name) for name in rules.TASK_IDS]
    for entry in document.get("entries", ()):
        if entry["kind"] == "lifted":
            values += map(entry["body"].get, ("gate", "dropped", "passed"))
    for value in values:
        yield from value if isinstance(value, list) else () if value is None else (value,)


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        raise FaultyFileError(path, f"has a wrong {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except json.JSONDecodeError as error:
        raise FaultyFileError(path, f"is not JSON (line {error.lineno}: {error.msg})") from None
    except UnicodeError:
        raise FaultyFileError(path, "is not UTF-8 text") from None
    except RecursionError:
        raise FaultyFileError(path, "is nested too deeply") from None
    except ValueError as error:
        code: Code = "limit_exceeded" if isinstance(error, _TooLongError) else "invalid_input"
        raise FaultyFileError(path, str(error), code) from None


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _typed(holder: Json, name: str, kind: type) -> Any:
    _require(type(holder.get(name)) is kind, f"has a missing or wrong {name}")
    return holder[name]


def _parsed(content: bytes) -> Json:
    found = json.loads(content.decode("utf-8-sig"))
    _require(isinstance(found, dict), "is not a JSON object")
    _check_storable(found, 0)
    return dict(found)


def _check_storable(value: Any, depth: int) -> None:
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT:
            raise _TooLongError(f"has a text of {len(value):,} characters, where {limits.TEXT_CHARS:,} is the limit")
        _require(b"\0" not in value.encode(), "has a NUL character")  # encoding refuses half a surrogate pair
    elif isinstance(value, float):
        _require(math.isfinite(value), "has a number that is not finite")
    elif isinstance(value, dict | list):
        _require(depth < _DEEPEST, "is nested too deeply")
        for inner in (*value, *value.values()) if isinstance(value, dict) else value:
            _check_storable(inner, depth + 1)


def _check_amount(value: Any, name: str, most: float = limits.LARGEST_NUMBER) -> None:
    _require(type(value) in (int, float) and 0 <= value <= most, f"has a {name} that is missing or out of range")


def _check_time(value: Any, name: str) -> None:
    _require(type(value) in (int, float) and abs(value) < _YEAR_10000, f"has a {name} that is missing or out of range")


def _check_facts(facts: Json) -> None:
    title, state = facts.get("title", ""), facts.get("state", "queued")
    _require(title, "has no title")
    if len(title) > limits.TITLE_CHARS:
        raise _TooLongError(f"has a title of more than {limits.TITLE_CHARS:,} characters")
    for name, value in facts.items():
        if type(value) in (int, float):
            (_check_time if name.endswith(("_at", "_until")) else _check_amount)(value, name)
        elif name in _DATES and value is not None:
            _require(_is_date(value), f"has a {name} that is no ISO date")
        elif name == "repeat" and value is not None:
            _check_repeat(value)
        elif name in (*rules.TASK_IDS, "tags") and isinstance(value, list):
            _require(len(set(value)) == len(value), f"has the same item twice in {name}")
    claimed = facts.get("claimed_at") is not None
    _require((state == "active") == (facts.get("lease_until") is not None), f"is {state}, which does not fit its lease")
    _require(claimed or state != "active", "is active with no claim")
    _require(not (claimed and state in ENDED), f"is {state} but still claimed")
    source = facts.get("source") or {}
    for name, kind in _SOURCE.items():
        _require(isinstance(source.get(name, kind()), kind), f"has a wrong {name} in its source")
    _require(all(0 < other <= limits.LARGEST_NUMBER for other in named_tasks(facts)), "has an id that is out of range")


def _check_repeat(rule: str) -> None:
    try:
        repeat_rules.checked(rule)
    except ValueError:
        raise ValueError("has a repeat that is no rule for repeating") from None


def _is_date(text: str) -> bool:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return True


def _check_entry(entry: Any) -> None:
    _require(isinstance(entry, dict) and entry.keys() == {"kind", "at", "agent", "body"}, "has a wrong entry")
    kind, body = _typed(entry, "kind", str), _typed(entry, "body", dict)
    if kind not in rules.ENTRY_TEXT:
        raise newer(f"entries of the kind {kind!r}")
    _check_time(entry["at"], "time of an entry")
    _require(isinstance(entry["agent"], str | None), "has a wrong agent")
    _typed(body, rules.ENTRY_TEXT[kind], str)
    for name, value in body.items():
        if name in ("result", "question", "outcome", "text"):
            _typed(body, name, str)
        elif name == "artifacts":
            _require(all(isinstance(item, str) for item in _typed(body, name, list)), "has wrong artifacts")
        elif name in ("started", "cost"):
            (_check_time if name == "started" else _check_amount)(value, name)
        elif name in ("gate", "dropped", "passed"):
            for other in _typed(body, name, list) if name == "passed" else [value]:
                _require(type(other) is int and 0 < other <= limits.LARGEST_NUMBER, f"has a wrong {name}")
