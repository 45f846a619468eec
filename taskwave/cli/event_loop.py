"""The event loop of every command. Use `run` from here, never `asyncio.run`, which hangs in Codex's sandbox."""

import asyncio
import os
import socket
import sys
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


class _SandboxLoop(asyncio.SelectorEventLoop):
    """A loop that other threads can wake where `send` is forbidden.

    A thread that has a result wakes the loop by sending one byte on a socket pair. A sandbox with no network refuses
    every `send`, and asyncio ignores that error, so the loop would sleep for ever. A plain `write` is allowed.
    """

    _csock: socket.socket | None

    def _write_to_self(self) -> None:
        if (sender := self._csock) is not None:
            with suppress(OSError):  # The loop is closed, or has many bytes waiting already.
                os.write(sender.fileno(), b"\0")


def run(main: Coroutine[Any, Any, Result]) -> Result:
    """Run `main` to its end, as `asyncio.run` does."""
    if sys.platform == "win32":
        return asyncio.run(main)
    with asyncio.Runner(loop_factory=_SandboxLoop) as runner:
        asyncio.set_event_loop(runner.get_loop())  # Python 3.11 needs this to wait for child processes.
        try:
            return runner.run(main)
        finally:
            asyncio.set_event_loop(None)
