"""Our own export, in JSON Lines: a header, each task, each change with its events, and an end mark.

The history is what a restore replays. The task lines are there for people, diffs and other programs,
and a restore checks them against it.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from taskwave.formats.decoding import normal
from taskwave.formats.documents import parse_json
from taskwave.formats.plan import broken
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import NO_TASK, Change, Entry, Event
from taskwave.model.task import DEFAULTS, FACTS, Json, Task
from taskwave.model.text import compact, label

# Every import asks `recognises`, so pydantic is loaded only when an export is read.
if TYPE_CHECKING:
    from pydantic import TypeAdapter

FORMAT = 2
SIGNATURE = '{"taskwave_export":'

_HEADER = re.compile(r'[\ufeff\s]*\{\s*"taskwave_export"\s*:')
# JSON allows these characters unescaped, but some readers end a line at them and terminals act on them.
_UNRULY = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_UNSTORABLE = re.compile(r"(?<!\\)(?:\\\\)*\\u(?:0000|[dD][89a-fA-F])")
_YEAR_10000 = 253_402_300_800  # no later time can be shown
_REMEDY = "Export again, or take the file from version control."

History = list[tuple[Change, list[Event]]]


@dataclass(slots=True)
class Archive:
    """The content of an export."""

    tasks: list[tuple[int, Json]] = field(default_factory=list)  # each with its line
    history: History = field(default_factory=list)


def recognises(text: str) -> bool:
    """Whether the text begins like one of our exports."""
    return bool(_HEADER.match(text))


def changes_in(text: str) -> set[tuple[int, float]]:
    """The number and time of each change in an export, even in one that is damaged or has git conflict markers."""
    found = set()
    for line in re.findall(r'^\{"change":.*\}', text, re.MULTILINE):
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            change = json.loads(line)
            found.add((change["change"], change["at"]))
    return found


def task_record(task: Task) -> Json:
    """Return a task's line in an export. Fields that have their default value are left out."""
    facts = {name: value for name in FACTS if (value := getattr(task, name)) != DEFAULTS[name]}
    return {"id": label(task.id), "title": task.title, "state": task.state} | facts


def lines(tasks: Iterable[Task], history: Iterable[tuple[Change, list[Event]]]) -> Iterator[str]:
    """Yield the lines of an export. The same plan always gives the same bytes, at any time and on any database."""
    yield _line({"taskwave_export": FORMAT})
    yield from (_line(task_record(task)) for task in tasks)
    for change, events in history:
        number, *rest = change
        named = zip(Change._fields[1:], rest, strict=True)
        yield _line({"change": number} | {name: value for name, value in named if value is not None})
        for event in events:
            old = {} if event.old is None else {"old": event.old}
            yield _line({"event": event.what, "task": event.task, **old, "new": event.new})
    yield _line({"end": True})


def _line(record: Json) -> str:
    return _UNRULY.sub(lambda found: f"\\u{ord(found[0]):04x}", compact(record)) + "\n"


def read(text: str) -> Archive:
    """Parse an export and check the form of each line. The caller checks that the tasks agree with the history."""
    archive, decoder, ended, number = Archive(), json.JSONDecoder(parse_constant=str), False, 0
    for number, line in enumerate(normal(text).rstrip().split("\n"), 1):
        if not line.strip():
            continue
        record = parse_json(decoder, line, number)
        try:
            if _UNSTORABLE.search(line) and "\\u0000" in compact(record).encode().decode().replace("\\\\", ""):
                raise ValueError
            if ended:
                raise broken(number, "there is more after the end of the export.", remedy=_REMEDY)
            ended = _take(archive, number, record)
        except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
            raise _damaged(number, error) from None
    if not ended:
        raise broken(number, "the export ends too early, as if cut off.", remedy=_REMEDY)
    return archive


def _take(archive: Archive, line: int, record: Json) -> bool:
    """Add a line's record, and say whether it is the end mark."""
    if "event" in record:
        change, events = archive.history[-1]
        event = Event(change.number, record["task"], record["event"], record.get("old"), record["new"])
        _check(tuple[int, str, Json | None, Json], (event.task, event.what, event.old, event.new), as_json=False)
        if events and event.task <= events[-1].task:
            raise ValueError
        for side in (event.old or {}, event.new) if event.task != NO_TASK else ():
            if "entries" in side:
                _check(list[Entry], side["entries"])
        events.append(event)
    elif "change" in record:
        change = Change(record["change"], *map(record.get, Change._fields[1:]))  # type: ignore[arg-type]
        _check(Change, change)
        if not 0 <= change.at < _YEAR_10000:
            raise ValueError
        archive.history.append((change, []))
    elif "taskwave_export" in record:
        _check(int, record["taskwave_export"])
        if not 1 <= record["taskwave_export"] <= FORMAT:
            raise broken(line, "this export is from a newer Taskwave.", remedy="Upgrade Taskwave to read it.")
    elif "end" not in record:
        _check(Task, record | {"id": int(record["id"].removeprefix("tw-"))})
        archive.tasks.append((line, record))
    return "end" in record


@cache
def _adapter(kind: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


def _check(kind: Any, value: Any, *, as_json: bool = True) -> None:
    """Raise ValidationError unless `value` has the type `kind`."""
    if as_json:
        _adapter(kind).validate_json(compact(value), strict=True)
    else:
        _adapter(kind).validate_python(value, strict=True)


def _damaged(line: int, error: Exception) -> TaskwaveError:
    from pydantic import ValidationError

    cause = "this is not a line that an export has here"
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        cause = f"{cause} ({'.'.join(map(str, first['loc']))}: {first['msg']})"
    return broken(line, f"{cause}.", remedy=_REMEDY)
