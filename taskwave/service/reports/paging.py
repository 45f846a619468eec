"""Cursors, and paging through one task that is longer than a reply.

A cursor is a letter for the kind of page, then the numbers that say where the next page starts: "T5_200_9173".
Released cursors, which begin with a small letter, are still read. `bookmarks.py` has the cursors of lists of tasks.
"""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import LARGEST_NUMBER
from taskwave.model.task import Json
from taskwave.model.text import compact
from taskwave.service.reports.size_limit import size
from taskwave.service.reports.types import PageLinks, TaskView

_HEAD = ("id", "title", "status")
_SMALL = 2_000

Place = tuple[str | int, ...]


def make_cursor(kind: str, *numbers: float) -> str:
    """Write a cursor. `kind` is one letter, which tells one call's cursors from another's."""
    return kind + "_".join(repr(int(n) if n == int(n) else n) for n in numbers)


def read_cursor(cursor: str | None, kind: str, count: int) -> list[float] | None:
    """The numbers in a cursor, or None if there is no cursor. Raises unless it has this kind and count."""
    if cursor is None:
        return None
    try:
        numbers = [float(part) for part in cursor[1:].split("_")]
    except ValueError:
        numbers = []
    if (
        cursor[:1] != kind
        or len(numbers) != count
        or not all(math.isfinite(n) and abs(n) < LARGEST_NUMBER for n in numbers)
    ):
        raise wrong_cursor()
    return numbers


def wrong_cursor() -> TaskwaveError:
    """The error for a cursor that is damaged, or from another call."""
    return TaskwaveError(
        "invalid_input",
        "That cursor is not from this call.",
        "Repeat the call that gave it, with the same arguments, or leave it out to start again.",
    )


def checksum(items: Sequence[Any]) -> int:
    """A number that changes if the items do. A cursor keeps it, to notice a change between pages."""
    return zlib.crc32(compact(items).encode())


def position(cursor: str | None, kind: str, items: Sequence[Any]) -> int | None:
    """How many items the cursor from `cursor_at` has passed. None if they are no longer the first of `items`."""
    count, expected = offsets(cursor, kind, 2)
    return count if cursor is None or checksum(items[:count]) == expected else None


def cursor_at(kind: str, items: Sequence[Any], count: int) -> str:
    """Write the cursor that follows the first `count` items."""
    return make_cursor(kind, count, checksum(items[:count]))


def offsets(cursor: str | None, kind: str, count: int) -> list[int]:
    """Like `read_cursor`, for whole numbers. With no cursor they are all 0."""
    return [max(0, int(n)) for n in read_cursor(cursor, kind, count) or [0] * count]


def task_page(view: TaskView, cursor: str | None, room: int) -> tuple[TaskView, PageLinks]:
    """The part of a task that starts at `cursor` and fits in `room`, and the fields that link the pages.

    A list continues on the next page. If a text is split, the next page names its field in `continues`.
    """
    ahead = _pieces({name: value for name, value in view.items() if name not in _HEAD})
    pieces = list(islice(ahead, pieces_passed(cursor) + 1))
    index, offset = _start(pieces, cursor)
    part: TaskView = {"id": view["id"], "title": view["title"], "status": view["status"]}
    extra: PageLinks = {"continues": _name(pieces[index][0])} if offset and index < len(pieces) else {}
    room -= size(part)
    made: dict[Place, Any] = {(): part}
    places = [place for place, _ in pieces[:index]]
    for place, value in chain(pieces[index:], ahead):
        places.append(place)
        room -= len(_name(place)) + 12 if len(place) != 2 or place[:1] not in made else 1
        rest = value[offset:] if isinstance(value, str) else value
        if (needed := size(rest)) > room:
            if isinstance(rest, str) and needed > _SMALL and (length := _longest(rest, room)):
                _put(made, place, rest[:length])
                offset += length
            mark = _mark(places, [value], offset)
            return part, extra | {"cursor": make_cursor("T", len(places) - 1, offset, mark)}
        _put(made, place, rest)
        room -= needed
        offset = 0
    return part, extra


def pieces_passed(cursor: str | None) -> int:
    """How many pieces of a task the pages before this cursor have shown. Each item of a long list is at least one."""
    return (offsets(cursor, "t", 2) if cursor is None or cursor.startswith("t") else offsets(cursor, "T", 3))[0]


def _start(pieces: list[tuple[Place, Any]], cursor: str | None) -> tuple[int, int]:
    """The index of the page's first piece, which ends `pieces`, and the offset in it. Raises if pages do not join."""
    if cursor is None or cursor.startswith("t"):
        index, offset = offsets(cursor, "t", 2)
        return index, offset
    index, offset, expected = offsets(cursor, "T", 3)
    if _mark([place for place, _ in pieces], [value for _, value in pieces[index:]], offset) != expected:
        raise TaskwaveError("conflict", "The task changed since the page before.", "Start again, with no cursor.")
    return index, offset


def _mark(places: list[Place], next_value: list[Any], offset: int) -> int:
    """A checksum of the layout so far, and the start of a split text. Other values, such as the version, may change.

    `next_value` is empty if there is no next piece.
    """
    return checksum([*places, *(str(value)[:offset] for value in next_value)])


def _pieces(view: Json) -> Iterator[tuple[Place, Any]]:
    """Split a view into small values and long texts, each with its place in the view. Short fields come first."""
    return _split((), sorted(view.items(), key=lambda field: _is_long(field[1])))


def _split(above: Place, items: Iterable[tuple[str | int, Any]]) -> Iterator[tuple[Place, Any]]:
    for key, value in items:
        if isinstance(value, str) or not _is_long(value):
            yield (*above, key), value
        elif key == "metadata":
            yield (*above, "metadata_json"), compact(value)
        else:
            yield from _split((*above, key), value.items() if isinstance(value, dict) else enumerate(value))


def _is_long(value: Any) -> bool:
    # Each item of a list takes at least two characters, so a long list need not be measured.
    return (isinstance(value, list) and 2 * len(value) > _SMALL) or size(value) > _SMALL


def _put(made: dict[Place, Any], place: Place, value: Any) -> None:
    """Put a value at its place in the page. `made` holds the lists and objects created so far, by place."""
    above, key = place[:-1], place[-1]
    if above not in made:
        made[above] = [] if isinstance(key, int) else {}
        _put(made, above, made[above])
    if isinstance(key, int):
        made[above].append(value)
    else:
        made[above][key] = value


def _longest(text: str, room: int) -> int:
    """The length of the longest start of `text` that fits in `room` as JSON."""
    length = max(0, min(len(text), room))
    while length and (used := size(text[:length])) > room:
        length = min(length - 1, length * room // used)
    return length


def _name(place: Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")
