"""Report the progress of a long call to its caller, from whichever thread does the work."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from typing import Self, TypeVar

T = TypeVar("T")

# Is called with (done, total, message).
Listener = Callable[[float, float | None, str], Awaitable[None]]

LONG_ITEMS = 1_000
LONG_BYTES = 500_000


class Progress:
    """Reports rising percentages to a listener, but only once `long` is set. Use it with `async with`."""

    def __init__(self, listener: Listener | None) -> None:
        self.long = False
        self._listener = listener
        self._percent = -1
        self._loop = asyncio.get_running_loop()
        self._news: asyncio.Queue[tuple[int, str] | None] = asyncio.Queue()

    def reach(self, percent: int, message: str) -> None:
        """Report that the work has reached `percent`. Safe to call from any thread."""
        if self.long and self._listener and percent > self._percent:
            self._percent = percent
            with suppress(RuntimeError):  # the caller has gone, and its loop with it
                self._loop.call_soon_threadsafe(self._news.put_nowait, (percent, message))

    def through(self, items: Sequence[T], start: int, end: int, message: str) -> Iterator[T]:
        """Yield the items, and report progress from `start` to `end` percent on the way."""
        self.long |= len(items) >= LONG_ITEMS
        for first in range(0, len(items), LONG_ITEMS):
            self.reach(start + (end - start) * first // len(items), message)
            yield from items[first : first + LONG_ITEMS]

    async def _relay(self) -> None:
        while self._listener and (news := await self._news.get()):
            await self._listener(news[0], 100, news[1])

    async def __aenter__(self) -> Self:
        self._relaying = asyncio.create_task(self._relay())
        return self

    async def __aexit__(self, failure: object, *_: object) -> None:
        if failure:
            self._relaying.cancel()
            return
        self.reach(100, "Done")
        self._loop.call_soon(self._news.put_nowait, None)
        # The work is committed, so a listener that fails must not fail the call.
        await asyncio.gather(self._relaying, return_exceptions=True)
