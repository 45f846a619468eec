"""Wording advice for a person: each step in it becomes a command that can be typed.

    Call("claim_task", id="tw-3", takeover=True)   ->   taskwave claim tw-3 --takeover

When you add a command that does a tool's job, list it in `_COMMANDS`. Word a new `Hint` topic in `_HINTS`.
"""

import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from taskwave.model.advice import Call, Hint, Step, Use, worded
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import compact

Arguments = Mapping[str, Any]


class _Command(NamedTuple):
    """A command, and where each of a tool's arguments goes in it."""

    words: str
    required: str = ""  # positional arguments, separated by spaces
    optional: str = ""  # positional arguments that follow those
    options: str = ""  # arguments that have a flag: `dry_run` is --dry-run
    action: str | None = None  # the value of `action` that this command stands for
    only_with: str | None = None  # an argument without which the step means something that this command cannot do


_FILTERS = "status goal tag assignee priority archived limit"
_EDITED = (
    "title description parent depends_on blocks informed_by related priority estimate assignee due not_before repeat "
    "points max_attempts budget add_depends_on remove_depends_on clear note checkpoint token agent"
)
_SPRINT_ACTIONS = ("show", "propose", "start", "complete")
_ROUTING = "goal name strategy include_waiting limit"

# For each tool, the commands to try. The first that takes all of a call's arguments is used.
_COMMANDS = {
    "get_overview": [_Command("status", optional="goal"), _Command("log", optional="goal", options="since")],
    "create_tasks": [_Command("add", "title")],
    "claim_task": [_Command("claim", optional="id", options="goal lease_seconds takeover agent")],
    "finish_task": [_Command("done", "id", options="outcome result cost token agent")],
    "update_task": [
        _Command("act", "id action", "note", "into token agent", only_with="action"),
        _Command("edit", "id", options=_EDITED),
    ],
    "schedule_tasks": [_Command("plan", optional="goal", options="workers limit")],
    "query_tasks": [
        _Command("list", options=_FILTERS),
        _Command("search", "text", options=_FILTERS),
        _Command("show", "ids", options="history"),
    ],
    "import_plan": [_Command("import", "path", options="dry_run agent")],
    "undo": [_Command("undo", "change", options="agent")],
    "interpret_request": [_Command("say", "request", options="goal agent")],
    "start_workflow": [
        _Command("workflow list"),
        _Command("workflow start", "name", options="parent token dry_run agent"),
    ],
    "manage_agents": [
        _Command("agents list", optional="name"),
        _Command("agents list", optional="name", action="list"),
        _Command("agents register", "name", options="skills capacity cost lead description", action="register"),
        _Command("agents remove", "name", action="remove"),
        _Command("agents bid", "name id bid", action="bid"),
        _Command("agents recommend", optional="id", options=_ROUTING, action="recommend"),
        _Command("agents assign", optional="id", options=_ROUTING, action="assign"),
    ],
    "manage_sprints": [
        _Command("sprint create", "goal", options="start end capacity", action="create"),
        _Command("sprint list", action="list"),
        *(_Command(f"sprint {action}", "tasks", options="id", action=action) for action in ("add", "remove")),
        *(_Command(f"sprint {action}", optional="id", action=action) for action in _SPRINT_ACTIONS),
    ],
}
_OTHER_FLAGS = {"evidence": "--proof", "merge_metadata": "--meta"}
# What a person reads in place of a value that they must supply, where it is not the argument's name in capitals.
_PLACEHOLDERS = {"ids": "ID", "text": "WORDS", "bid": "AMOUNT"}

# For each topic, what a person reads in place of the hint's text. {id} and the like are the hint's facts.
# A hint whose wording needs more than that has a function in `_HINT_FUNCTIONS`.
_HINTS = {
    "answer": 'taskwave act {id} resume "your answer"',
    "bid_arguments": "an ID, and an AMOUNT above 0 or --withdraw",
    "choose_candidate": "Which did you mean?",
    "find_id": "taskwave search finds ids by text",
    "first_tasks": "Start with taskwave add or taskwave import",
    "import_source": "Give a plan file or folder, or - for standard input.",
    "link": "taskwave add --after ID",
    "list_ids": "taskwave list shows the ids",
    "note": 'a note: taskwave act {id} {action} "..."',
    "name_by_key": "taskwave list shows the ids",
    "omit_since": "Leave --since out",
    "other_strategy": "use another --strategy",
    "proof": 'Add --proof "what you ran and saw" for each criterion, or --outcome review.',
    "redact": "To erase a secret, run taskwave redact",
    "register_lead": "Give one a lead with taskwave agents register NAME --lead LEAD",
    "review": 'taskwave approve {id}, or taskwave reject {id} "why"',
    "safe_to_repeat": "taskwave done with its --token is safe to repeat.",
    "see_more": "taskwave list --status STATUS, or taskwave plan",
    "skip": "taskwave act {id} skip",
    "sprint_fields": "taskwave sprint update --help lists what can",
    "sprint_meeting": "taskwave sprint {command}",
    "token": "Add --token with the token that taskwave claim printed",
    "whole_task": "taskwave show ID prints a task in full",
}


def _word_argument(hint: Hint) -> str:
    """The flag for one of a tool's arguments. One that has no flag keeps its name."""
    if hint.text in _OTHER_FLAGS:
        return _OTHER_FLAGS[hint.text]
    tools = [hint.facts["tool"]] if "tool" in hint.facts else list(_COMMANDS)
    options = {name for tool in tools for command in _COMMANDS.get(tool, ()) for name in command.options.split()}
    return _flag(hint.text) if hint.text in options else hint.text


def _word_missing_parameters(hint: Hint) -> str:
    return f"give a value for {hint.facts['described']}. Add {hint.facts['names'][0]}=VALUE."


def _word_unlink(hint: Hint) -> str:
    first, *others = hint.facts["dependents"]
    command = word(Call("update_task", id=first, remove_depends_on=[hint.facts["id"]]))
    return f"run {command}" + (" (and the same for the other tasks that wait for it)" if others else "")


_HINT_FUNCTIONS = {"argument": _word_argument, "missing_parameters": _word_missing_parameters, "unlink": _word_unlink}


def for_people(text: str) -> str:
    """The text with each of its steps worded for the command line. Plain text is returned as it is."""
    return worded(text, word)


def error_for_people(error: TaskwaveError) -> TaskwaveError:
    """Return the error with commands in place of tool calls, for use in --json output."""
    return TaskwaveError(
        error.code, for_people(error.cause), error.remedy and for_people(error.remedy), **error.details
    )


def word(step: Step) -> str:
    """One step, as a command with shell quoting. A hint on an unknown topic keeps its own text."""
    if isinstance(step, Hint):
        return _word_hint(step)
    if isinstance(step, Use):
        return _word_use(step)
    return _command_line(step.tool, step.arguments, complete=True) or raw_call(step)


def raw_call(call: Call) -> str:
    """The `taskwave call` command that makes exactly this call."""
    return shlex.join(["taskwave", "call", call.tool, compact(call.arguments)])


def _word_hint(hint: Hint) -> str:
    if hint.topic in _HINT_FUNCTIONS:
        return _HINT_FUNCTIONS[hint.topic](hint)
    return _HINTS[hint.topic].format_map(hint.facts) if hint.topic in _HINTS else hint.text


def _word_use(use: Use) -> str:
    """A command for the known arguments, with placeholders such as ID for the rest."""
    for name, choices in use.arguments.items():
        if not isinstance(choices, tuple):
            continue
        if len(choices) > 2:
            return f"{_word_use(_with(use, name, None))} ({_placeholder(name)} is one of: {', '.join(choices)})"
        return " or ".join(_word_use(_with(use, name, choice)) for choice in choices)
    if command := _command_line(use.tool, use.arguments, complete=False):
        return command
    call = raw_call(Call(use.tool, **use.arguments)) if use.arguments else f"taskwave call {use.tool}"
    # `how` describes the tool's own arguments, which are what `taskwave call` takes.
    return f"{call} ({use.how})" if use.how else call


def _with(use: Use, name: str, value: object) -> Use:
    return Use(use.tool, use.how, **{**use.arguments, name: value})


def _command_line(tool: str, arguments: Arguments, *, complete: bool) -> str | None:
    """The command for these arguments, or None if no command takes them all.

    Unless the call must be `complete`, an argument that is required and missing, or is None, gets a placeholder.
    """
    for command in _COMMANDS.get(tool, ()):
        given = dict(arguments)
        if command.action and given.pop("action", None) != command.action:
            continue
        if command.only_with and command.only_with not in given:
            continue
        if complete:
            given = {name: value for name, value in given.items() if value is not None}
        else:
            given = dict.fromkeys(command.required.split()) | given
        if _takes(command, given):
            return _spelled(command, given)
    return None


def _takes(command: _Command, given: Arguments) -> bool:
    required = set(command.required.split())
    positional = required | set(command.optional.split())
    if any(len(_values(name, given[name])) != 1 for name in positional & given.keys()):
        return False
    return required <= given.keys() <= positional | set(command.options.split())


def _spelled(command: _Command, given: Arguments) -> str:
    names = [*command.required.split(), *command.optional.split()]
    positional = [_values(name, given[name])[0] for name in names if name in given]
    flags = []
    for name in command.options.split():
        flag, value = _flag(name), given.get(name, False)
        if value is True:
            flags.append(flag)
        elif value is not False:
            for item in _values(name, value):
                flags += [flag, item]
    start = ["taskwave", *command.words.split()]
    if any(value.startswith("-") for value in positional):
        return shlex.join([*start, *flags, "--", *positional])  # or it would be read as a flag
    return shlex.join([*start, *positional, *flags])


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _values(name: str, value: object) -> list[str]:
    if value is None:
        return [_placeholder(name)]
    return [str(item) for item in value] if isinstance(value, list) else [str(value)]


def _placeholder(name: str) -> str:
    return _PLACEHOLDERS.get(name, name.upper())
