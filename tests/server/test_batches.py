"""JSON-RPC batches and the code for a missing resource, which differ between protocol versions."""

import json

import pytest

from tests.server.http.support import MCP_HEADERS, serving
from tests.support import Wire


def request(request_id, method, **params):
    return {"jsonrpc": "2.0", "id": request_id, "method": method, "params": params}


NOTICE = {"jsonrpc": "2.0", "method": "notifications/initialized"}
BATCH = [
    request("a", "tools/call", name="create_tasks", arguments={"tasks": ["t"]}),
    NOTICE,
    request("b", "resources/read", uri="taskwave://task/tw-9"),
    request("c", "resources/subscribe", uri="taskwave://nothing"),
    request("d", "initialize"),
    request("e", "prompts/get", name="nothing"),
    7,
]


def check(replies):
    codes = {reply["id"]: reply.get("error", {}).get("code") for reply in replies}
    assert codes == {"a": None, "b": -32002, "c": -32002, "d": -32600, "e": -32602, None: -32600}
    assert len(replies) == len(codes)


def test_a_batch_on_stdio_gets_one_list_of_replies(tmp_path):
    with Wire("--project", tmp_path, version="2025-03-26") as wire:
        wire.send([NOTICE])  # which gets no reply
        wire.send(BATCH)
        check(wire.receive())
        wire.send([])
        assert wire.receive()["error"]["code"] == -32600
        assert wire.call("query_tasks")["total"] == 1


@pytest.mark.parametrize("version", ["2025-03-26", "2025-06-18"])
def test_a_batch_over_http_is_taken_only_on_the_version_that_has_them(tmp_path, version):
    with serving(tmp_path) as server:
        client = {"name": "test", "version": "0"}
        hello = request(0, "initialize", protocolVersion=version, capabilities={}, clientInfo=client)
        session = server.request("POST", "/mcp", hello, MCP_HEADERS).headers["mcp-session-id"]
        headers = MCP_HEADERS | {"mcp-session-id": session}

        def post(batch):
            return server.request("POST", "/mcp", json.dumps(batch).encode(), headers)

        if version != "2025-03-26":
            assert (post(BATCH).status, server.api("query_tasks")["total"]) == (400, 0)
            return
        assert (post([NOTICE]).status, post([]).status) == (202, 400)
        check([json.loads(line[5:]) for line in post(BATCH).body.splitlines() if line.startswith(b"data:")])
        server.request("DELETE", "/mcp", headers=headers)
        assert post(BATCH).status == 404
