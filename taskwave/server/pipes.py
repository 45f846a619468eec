"""Standard input and output, as lines. This runs before the SDK is imported, so keep its imports light."""

import os
import select
import stat
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from taskwave.server.early import EarlyAnswers
from taskwave.server.lines import Item, Splitter

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

_READ_BYTES = 2**16


class Pipes:
    """Reads input from the moment it is made. What `early` does not answer is added to `received`.

    A thread reads at first, because there is no event loop yet. Where the loop can watch the input, it then takes over.
    That saves waking a second thread for every message.
    """

    def __init__(self, early: EarlyAnswers) -> None:
        # Move the protocol to private file descriptors and never restore them. A stray print, even at exit, then goes
        # to stderr and cannot corrupt a message.
        sys.stdout.flush()
        self._input, self._output = os.dup(0), os.dup(1)
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self.received: deque[Item] = deque()
        self._early, self._splitter = early, Splitter()
        self._loop: AbstractEventLoop | None = None
        self._wake: Callable[[], object] = lambda: None
        self._ended = self._thread_has_left = False
        self._writing = threading.Lock()
        # A daemon thread works with pipes and files on every system, and never keeps the process alive.
        threading.Thread(target=self._pump, daemon=True).start()

    def attach(self, loop: "AbstractEventLoop", wake: Callable[[], object]) -> None:
        """From now on, call `wake` on the loop after `received` has grown. Only that loop may then call `write`."""
        self._wake, self._loop = wake, loop

    def write(self, line: str) -> None:
        """Write one line. If the client has gone, that ends the input."""
        data = memoryview(f"{line}\n".encode())
        try:
            with self._writing:
                while data:
                    room = self._wait_for_room() if self._thread_has_left else len(data)
                    try:
                        data = data[os.write(self._output, data[:room]) :]
                    except BlockingIOError:  # the client has made this output non-blocking
                        select.select([], [self._output], [])
        except OSError:
            self.received.append(None)
            self._call_on_loop(self._wake)

    def _wait_for_room(self) -> int:
        """Return how much can be written at once. Read meanwhile, as a client may write much before it reads."""
        while not select.select([] if self._ended else [self._input], [self._output], [])[1]:
            self._read_on_loop()
        return select.PIPE_BUF

    def _pump(self) -> None:
        mode = os.fstat(self._input).st_mode
        can_watch = sys.platform != "win32" and (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode))
        while not self._ended:
            self._read()
            self._call_on_loop(self._wake)
            # A write that is under way counts on this thread to read.
            if can_watch and self._loop and self._early.is_over and self._writing.acquire(blocking=False):
                self._thread_has_left = True
                self._writing.release()
                self._call_on_loop(self._watch)
                return

    def _watch(self) -> None:
        if self._loop and not self._ended:
            self._loop.add_reader(self._input, self._read_on_loop)

    def _read_on_loop(self) -> None:
        # Ask again: since the loop saw this input, a write may have read it.
        if not self._ended and select.select([self._input], [], [], 0)[0]:
            self._read()
            self._wake()
        if self._ended and self._loop:
            self._loop.remove_reader(self._input)

    def _read(self) -> None:
        try:
            data = os.read(self._input, _READ_BYTES)
        except BlockingIOError:  # the client has made this input non-blocking
            if not self._thread_has_left:
                select.select([self._input], [], [])
            return
        except OSError:
            data = b""  # treat a read error as end of input
        self._ended = not data
        for item in self._splitter.feed(data):
            if not isinstance(item, bytes):
                self._early.stop()
                self.received.append(item)
                continue
            reply, for_sdk = self._early.take(item)
            if reply:
                self.write(reply)
            if for_sdk:
                self.received.append(for_sdk)

    def _call_on_loop(self, job: Callable[[], object]) -> None:
        try:
            if self._loop:
                self._loop.call_soon_threadsafe(job)
        except RuntimeError:
            self._ended = True  # the loop has closed
