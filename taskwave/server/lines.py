"""Splitting input into lines. Of a line that is over the size limit, only the two ends are kept."""

from collections.abc import Iterator
from typing import NamedTuple

from taskwave.model.limits import MESSAGE_BYTES

_END_BYTES = 1_000


class TooLong(NamedTuple):
    """The first and last bytes of a line that is over the size limit."""

    head: bytes
    tail: bytes


Item = bytes | TooLong | None  # None is the end of input


class Splitter:
    """Takes input in pieces of any size."""

    def __init__(self) -> None:
        self._line = bytearray()
        self._head: bytes | None = None  # set once the line is too long. `_line` then has only its last bytes

    def feed(self, data: bytes) -> Iterator[Item]:
        """Yield each line that `data` completes, unless it is blank. No data means the end of input."""
        *ends, rest = (data or b"\n").split(b"\n")
        for end in ends:
            self._add(end)
            line, head = bytes(self._line), self._head
            self._line, self._head = bytearray(), None
            if head is not None:
                yield TooLong(head, line)
            elif line and not line.isspace():
                yield line
        if rest:
            self._add(rest)
        if not data:
            yield None

    def _add(self, piece: bytes) -> None:
        self._line += piece
        if self._head is None and len(self._line) > MESSAGE_BYTES:
            self._head = bytes(self._line[:_END_BYTES])
        if self._head is not None:
            del self._line[:-_END_BYTES]
