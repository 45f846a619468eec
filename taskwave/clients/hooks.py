"""Making every new chat aware of the plan: by a hook that runs `taskwave prime`, a plugin, or a rules file."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from taskwave.clients import entries, known, opencode_plugin, rules
from taskwave.clients.files import Place, SettingsFile
from taskwave.clients.known import HookKind
from taskwave.clients.target import Target

# The words of a hook that `setup` writes, one on each line. See `launch.command` for the ways to start Taskwave.
_OURS = re.compile(
    r"(.*\n-P\n-m\n|.*\n(tool\n)?(run\n)?(--from|--spec)\n.*\n|.*/)?taskwave(\.exe)?"
    r"\nprime\n--hook\n(start|prompt|stop)(\n(--project|--db)\n.*)*"
)


def possible(target: Target) -> list[HookKind]:
    """The kinds that this client can have."""
    if target.client.hook_events:
        return list(target.client.hook_events)
    if target.name == "opencode":
        return ["start"]
    return ["rules"] if target.client.rules_file and target.project else []


def installed(target: Target) -> dict[HookKind, list[str]]:
    """The kinds that are in place, each with the words of its command."""
    found: dict[HookKind, list[str]] = {}
    if target.name == "opencode":
        if command := opencode_plugin.command_in(target):
            found["start"] = command
    elif "rules" in possible(target) and rules.is_there(target):
        found["rules"] = []
    for path in files(target):
        file = target.files.settings(path)
        for kind, event in target.client.hook_events.items():
            for place in _our_hooks(file, event):
                found[kind] = _words(file.get(*place, "command"))
    return found


def install(target: Target, kinds: Sequence[HookKind], *, shared: bool = False) -> None:
    """Put in these kinds, and take out the others. They use the program and the plan of the server's entry.

    `shared` says that the files are meant to be committed.
    """
    if target.name == "opencode":
        opencode_plugin.write(target, _prime(target) if "start" in kinds else None)
    elif "rules" in possible(target):
        rules.write(target, wanted="rules" in kinds)
    for path in files(target):
        is_home = target.name != "claude-code" or path == known.claude_settings(target.project, shared=shared)
        for kind, event in target.client.hook_events.items():
            command = _line(_prime(target, "--hook", kind)) if is_home and kind in kinds else None
            _set_hook(target.files.settings(path), event, command)


def files(target: Target) -> list[Path]:
    """The settings files that may hold hooks."""
    if target.name == "claude-code":
        return sorted({known.claude_settings(target.project, shared=shared) for shared in (True, False)})
    if target.name == "codex":
        return [target.path.with_name("hooks.json")]
    return [target.path] if target.client.hook_events else []


def _prime(target: Target, *arguments: str) -> list[str]:
    entry = target.entry or {}
    words = entries.words_of(entry)
    command = [*words[: words.index("serve")], "prime", *arguments]
    for flag, value in entries.flags_of(entry).items():
        if flag in ("--project", "--db") and isinstance(value, str):
            command += [flag, value]
    return command


def _line(words: list[str]) -> str:
    """The words as a line for the client's shell. On Windows, Git Bash would drop a path's backslashes."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([word.replace("\\", "/") for word in words])
    return shlex.join(words)


def _words(line: str) -> list[str]:
    """The opposite of `_line`. Raises ValueError if a quote is not closed."""
    reader = shlex.shlex(line, posix=True)
    reader.whitespace_split, reader.commenters = True, ""
    if sys.platform == "win32":
        reader.quotes = '"'
    return list(reader)


def _is_ours(line: str) -> bool:
    """Whether `setup` could have written all of this line. One that does anything more is the user's."""
    try:
        words = _words(line)
    except ValueError:
        return False
    return _line(words) == line and _OURS.fullmatch("\n".join(words)) is not None


def _our_hooks(file: SettingsFile, event: str) -> Iterator[Place]:
    """Where our hooks for an event are. An event has a list of groups, and each group a list of hooks."""
    for group in _indexes(file, "hooks", event):
        for index in _indexes(file, "hooks", event, group, "hooks"):
            place = ("hooks", event, group, "hooks", index)
            if _is_ours(str(file.get(*place, "command"))):
                yield place


def _indexes(file: SettingsFile, *place: str | int) -> range:
    items = file.get(*place)
    return range(len(items) if isinstance(items, list) else 0)


def _set_hook(file: SettingsFile, event: str, command: str | None) -> None:
    """Leave exactly one hook of ours with this command, or none."""
    places = list(_our_hooks(file, event))
    if [file.get(*place, "command") for place in places] == [command]:
        return
    for place in reversed(places):
        is_alone = len(file.get(*place[:-1])) == 1
        file.remove(place[:-2] if is_alone else place)
    if command:
        file.append(["hooks", event], {"hooks": [{"type": "command", "command": command}]})
