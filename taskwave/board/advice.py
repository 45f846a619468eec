"""Wording the server's errors and warnings for a person at the board.

A message names tools as the steps of an `Advice`. Here each step becomes plain words or a command,
and a call that the board can make also becomes a button.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypedDict

from taskwave.model.advice import Hint, Step, sentences, steps, worded
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

# Actions that need no note and no confirmation, so one press is enough.
_ONE_PRESS = ("approve", "retry", "reopen", "pause")
# What a person has in place of each tool: a part of the board, their assistant, or a command.
_TOOLS = {
    "query_tasks": "Search",
    "get_overview": "the sidebar",
    "schedule_tasks": "the graph",
    "undo": "Undo in Activity",
    "create_tasks": "New task",
    "decompose_task": "your assistant's help",
    "claim_task": "Start",
    "finish_task": "Mark done",
    "import_plan": "taskwave import",
    "manage_sprints": "taskwave sprint",
}
# The hints that a person can meet on the board, by topic.
_HINTS = {
    "sprint_meeting": "use taskwave sprint, or ask your assistant",
    "redact": "To erase a secret, run taskwave redact",
    "list_ids": "Search finds tasks",
    "find_id": "Search finds tasks by their text",
}


class Button(TypedDict):
    label: str
    tool: str
    arguments: Json


class ForPeople(TypedDict):
    text: str
    buttons: list[Button]


def with_wording(reply: Json) -> Json:
    """Return a tool's reply with its error or its warnings added as `for_people`.

    The reply must not have been through JSON yet, because that turns an `Advice` into plain text.
    """
    text = reply["error"]["message"] if "error" in reply else sentences(reply.get("warnings", ()))
    buttons = [button for step in steps(text) for button in _buttons(step)]
    wording: ForPeople = {"text": worded(text, _words), "buttons": buttons}
    return reply | {"for_people": wording}


def page_for_people(page: Json) -> Json:
    """Return a page of the board's data with its advice worded for a person. Only two fields have advice."""
    view = page.get("sprint")  # on a task's page, this is only the id of its sprint
    if isinstance(view, dict) and "notice" in (sprint := view.get("shown", {})):
        return page | {"sprint": view | {"shown": sprint | {"notice": worded(sprint["notice"], _words)}}}
    return page | {"stagnant": worded(page["stagnant"], _words)} if "stagnant" in page else page


@contextmanager
def errors_for_people() -> Iterator[None]:
    """Raise any `TaskwaveError` of the block again, worded for a person. For data that only the board reads."""
    try:
        yield
    except TaskwaveError as error:
        remedy = error.remedy and worded(error.remedy, _words)
        raise TaskwaveError(error.code, worded(error.cause, _words), remedy, **error.details) from None


def _actions(arguments: Json) -> tuple[str, ...]:
    """List the actions that a step offers. Only agents release and ask, so those are left out."""
    action = arguments.get("action", ())
    offered = (action,) if isinstance(action, str) else action
    return tuple(name for name in offered if name not in ("release", "ask"))


def _buttons(step: Step) -> list[Button]:
    if isinstance(step, Hint):
        return []
    given = step.arguments
    if step.tool == "undo" and "change" in given:
        return [{"label": f"Undo change {given['change']}", "tool": "undo", "arguments": given}]
    if step.tool != "update_task" or "id" not in given:
        return []
    return [
        {"label": f"{action.capitalize()} {given['id']}", "tool": step.tool, "arguments": given | {"action": action}}
        for action in _actions(given)
        if action in _ONE_PRESS
    ]


def _words(step: Step) -> str:
    if isinstance(step, Hint):
        return _HINTS.get(step.topic, step.text)
    if step.tool == "undo" and "change" in step.arguments:
        return f"undo change {step.arguments['change']}"
    if actions := _actions(step.arguments):
        return " or ".join(action.capitalize() for action in actions)
    return _TOOLS.get(step.tool, f"taskwave call {step.tool}")
