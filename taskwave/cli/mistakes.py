"""Telling a person what to type after a slip."""

import re
import shlex
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import get_args

import click

from taskwave.model.status import UpdateAction

# What other programs call our commands.
_USUALLY_MEANS = {
    **dict.fromkeys(("ls", "tasks", "tree"), "list"),
    **dict.fromkeys(("new", "create"), "add"),
    **dict.fromkeys(("finish", "complete", "close"), "done"),
    **dict.fromkeys(("update", "modify", "set", "rename", "move", "note", "pin", "assign"), "edit"),
    **dict.fromkeys(("start", "take"), "claim"),
    **dict.fromkeys(("get", "view", "info"), "show"),
    **dict.fromkeys(("find", "grep"), "search"),
    "history": "log",
    "init": "setup",
    "help": "--help",
    "version": "--version",
}
_ACTION_MEANT = {**dict.fromkeys(("rm", "remove", "delete"), "cancel"), "answer": "resume", "unclaim": "release"}
# A sentence about a tool's argument, such as "tasks[0].due must be ...".
_ARGUMENT = re.compile(
    r"(?:^|(?<=[.?] ))(?:(?:tasks|edits)\[\d+\]\.)?([a-z_]+)(?:\[\d+\])?(?:\.\w+)?(?= (?:must|is|has) )"
)
_PARAMETERS = {"evidence": "proofs", "merge_metadata": "meta", "request": "words", "text": "words", "id": "ids"}


def unknown_command(words: Sequence[str], commands: Iterable[str]) -> str:
    """The message for a command line whose first word is no command."""
    typed, rest = words[0].lower(), list(words[1:])
    action = _ACTION_MEANT.get(typed, typed)
    close = get_close_matches(typed[:100], list(commands), n=1, cutoff=0.6)
    if action in get_args(UpdateAction):
        step = f"Run: {shlex.join(['taskwave', 'act', *(rest[:1] or ['ID']), action, *rest[1:]])}"
    elif meant := _USUALLY_MEANS.get(typed) or next(iter(close), None):
        step = f"Did you mean taskwave {meant}?"
    else:
        step = "taskwave --help lists the commands."
    return f"No such command {words[0]!r}. {step}"


def with_flags(message: str, command: click.Command) -> str:
    """An error about a tool's arguments, with the command's own flags in their place."""
    typed_as = {
        each.name: each.opts[0] if isinstance(each, click.Option) else each.human_readable_name.rstrip(".")
        for each in command.params
    }

    def flag(found: re.Match[str]) -> str:
        return typed_as.get(found[1]) or typed_as.get(_PARAMETERS.get(found[1], "")) or found[0]

    return _ARGUMENT.sub(flag, message)
