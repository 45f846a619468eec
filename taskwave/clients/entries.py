"""Reading and writing Taskwave's entry in a client's settings file."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from taskwave.clients import jsonc
from taskwave.clients.known import Client
from taskwave.formats.writing import replace_file
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

NAME = "taskwave"
_BOM = "\ufeff"

# The flags of `serve` to set: to a value, to True if they take none, or to None to take them out.
Flags = Mapping[str, str | Literal[True] | None]


def entry_for(client: Client, command: Sequence[str], flags: Flags, old: Json | None = None) -> Json:
    """The fields that are ours. Flags of the `old` entry that `flags` does not name are carried over."""
    arguments = [*command[1:], "serve"]
    for flag, value in (flags_of(old or {}) | dict(flags)).items():
        arguments += [] if value is None else [flag] if value is True else [flag, value]
    return ({"type": "stdio"} if client.typed else {}) | {"command": command[0], "args": arguments}


def flags_of(entry: Json) -> dict[str, str | Literal[True] | None]:
    """The flags that an entry gives to `serve`."""
    words = [str(word) for word in entry["args"]] if isinstance(entry.get("args"), list) else []
    flags: dict[str, str | Literal[True] | None] = {}
    for word in words[words.index("serve") + 1 :] if "serve" in words else []:
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            flags[flag] = value if equals else True
        elif flags:
            flags[flag] = word
    return flags


def snippet(client: Client, path: Path, entry: Json) -> str:
    """The file as it would be with nothing else in it."""
    return _edited("", path, client.key, entry)


def read(client: Client, path: Path) -> Json | None:
    with _faults_of(path):
        return _entry(_parsed(_text(_bytes(path)), path), client.key)


def write(client: Client, path: Path, command: Sequence[str], flags: Flags) -> tuple[str, Json]:
    """Add the entry or bring it up to date. Returns "added", "updated" or "unchanged", and the entry."""
    with _faults_of(path):
        before = _bytes(path)
        text = _text(before)
        settings = _parsed(text, path)
        old = _entry(settings, client.key)
        if old and old.keys() & {"url", "httpUrl"}:
            raise ValueError(
                f'its "{NAME}" entry connects to a URL, so take that entry out to have one that starts here'
            )
        ours = entry_for(client, command, flags, old)
        entry = (old or {}) | ours
        if entry == old:
            return "unchanged", entry
        after = _edited(text, path, client.key, ours).encode()
        meant = settings | {client.key: settings.get(client.key, {}) | {NAME: entry}}
        if _canonical(_parsed(after.decode(), path)) != _canonical(meant):
            raise ValueError("the entry cannot be added without changing something else")
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        replace_file(path, after, expected=before)
    except TaskwaveError as error:
        if error.code != "conflict":
            raise
        raise TaskwaveError("conflict", f"{path} was edited meanwhile and is left as it is. Run this again.") from None
    return "added" if old is None else "updated", entry


@contextmanager
def _faults_of(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        advice = "The file is left as it is. Mend it, or paste in the entry that `taskwave setup` gives with --print."
        raise TaskwaveError("invalid_input", f"{path}: {cause}. {advice}") from None


def _bytes(path: Path) -> bytes | None:
    if not path.exists():
        return None
    if not path.is_file():
        raise ValueError("it is not a regular file")
    return path.read_bytes()


def _text(data: bytes | None) -> str:
    """Clients read UTF-8 alone, so an entry written in another encoding would never be seen."""
    data = data or b""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
        raise ValueError("it is UTF-16 or UTF-32, and must be saved as UTF-8")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is in another encoding, and the file must be saved as UTF-8") from None


def _parsed(text: str, path: Path) -> Json:
    settings = (tomllib.loads if path.suffix == ".toml" else jsonc.loads)(text.removeprefix(_BOM))
    if not isinstance(settings, dict):
        raise ValueError("it must hold one object")
    return settings


def _entry(settings: Json, key: str) -> Json | None:
    found: Json | None = settings
    for name in (key, NAME):
        if found is None or name not in found:
            return None
        if not isinstance(found := found[name], dict):
            raise ValueError(f'"{name}" must hold names with their values')
    return found


def _canonical(value: Any) -> Any:
    """Fit to compare: a NaN equals nothing, but its text does."""
    return {name: _canonical(item) for name, item in value.items()} if isinstance(value, dict) else repr(value)


def _edited(text: str, path: Path, key: str, fields: Json) -> str:
    """The editors see no byte-order mark, and plain line ends unless the file mixes several kinds."""
    mark = _BOM if text.startswith(_BOM) else ""
    kinds = set(re.findall(r"\r\n?|\n", text))
    line_end = kinds.pop() if len(kinds) == 1 else "\n"
    text = text.removeprefix(_BOM).replace(line_end, "\n")
    if path.suffix == ".toml":
        text = _edited_toml(text, key, fields)
    else:
        for name, value in fields.items():
            text = jsonc.with_value(text, [key, NAME, name], value)
    return mark + text.replace("\n", line_end)


def _edited_toml(text: str, key: str, fields: Json) -> str:
    import tomlkit
    from tomlkit.items import InlineTable

    document: Any = tomlkit.parse(text)
    servers = document.get(key, {})
    if NAME in servers:
        for name, value in fields.items():
            if (old := servers[NAME].get(name)) == value:
                continue
            if isinstance(old, list):
                _refill(old, value)
            else:
                servers[NAME][name] = value
    elif isinstance(servers, InlineTable):
        servers[NAME] = fields
    else:
        # At the end, the table cannot come between a comment and what the comment is about.
        gap = "" if not text or text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
        return text + gap + tomlkit.dumps({key: {NAME: fields}})
    return tomlkit.dumps(document)


def _refill(array: list[Any], values: Sequence[Any]) -> None:
    """Item by item, which keeps the comments among them."""
    for n, value in enumerate(values):
        if n == len(array):
            array.append(value)
        elif array[n] != value:
            array[n] = value
    while len(array) > len(values):
        array.pop()
