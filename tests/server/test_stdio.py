import json
import os
import socket
import subprocess
import sys
import threading

import pytest

from taskwave.server.early import CAPABILITIES, VERSION
from tests.support import TASKWAVE, Wire

HELLO = {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "t", "version": "0"}}


@pytest.fixture(scope="module")
def wire(tmp_path_factory):
    with Wire("--project", tmp_path_factory.mktemp("wire"), version="2024-11-05") as wire:
        yield wire


def call_line(arguments, tool=b"create_tasks"):
    return b'{"jsonrpc":"2.0","id":"x","method":"tools/call","params":{"name":"%s","arguments":%s}}' % (tool, arguments)


@pytest.mark.parametrize(
    ("line", "code", "request_id"),
    [
        (b"hello", -32700, None),
        (b"\xff\xfe", -32700, None),
        (b'{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"id":3,', -32700, 7),
        (call_line(b"[" * 5000 + b"]" * 5000), -32700, "x"),
        (b'[{"jsonrpc":"2.0","id":1,"method":"ping"}]', -32600, None),
        (b'{"id":8,"method":"ping"}', -32600, 8),
        (b'{"jsonrpc":"2.0","id":9,"method":"tools/call","params":[]}', -32600, 9),
        (b'{"jsonrpc":"2.0","id":{},"method":"ping"}', -32600, None),
        (b'{"jsonrpc":"2.0","id":10,"method":"nothing/here"}', -32601, 10),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_malformed_line_gets_an_answer_and_the_server_goes_on(wire, line, code, request_id):
    wire.send(line)
    answer = wire.receive()
    assert (answer["error"]["code"], answer["id"]) == (code, request_id)
    assert "state" in wire.call("get_overview")


def test_half_an_emoji_and_bytes_that_are_not_utf8_are_mended(wire):
    wire.send(call_line(b'{"tasks":[{"title":"a\\ud83d b\xff \\ud83d\\ude00"}]}'))
    ids = wire.receive()["result"]["structuredContent"]["ids"]
    assert wire.call("query_tasks", ids=ids)["tasks"][0]["title"] == "a\ufffd b\ufffd 😀"


@pytest.mark.parametrize(
    "value", [b'"' + b"x" * 17 * 2**20 + b'"', b'{"k":' * 300 + b"1" + b"}" * 300], ids=["size", "depth"]
)
def test_a_call_past_a_limit_gets_the_coded_error(wire, value):
    wire.send(call_line(b'{"tasks":[{"title":"t","metadata":%s}]}' % value))
    answer = wire.receive()
    assert (answer["id"], answer["result"]["structuredContent"]["error"]["code"]) == ("x", "limit_exceeded")


def test_piped_calls_are_answered_then_it_exits_and_only_protocol_reaches_stdout(tmp_path):
    noisy = (
        "import atexit, taskwave.cli, taskwave.store.db as db;"
        "db.reach = print; atexit.register(print, 'bye'); taskwave.cli.main([])"
    )
    lines = [
        json.dumps({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": HELLO}).encode(),
        b"",
        call_line(b'{"tasks":["t"]}'),
    ]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = subprocess.run(
        [sys.executable, "-c", noisy], input=b"\r\n".join(lines), capture_output=True, env=environment, timeout=60
    )
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert (done.returncode, [answer["id"] for answer in answers]) == (0, [1, "x"])
    assert answers[1]["result"]["structuredContent"]["ids"] == ["tw-1"]
    assert b"before_commit" in done.stderr and b"bye" in done.stderr


def _request(number, method, **params):
    return json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}).encode() + b"\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a socket as standard input")
@pytest.mark.parametrize("through", ["pipes", "one socket"])
def test_a_client_may_write_much_before_it_reads(tmp_path, through):
    """The replies fill the output long before the last request is written."""
    ours, theirs = socket.socketpair()
    ends = subprocess.PIPE if through == "pipes" else theirs
    with ours, theirs, subprocess.Popen([*TASKWAVE, "serve"], cwd=tmp_path, stdin=ends, stdout=ends) as server:
        watchdog = threading.Timer(60, server.kill)
        watchdog.start()
        theirs.close()
        with server.stdin or ours.makefile("wb") as requests, server.stdout or ours.makefile("rb") as replies:
            for line in (_request(0, "initialize", **HELLO), _request(1, "ping"), _request(2, "ping")):
                requests.write(line)
                requests.flush()
                assert "result" in json.loads(replies.readline())
            for number in range(3, 83):
                requests.write(_request(number, "tools/list", _meta={"padding": "x" * 40_000}))
            requests.flush()
            answers = [json.loads(replies.readline()) for _ in range(80)]
        ours.close()
        assert server.wait() == 0
        watchdog.cancel()
    assert sorted(answer["id"] for answer in answers if answer["result"]["tools"]) == list(range(3, 83))


@pytest.mark.skipif(sys.platform == "win32", reason="needs non-blocking pipes")
def test_pipes_that_the_client_made_non_blocking_work_and_slow_calls_are_answered_after_the_end_of_input(tmp_path):
    slow = (
        "import os, time, taskwave.cli, taskwave.store.db as db;"
        "os.set_blocking(0, False); os.set_blocking(1, False);"
        "db.reach = lambda point: time.sleep(0.1); taskwave.cli.main([])"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", slow], cwd=tmp_path, stdin=pipe, stdout=pipe) as server:
        server.stdin.write(_request(0, "initialize", **HELLO))
        server.stdin.flush()
        assert json.loads(server.stdout.readline())["id"] == 0
        lists = b"".join(_request(number, "tools/list") for number in range(1, 20))
        output, _ = server.communicate(lists + call_line(b'{"tasks":["t"]}'), timeout=60)
    answers = [json.loads(line) for line in output.splitlines()]
    assert (len(answers), answers[-1]["result"]["structuredContent"]["ids"]) == (20, ["tw-1"])


@pytest.mark.parametrize("asked_before_the_end", [True, False])
def test_at_the_end_of_input_a_call_that_waits_for_the_client_stores_nothing_and_others_go_on(
    local, asked_before_the_end
):
    local.add(goal={})
    slow = "import time, taskwave.cli as cli, taskwave.store.db as d; d.reach = lambda _: time.sleep(0.1); cli.main([])"
    pipe = subprocess.PIPE
    options = {"cwd": local.folder, "stdin": pipe, "stdout": pipe, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", slow], **options) as server:
        server.stdin.write(_request(0, "initialize", **HELLO | {"capabilities": {"sampling": {}}}))
        server.stdin.write(_request("1", "tools/call", name="decompose_task", arguments={"id": 1}))
        while asked_before_the_end and json.loads(server.stdout.readline()).get("method") != "sampling/createMessage":
            pass
        output, _ = server.communicate(call_line(b'{"tasks":["other"]}'), timeout=30)
    answers = [answer for answer in map(json.loads, output.splitlines()) if "method" not in answer and answer["id"]]
    assert {answer["id"]: answer.get("error", {}).get("code") for answer in answers} == {"1": -32000, "x": None}
    assert len(answers) == 2
    assert sorted(task["title"] for task in local.query_tasks()["tasks"]) == ["goal", "other"]


def test_a_client_whose_newest_version_is_refused_may_go_on_with_a_handshake(tmp_path):
    future = _request("new", "server/discover", _meta={VERSION: "2099-01-01", CAPABILITIES: {}})
    requests = future + _request(0, "initialize", **HELLO) + call_line(b'{"tasks":["t"]}')
    done = subprocess.run([*TASKWAVE, "serve"], cwd=tmp_path, input=requests, capture_output=True, timeout=60)
    refused, hello, created = map(json.loads, done.stdout.splitlines())
    assert (refused["error"]["code"], refused["error"]["data"]["supported"]) == (-32022, ["2026-07-28"])
    assert hello["result"]["protocolVersion"] == HELLO["protocolVersion"]
    assert created["result"]["structuredContent"]["ids"] == ["tw-1"]


def test_requests_may_come_from_a_file(tmp_path):
    (tmp_path / "in").write_bytes(_request(0, "initialize", **HELLO) + call_line(b'{"tasks":["t"]}'))
    with open(tmp_path / "in", "rb") as requests:
        done = subprocess.run([*TASKWAVE, "serve"], cwd=tmp_path, stdin=requests, capture_output=True, timeout=60)
    assert (done.returncode, [json.loads(line)["id"] for line in done.stdout.splitlines()]) == (0, [0, "x"])


def test_a_broken_store_still_serves_and_says_what_to_do(tmp_path):
    (tmp_path / "bad.db").write_text("garbage" * 100)
    with Wire("--db", tmp_path / "bad.db", "--read-only") as wire:
        names = [tool["name"] for tool in wire.request("tools/list")["result"]["tools"]]
        assert names == ["get_overview", "schedule_tasks", "query_tasks"]
        assert wire.call("get_overview")["error"]["code"] == "store_unavailable"
        assert "--read-only" in wire.call("create_tasks", tasks=["t"])["error"]["message"]
