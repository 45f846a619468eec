"""Changing one value in TOML, leaving comments and layout as they are."""

import re
from collections.abc import Sequence
from typing import Any

import tomlkit
from tomlkit.items import InlineTable


def with_value(text: str, path: Sequence[str], value: Any) -> str:
    """Return `text` with `value` set at `path`. If a table on the way is missing, `value` must be a table too."""
    document: Any = tomlkit.parse(text)
    table = document
    for name in path[:-1]:
        table = table.get(name, {})
    if isinstance(value, dict) and not isinstance(table, InlineTable):
        # Append the table at the end, so that it cannot separate a comment from the lines that it describes.
        for name in reversed(path):
            value = {name: value}
        gap = "" if not text or text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
        return text + gap + tomlkit.dumps(value)
    if isinstance(old := table.get(path[-1]), list):
        _refill(old, value)
    else:
        table[path[-1]] = value
    return tomlkit.dumps(document)


def without(text: str, path: Sequence[str | int]) -> str:
    """Return `text` without the value or table at `path`, which must exist."""
    # tomlkit counts the comments in front of the next table as part of this one, so a table is cut out by its lines.
    name = r"\s*\.\s*".join(rf"""["']?{re.escape(str(part))}["']?""" for part in path)
    header = rf"^[ \t]*\[\s*{name}\s*(\.[^\]\n]*)?\].*"
    later_line = r"\n([ \t\r]*(#.*)?\n)*[ \t]*[^\s#\[].*"
    rest, tables = re.subn(rf"(^\r?\n)?{header}({later_line})*\n?", "", text, flags=re.MULTILINE)
    if tables:
        return rest
    document: Any = tomlkit.parse(text)
    table = document
    for part in path[:-1]:
        table = table[part]
    del table[path[-1]]
    return tomlkit.dumps(document)


def _refill(array: list[Any], values: Sequence[Any]) -> None:
    """Replace a TOML array's items one by one, which keeps the comments between them."""
    for n, value in enumerate(values):
        if n == len(array):
            array.append(value)
        elif array[n] != value:
            array[n] = value
    while len(array) > len(values):
        array.pop()
