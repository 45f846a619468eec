import json

import pytest

from taskwave import tools
from taskwave.model.limits import MESSAGE_BYTES
from tests.server.http.support import MCP_HEADERS, serving


def test_replies_are_the_tools_own(tw, db):
    with serving(tw.folder, db) as server:
        assert server.api("create_tasks", tasks='["a", "b"]')["ids"] == ["tw-1", "tw-2"]
        for tool in ("query_tasks", "schedule_tasks", "get_overview"):
            assert server.request("POST", f"/api/{tool}").json == tw.call(tool)


def test_every_tool_is_served_and_the_read_only_token_gets_those_that_read(server):
    needed = {"interpret_request": {"request": "what is ready"}}
    for tool in tools.ALL:
        refused = server.request("POST", f"/api/{tool}", {"no_such_argument": 1})
        assert refused.status == 400 and "no_such_argument" in refused.json["error"]["message"]
        answer = server.reader.request("POST", f"/api/{tool}", needed.get(tool, {}))
        assert answer.status == (200 if tools.load(tool).read_only else 403), tool
    assert server.reader.api("create_tasks", tasks=["a"])["error"]["code"] == "forbidden"
    assert server.api("get_overview")["state"] == "empty"


def test_a_read_only_server_refuses_writes_from_the_full_token(tmp_path):
    with serving(tmp_path, read_only=True) as server:
        assert server.request("POST", "/api/create_tasks", {"tasks": ["a"]}).status == 403
        listed = server.request("POST", "/mcp", {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}, server.session())
        assert [tool["name"] for tool in listed.json["result"]["tools"]] == list(tools.offered(read_only=True))


def test_errors_keep_their_codes_and_get_a_status(server):
    server.api("create_tasks", tasks=["a"])
    server.api("claim_task")
    for method, path, body, status, code, hint in [
        ("POST", "/api/claim_task", {"id": 1}, 409, "already_claimed", "claim_task"),
        ("POST", "/api/claim_task", {"id": 9}, 404, "not_found", "tw-9"),
        ("POST", "/api/create_tasks", {"tasks": ["x" * 1001]}, 413, "limit_exceeded", "1,000"),
        ("POST", "/api/claim", {}, 404, "invalid_input", "claim_task"),
        ("POST", "/api/claim_task", b"{oops", 400, "invalid_input", "Cannot parse"),
        ("POST", "/api/claim_task", b"[1]", 400, "invalid_input", "object"),
        ("POST", "/api/claim_task", b"[" * 100_000, 400, "invalid_input", "nested too deeply"),
        ("POST", "/api/claim_task", b'{"id":' + b"9" * 5000 + b"}", 400, "invalid_input", "Cannot parse"),
        ("GET", "/api/claim_task", None, 405, "invalid_input", "POST /api/<tool>"),
        ("POST", "/mcp/", {}, 404, "not_found", "/mcp,"),
        ("GET", "/nothing", None, 404, "not_found", "/events"),
    ]:
        answer = server.request(method, path, body)
        assert (answer.status, answer.json["error"]["code"]) == (status, code), path
        assert hint in answer.json["error"]["message"]
    assert server.api("get_overview")["change"] == 2


def test_half_an_emoji_and_bad_utf8_are_mended(server):
    server.request("POST", "/api/create_tasks", b'\xef\xbb\xbf{"tasks":["a \\ud83d","b \xff","\\ud83d\\ude00"]}')
    assert [task["title"] for task in server.api("query_tasks")["tasks"]] == ["a \ufffd", "b \ufffd", "😀"]


def test_a_remote_caller_imports_only_the_projects_own_files(tmp_path):
    (project := tmp_path / "project").mkdir()
    for folder in (tmp_path, project):
        (folder / "plan.md").write_text("- [ ] a step\n")
    with serving(project) as server:
        assert server.api("import_plan", path=str(tmp_path / "plan.md"))["error"]["code"] == "invalid_input"
        assert server.api("import_plan", path="plan.md")["created"] > 0


@pytest.mark.parametrize("path", ["/api/create_tasks", "/mcp"])
def test_a_body_may_reach_the_limit_and_not_pass_it(server, path):
    message, headers = {"tasks": ["a"]}, MCP_HEADERS
    if path == "/mcp":
        params = {"name": "create_tasks", "arguments": message}
        message, headers = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}, server.session()
    body = json.dumps(message).encode().ljust(MESSAGE_BYTES)
    for too_much in (body + b" ", iter([body, b" "])):  # with a declared length, and chunked
        answer = server.request("POST", path, too_much, headers)
        assert answer.status == 413 and b"limit_exceeded" in answer.body
    assert server.request("POST", path, body, headers).status == 200
    assert server.api("query_tasks")["total"] == 1


def test_health_says_only_whether_the_store_can_be_read(tmp_path):
    with serving(tmp_path, tmp_path / "plan.db") as server:
        assert server.holding(None).request("GET", "/health")[::2] == (200, b'{"status":"ok"}')
        assert not (tmp_path / "plan.db").exists()
        (tmp_path / "plan.db").write_text("not a database, and long enough to have a header" * 9)
        assert server.holding(None).request("GET", "/health")[::2] == (503, b'{"status":"store_unavailable"}')
        assert server.request("GET", "/events").status == server.request("POST", "/api/query_tasks").status == 503
