"""Responses that never end by themselves, and the stream of changes at `/events`."""

import re

import anyio
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import compact
from taskwave.server.http.guard import refusal
from taskwave.service.core.project import Project
from taskwave.service.reports import watch

# Proxies drop a connection that stays silent.
PING_SECONDS = 15.0
_HEADERS = [(b"content-type", b"text/event-stream; charset=utf-8"), (b"x-accel-buffering", b"no")]


class Streams:
    """The open streams, so that a stopping server can end them and wait only for calls."""

    def __init__(self) -> None:
        self._open: set[anyio.CancelScope] = set()
        self._closing = False

    def close(self) -> None:
        """End every open stream, and refuse new ones."""
        self._closing = True
        for stream in self._open:
            stream.cancel()

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        """Run a streaming response until it ends or `close` is called, then finish the HTTP response properly."""
        started = ended = False

        async def watched(message: Message) -> None:
            nonlocal started, ended
            await send(message)
            started, ended = True, message["type"] == "http.response.body" and not message.get("more_body")

        if not self._closing:
            with anyio.CancelScope() as stream:
                self._open.add(stream)
                try:
                    await app(scope, receive, watched)
                finally:
                    self._open.discard(stream)
        if not started:
            await refusal(503, "store_unavailable", "The server is stopping. Connect again.")(scope, receive, send)
        elif not ended:
            with anyio.move_on_after(1):  # a client that has stopped reading is not waited for
                await send({"type": "http.response.body"})


class Events:
    """The `/events` route: a server-sent event for each change.

    Each client reads the log at its own pace, so a slow client needs no buffer and delays nobody.
    """

    def __init__(self, project: Project, streams: Streams) -> None:
        self._project, self._streams = project, streams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._streams.run(self._stream, scope, receive, send)

    async def _stream(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = _resume_point(Request(scope))
        latest = await watch.latest_change(self._project)
        since = latest if asked is None else min(asked, latest)
        await send({"type": "http.response.start", "status": 200, "headers": list(_HEADERS)})
        if scope["method"] == "HEAD":
            return
        turn = anyio.Lock()

        async def write(text: str) -> None:
            async with turn:
                await send({"type": "http.response.body", "body": text.encode(), "more_body": True})

        async def changes() -> None:
            async for change in watch.changes(self._project, since):
                await write(_frame("change", dict(change), change["change"]))

        async def expiries(seen: int) -> None:
            async for change in watch.pulses(self._project, seen):
                if change < seen:  # The store was replaced by an older one. Reconnecting gives a reset.
                    group.cancel_scope.cancel()
                elif change == seen:
                    await write(_frame("expiry", {"change": change}))
                seen = change

        async def pings() -> None:
            while True:
                await anyio.sleep(PING_SECONDS)
                await write(": ping\n\n")

        reset = {"reset": True} if asked is not None and asked > latest else {}
        await write(_frame("start", {"change": latest, **reset}, since))
        async with anyio.create_task_group() as group:
            group.start_soon(changes)
            group.start_soon(expiries, latest)
            group.start_soon(pings)
            while (await receive())["type"] != "http.disconnect":
                pass
            group.cancel_scope.cancel()


def _resume_point(request: Request) -> int | None:
    """The change after which the client wants to start, if it names one.

    Last-Event-ID wins over `since`, because a client that reconnects repeats its original URL.
    """
    given = request.headers.get("last-event-id") or request.query_params.get("since")
    if given and not re.fullmatch(r"[0-9]{1,16}", given):
        raise TaskwaveError(
            "invalid_input", f"since and Last-Event-ID take a change's number, not {shown(given)}.", "Use 0 for all."
        )
    return int(given) if given else None


def _frame(event: str, data: Json, number: int | None = None) -> str:
    # Some clients split lines as str.splitlines does, and JSON leaves these three unescaped.
    text = re.sub("[\x85\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", compact(data))
    return ("" if number is None else f"id: {number}\n") + f"event: {event}\ndata: {text}\n\n"
