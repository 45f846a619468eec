"""MCP over streamable HTTP. Messages are validated in the same way as on stdio."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import Message, Receive, Scope, Send

from taskwave import tools
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import MESSAGE_BYTES
from taskwave.server import app, messages
from taskwave.server.http import batches
from taskwave.server.http.api import mended, read_body
from taskwave.server.http.streams import Streams
from taskwave.service.core.project import Project


class Mcp:
    """The `/mcp` route. It runs two MCP servers: one for the full token and one for the read-only token.

    The read-only server has no tool that writes, and the two share no sessions.
    """

    def __init__(self, project: Project, streams: Streams, everything: bool) -> None:
        self._streams = streams
        self._with_batches = batches.Sessions()
        self._managers = {
            read_only: _manager(project, tools.offered(everything=everything, read_only=read_only))
            for read_only in (False, True)
        }

    @asynccontextmanager
    async def lifespan(self, _: object) -> AsyncIterator[None]:
        """Keep both servers running for as long as the application runs."""
        async with AsyncExitStack() as stack:
            for manager in self._managers.values():
                await stack.enter_async_context(manager.run())
            yield

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        handle = self._managers[request.state.read_only].handle_request
        endless = request.method == "GET"
        takes_batches = request.headers.get("mcp-session-id") in self._with_batches

        async def handle_part(part: bytes, send_part: Send) -> None:
            await handle(scope, _replaying(part, receive), send_part)

        if request.method == "POST":
            try:
                body = await read_body(request)
                if takes_batches and (parts := messages.split_batch(body)):
                    await batches.answer(parts, handle_part, scope, receive, send)
                    return
                message = messages.parse(body)
                if messages.asks_for_batches(message):
                    send = self._with_batches.noting(send)
                endless = getattr(message, "method", None) == "subscriptions/listen"
                receive = _replaying(mended(body).encode(), receive)
            except messages.RefusedError as refused:
                await JSONResponse(refused.answer, 400)(scope, receive, send)
                return
            except TaskwaveError as error:
                if error.code != "limit_exceeded":
                    raise
                await JSONResponse(messages.too_long(b"", b"").answer, 413)(scope, receive, send)
                return
        await (self._streams.run(handle, scope, receive, send) if endless else handle(scope, receive, send))


def _manager(project: Project, names: tuple[str, ...]) -> StreamableHTTPSessionManager:
    server = app.build(project, names)
    # None of our tools takes an argument from a header. Without this line, the SDK lists all tools on every call to
    # check that.
    server.get_tool_input_schema = lambda name: None
    # `Guard` has checked Host and Origin, and `read_body` has checked the size. The SDK's limit is higher because
    # replacing invalid Unicode can make a body several times longer.
    return StreamableHTTPSessionManager(server, max_request_body_size=8 * MESSAGE_BYTES)


def _replaying(body: bytes, receive: Receive) -> Receive:
    """Return a `receive` that gives the body, which has been read already, once more."""
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
