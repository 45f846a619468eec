"""JSON-RPC batches over HTTP. The SDK takes one message a request, so a batch is given to it message by message."""

from collections.abc import Awaitable, Callable, Sequence

from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from taskwave.model.text import compact
from taskwave.server import messages

# Handles one message, and sends its HTTP response.
Handle = Callable[[bytes, Send], Awaitable[None]]

_MOST_SESSIONS = 10_000  # as many as the SDK keeps
_EVENT_STREAM = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-cache")]


class Sessions:
    """The ids of the sessions whose protocol version has batches."""

    def __init__(self) -> None:
        self._ids: dict[str, None] = {}

    def __contains__(self, session: str | None) -> bool:
        return session in self._ids

    def noting(self, send: Send) -> Send:
        """Wrap the `send` of an initialize request, to keep the session id in its response."""

        async def note(message: Message) -> None:
            if session := dict(message.get("headers", ())).get(b"mcp-session-id"):
                self._ids[session.decode()] = None
                if len(self._ids) > _MOST_SESSIONS:
                    del self._ids[next(iter(self._ids))]
            await send(message)

        return note


async def answer(batch: Sequence[bytes], handle: Handle, scope: Scope, receive: Receive, send: Send) -> None:
    """Handle the messages in order. Their replies are sent as the events of one stream."""
    stream = _Stream(send)
    for body in batch:
        try:
            messages.parse_in_batch(body)
        except messages.RefusedError as refused:
            await stream.write(_event(compact(refused.answer).encode()))
            continue
        await handle(body, stream.take)
        if stream.refused:
            return
    if stream.started:
        await send({"type": "http.response.body", "body": b""})
    else:
        await Response(status_code=202)(scope, receive, send)


class _Stream:
    """Joins several HTTP responses into one."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._is_json = False
        self.started = False
        self.refused = False  # the request as a whole, for example because its session has ended

    async def take(self, message: Message) -> None:
        """Receive a part of the response to one message."""
        if message["type"] == "http.response.start":
            self.refused = message["status"] >= 400 and not self.started
            self._is_json = b"json" in dict(message["headers"]).get(b"content-type", b"")
        if self.refused:
            await self._send(message)
        elif body := message.get("body"):
            await self.write(_event(body) if self._is_json else body)

    async def write(self, events: bytes) -> None:
        if not self.started:
            self.started = True
            await self._send({"type": "http.response.start", "status": 200, "headers": _EVENT_STREAM})
        await self._send({"type": "http.response.body", "body": events, "more_body": True})


def _event(data: bytes) -> bytes:
    return b"event: message\r\ndata: " + data + b"\r\n\r\n"
