"""Letting a client call Taskwave's tools, and no others, without a prompt."""

from collections.abc import Sequence
from typing import Any

from taskwave.clients import known
from taskwave.clients.entries import NAME
from taskwave.clients.files import SettingsFile
from taskwave.clients.target import Target

_CLAUDE_RULES = ("permissions", "allow")
_CLAUDE_RULE = f"mcp__{NAME}"


def is_possible(target: Target) -> bool:
    """Whether the client keeps such a permission in a file that we know."""
    return target.name in ("claude-code", "opencode") or bool(target.client.allows)


def is_given(target: Target, tools: Sequence[str]) -> bool:
    """Whether the settings hold what `give` writes."""
    if target.name == "claude-code":
        return _CLAUDE_RULE in _claude_rules(target)
    values = _values(target, tools)
    return bool(values) and all(target.servers.get(*place) == value for place, value in values.items())


def give(target: Target, tools: Sequence[str]) -> None:
    """Allow the tools. The entry must be there already."""
    if target.name == "claude-code" and not is_given(target, tools):
        _claude_file(target).append(_CLAUDE_RULES, _CLAUDE_RULE)
    for place, value in _values(target, tools).items():
        # A user's own rule for one tool stands.
        if target.name != "opencode" or target.servers.get(*place) is None:
            target.servers.set(place, value)


def take_back(target: Target, tools: Sequence[str]) -> None:
    """Take out what `give` writes."""
    if target.name == "claude-code" and is_given(target, tools):
        _claude_file(target).remove([*_CLAUDE_RULES, _claude_rules(target).index(_CLAUDE_RULE)])
    for place, value in _values(target, tools).items():
        if target.servers.get(*place) == value:
            target.servers.remove(place)


def _values(target: Target, tools: Sequence[str]) -> dict[tuple[str, ...], Any]:
    """The values that make up the permission in the file of servers, by their place."""
    if target.name == "opencode":
        # The pattern taskwave_* would also match the tools of a server named taskwave_other.
        return {("permission", f"{NAME}_{tool}"): "allow" for tool in tools}
    return {(target.client.key, NAME, name): value for name, value in target.client.allows.items()}


def _claude_file(target: Target) -> SettingsFile:
    """A permission is one person's choice, so it is not put in the file that a team commits."""
    return target.files.settings(known.claude_settings(target.project, shared=False))


def _claude_rules(target: Target) -> list[Any]:
    rules = _claude_file(target).get(*_CLAUDE_RULES)
    return rules if isinstance(rules, list) else []
