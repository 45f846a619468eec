"""`taskwave prime`, which clients run as a hook. It always exits quickly, and with 0."""

import json
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from taskwave.cli.options import store_options
from taskwave.model.errors import TaskwaveError

# A remote store may never answer, and the chat waits for us.
_PATIENCE_SECONDS = 10
_EVENT_NAMES = {"start": "SessionStart", "prompt": "BeforeAgent"}


@click.command()
@click.option(
    "--hook",
    type=click.Choice(["start", "prompt", "stop"]),
    help="Answer as a client's hook, in its JSON. prompt answers only after a compaction. "
    "stop reminds an agent of the tasks that it holds.",
)
@store_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def prime(hook: str | None, db: str | None, project: str | None, as_json: bool) -> None:
    """Tell a new chat, in a few lines, where the plan stands.

    It prints nothing where there is no plan, and always exits 0.
    """
    from taskwave.cli import event_loop
    from taskwave.cli.hooks import events, primer
    from taskwave.service.core.locate import locate
    from taskwave.service.core.project import Project

    async def look() -> str:
        opened = Project(locate(db, project))
        try:
            if hook in (None, "start"):
                return await events.chat_starts(opened)
            event = _event()
            if hook == "prompt":
                return await events.user_prompts(opened, _transcript(event))
            if event.get("stop_hook_active"):  # The agent has just had a reminder.
                return ""
            return await events.agent_stops(opened, _transcript(event))
        finally:
            await opened.close()

    def report(cause: str) -> None:
        # Silence would tell the model that there is no plan. Once in a chat is enough.
        if hook in (None, "start"):
            fault = f"Taskwave cannot read this project's plan: {primer.quoted(cause, 200)}."
            _print(f"{fault} Tell your user to run `taskwave doctor`.", hook, as_json)

    timer = threading.Timer(_PATIENCE_SECONDS, _give_up, [report])
    timer.start()
    try:
        _print(event_loop.run(look()), hook, as_json)
    except Exception as error:
        report(error.cause if isinstance(error, TaskwaveError) else type(error).__name__)
    finally:
        timer.cancel()


def _give_up(report: Callable[[str], None]) -> None:
    report(f"no answer in {_PATIENCE_SECONDS} s")
    os._exit(0)  # A normal exit would wait for the thread that is stuck.


def _event() -> dict[str, Any]:
    """What the client says about the event on standard input."""
    with suppress(ValueError):
        if not sys.stdin.isatty() and isinstance(event := json.loads(sys.stdin.buffer.read()), dict):
            return event
    return {}


def _transcript(event: dict[str, Any]) -> str | None:
    with suppress(OSError):
        if isinstance(path := event.get("transcript_path"), str) and os.path.isfile(path):
            return Path(path).read_text(encoding="utf-8", errors="replace")
    return None


def _print(text: str, hook: str | None, as_json: bool) -> None:
    if text and hook in _EVENT_NAMES:
        text = json.dumps({"hookSpecificOutput": {"hookEventName": _EVENT_NAMES[hook], "additionalContext": text}})
    elif text and hook == "stop":
        text = json.dumps({"decision": "block", "reason": text})
    elif as_json:
        text = json.dumps({"text": text})
    if text:
        with suppress(OSError):  # The client has gone.
            click.echo(text.encode(errors="replace"))  # bytes, so that it is UTF-8 on every system
