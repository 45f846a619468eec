import json
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from taskwave.store import db as points
from tests.server.http.support import MCP_HEADERS, TOKEN, Server, serving
from tests.support import TASKWAVE, cli

LISTEN = {
    "jsonrpc": "2.0",
    "id": 1,
    "method": "subscriptions/listen",
    "params": {
        "notifications": {"resourceSubscriptions": ["taskwave://ready"]},
        "_meta": {
            "io.modelcontextprotocol/protocolVersion": "2026-07-28",
            "io.modelcontextprotocol/clientCapabilities": {},
        },
    },
}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_every_kind_of_stream_cleanly_and_the_server_exits(tmp_path, number):
    modern = MCP_HEADERS | {"mcp-protocol-version": "2026-07-28", "mcp-method": "subscriptions/listen"}
    with Server("--project", tmp_path) as server, ExitStack() as stack:
        assert server.url.startswith("http://127.0.0.1:") and TOKEN not in server.banner
        server.api("create_tasks", tasks=["a"])
        requests = [("GET", "/events"), ("GET", "/mcp", None, server.session()), ("POST", "/mcp", LISTEN, modern)]
        streams = [stack.enter_context(server.open(*request)) for request in requests]
        assert [stream.status for stream in streams] == [200] * 3
        server.process.send_signal(number)
        for stream in streams:
            stream.read()  # raises if the stream was cut and not ended
        assert (server.process.wait(60), server.process.stderr.read()) == (0, "")


def test_a_call_under_way_is_answered_while_the_server_stops(tmp_path, monkeypatch):
    writing, stopping = threading.Event(), threading.Event()
    monkeypatch.setattr(points, "reach", lambda point: (writing.set(), stopping.wait(30)))
    params = {"name": "create_tasks", "arguments": {"tasks": ["a"]}}
    message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
    with ThreadPoolExecutor() as pool, ExitStack() as streams:
        with serving(tmp_path) as server:
            stream = streams.enter_context(server.events())
            pool.submit(lambda: (stream.response.read(), stopping.set()))
            call = pool.submit(server.request, "POST", "/mcp", message, server.session())
            assert writing.wait(30)
        assert json.loads(call.result().json["result"]["content"][0]["text"])["ids"] == ["tw-1"]


def test_a_port_in_use_names_the_flag():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*TASKWAVE, "serve", "--http", "--port", str(taken.getsockname()[1])]
        run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert run.returncode == 1 and "--port" in run.stderr and "Traceback" not in run.stderr


def test_http_flags_without_http_are_refused():
    result = cli("serve", "--port", "9000")
    assert result.exit_code == 2 and "--port needs --http" in result.output
