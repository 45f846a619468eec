"""Serving over HTTP: the routes, and the server's start and stop."""

import asyncio
import errno
import ipaddress
import os
import signal
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote

import anyio
import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from taskwave import board
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.server.http import api, editor
from taskwave.server.http.guard import Guard, Hosts, refusal
from taskwave.server.http.mcp import Mcp
from taskwave.server.http.streams import Events, Streams
from taskwave.server.http.tokens import Tokens, load
from taskwave.service.core.project import Project

# How long calls that are under way get to answer when the server stops.
_GRACE_SECONDS = 5
# Longer than clients and proxies keep an idle connection. They close it first, so we never close one just as a call
# arrives.
_KEEP_ALIVE_SECONDS = 125


def build(
    project: Project,
    tokens: Tokens,
    hosts: Hosts,
    streams: Streams,
    *,
    everything: bool = False,
    read_only: bool = False,
) -> ASGIApp:
    """Build the application with all its routes, wrapped in `Guard`. The caller must close the project."""
    mcp = Mcp(project, streams, everything)
    routes = [
        Route("/mcp", mcp, methods=["GET", "POST", "DELETE"]),
        Route("/api/{tool}", partial(api.call_tool, project), methods=["POST"]),
        Route("/events", Events(project, streams), methods=["GET"]),
        Route("/health", partial(api.health, project)),
        Route("/workflows/check", partial(editor.check, project), methods=["POST"]),
        Route("/workflows/save", partial(editor.save, project), methods=["POST"]),
        *board.routes(project),
    ]
    handlers = dict.fromkeys((TaskwaveError, HTTPException, ClientDisconnect, Exception), _failed)
    app = Starlette(routes=routes, lifespan=mcp.lifespan, exception_handlers=handlers)
    # Behind a TLS proxy, a redirect would point to http://, and a client could send its token there unencrypted.
    app.router.redirect_slashes = False
    return Guard(app, hosts, tokens, read_only)


async def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, TaskwaveError):
        return api.respond(error.reply())
    if isinstance(error, ClientDisconnect):
        return Response(status_code=400)
    if not isinstance(error, HTTPException):
        return refusal(500, "internal", f"Taskwave hit a fault of its own. Its log has this {type(error).__name__}.")
    message = f"{error.detail}. The routes are /mcp, POST /api/<tool>, GET /events, GET /health and the board at /."
    code = "not_found" if error.status_code == 404 else "invalid_input"
    return refusal(error.status_code, code, message, error.headers)


@dataclass(frozen=True)
class Serving:
    """A server that is accepting requests."""

    url: str  # with no slash at the end
    tokens: Tokens
    local: bool  # whether only this machine can reach it

    @property
    def link(self) -> str:
        """The link that opens the board. The token is in the fragment, which browsers never send to a server or
        proxy.
        """
        return f"{self.url}/#token={quote(self.tokens.full, safe='')}"


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to our caller. If uvicorn handles them, the SDK drops the replies of unfinished calls."""
        yield


@asynccontextmanager
async def running(
    project: Project,
    host: str = "127.0.0.1",
    port: int = 0,
    *,
    allow_hosts: Sequence[str] = (),
    everything: bool = False,
    read_only: bool = False,
) -> AsyncIterator[Serving]:
    """Serve until the block ends. Port 0 picks a free port.

    Raises `TaskwaveError` if it cannot listen. The code is `conflict` if the port is in use.
    """
    streams = Streams()
    with _listen(host, port) as listener:
        address, port = ipaddress.ip_address(listener.getsockname()[0]), listener.getsockname()[1]
        hosts, tokens = Hosts(host, allow_hosts), load(project.location)
        name = "localhost" if address.is_unspecified else f"[{host}]" if ":" in host else host
        app = build(project, tokens, hosts, streams, everything=everything, read_only=read_only)
        async with hosting(app, listener, streams):
            yield Serving(f"http://{name}:{port}", tokens, address.is_loopback)


@asynccontextmanager
async def hosting(app: ASGIApp, listener: socket.socket, streams: Streams) -> AsyncIterator[None]:
    """Run an application on a socket. At the end its streams are closed and its calls get time to answer."""
    config = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="on",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = _Uvicorn(config)
    # Not a task group, which would wrap the block's own errors in an ExceptionGroup.
    serving = asyncio.create_task(server.serve([listener]))
    try:
        while not (server.started or serving.done()):
            await asyncio.sleep(0.005)
        if server.started:
            yield
    finally:
        server.should_exit = True
        streams.close()
        with anyio.CancelScope(shield=True):
            await serving


async def until_interrupted() -> None:
    """Wait for Ctrl-C or SIGTERM. A second signal has its usual effect. Must be called on the main thread."""
    loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(interrupted.set))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        await interrupted.wait()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _listen(host: str, port: int) -> socket.socket:
    try:
        # A name with both kinds of address gets IPv4, which every client can reach.
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        # asyncio turns Nagle's delay off only on sockets that name their protocol.
        listener = socket.socket(family, kind, protocol or socket.IPPROTO_TCP)
    except PermissionError:
        remedy = "If this is an agent's sandbox, run the command outside it."
        raise TaskwaveError("invalid_input", "This process may not use the network.", remedy) from None
    except (OSError, ValueError):
        raise TaskwaveError("invalid_input", f"--host {shown(host)} is no address of this machine.") from None
    try:
        if os.name == "posix":  # on Windows this would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        raise TaskwaveError(
            "conflict" if error.errno == errno.EADDRINUSE else "invalid_input",
            f"Cannot listen on {host} port {port}: {error.strerror}.",
            "Choose another --port or --host.",
        ) from None
    return listener
