"""Taskwave's entry in a client's list of servers."""

from collections.abc import Mapping, Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Literal

from taskwave.clients import jsonc
from taskwave.clients.files import SettingsFile
from taskwave.clients.known import Client
from taskwave.model.task import Json

NAME = "taskwave"

# The flags of `serve` to set: to a value, to True if they take none, or to None to take them out.
Flags = Mapping[str, str | Literal[True] | None]


def entry_for(client: Client, command: Sequence[str], flags: Flags, old: Json | None = None) -> Json:
    """Build the fields of the entry that Taskwave manages.

    The `old` entry's flags are kept unless `flags` names them, and so are its own choices about waiting.
    """
    old = old or {}
    words = [*command, "serve"]
    for flag, value in (flags_of(old) | dict(flags)).items():
        words += [] if value is None else [flag] if value is True else [flag, value]
    start: Json = {"type": "stdio"} if client.typed else {}
    if client.command_is_list:
        start |= {"type": "local", "command": words}
    else:
        start |= {"command": words[0], "args": words[1:]}
    return start | {name: old.get(name, value) for name, value in client.waits.items()}


def words_of(entry: Json) -> list[str]:
    """The program that an entry starts, and its arguments."""
    words: list[str] = []
    for part in (entry.get("command"), entry.get("args")):
        words += map(str, part) if isinstance(part, list) else [part] if isinstance(part, str) else []
    return words


def flags_of(entry: Json) -> dict[str, str | Literal[True] | None]:
    """The flags that an entry gives to `serve`."""
    return flags_in(words_of(entry))


def flags_in(words: list[str]) -> dict[str, str | Literal[True] | None]:
    """The flags in a command that runs `serve` or `prime`."""
    flags: dict[str, str | Literal[True] | None] = {}
    for word in dropwhile(lambda word: word not in ("serve", "prime"), words):
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            flags[flag] = value if equals else True
        elif flags:
            flags[flag] = word
    return flags


def snippet(client: Client, path: Path, entry: Json) -> str:
    """The text of a settings file that holds only this entry."""
    if path.suffix != ".toml":
        return jsonc.with_value("", [client.key, NAME], entry)
    from taskwave.clients import toml_text

    return toml_text.with_value("", [client.key, NAME], entry)


def read(client: Client, file: SettingsFile) -> Json | None:
    """Return Taskwave's entry in the file, or None if there is none."""
    return file.table(client.key, NAME)


def is_remote(entry: Json) -> bool:
    """Whether the entry connects to a URL. `setup` never writes such an entry."""
    return bool(entry.keys() & {"url", "httpUrl"})


def is_foreign(entry: Json) -> bool:
    """Whether the entry does anything but start `serve`, so that `setup` cannot have written it."""
    return is_remote(entry) or "serve" not in words_of(entry)


def write(client: Client, file: SettingsFile, command: Sequence[str], flags: Flags) -> Json:
    """Add the entry or bring it up to date, and return it."""
    old = read(client, file)
    if old and is_remote(old):
        with file.faults():
            raise ValueError(
                f'its "{NAME}" entry connects to a URL, so take that entry out to have one that starts here'
            )
    ours = entry_for(client, command, flags, old)
    if old is None:
        file.set([client.key, NAME], ours)
    else:
        for name, value in ours.items():
            file.set([client.key, NAME, name], value)
    return read(client, file) or ours


def remove(client: Client, file: SettingsFile) -> list[str]:
    """Take the entry out, unless it is foreign. Returns the names of its fields that `setup` does not write."""
    entry = read(client, file)
    if entry is None or is_foreign(entry):
        return []
    file.remove([client.key, NAME])
    return [name for name in entry if name not in {"type", "command", "args", *client.waits, *client.allows}]
