"""Serving over standard input and output.

The SDK's transport drops malformed lines, has no size limit, and at end of input cancels calls
that are under way, so this one takes its place.
"""

import asyncio
import logging
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import anyio
import mcp.types as t
from anyio.abc import ObjectReceiveStream, ObjectSendStream
from mcp.server import NotificationOptions, Server
from mcp.server.runner import serve_loop
from mcp.shared.message import ServerMessageMetadata, SessionMessage

from taskwave.model.text import compact
from taskwave.server import messages
from taskwave.server.early import COPY_ID
from taskwave.server.lines import TooLong
from taskwave.server.pipes import Pipes

logger = logging.getLogger("taskwave")

# At end of input, calls that are under way go on until none has been answered for this long.
_GRACE_SECONDS = 60
_CANCELLED = "notifications/cancelled"


async def serve(server: Server[Any], pipes: Pipes) -> None:
    """Serve until input ends or the client stops reading."""
    wire, options = _Wire(pipes), server.create_initialization_options(NotificationOptions())
    if await wire.opens_with_handshake():
        # `Server.run` would serve this too, but it passes every message through one more task.
        async with server.lifespan(server) as state:
            await serve_loop(server, wire, wire, lifespan_state=state, init_options=options)
    else:
        await server.run(wire, wire, options)


@dataclass
class _Batch:
    """The replies to a batch, which are written together once no request is waiting."""

    waiting: list[t.RequestId] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)


class _Wire(ObjectReceiveStream[SessionMessage], ObjectSendStream[SessionMessage]):
    """The process's standard input and output, as the two streams that the SDK reads and writes.

    The SDK calls it directly. A queue and a task for each direction would add several turns of the loop to every call.
    """

    def __init__(self, pipes: Pipes) -> None:
        self._write, self._lines = pipes.write, pipes.received
        self._more_lines = asyncio.Event()
        self._parsed: deque[t.JSONRPCMessage] = deque()
        self._unanswered: set[t.RequestId] = set()
        # Our own requests that the client has not answered, and the call that waits for each.
        self._asked: dict[object, t.RequestId | None] = {}
        self._calls_changed = asyncio.Event()
        self._has_handshake = False
        self._takes_batches = False
        self._batches: list[_Batch] = []
        pipes.attach(asyncio.get_running_loop(), self._more_lines.set)

    async def opens_with_handshake(self) -> bool:
        """Wait for the first valid message, and tell whether it is the handshake of the protocols before 2026."""
        # The SDK would refuse these too, but would then accept no handshake from a client that tries an older version.
        while await self._has_more() and (refusal := messages.refusal_of_version(self._parsed[0])):
            self._parsed.popleft()
            self._write(compact(refusal))
        self._has_handshake = await self._has_more() and messages.is_handshake(self._parsed[0])
        return self._has_handshake

    async def receive(self) -> SessionMessage:
        """Return the next valid message. At end of input, wait for open calls."""
        while await self._has_more():
            message = self._parsed.popleft()
            if self._has_handshake and (refusal := messages.refusal_after_handshake(message)):
                self._settle(refusal["id"], compact(refusal))
            else:
                self._track(message)
                return SessionMessage(message)
        return await self._wait_for_open_calls()

    async def _wait_for_open_calls(self) -> SessionMessage:
        """After the end of input, wait until every call is answered, and then raise `EndOfStream`.

        A call that waits for the client cannot end. It gets an error, and this returns the message that cancels it in
        the SDK. Otherwise it would later go on as if the client had refused, and might store something.
        """
        with anyio.move_on_after(_GRACE_SECONDS) as patience:
            while self._unanswered:
                if waiting := self._unanswered.intersection(self._asked.values()):
                    call = waiting.pop()
                    self._settle(call, compact(messages.input_ended(call)))
                    return SessionMessage(
                        t.JSONRPCNotification(jsonrpc="2.0", method=_CANCELLED, params={"requestId": call})
                    )
                self._calls_changed.clear()
                await self._calls_changed.wait()
                patience.deadline = anyio.current_time() + _GRACE_SECONDS
        raise anyio.EndOfStream

    async def _has_more(self) -> bool:
        """Wait for a valid message, and answer the invalid ones before it. False at end of input."""
        while not self._parsed:
            while not self._lines:
                self._more_lines.clear()
                await self._more_lines.wait()
            if (item := self._lines[0]) is None:
                return False
            self._lines.popleft()
            self._parsed += self._read(item)
        return True

    async def send(self, item: SessionMessage) -> None:
        """Write one of the server's messages as one line."""
        message = item.message
        line = message.model_dump_json(by_alias=True, exclude_unset=True)
        if not isinstance(message, t.JSONRPCResponse | t.JSONRPCError):
            self._track_question(item)
            self._write(line)
        elif message.id != COPY_ID:
            self._settle(message.id, line)
        else:  # The client has its answer already.
            self._settle(message.id)
            if isinstance(message, t.JSONRPCError):
                logger.error("The SDK refused the client's first request: %s", message.error.message)

    async def aclose(self) -> None:
        """Do nothing: the pipes stay open until the process ends."""

    def _read(self, item: bytes | TooLong) -> list[t.JSONRPCMessage]:
        """Return the valid messages in a line, and answer the others."""
        try:
            if isinstance(item, TooLong):
                raise messages.too_long(item.head, item.tail)
            if self._takes_batches and (parts := messages.split_batch(item)):
                return self._open_batch(parts)
            message = messages.parse(item)
        except messages.RefusedError as refused:
            self._write(compact(refused.answer))
            return []
        self._takes_batches |= messages.asks_for_batches(message)
        return [message]

    def _open_batch(self, parts: list[bytes]) -> list[t.JSONRPCMessage]:
        batch, valid = _Batch(), []
        for part in parts:
            try:
                valid.append(messages.parse_in_batch(part))
            except messages.RefusedError as refused:
                batch.replies.append(compact(refused.answer))
        batch.waiting = [message.id for message in valid if isinstance(message, t.JSONRPCRequest)]
        self._batches.append(batch)
        self._close_if_answered(batch)
        return valid

    def _close_if_answered(self, batch: _Batch) -> None:
        if not batch.waiting:
            self._batches.remove(batch)
            if batch.replies:
                self._write(f"[{','.join(batch.replies)}]")

    def _track(self, message: t.JSONRPCMessage) -> None:
        if isinstance(message, t.JSONRPCRequest) and message.method != "subscriptions/listen":
            self._unanswered.add(message.id)
        elif isinstance(message, t.JSONRPCNotification) and message.method == _CANCELLED:
            self._settle((message.params or {}).get("requestId"))
        elif isinstance(message, t.JSONRPCResponse | t.JSONRPCError):
            self._asked.pop(message.id, None)

    def _track_question(self, item: SessionMessage) -> None:
        message = item.message
        if isinstance(message, t.JSONRPCRequest) and isinstance(item.metadata, ServerMessageMetadata):
            self._asked[message.id] = item.metadata.related_request_id
            self._calls_changed.set()
        elif isinstance(message, t.JSONRPCNotification) and message.method == _CANCELLED:
            self._asked.pop((message.params or {}).get("requestId"), None)

    def _settle(self, request_id: object, reply: str | None = None) -> None:
        """Write a request's reply, or keep it for its batch. A cancelled request has none."""
        batch = next((each for each in self._batches if request_id in each.waiting), None)
        if batch and isinstance(request_id, int | str):
            batch.waiting.remove(request_id)
            batch.replies += [reply] if reply else []
            self._close_if_answered(batch)
        elif reply:
            self._write(reply)
        if isinstance(request_id, int | str):
            self._unanswered.discard(request_id)
        self._calls_changed.set()
