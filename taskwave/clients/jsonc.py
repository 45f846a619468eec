"""Changing one value in JSON that may have comments and trailing commas, leaving every other character as it is."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

_STRING = r'"(?:[^"\\]|\\.)*+"'
_COMMENT = re.compile(rf"{_STRING}|(//[^\r\n]*|/\*.*?\*/)", re.DOTALL)
_LAST_COMMA = re.compile(rf"{_STRING}|[{{\[]\s*,|(,)(?=\s*[}}\]])")
_GAP = re.compile(r"[\s:,]*")
_DECODER = json.JSONDecoder()


class _Member(NamedTuple):
    name: str | int  # in a list, its index
    begins: int
    value_begins: int
    ends: int


def loads(text: str) -> Any:
    """Parse JSON with comments and trailing commas. Only comments count as an empty object. Raises ValueError."""
    plain = _plain(text)
    return json.loads(plain) if plain.strip() else {}


def with_value(text: str, path: Sequence[str], value: Any) -> str:
    """Return `text` with `value` set at `path`, creating any objects that are missing on the way.

    `text` must be accepted by `loads`, and `path` must not be empty. Each parent on the path that exists must be an
    object.
    """
    if not _plain(text).strip():
        text += ("\n" if text and not text.endswith("\n") else "") + "{}\n"
    plain = _plain(text)
    opens = plain.index("{")
    for depth, name in enumerate(path, 1):
        members, _ = _members(plain, opens)
        # If a name occurs twice, JSON parsers use the last one.
        found = next((member for member in reversed(members) if member.name == name), None)
        if found is None:
            for inner in reversed(path[depth:]):
                value = {inner: value}
            return _appended(text, opens, name, value)
        opens = found.value_begins
    assert found, "the path is not empty"
    if json.loads(plain[opens : found.ends]) == value:
        return text
    margin = _margin(text, found.begins)
    comments = "".join(f"{comment}\n{margin}" for comment in _COMMENT.findall(text, opens, found.ends) if comment)
    return text[:opens] + comments + _written(value, margin, _step(plain)) + text[found.ends :]


def with_item(text: str, path: Sequence[str], item: Any) -> str:
    """Return `text` with `item` at the end of the list at `path`, which must exist."""
    return _appended(text, _opening(_plain(text), path), None, item)


def without(text: str, path: Sequence[str | int]) -> str:
    """Return `text` without the member or list item at `path`, which must exist. Comments around it stay."""
    plain = _plain(text)
    opens = _opening(plain, path[:-1])
    members, closes = _members(plain, opens)
    place = max(n for n, member in enumerate(members) if member.name == path[-1])
    gone = members[place]
    next_begins = members[place + 1].begins if place + 1 < len(members) else closes
    head, tail = text[: gone.begins], text[gone.ends : closes]
    if comma := _comma_between(text, gone.ends, next_begins):
        tail = text[gone.ends : comma] + text[comma + 1 : closes]
    elif place and (comma := _comma_between(text, members[place - 1].ends, gone.begins)):
        head = head[:comma] + head[comma + 1 :]
    if not (head[opens + 1 :] + tail).strip():
        return text[: opens + 1] + text[closes:]
    after_comment = "//" in _comments(head[opens:])
    if tail.lstrip(" \t\r").startswith("\n") or not (tail.strip() or after_comment):
        head = head.rstrip()  # Its line goes with it.
    else:
        tail = tail.lstrip(" ")
    return head + tail + text[closes:]


def has_comments(text: str, path: Sequence[str | int]) -> bool:
    """Whether there is a comment inside the object or list at `path`."""
    plain = _plain(text)
    opens = _opening(plain, path)
    return bool(_comments(text[opens : _members(plain, opens)[1]]))


def _comments(text: str) -> str:
    return "".join(_COMMENT.findall(text))


def _plain(text: str) -> str:
    """Replace comments and trailing commas with spaces. The result is strict JSON with the same offsets and lines."""
    return _blanked(_LAST_COMMA, _blanked(_COMMENT, text))


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: re.sub("[^\n]", " ", found[0]) if found[1] else found[0], text)


def _members(plain: str, opens: int) -> tuple[list[_Member], int]:
    """Return the members of the object or list that starts at offset `opens`, and the offset at which it closes."""

    def after_gap(offset: int) -> int:
        gap = _GAP.match(plain, offset)
        return gap.end() if gap else offset

    members: list[_Member] = []
    at = after_gap(opens + 1)
    while plain[at] not in "}]":
        name, name_ends = _DECODER.raw_decode(plain, at) if plain[opens] == "{" else (len(members), at)
        value_begins = after_gap(name_ends)
        members.append(_Member(name, at, value_begins, _DECODER.raw_decode(plain, value_begins)[1]))
        at = after_gap(members[-1].ends)
    return members, at


def _opening(plain: str, path: Sequence[str | int]) -> int:
    """The offset of the object or list at `path`."""
    opens = plain.index("{")
    for name in path:
        opens = [member for member in _members(plain, opens)[0] if member.name == name][-1].value_begins
    return opens


def _comma_between(text: str, begins: int, ends: int) -> int | None:
    """The offset of the comma in a gap between values, if it has one."""
    found = _blanked(_COMMENT, text[begins:ends]).find(",")
    return None if found < 0 else begins + found


def _appended(text: str, opens: int, name: str | None, value: Any) -> str:
    """Add a last member to the object at `opens`, or with no name, a last item to the list there."""
    plain = _plain(text)
    members, closes = _members(plain, opens)
    step, outer = _step(plain), _margin(text, opens)
    on_own_lines = members and "\n" in plain[opens : members[-1].begins]
    margin = _margin(text, members[-1].begins) if on_own_lines else outer + step
    # The new member goes after any comment, which stays beside the member that it is about.
    head = text[:closes].rstrip()
    gap = text[len(head) : closes]
    last_comma = ""
    if members and _comma_between(text, ends := members[-1].ends, closes):
        last_comma = ","  # Keep to the file's style, so that taking the member out again leaves no trace.
    elif members:
        head = f"{head[:ends]},{head[ends:]}"
    if name is None and "\n" not in text[opens:closes]:
        return head + " " * bool(members) + json.dumps(value, ensure_ascii=False) + last_comma + gap + text[closes:]
    label = "" if name is None else f"{json.dumps(name)}: "
    member = f"\n{margin}{label}{_written(value, margin, step)}{last_comma}"
    return head + member + (gap if members or "\n" in gap else f"\n{outer}") + text[closes:]


def _written(value: Any, margin: str, step: str) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    inner = margin + step
    lines = (f"{inner}{json.dumps(name)}: {_written(item, inner, step)}" for name, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{margin}}}"


def _margin(text: str, offset: int) -> str:
    line = text[text.rfind("\n", 0, offset) + 1 : offset]
    return line[: len(line) - len(line.lstrip(" \t"))]


def _step(plain: str) -> str:
    """One level of the file's indentation."""
    first = re.search(r'\n([ \t]+)"', plain)
    return first[1] if first else "  "
