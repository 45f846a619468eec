from contextlib import asynccontextmanager

import anyio
import httpx2
import pytest
from mcp import Client, MCPError
from mcp.client.streamable_http import streamable_http_client

from taskwave import tools
from taskwave.model.limits import MESSAGE_BYTES
from taskwave.server import messages
from tests.server.http.support import MCP_HEADERS

both_eras = pytest.mark.parametrize("mode", ["auto", "legacy"])


@asynccontextmanager
async def connected(caller, mode, **options):
    async with (
        httpx2.AsyncClient(headers=caller.authorization(), timeout=60, trust_env=False) as http,
        Client(streamable_http_client(f"{caller.url}/mcp", http_client=http), mode=mode, **options) as client,
    ):
        yield client


@both_eras
async def test_a_client_works_through_a_plan(server, mode):
    async with connected(server, mode) as client:
        assert tuple(tool.name for tool in (await client.list_tools()).tools) == tools.DEFAULT
        await client.call_tool("create_tasks", {"tasks": ["half \ufffd, whole 😀"]})
        claim = (await client.call_tool("claim_task", {})).structured_content
        finished = await client.call_tool("finish_task", {"id": "tw-1", "token": claim["token"]})
        assert finished.structured_content["task"]["status"] == "done"
        assert "😀" in (await client.read_resource("taskwave://task/tw-1")).contents[0].text
        with pytest.raises(MCPError, match="limit_exceeded"):
            await client.call_tool("create_tasks", {"tasks": ["x" * MESSAGE_BYTES]})
        assert (await client.call_tool("get_overview", {})).structured_content["state"] == "done"


@both_eras
async def test_the_read_only_token_can_neither_see_nor_call_a_tool_that_writes(server, mode):
    server.api("create_tasks", tasks=["a"])
    async with connected(server.reader, mode) as client:
        listed = (await client.list_tools()).tools
        assert listed and all(tool.annotations.read_only_hint for tool in listed)
        assert (await client.call_tool("query_tasks", {})).structured_content["total"] == 1
        assert (await client.call_tool("claim_task", {})).is_error
    assert server.api("get_overview")["change"] == 1


def test_the_read_only_token_cannot_use_a_full_tokens_session(server):
    session, params = server.session(), {"name": "create_tasks", "arguments": {"tasks": ["a"]}}
    call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
    assert server.reader.request("POST", "/mcp", call, session).status == 404
    assert server.request("POST", "/mcp", call, session).json["result"]["structuredContent"]["ids"] == ["tw-1"]


async def test_a_modern_listener_hears_of_a_change(server):
    async with (
        connected(server.reader, "auto") as client,
        client.listen(resource_subscriptions=["taskwave://ready"]) as changes,
    ):
        server.api("create_tasks", tasks=["a"])
        with anyio.fail_after(30):
            assert (await anext(changes)).uri == "taskwave://ready"


def test_a_legacy_subscriber_hears_of_a_change(server):
    session = server.session()
    with server.open("GET", "/mcp", headers=session) as stream:
        subscribe = {"jsonrpc": "2.0", "id": 1, "method": "resources/subscribe", "params": {"uri": "taskwave://ready"}}
        assert server.request("POST", "/mcp", subscribe, session).json["result"] == {}
        server.api("create_tasks", tasks=["a"])
        assert b"resources/updated" in next(line for line in stream if line.startswith(b"data:"))


def test_a_malformed_message_gets_the_answer_that_stdio_gives(server):
    eras = (server.session(), MCP_HEADERS | {"mcp-protocol-version": "2026-07-28"})
    for body in (
        b"",
        b'{"jsonrpc":"2.0","id":7,"method":"ping","params":{oops',
        b'[{"jsonrpc":"2.0","id":1,"method":"ping"}]',
        b'{"id":3,"method":"ping"}',
        b'{"jsonrpc":"2.0","id":4,"method":"ping","params":[]}',
        b'{"jsonrpc":"2.0","id":1.5,"method":"ping"}',
        b'{"jsonrpc":"2.0","id":5,"method":"ping","params":' + b"[" * 100_000,
    ):
        with pytest.raises(messages.RefusedError) as on_stdio:
            messages.parse(body)
        for headers in eras:
            answer = server.request("POST", "/mcp", body, headers)
            assert (answer.status, answer.json) == (400, on_stdio.value.answer)


def test_half_an_emoji_is_mended_in_both_eras(server):
    modern = {"mcp-protocol-version": "2026-07-28", "mcp-method": "tools/call", "mcp-name": "create_tasks"}
    meta = {"io.modelcontextprotocol/protocolVersion": "2026-07-28", "io.modelcontextprotocol/clientCapabilities": {}}
    for headers, extra in ((server.session(), {}), (MCP_HEADERS | modern, {"_meta": meta})):
        params = {"name": "create_tasks", "arguments": {"tasks": ["cut \ud83d"]}, **extra}
        server.request("POST", "/mcp", {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}, headers)
    assert [task["title"] for task in server.api("query_tasks")["tasks"]] == ["cut \ufffd"] * 2
