"""Letting a client call Taskwave's tools, and no others, without a prompt."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taskwave.clients import known
from taskwave.clients.entries import NAME
from taskwave.clients.files import Place, SettingsFile
from taskwave.clients.target import Target
from taskwave.model.errors import TaskwaveError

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
    matches = [target.servers.get(*place) == value for place, value in values.items()]
    if target.name == "opencode":
        return any(matches) and all(map(target.servers.has, values))
    return bool(values) and all(matches)


def overruled(target: Target, tools: Sequence[str]) -> list[str]:
    """The tools for which the user has another rule, which `give` leaves as it is."""
    values = _values(target, tools) if target.name == "opencode" else {}
    return [place[-1] for place, value in values.items() if target.servers.get(*place) not in (None, value)]


def give(target: Target, tools: Sequence[str]) -> None:
    """Allow the tools. The entry must be there already."""
    if target.name == "claude-code" and not is_given(target, tools):
        _claude_file(target).append(_CLAUDE_RULES, _CLAUDE_RULE)
    if target.name == "opencode" and isinstance(rule := target.servers.get("permission"), str):
        cause = f'{target.path} has one "permission" for all tools, so no tool can get its own.'
        raise TaskwaveError("invalid_input", cause, f'Write it as {{"*": "{rule}"}}, and run this again.')
    for place, value in _values(target, tools).items():
        # A user's own rule for one tool stands.
        if target.name != "opencode" or target.servers.get(*place) is None:
            target.servers.set(place, value)


def take_back(target: Target, tools: Sequence[str], *, only_ours: bool = False) -> Path | None:
    """Take out what `give` writes. With `only_ours`, what the user may have written stays, and its file is returned."""
    file = _claude_file(target) if target.name == "claude-code" else target.servers
    found: dict[tuple[str, ...], Place] = {
        place: place for place, value in _values(target, tools).items() if file.get(*place) == value
    }
    if target.name == "claude-code" and is_given(target, tools):
        found[(*_CLAUDE_RULES, _CLAUDE_RULE)] = [*_CLAUDE_RULES, _claude_rules(target).index(_CLAUDE_RULE)]
    going = [place for name, place in found.items() if file.is_ours(name) or not only_ours]
    for place in going:
        file.remove(place)
    return file.path if len(going) < len(found) else None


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
