"""The command that serves MCP."""

import asyncio
import gc
import logging
import sys
from contextlib import suppress

import click

from taskwave import tools
from taskwave.cli.common import store_options
from taskwave.model.errors import TaskwaveError
from taskwave.service.locate import locate
from taskwave.service.project import Project


@click.command()
@store_options
@click.option(
    "--tools",
    "toolset",
    type=click.Choice(["default", "all"]),
    default="default",
    help="all adds the optional tools.",
)
@click.option("--read-only", is_flag=True, help="Offer only the tools that read.")
def serve(db: str | None, project: str | None, toolset: str, read_only: bool) -> None:
    """Serve MCP on standard input and output."""
    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format="taskwave: %(message)s")
    try:
        opened = Project(locate(db, project))
    except TaskwaveError as error:
        raise click.ClickException(error.message) from None

    # Importing mcp makes many objects and no garbage. Later, a schedule does the same.
    gc.disable()
    from taskwave.server import app, stdio

    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    gc.enable()

    async def run() -> None:
        async with opened:
            await stdio.serve(app.build(opened, tools.offered(everything=toolset == "all", read_only=read_only)))

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
