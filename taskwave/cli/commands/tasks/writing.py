"""`taskwave add`, and `taskwave call` for whatever has no command."""

import json
import shlex
import sys
from typing import Any

import click

from taskwave import tools
from taskwave.cli import display
from taskwave.cli.commands.tasks import fields
from taskwave.cli.common import Run, agent_option, with_project
from taskwave.cli.display import say
from taskwave.model.errors import TaskwaveError
from taskwave.service.reports.types import CreateReply


@click.command(context_settings={"allow_extra_args": True})
@click.argument("title")
@fields.field_options
@agent_option
@with_project
async def add(run: Run, agent: str | None, meta: tuple[str, ...], **flags: Any) -> None:
    """Add a task.

    \b
    taskwave add "Fix the login page" --tag ui --estimate 2h --due friday
    """
    if more := click.get_current_context().args:
        title = " ".join([flags["title"], *more])
        quoted = f'"{title}"' if title.replace(" ", "").isalnum() else shlex.quote(title)
        raise click.UsageError(f"Put the title in quotes: taskwave add {quoted}")
    metadata = {key: value for key, value in fields.metadata(meta).items() if value is not None}

    def show(reply: CreateReply) -> None:
        say(f"Added {reply['ids'][0]}, ", display.status("ready" if "ready" in reply else "waiting"))
        display.outcome(reply)

    run.answer(await run.call("create_tasks", tasks=[fields.read(flags) | {"metadata": metadata}], agent=agent), show)


@click.command(epilog=f"TOOL is one of: {', '.join(tools.ALL)}.")
@click.argument(
    "tool", required=False, shell_complete=lambda ctx, param, typed: [n for n in tools.ALL if n.startswith(typed)]
)
@click.argument("arguments", default="{}")
@with_project
async def call(run: Run, tool: str | None, arguments: str) -> None:
    """Call any MCP tool, or list them. ARGUMENTS is a JSON object, or - to read one from standard input."""
    if tool is None:
        run.answer({name: tools.load(name).description for name in tools.ALL}, _show_tools)
        return
    try:
        parsed = json.loads(sys.stdin.buffer.read() if arguments == "-" else arguments)
    except (ValueError, RecursionError) as error:
        raise TaskwaveError(
            "invalid_input", f"ARGUMENTS is not JSON: {error}.", """Quote it, as in '{"id":"tw-1"}'."""
        ) from None
    reply = await run.call_by_name(tool, parsed)
    run.answer(reply, lambda shown: say(json.dumps(shown, ensure_ascii=False, indent=2)))


def _show_tools(descriptions: dict[str, str]) -> None:
    for name, description in descriptions.items():
        display.wrapped((f"{name:<19}", "bold"), description, indent=19)
    say("\n", """To call one: taskwave call TOOL '{"id":"tw-1"}'""")
