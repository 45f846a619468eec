"""Telling a person what to type after a mistake."""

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
    **dict.fromkeys(("update", "modify", "set"), "edit"),
    **dict.fromkeys(("note", "comment"), 'edit ID --note "TEXT"'),
    **dict.fromkeys(("pin", "decide"), 'edit ID --pin "TEXT"'),
    **dict.fromkeys(("link", "depend", "dep"), "edit ID --add-after ID"),
    **dict.fromkeys(("tag", "label"), "edit ID --add-tag TAG"),
    "untag": "edit ID --remove-tag TAG",
    "unlink": "edit ID --remove-after ID",
    "unpin": 'edit ID --unpin "TEXT"',
    "rename": 'edit ID --title "TEXT"',
    "move": "edit ID --parent ID",
    "assign": "edit ID --assignee NAME",
    "estimate": "edit ID --estimate TIME",
    "due": "edit ID --due DATE",
    "review": "list --status review",
    "redo": "undo CHANGE, with the number of the undo",
    **dict.fromkeys(("start", "take"), "claim"),
    **dict.fromkeys(("get", "view", "info"), "show"),
    **dict.fromkeys(("find", "grep"), "search"),
    "history": "log",
    "init": "setup",
    "version": "--version",
}
_ACTION_MEANT = {**dict.fromkeys(("rm", "remove", "delete"), "cancel"), "answer": "resume", "unclaim": "release"}
# What to do in place of a flag that a command does not have.
_IN_PLACE_OF_FLAG = {
    ("add", "-m"): "Give a description as -d TEXT.",
    ("add", "--note"): "Give a description as -d TEXT.",
    ("add", "--title"): 'The title needs no flag: taskwave add "TITLE"',
    ("edit", "--status"): "To change a status, use taskwave claim, done or act.",
    ("list", "--all"): "Closed tasks are listed too. --archived shows the rest.",
    ("list", "--mine"): "Use --assignee NAME, or --status active for what is claimed.",
    ("next", "--tag"): "Run: taskwave list --status ready --tag TAG",
    ("log", "--agent"): "The log names who made each change, and has no filter for that.",
    ("restore", "-y"): "restore does not ask. It keeps the plan that it replaces as a backup.",
    ("restore", "--yes"): "restore does not ask. It keeps the plan that it replaces as a backup.",
}
_AFTER_EXTRA_WORDS = {
    "claim": "Claim one task at a time.",
    "show": "Show one task at a time.",
    "undo": "Undo one change at a time, the latest first.",
    "list": "To find tasks by their words, use taskwave search.",
    "merge": "This merges git branches. For a duplicate task: taskwave act ID merge --into ID",
}
_WHERE_IDS_ARE = {
    **dict.fromkeys(("approve", "reject"), "taskwave list --status review shows what waits."),
    "done": "taskwave list --status active shows what is claimed.",
    **dict.fromkeys(("edit", "show"), "taskwave list shows the ids."),
}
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


def with_next_step(error: click.UsageError) -> click.UsageError:
    """One of click's own errors, with a better next step where there is one."""
    ctx = error.ctx
    if ctx is None or ctx.parent is None:
        return error
    name = ctx.info_name if ctx.parent.parent is None else None
    said, step = error.format_message(), None
    if isinstance(error, click.NoSuchOption):
        said = f"No such option {error.option_name!r}."
        step = _IN_PLACE_OF_FLAG.get((name or "", error.option_name)) or _nearest_flag(error.option_name, ctx)
    elif isinstance(error, click.MissingParameter):
        step = _WHERE_IDS_ARE.get(name or "")
    elif said.startswith("Got unexpected extra"):
        said, step = f"{said}.", _AFTER_EXTRA_WORDS.get(name or "")
    elif said.startswith("No such command") and isinstance(ctx.command, click.Group):
        step = f"The commands are: {', '.join(ctx.command.list_commands(ctx))}."
    return click.UsageError(f"{said}\n{step}", ctx) if step else error


def _nearest_flag(typed: str, ctx: click.Context) -> str:
    flags = [flag for each in ctx.command.get_params(ctx) for flag in (*each.opts, *each.secondary_opts)]
    flags = [flag for flag in flags if flag.startswith("--")]
    # Every flag starts with dashes, which would make any two look alike.
    close = get_close_matches(typed[:100].lstrip("-"), [flag[2:] for flag in flags], n=1, cutoff=0.7)
    meant = [flag for flag in flags if flag.startswith(typed)] or [f"--{name}" for name in close]
    return f"Did you mean {' or '.join(meant)}?" if meant else f"{ctx.command_path} --help lists the flags."


def with_flags(message: str, command: click.Command) -> str:
    """An error about a tool's arguments, with the command's own flags in their place."""
    typed_as = {
        each.name: each.opts[0] if isinstance(each, click.Option) else each.human_readable_name.rstrip(".")
        for each in command.params
    }

    def flag(found: re.Match[str]) -> str:
        return typed_as.get(found[1]) or typed_as.get(_PARAMETERS.get(found[1], "")) or found[0]

    return _ARGUMENT.sub(flag, message)
