"""A server process, spoken to in raw JSON-RPC lines so that no client library is timed."""

import json
import re
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import psutil

from taskwave.server.early import CAPABILITIES, CLIENT, VERSION

Json = dict[str, Any]

_PATIENCE_SECONDS = 180
_CLIENT = {"name": "benchmark", "version": "0"}
# The 2026 protocol has no handshake. Each request carries this.
_META_2026 = {VERSION: "2026-07-28", CAPABILITIES: {}, CLIENT: _CLIENT}


class FailedError(Exception):
    """A server did not do what was asked, so its time means nothing."""


class Wire:
    def __init__(self, name: str, command: Sequence[str], folder: Path, environment: Mapping[str, str]) -> None:
        self.name = name
        self.seconds = 0.0  # spent in calls, from writing the request to having read the reply
        self.calls = 0
        self.reply_bytes = 0  # of the last reply's text, which is what a model reads
        self._id = 0
        self._in_every_request: Json = {}
        self._arrived = 0.0
        self._waiting_since: float | None = None
        self._closed = threading.Event()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._born = perf_counter()
        self._process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        threading.Thread(target=self._end_if_hung, daemon=True).start()

    def greet(self, *, protocol_2026: bool = False) -> tuple[float, list[Json]]:
        """Open the session. Returns the seconds from the process's start to its tool list, and that list."""
        if protocol_2026:
            self._in_every_request = {"_meta": _META_2026}
            self._send("server/discover", {})
            self._receive()
        else:
            self._send("initialize", {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": _CLIENT})
            self._receive()
            self._write({"jsonrpc": "2.0", "method": "notifications/initialized"})
        self._send("tools/list", {})
        if not (tools := self._receive()[1].get("tools")):
            raise FailedError(f"{self.name} lists no tools.")
        return self.age, tools

    @property
    def age(self) -> float:
        """The seconds from the process's start to its latest reply."""
        return self._arrived - self._born

    def call(self, tool: str, /, **arguments: Any) -> Json:
        began = perf_counter()
        asked = self.ask(tool, **arguments)
        answered, reply = self.answer()
        if answered != asked:
            raise FailedError(f"{self.name} answered request {answered} in place of {asked}.")
        self.seconds += self._arrived - began
        self.calls += 1
        return reply

    def ask(self, tool: str, /, **arguments: Any) -> int:
        """Send a call without waiting. Returns its number."""
        return self._send("tools/call", {"name": tool, "arguments": arguments})

    def answer(self) -> tuple[int, Json]:
        """The next reply and its call's number. Each server's way to say "error" raises."""
        number, result = self._receive()
        text = result["content"][0]["text"]
        self.reply_bytes = len(text.encode())
        with suppress(ValueError):
            reply = json.loads(text)
            if not result.get("isError") and "error" not in reply and reply.get("success") is not False:
                return number, reply
        raise FailedError(f"{self.name} refused a call: {text[:500]}")

    def peak_memory(self) -> int:
        """Resident bytes: the most so far on Linux, and elsewhere the present figure."""
        with suppress(OSError):
            if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self._process.pid}/status").read_text()):
                return int(peak[1]) * 1024
        return int(psutil.Process(self._process.pid).memory_info().rss)

    def close(self, grace: float) -> None:
        self._closed.set()
        with suppress(OSError):
            self._input.close()
        try:
            self._process.wait(grace)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._output.close()
        self._log.close()

    def _send(self, method: str, params: Json) -> int:
        self._id += 1
        self._write({"jsonrpc": "2.0", "id": self._id, "method": method, "params": params | self._in_every_request})
        return self._id

    def _write(self, message: Json) -> None:
        try:
            self._input.write(json.dumps(message).encode() + b"\n")
            self._input.flush()
        except OSError:
            raise self._gone() from None

    def _receive(self) -> tuple[int, Json]:
        self._waiting_since = perf_counter()
        while line := self._output.readline():
            self._arrived = perf_counter()
            # Task Master prints a banner, and any server may send notifications.
            if line.startswith(b"{") and "method" not in (message := json.loads(line)):
                self._waiting_since = None
                if "error" in message:
                    raise FailedError(f"{self.name} refused a request: {message['error']}")
                return message["id"], message["result"]
        raise self._gone()

    def _gone(self) -> FailedError:
        self._log.seek(0)
        said = self._log.read()[-1500:].decode(errors="replace")
        return FailedError(f"{self.name} exited, or gave no answer in {_PATIENCE_SECONDS} s. {said}")

    def _end_if_hung(self) -> None:
        while not self._closed.wait(5):
            if (since := self._waiting_since) and perf_counter() - since > _PATIENCE_SECONDS:
                self._process.kill()
