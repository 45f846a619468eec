import json
import os
import socket
import stat
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.testclient import TestClient

from taskwave import TaskwaveError
from taskwave.server.http import serve as http
from taskwave.server.http import tokens as http_tokens
from taskwave.server.http.guard import Hosts
from taskwave.server.http.streams import Streams
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.server.http.support import serving
from tests.support import cli

OPEN = [("GET", "/"), ("GET", "/health"), ("GET", "/static/missing.js")]
CLOSED = [
    ("POST", "/mcp"),
    ("GET", "/mcp"),
    ("DELETE", "/mcp"),
    ("POST", "/api/get_overview"),
    ("GET", "/events"),
    ("GET", "/board/anything"),
    ("GET", "/no-such-route"),
    ("POST", "/health"),
]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


def test_only_the_page_its_files_and_health_need_no_token(server):
    assert [server.holding(None).request(*route).status for route in OPEN] == [200, 200, 404]
    for token in (None, "wrong", server.token[:-1], server.token + "0", "é"):
        for route in CLOSED:
            answer = server.holding(token).request(*route)
            assert (answer.status, answer.json["error"]["code"]) == (401, "unauthorized"), route
            assert answer.headers["www-authenticate"].startswith("Bearer")


def test_a_token_counts_only_as_a_bearer_header(server):
    stranger, token = server.holding(None), server.token
    assert stranger.request("POST", f"/api/get_overview?token={token}").status == 401
    for headers in ({"cookie": f"token={token}"}, {"authorization": f"Basic {token}"}, {"authorization": token}):
        assert stranger.request("POST", "/api/get_overview", headers=headers).status == 401
    assert stranger.request("POST", "/api/get_overview", headers={"authorization": f"bearer  {token}"}).status == 200


def test_the_boards_data_is_only_read(server):
    answer = server.request("POST", "/board/anything")
    assert (answer.status, answer.headers["allow"]) == (405, "GET, HEAD")
    assert server.link == f"{server.url}/#token={server.token}"


def test_host_and_origin_are_checked_on_every_route_even_with_a_token(server):
    for method, path in OPEN + CLOSED:
        assert server.request(method, path, headers={"host": "other.example"}).status == 421, path
        assert server.request(method, path, headers={"origin": "http://other.example"}).status == 403, path
    answer = server.request("POST", "/api/get_overview", headers={"origin": server.url})
    assert answer.status == 200
    assert (answer.headers["cache-control"], answer.headers["x-content-type-options"]) == ("no-store", "nosniff")
    assert "access-control-allow-origin" not in answer.headers


@pytest.mark.parametrize(
    ("bound", "host", "origin", "status"),
    [
        ("127.0.0.1", "localhost:9000", "http://localhost:9000", 200),
        ("127.0.0.1", "LOCALHOST.", None, 200),
        ("127.0.0.1", "[::1]:80", "http://[::1]", 200),
        ("127.0.0.1", "localhost.other.example", None, 421),
        ("127.0.0.1", "localhost:80@other.example", None, 421),
        ("127.0.0.1", "192.0.2.7", None, 421),
        ("127.0.0.1", "", None, 421),
        ("127.0.0.1", "localhost:9000", "http://localhost:3000", 403),
        ("127.0.0.1", "localhost:9000", "null", 403),
        ("127.0.0.1", "localhost:9000", "", 403),
        ("192.0.2.7", "192.0.2.7:9000", "http://192.0.2.7:9000", 200),
        ("192.0.2.7", "other.example", None, 421),
        ("box.example", "box.example:9000", None, 200),
        ("0.0.0.0", "192.0.2.7:9000", None, 200),
        ("0.0.0.0", socket.gethostname(), None, 200),
        ("0.0.0.0", "other.example:9000", "http://other.example:9000", 421),
        ("0.0.0.0", "192.0.2.7:9000", "http://192.0.2.8:9000", 403),
        ("::", "[2001:db8::1]:9000", None, 200),
        ("::", "other.example", None, 421),
        ("0.0.0.0", "plan.example", "https://plan.example", 200),
        ("127.0.0.1", "127.0.0.1:9000", "https://plan.example", 200),
        ("127.0.0.1", "127.0.0.1:9000", "https://plan.example.other.example", 403),
    ],
)
def test_every_bind_address_answers_only_to_its_own_names(tmp_path, bound, host, origin, status):
    project = Project(locate(None, tmp_path))
    app = http.build(project, http_tokens.Tokens("full", "read", ""), Hosts(bound, ["Plan.Example:443"]), Streams())
    headers = {"host": host} | ({} if origin is None else {"origin": origin})
    assert TestClient(app).get("/", headers=headers).status_code == status


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has all of 127.0.0.0/8")
def test_a_server_on_another_address_is_guarded_too(tmp_path):
    with serving(tmp_path, host="127.0.0.2") as server:
        assert server.url.startswith("http://127.0.0.2:")
        assert server.api("get_overview")["state"] == "empty"
        assert server.request("POST", "/mcp", headers={"host": "other.example"}).status == 421
        assert server.request("POST", "/mcp", headers={"origin": "http://other.example"}).status == 403


@posix
def test_the_token_is_made_once_kept_private_and_kept_out_of_git(tmp_path):
    location = locate(None, tmp_path)
    with ThreadPoolExecutor(8) as pool:
        (token,) = {tokens.full for tokens in pool.map(http_tokens.load, [location] * 8)}
    path = location.folder / "http-token"
    assert len(token) == 48 and stat.S_IMODE(path.stat().st_mode) == 0o600
    assert sorted(os.listdir(location.folder)) == [".gitignore", "http-token"]
    assert json.loads(cli("serve", "--http", "--show-tokens").output)["token"] == token

    path.chmod(0o644)
    with pytest.raises(TaskwaveError, match="Other users can open"):
        http_tokens.load(location)


def test_tokens_from_the_environment_make_no_file(tmp_path, monkeypatch):
    location, derived = locate(None, tmp_path), []
    for token in ("one-long-enough-token", "another-long-enough-token", "one-long-enough-token"):
        monkeypatch.setenv("TASKWAVE_HTTP_TOKEN", token)
        tokens = http_tokens.load(location)
        assert tokens.full == token and token not in tokens.read_only + repr(tokens)
        derived.append(tokens.read_only)
    assert derived[0] == derived[2] != derived[1]
    monkeypatch.setenv("TASKWAVE_HTTP_READ_TOKEN", "a-chosen-token-for-reading")
    assert http_tokens.load(location).is_read_only("Bearer a-chosen-token-for-reading") is True
    assert not location.folder.exists()


@pytest.mark.parametrize(("full", "read"), [("two words and some more", ""), ("the-very-same-token",) * 2])
def test_a_token_that_cannot_work_is_refused_without_being_shown(monkeypatch, full, read):
    monkeypatch.setenv("TASKWAVE_HTTP_TOKEN", full)
    monkeypatch.setenv("TASKWAVE_HTTP_READ_TOKEN", read)
    result = cli("serve", "--show-tokens")
    assert result.exit_code == 1 and "TASKWAVE_HTTP_" in result.output and full not in result.output
