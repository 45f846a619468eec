"""The answers that are given before the SDK is imported are the SDK's own."""

import json
import os
import subprocess
import sys
import threading

import pytest
from mcp.types.version import HANDSHAKE_PROTOCOL_VERSIONS, MODERN_PROTOCOL_VERSIONS

from taskwave import tools
from taskwave.cli.commands.servers.serve import serve
from taskwave.server.early import CAPABILITIES, CLIENT, COPY_ID, VERSION, EarlyAnswers
from taskwave.server.recording import sdk_replies
from tests.support import TASKWAVE

STALE = "If a tool, a prompt or the SDK has changed, run python scripts/reference.py"
WHO = {"name": "test", "version": "0", "title": "Tést"}
ABLE = {
    "roots": {"listChanged": True},
    "sampling": {"tools": {}},
    "elicitation": {"form": {"applyDefaults": True}},
    "tasks": {"requests": {"sampling": {"createMessage": {}}}},
    "extensions": {"io.modelcontextprotocol/ui": {"mimeTypes": ["text/html"], "none": None, "half": 0.5}},
}
INITIALIZED = {"jsonrpc": "2.0", "method": "notifications/initialized"}


def request(method, id=1, **params):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params}


def hello(version="2025-11-25", **changed):
    return request("initialize", 0, **{"protocolVersion": version, "capabilities": ABLE, "clientInfo": WHO} | changed)


def modern(method, id=1, meta=(), **params):
    envelope = {VERSION: MODERN_PROTOCOL_VERSIONS[-1], CAPABILITIES: ABLE, CLIENT: WHO}
    return request(method, id, _meta=envelope | dict(meta), **params)


def greeting(version):
    if version in MODERN_PROTOCOL_VERSIONS:
        return [modern("server/discover", "a"), modern("tools/list", "b"), modern("prompts/list", "c")]
    prompts = {"jsonrpc": "2.0", "id": 3, "method": "prompts/list"}
    return [hello(version), INITIALIZED, request("ping"), request("tools/list", 2, _meta={"progressToken": 0}), prompts]


def encoded(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


def early(messages, everything=False, read_only=False):
    """The early replies, and the lines that are passed on to the SDK."""
    answers = EarlyAnswers(everything=everything, read_only=read_only)
    taken = [answers.take(encoded(message)) for message in messages]
    return [json.loads(reply) for reply, _ in taken if reply], [line for _, line in taken if line]


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("everything", [False, True])
@pytest.mark.parametrize("version", [*HANDSHAKE_PROTOCOL_VERSIONS, *MODERN_PROTOCOL_VERSIONS])
async def test_the_early_answers_are_the_sdks(version, everything, read_only):
    names = tools.offered(everything=everything, read_only=read_only)
    replies, passed_on = early(greeting(version), everything, read_only)
    assert replies == await sdk_replies(names, greeting(version)), STALE
    assert json.loads(passed_on[0]) == greeting(version)[0] | {"id": COPY_ID}
    assert passed_on[1:] == [encoded(INITIALIZED)] * (version in HANDSHAKE_PROTOCOL_VERSIONS)


def test_no_new_flag_of_serve_is_overlooked():
    """If a new flag changes the handshake or a list, `EarlyAnswers` and the test above must know it."""
    change_nothing = {"db", "project", "http", "host", "port", "allow_hosts", "show_tokens"}
    assert {flag.name for flag in serve.params} - change_nothing == {"toolset", "read_only"}


@pytest.mark.parametrize(
    "messages",
    [
        [b"hello"],
        [b"\xff\xfe"],
        [b"[" * 5000],
        [[hello()]],
        [hello() | {"id": None}],
        [hello() | {"id": True}],
        [hello() | {"id": "\ud83d"}],
        [hello() | {"jsonrpc": "1.0"}],
        [hello() | {"params": []}],
        [hello() | {"method": []}],
        [hello("2099-01-01")],
        [hello([])],
        [hello(clientInfo={"name": "test"})],
        [hello(clientInfo=WHO | {"icons": "none"})],
        [hello(capabilities=None)],
        [hello(capabilities={"roots": {"listChanged": {}}})],
        [hello(capabilities={"sampling": {"tools": True}})],
        [hello(capabilities={"tasks": {"requests": {"sampling": 1}}})],
        [hello(_meta=[])],
        [request("tools/list")],
        [request("server/discover")],
        [modern("ping")],
        [modern("tools/list", meta={VERSION: "2099-01-01"})],
        [modern("tools/list", meta={CAPABILITIES: None})],
        [modern("tools/list", meta={CLIENT: {}})],
        [modern("tools/list", meta={"io.modelcontextprotocol/logLevel": "loud"})],
        [modern("tools/list", meta={"progressToken": []})],
        [modern("server/discover"), hello()],
        [modern("server/discover"), request("tools/list")],
        [hello(), hello()],
        [hello(), modern("tools/list")],
        [hello(), request("tools/list", cursor=5)],
        [hello(), request("tools/list"), request("tools/list")],
        [hello(), request("tools/call", name="get_overview")],
        [hello(), {"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": 0}}],
    ],
)
def test_anything_unusual_is_left_to_the_sdk_with_all_that_follows(messages):
    following = [hello(), request("prompts/list"), modern("prompts/list")]
    replies, passed_on = early(messages + following)
    assert len(replies) == len(messages) - 1
    assert passed_on[-4:] == [encoded(message) for message in (messages[-1], *following)]


def test_the_lists_come_while_the_sdk_cannot_be_imported_and_it_then_serves_what_was_sent_meanwhile(tmp_path):
    # The first slow import reads standard error, which is a pipe that this test closes later.
    program = """if True:
        import os, sys
        gate = [2]
        def wait(event, details):
            if event == "import" and details[0] in ("asyncio", "mcp", "pydantic", "sqlite3") and gate:
                os.read(gate.pop(), 1)
        sys.addaudithook(wait)
        from taskwave.cli import main
        main(["serve", "--read-only", "--tools", "all"])
    """
    gate, opener = os.pipe()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": gate}
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes) as server:
        os.close(gate)
        watchdog = threading.Timer(60, server.kill)
        watchdog.start()
        try:
            later = [b"broken", request("tools/call", 0, name="get_overview")]  # reuses the id of `initialize`
            server.stdin.write(b"\n".join(map(encoded, greeting("2025-06-18") + later)))
            server.stdin.close()
            first = [json.loads(server.stdout.readline()) for _ in range(4)]
        finally:
            os.close(opener)
        broken, overview = map(json.loads, server.stdout)
        watchdog.cancel()
    assert first == early(greeting("2025-06-18"), everything=True, read_only=True)[0]
    assert broken["error"]["code"] == -32700
    assert (overview["id"], overview["result"]["isError"], server.returncode) == (0, False, 0)


def test_the_first_request_fixes_the_era_for_the_sdk_too(tmp_path):
    messages = [modern("server/discover", 1), hello(), modern("tools/call", 2, name="get_overview")]
    lines = b"\n".join(map(encoded, messages))
    done = subprocess.run([*TASKWAVE, "serve"], input=lines, cwd=tmp_path, capture_output=True, timeout=60)
    discovered, refused, overview = map(json.loads, done.stdout.splitlines())
    assert (discovered["id"], refused["error"]["code"], overview["result"]["isError"]) == (1, -32022, False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_request_of_the_2026_protocol_is_refused_after_a_handshake(tmp_path):
    plain = {"jsonrpc": "2.0", "id": 3, "method": "tools/call", "params": {"name": "get_overview"}}
    lines = b"\n".join(map(encoded, [hello(), modern("tools/call", 2, name="get_overview"), plain]))
    done = subprocess.run([*TASKWAVE, "serve"], input=lines, cwd=tmp_path, capture_output=True, timeout=60)
    _, refused, overview = map(json.loads, done.stdout.splitlines())
    assert (refused["id"], refused["error"]["code"], overview["result"]["isError"]) == (2, -32600, False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_server_loads_the_code_for_sprints_and_forecasts_only_when_it_is_used():
    script = "import sys, taskwave.server.app, taskwave.server.stdio; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "taskwave.prompts" in loaded
    assert not loaded & {"taskwave.service.sprints.actions", "taskwave.planner.forecast", "networkx", "statistics"}


def test_the_sdks_models_are_built_at_first_use_and_other_models_as_usual():
    script = """
from taskwave.cli.commands.servers.serve import _importing_mcp
with _importing_mcp():
    from mcp.types import Root
from pydantic import BaseModel
class Later(BaseModel): ...
print(Root.__pydantic_complete__, Root(uri="file:///a").model_dump_json(exclude_none=True), Later.__pydantic_complete__)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == 'False {"uri":"file:///a"} True\n'


def test_a_project_that_does_not_exist_is_reported_before_any_answer(tmp_path):
    command = [*TASKWAVE, "serve", "--project", tmp_path / "missing"]
    done = subprocess.run(command, input=encoded(hello()), capture_output=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"is not a folder" in done.stderr
