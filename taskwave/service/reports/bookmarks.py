"""Paging through a list that can change between pages, without passing over an item.

A position in such a list means nothing once tasks before it are finished or reordered. So a cursor holds the ids
that were shown, as a compressed bitmap, and the next page has the first items that are not among them. If that
would make the cursor long, it holds only their count and a checksum. Then a change among them starts the list again.
"""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, takewhile

from taskwave.service.reports import paging

STARTED_AGAIN = "The list changed since the page before, so it starts again here. Some items may be shown twice."
_LONGEST_BITMAP = 240  # characters
# A shared plan can have nine-digit ids. Those are written as the steps from each id to the next.
_HIGHEST_IN_A_BITMAP = 1_000_000


@dataclass
class Bookmark:
    """What the earlier pages showed: either `ids`, or the first `count` items."""

    count: int = 0
    ids: set[int] | None = None
    checksum: int | None = None  # of those first items. Cursors from older releases have none
    started_again: bool = False

    def rest(self, order: Sequence[int]) -> list[int]:
        """The items that are still to be shown. `order` is the list as it is now, or its start, past `count`."""
        if self.ids is None:
            self.started_again = self.checksum not in (None, paging.checksum(sorted(order[: self.count])))
            self.ids = set() if self.started_again else set(order[: self.count])
        return [item for item in order if item not in self.ids]

    def after(self, kind: str, order: Sequence[int], page: Sequence[int]) -> str:
        """Write the cursor that follows `page`. `kind` is a capital letter."""
        shown = {*(self.ids or ()), *page}
        packed = f"-{_packed(shown)}" if max(shown, default=0) < _HIGHEST_IN_A_BITMAP else f"_{_packed_steps(shown)}"
        if len(packed) <= _LONGEST_BITMAP + 1:
            return kind + packed
        first = sorted(takewhile(shown.__contains__, order))
        return paging.make_cursor(kind, len(first), paging.checksum(first))


def read(cursor: str | None, kind: str) -> Bookmark:
    """Read a cursor that `Bookmark.after` wrote. Raises if it is of another kind, or damaged."""
    if cursor is None:
        return Bookmark()
    if cursor.startswith((f"{kind}-", f"{kind}_")):
        ids = _unpacked(cursor[2:]) if cursor[1] == "-" else _unpacked_steps(cursor[2:])
        return Bookmark(len(ids), ids)
    count, checksum = paging.offsets(cursor, kind, 2)
    return Bookmark(count, checksum=checksum)


def _packed(ids: set[int]) -> str:
    bits = bytearray(max(ids, default=0) // 8 + 1)
    for number in ids:
        bits[number // 8] |= 1 << number % 8
    return _encoded(bytes(bits))


def _unpacked(text: str) -> set[int]:
    bits = _decoded(text)
    return {8 * place + bit for place, byte in enumerate(bits) if byte for bit in range(8) if byte >> bit & 1}


def _packed_steps(ids: set[int]) -> str:
    return _encoded(b" ".join(b"%d" % (later - earlier) for earlier, later in pairwise([0, *sorted(ids)])))


def _unpacked_steps(text: str) -> set[int]:
    try:
        return set(accumulate(map(int, _decoded(text).split())))
    except ValueError:
        raise paging.wrong_cursor() from None


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip("=")


def _decoded(text: str) -> bytes:
    try:
        return zlib.decompress(base64.urlsafe_b64decode(text + "=="))
    except (ValueError, zlib.error):
        raise paging.wrong_cursor() from None
