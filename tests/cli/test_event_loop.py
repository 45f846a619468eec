"""Commands work where `send` is forbidden. client_tests/ runs them in Codex's real sandbox."""

import asyncio
import socket
import sys
import time

import pytest

from taskwave.cli import event_loop
from tests.support import ROOT


@pytest.mark.skipif(sys.platform == "win32", reason="Windows wakes its loop in another way")
def test_a_thread_wakes_the_loop_without_send(monkeypatch):
    def refuse(*_):
        raise PermissionError

    async def wake():
        loop = asyncio.get_running_loop()
        loop.call_soon_threadsafe(time.monotonic)
        return loop._ssock.recv(1)

    monkeypatch.setattr(socket.socket, "send", refuse)
    assert event_loop.run(wake()) == b"\0"


def test_no_command_starts_a_loop_of_its_own():
    modules = (ROOT / "taskwave" / "cli").rglob("*.py")
    assert [path.name for path in modules if "asyncio.run(" in path.read_text(encoding="utf-8")] == ["event_loop.py"]
