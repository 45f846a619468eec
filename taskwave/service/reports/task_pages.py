"""Paging through one task whose text is longer than a reply."""

from typing import Any

from taskwave.model.task import Json
from taskwave.model.text import compact
from taskwave.service.reports import cursors
from taskwave.service.reports.size_limit import size
from taskwave.service.reports.types import PageLinks, TaskView

_HEAD = ("id", "title", "status")
_SMALL = 2_000

Place = tuple[str | int, ...]


def page(view: TaskView, cursor: str | None, room: int) -> tuple[TaskView, PageLinks]:
    """The part of `view` at `cursor`, and the reply's keys that say how it joins the others.

    Lists go on from page to page. A text that is split goes on at the place named by `continues`.
    """
    pieces = _pieces({name: value for name, value in view.items() if name not in _HEAD})
    index, offset = cursors.offsets(cursor, "t", 2)
    part: TaskView = {"id": view["id"], "title": view["title"], "status": view["status"]}
    extra: PageLinks = {"continues": _name(pieces[index][0])} if offset and index < len(pieces) else {}
    room -= size(part)
    made: dict[Place, Any] = {(): part}
    while index < len(pieces):
        place, value = pieces[index]
        room -= len(_name(place)) + 12 if len(place) != 2 or place[:1] not in made else 1
        rest = value[offset:] if isinstance(value, str) else value
        if size(rest) > room:
            if isinstance(rest, str) and size(rest) > _SMALL and (length := _longest(rest, room)):
                _put(made, place, rest[:length])
                offset += length
            return part, extra | {"cursor": cursors.make("t", index, offset)}
        _put(made, place, rest)
        room -= size(rest)
        index, offset = index + 1, 0
    return part, extra


def _pieces(view: Json) -> list[tuple[Place, Any]]:
    """Values small enough to send whole, and long texts. Short fields come first."""
    pieces: list[tuple[Place, Any]] = []
    fields = sorted(view.items(), key=lambda field: size(field[1]) > _SMALL)
    pending: list[tuple[Place, Any]] = [((name,), value) for name, value in reversed(fields)]
    while pending:
        place, value = pending.pop()
        if isinstance(value, str) or size(value) <= _SMALL:
            pieces.append((place, value))
        elif place[-1] == "metadata":
            pieces.append(((*place[:-1], "metadata_json"), compact(value)))
        else:
            inner = list(value.items() if isinstance(value, dict) else enumerate(value))
            pending += [((*place, key), item) for key, item in reversed(inner)]
    return pieces


def _put(made: dict[Place, Any], place: Place, value: Any) -> None:
    for depth in range(1, len(place) + 1):
        if place[:depth] not in made:
            holder = made[place[: depth - 1]]
            item = value if depth == len(place) else [] if isinstance(place[depth], int) else {}
            made[place[:depth]] = item
            if isinstance(holder, list):
                holder.append(item)
            else:
                holder[place[depth - 1]] = item


def _longest(text: str, room: int) -> int:
    length = max(0, min(len(text), room))
    while length and (used := size(text[:length])) > room:
        length = min(length - 1, length * room // used)
    return length


def _name(place: Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")
