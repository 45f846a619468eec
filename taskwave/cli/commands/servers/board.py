"""The command that opens the board."""

import asyncio
import logging
import sys
import threading
import webbrowser
from contextlib import AsyncExitStack, suppress
from urllib.parse import urlencode

import click

from taskwave.cli import display, event_loop
from taskwave.cli.commands.servers.serve import PORT
from taskwave.cli.common import agent_option, id_argument
from taskwave.cli.options import store_options
from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import label
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project


class _Scope(i.Input):
    goal: i.Id | None = None


@click.command()
@id_argument("goal", required=False)
@store_options
@click.option("--port", type=click.IntRange(0, 65535), help=f"By default {PORT}, or a free one if that is in use.")
@click.option("--open/--no-open", "opens", default=True, help="Whether to open a browser as well as print the link.")
@click.option("--read-only", is_flag=True, help="Show the plan and allow no change.")
@agent_option
def board(
    goal: str | None,
    db: str | None,
    project: str | None,
    port: int | None,
    opens: bool,
    read_only: bool,
    agent: str | None,
) -> None:
    """Open a live board of the plan, or of one GOAL, in your browser."""
    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format="taskwave: %(message)s")
    try:
        goal_id = _Scope.read({"goal": goal}).goal
        with suppress(KeyboardInterrupt):
            event_loop.run(_serve(Project(locate(db, project)), goal_id, port, opens, read_only, agent))
    except TaskwaveError as error:
        display.complain(f"Error ({error.code})", error.message)
        sys.exit(1)


async def _serve(
    project: Project, goal: int | None, port: int | None, opens: bool, read_only: bool, agent: str | None
) -> None:
    from taskwave.server.http.serve import Serving, running, until_interrupted

    async with project, AsyncExitStack() as stack:
        await project.read(lambda plan: plan.goal(goal))  # report a wrong store or goal here, not in the browser

        async def start(port: int) -> Serving:
            return await stack.enter_async_context(running(project, port=port, read_only=read_only))

        try:
            server = await start(PORT if port is None else port)
        except TaskwaveError as error:
            if port is not None or error.code != "conflict":
                raise
            server = await start(0)

        token = server.tokens.read_only if read_only else server.tokens.full
        place = {"token": token, "goal": goal and label(goal), "agent": agent}
        link = f"{server.url}/#{urlencode({name: value for name, value in place.items() if value})}"
        # Install the signal handlers before printing: a program that reads the link may send a signal at once.
        interrupted = asyncio.create_task(until_interrupted())
        await asyncio.sleep(0)
        click.echo(f"The board of {project.store.place} is at this link. Ctrl-C stops it.", err=True)
        click.echo(link)
        if opens:
            # With some browsers, `webbrowser.open` blocks until the browser closes.
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        await interrupted
