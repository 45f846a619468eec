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
Outcome = Literal["added", "updated", "unchanged"]


def entry_for(client: Client, command: Sequence[str], flags: Flags, old: Json | None = None) -> Json:
    """Build the fields of the entry that Taskwave manages. Flags of the `old` entry are kept unless `flags` names
    them.
    """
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
    """The text of a settings file that holds only this entry."""
    return _edited("", path, client.key, entry)


def read(client: Client, path: Path) -> Json | None:
    """Return Taskwave's entry in the file, or None if there is none. Raises `TaskwaveError` if the file is
    unreadable.
    """
    with _faults_of(path):
        return _entry(_parsed(_text(_bytes(path)), path), client.key)


def write(client: Client, path: Path, command: Sequence[str], flags: Flags) -> tuple[Outcome, Json]:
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
        raise TaskwaveError(
            "conflict", f"{path} was edited meanwhile and is left as it is.", "Run this again."
        ) from None
    return "added" if old is None else "updated", entry


@contextmanager
def _faults_of(path: Path) -> Iterator[None]:
    """Turn a failure to read or edit the file into a `TaskwaveError` that names it."""
    try:
        yield
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        advice = "The file is left as it is. Mend it, or paste in the entry that `taskwave setup` gives with --print."
        raise TaskwaveError("invalid_input", f"{path}: {cause}.", advice) from None


def _bytes(path: Path) -> bytes | None:
    if not path.exists():
        return None
    if not path.is_file():
        raise ValueError("it is not a regular file")
    return path.read_bytes()


def _text(data: bytes | None) -> str:
    """Decode the file as UTF-8. Other encodings are refused, because clients could not read them."""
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
    """Convert parsed settings for comparison. Values become text, because NaN is not equal to itself."""
    return {name: _canonical(item) for name, item in value.items()} if isinstance(value, dict) else repr(value)


def _edited(text: str, path: Path, key: str, fields: Json) -> str:
    """Return the file's text with these fields set in the entry.

    The byte-order mark and the line ends are kept. They are taken off before editing and put back afterwards,
    except that mixed line ends are left alone.
    """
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
        # Append the table at the end, so that it cannot separate a comment from the lines that it describes.
        gap = "" if not text or text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
        return text + gap + tomlkit.dumps({key: {NAME: fields}})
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
