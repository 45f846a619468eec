"""Setting one value in JSON that may have comments and trailing commas, leaving every other character as it is."""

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
    name: str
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


def _plain(text: str) -> str:
    """Replace comments and trailing commas with spaces. The result is strict JSON with the same offsets and lines."""
    return _blanked(_LAST_COMMA, _blanked(_COMMENT, text))


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: re.sub("[^\n]", " ", found[0]) if found[1] else found[0], text)


def _members(plain: str, opens: int) -> tuple[list[_Member], int]:
    """Return the members of the object that starts at offset `opens`, and the offset of its closing brace."""

    def after_gap(offset: int) -> int:
        gap = _GAP.match(plain, offset)
        return gap.end() if gap else offset

    members, at = [], after_gap(opens + 1)
    while plain[at] != "}":
        name, name_ends = _DECODER.raw_decode(plain, at)
        value_begins = after_gap(name_ends)
        members.append(_Member(name, at, value_begins, _DECODER.raw_decode(plain, value_begins)[1]))
        at = after_gap(members[-1].ends)
    return members, at


def _appended(text: str, opens: int, name: str, value: Any) -> str:
    plain = _plain(text)
    members, closes = _members(plain, opens)
    step, outer = _step(plain), _margin(text, opens)
    on_own_lines = members and "\n" in plain[opens : members[-1].begins]
    margin = _margin(text, members[-1].begins) if on_own_lines else outer + step
    # The new member goes after any comment, which stays beside the member that it is about.
    head = text[:closes].rstrip()
    gap = text[len(head) : closes]
    if members and "," not in _blanked(_COMMENT, text[(ends := members[-1].ends) : closes]):
        head = f"{head[:ends]},{head[ends:]}"
    member = f"\n{margin}{json.dumps(name)}: {_written(value, margin, step)}"
    return head + member + (gap if "\n" in gap else f"\n{outer}") + text[closes:]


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
