"""Standard input and output, as lines. This runs before the SDK is imported, so keep its imports light."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from taskwave.model.limits import MESSAGE_BYTES
from taskwave.server.early import EarlyAnswers


class TooLong(NamedTuple):
    """The first and last bytes of a line that is over the size limit."""

    head: bytes
    tail: bytes


Item = bytes | TooLong | None  # None is the end of input


class Pipes:
    """Reads input from the moment it is made. What `early` does not answer is kept until `deliver_to` is called."""

    def __init__(self, early: EarlyAnswers) -> None:
        # Move the protocol to private file descriptors and never restore them. A stray print, even at exit, then goes
        # to stderr and cannot corrupt a message.
        sys.stdout.flush()
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.dup(1)
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._early = early
        self._kept: list[Item] = []
        self._receiver: Callable[[Item], object] = self._kept.append
        self._delivering = threading.Lock()
        # A daemon thread works with pipes and files on every system, and never keeps the process alive.
        threading.Thread(target=self._pump, daemon=True).start()

    def deliver_to(self, receiver: Callable[[Item], object]) -> None:
        """Give `receiver` what was kept, and then each new item. It is called from any thread."""
        with self._delivering:
            for item in self._kept:
                receiver(item)
            self._kept.clear()
            self._receiver = receiver

    def write(self, line: str) -> None:
        """Write one line. If the client has gone, that ends the input."""
        data = memoryview(f"{line}\n".encode())
        try:
            while data:
                data = data[os.write(self._output, data) :]
        except OSError:
            self._deliver(None)

    def _deliver(self, item: Item) -> None:
        with self._delivering:
            self._receiver(item)

    def _pump(self) -> None:
        try:
            for item in _items(self._input):
                if isinstance(item, bytes):
                    reply, for_sdk = self._early.take(item)
                    if reply:
                        self.write(reply)
                    if for_sdk:
                        self._deliver(for_sdk)
                else:
                    self._early.stop()
                    self._deliver(item)
        except RuntimeError:
            pass  # the receiver's event loop has closed


def _items(source: BinaryIO) -> Iterator[Item]:
    """Yield each line that is not blank, and then None."""
    try:
        while line := source.readline(MESSAGE_BYTES + 1):
            if len(line) > MESSAGE_BYTES and not line.endswith(b"\n"):
                tail = line
                while not tail.endswith(b"\n") and (more := source.readline(2**20)):
                    tail = tail[-1000:] + more
                yield TooLong(line, tail)
            elif not line.isspace():
                yield line
    except OSError:
        pass  # treat a read error as end of input
    yield None
