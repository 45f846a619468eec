"""File locks between processes on one machine. The operating system frees a lock when its holder dies."""

import os
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import anyio

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _take(descriptor: int) -> None:
        # Unlike a POSIX record lock, this one is shared with a child that is given the descriptor.
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def lock_if_free(path: Path) -> Iterator[int | None]:
    """Take the lock without waiting. Yield its file descriptor, or None if someone else holds it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            _take(descriptor)
        except (BlockingIOError, PermissionError):
            free = False
        else:
            free = True
        yield descriptor if free else None
    finally:
        os.close(descriptor)


@asynccontextmanager
async def lock(path: Path) -> AsyncIterator[int]:
    """Wait for the lock, and yield its file descriptor. This polls, so that the wait can be cancelled."""
    while True:
        with lock_if_free(path) as descriptor:
            if descriptor is not None:
                yield descriptor
                return
        await anyio.sleep(0.02)
