"""Claude Code waits only 5 s for a server, whatever its entry says. A variable in its settings makes it wait longer."""

from taskwave.clients import known
from taskwave.clients.files import SettingsFile
from taskwave.clients.target import Target

_PLACE = ("env", "MCP_CONNECT_TIMEOUT_MS")
# Not a round number, so that `remove` can tell it from a value that the user chose.
_MILLISECONDS = "29500"


def is_missing(target: Target) -> bool:
    """Whether this is Claude Code, and the variable is not in its settings."""
    return target.name == "claude-code" and _file(target).get(*_PLACE) is None


def add(target: Target) -> None:
    """Set the variable, unless the user has."""
    if is_missing(target):
        _file(target).set(_PLACE, _MILLISECONDS)


def remove(target: Target) -> None:
    """Take the variable out, if `add` set it."""
    if target.name == "claude-code" and _file(target).get(*_PLACE) == _MILLISECONDS:
        _file(target).remove(_PLACE)


def _file(target: Target) -> SettingsFile:
    return target.files.settings(known.claude_settings(target.project, shared=False))
