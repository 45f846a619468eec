"""Serving over standard input and output.

The SDK's transport drops malformed lines, has no size limit, and at end of input cancels calls
that are under way, so this one takes its place.
"""

import asyncio
import os
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import anyio
import mcp.types as t
from anyio.streams.memory import MemoryObjectReceiveStream, MemoryObjectSendStream
from mcp.server import NotificationOptions, Server
from mcp.shared.message import SessionMessage

from taskwave.model.limits import MESSAGE_BYTES
from taskwave.model.text import compact
from taskwave.server import messages

# How long calls that are under way at end of input get to answer.
_GRACE_SECONDS = 3

Item = bytes | messages.RefusedError | None


async def serve(server: Server[Any]) -> None:
    """Serve until input ends or the client stops reading."""
    wire = _Wire()
    to_server, server_reads = anyio.create_memory_object_stream[SessionMessage | Exception](0)
    server_writes, from_server = anyio.create_memory_object_stream[SessionMessage](64)
    async with anyio.create_task_group() as group, server_writes:
        group.start_soon(wire.receive, to_server)
        group.start_soon(wire.send, from_server)
        await server.run(server_reads, server_writes, server.create_initialization_options(NotificationOptions()))


@dataclass
class _Batch:
    """The replies to a batch, which are written together once no request is waiting."""

    waiting: list[t.RequestId] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)


class _Wire:
    """Moves messages between the server and the process's standard input and output."""

    def __init__(self) -> None:
        # Move the protocol to private file descriptors and never restore them. A stray print, even at exit, then goes
        # to stderr and cannot corrupt a message.
        sys.stdout.flush()
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.dup(1)
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._lines: asyncio.Queue[Item] = asyncio.Queue()
        self._unanswered: set[t.RequestId] = set()
        self._all_answered = asyncio.Event()
        self._takes_batches = False
        self._batches: list[_Batch] = []

    async def receive(self, to_server: MemoryObjectSendStream[SessionMessage | Exception]) -> None:
        """Pass each valid line to the server, and answer invalid ones. At end of input, wait briefly for open calls."""
        # A daemon thread works with pipes and files on every system, and never keeps the process alive.
        threading.Thread(target=self._pump, args=[asyncio.get_running_loop()], daemon=True).start()
        async with to_server:
            while (item := await self._lines.get()) is not None:
                for message in self._read(item):
                    self._track(message)
                    await to_server.send(SessionMessage(message))
            if self._unanswered:
                self._all_answered.clear()
                with anyio.move_on_after(_GRACE_SECONDS):
                    await self._all_answered.wait()

    async def send(self, from_server: MemoryObjectReceiveStream[SessionMessage]) -> None:
        """Write each of the server's messages as one line."""
        async with from_server:
            async for outgoing in from_server:
                message = outgoing.message
                line = message.model_dump_json(by_alias=True, exclude_unset=True)
                if isinstance(message, t.JSONRPCResponse | t.JSONRPCError):
                    self._settle(message.id, line)
                else:
                    self._write(line)

    def _read(self, item: bytes | messages.RefusedError) -> list[t.JSONRPCMessage]:
        """Return the valid messages in a line, and answer the others."""
        try:
            if isinstance(item, messages.RefusedError):
                raise item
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
        elif isinstance(message, t.JSONRPCNotification) and message.method == "notifications/cancelled":
            self._settle((message.params or {}).get("requestId"))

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
        if not self._unanswered:
            self._all_answered.set()

    def _write(self, line: str) -> None:
        """Write one line. Blocking cannot deadlock with a client that is still writing, as `_pump` keeps reading."""
        data = memoryview(f"{line}\n".encode())
        try:
            while data:
                data = data[os.write(self._output, data) :]
        except OSError:
            self._lines.put_nowait(None)

    def _pump(self, loop: asyncio.AbstractEventLoop) -> None:
        """Read the input on a thread of its own, and queue each item for the event loop."""
        try:
            for item in _items(self._input):
                loop.call_soon_threadsafe(self._lines.put_nowait, item)
        except RuntimeError:
            pass  # the loop has closed


def _items(source: BinaryIO) -> Iterator[Item]:
    """Yield each line, or a refusal in place of a line that is too long. Yield None at end of input."""
    try:
        while line := source.readline(MESSAGE_BYTES + 1):
            if len(line) > MESSAGE_BYTES and not line.endswith(b"\n"):
                tail = line
                while not tail.endswith(b"\n") and (more := source.readline(2**20)):
                    tail = tail[-1000:] + more
                yield messages.too_long(line, tail)
            elif not line.isspace():
                yield line
    except OSError:
        pass  # treat a read error as end of input
    yield None
