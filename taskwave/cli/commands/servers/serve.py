"""The command that serves MCP. A client waits for this module's imports, so the slow ones are in the functions."""

import gc
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click
from click.core import ParameterSource

from taskwave.cli.options import store_options
from taskwave.model.errors import TaskwaveError
from taskwave.server.early import EarlyAnswers
from taskwave.server.pipes import Pipes
from taskwave.service.core.locate import Location, locate

PORT = 7420
_HTTP_ONLY = {"host": "--host", "port": "--port", "allow_hosts": "--allow-host"}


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
@click.option("--http", is_flag=True, help="Serve MCP, the board and a JSON API over HTTP.")
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Where --http listens.")
@click.option("--port", type=click.IntRange(0, 65535), default=PORT, show_default=True, help="0 takes a free one.")
@click.option(
    "--allow-host", "allow_hosts", multiple=True, metavar="NAME", help="Another name that clients use for this server."
)
@click.option("--show-tokens", is_flag=True, help="Print the full and the read-only HTTP token as JSON, and exit.")
def serve(
    db: str | None,
    project: str | None,
    toolset: str,
    read_only: bool,
    http: bool,
    host: str,
    port: int,
    allow_hosts: tuple[str, ...],
    show_tokens: bool,
) -> None:
    """Serve MCP on standard input and output, or over HTTP."""
    for name, flag in _HTTP_ONLY.items():
        if not http and click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"{flag} needs --http.")
    try:
        location, everything = locate(db, project), toolset == "all"
        with suppress(KeyboardInterrupt):
            if show_tokens:
                _show_tokens(location)
            elif http:
                _over_http(location, host, port, allow_hosts, everything, read_only)
            else:
                _over_stdio(location, everything, read_only)
    except TaskwaveError as error:
        from taskwave.cli.wording import for_people

        raise click.ClickException(for_people(error.message)) from None


@contextmanager
def _importing_mcp() -> Iterator[None]:
    """Import mcp inside this block, which also sets up the interpreter for serving.

    The import creates many objects and no garbage, so collection is off while it runs.
    """
    import logging

    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format="taskwave: %(message)s")
    gc.disable()
    # A call releases the GIL at every step of an SQL statement, hundreds of times in all. While another thread
    # computes a large schedule, the call waits this long each time to get the GIL back. So does an early answer.
    sys.setswitchinterval(0.0001)
    from pydantic import BaseModel

    # The SDK defines some 500 models, and a server uses few. Models that are defined in this block inherit this
    # setting, and so build their validators at first use. That saves a quarter of the start, and several MB.
    BaseModel.model_config["defer_build"] = True
    try:
        yield
    finally:
        del BaseModel.model_config["defer_build"]
    gc.freeze()
    # Keep collections of young objects small, so that they cause no pause, and make full collections rare.
    gc.set_threshold(10_000, 1, 1_000)
    gc.enable()


def _over_stdio(location: Location, everything: bool, read_only: bool) -> None:
    pipes = Pipes(EarlyAnswers(everything=everything, read_only=read_only))
    with _importing_mcp():
        from taskwave import tools
        from taskwave.cli import event_loop
        from taskwave.server import app, stdio
        from taskwave.service.core.project import Project

    async def serve_project() -> None:
        async with Project(location) as project:
            offered = tools.offered(everything=everything, read_only=read_only)
            await stdio.serve(app.build(project, offered, ask_for_roots=True), pipes)

    event_loop.run(serve_project())


def _over_http(
    location: Location, host: str, port: int, allow_hosts: tuple[str, ...], everything: bool, read_only: bool
) -> None:
    with _importing_mcp():
        import asyncio

        from taskwave.cli import event_loop
        from taskwave.server.http.serve import running, until_interrupted
        from taskwave.service.core.project import Project

    async def serve_project(project: Project) -> None:
        place = project.store.place
        serving = running(project, host, port, allow_hosts=allow_hosts, everything=everything, read_only=read_only)
        async with project, serving as server:
            # Install the signal handlers before printing: a program that reads our output may send a signal at once.
            interrupted = asyncio.create_task(until_interrupted())
            await asyncio.sleep(0)
            # Output that is not a terminal may end up in a log, so leave the token out of it.
            board = server.link if sys.stderr.isatty() else f"{server.url}/"
            lines = [f"Serving {place}", f"MCP:   {server.url}/mcp", f"Board: {board}"]
            lines.append(f"Token: in {server.tokens.source}")
            if not server.local:
                lines.append(
                    "Other machines can connect, and plain HTTP does not hide the token. Put a TLS proxy in front."
                )
            click.echo("\n".join(lines), err=True)
            await interrupted

    event_loop.run(serve_project(Project(location)))


def _show_tokens(location: Location) -> None:
    from taskwave.server.http import tokens

    loaded = tokens.load(location)
    click.echo(json.dumps({"token": loaded.full, "read_only_token": loaded.read_only}))
