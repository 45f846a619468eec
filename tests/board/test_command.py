"""`taskwave board` as a process, and what it serves."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from urllib.parse import parse_qs, urlsplit

import httpx2
import pytest

from taskwave import tools
from taskwave.board import app, assets
from taskwave.cli.commands.servers.serve import PORT
from tests.support import TASKWAVE, cli


@contextmanager
def board(*arguments, **options):
    """Yields the process, its address and what the link's fragment holds."""
    with subprocess.Popen([*TASKWAVE, "board", *arguments], stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            link = urlsplit(process.stdout.readline().strip())
            yield process, f"http://{link.netloc}", {name: value for name, (value,) in parse_qs(link.fragment).items()}
        finally:
            process.terminate()


@pytest.mark.skipif(os.name != "posix", reason="the stand-in browser is a POSIX command line")
def test_the_command_opens_a_link_that_works_and_stops_cleanly(local):
    local.add(goal={})
    browser = f'{sys.executable} -c "import sys; print(sys.argv[1])" %s'
    with board("1", "--port", "0", "--agent", "Ada L", env=os.environ | {"BROWSER": browser}) as (process, url, place):
        assert process.stdout.readline().startswith(f"{url}/#token=")
        assert (place["goal"], place["agent"]) == ("tw-1", "Ada L")
        with httpx2.Client(base_url=url, trust_env=False) as client:
            page = client.get("/")
            assert "default-src 'none'; script-src 'self';" in page.headers["content-security-policy"]
            assert client.get("/static/board.js").headers["content-type"].startswith("text/javascript")
            assert client.get("/static/web.py").status_code == 404
            assert client.get("/board/plan").status_code == 401
            client.headers["authorization"] = f"Bearer {place['token']}"
            assert client.get("/board/task?id=1").json().items() >= {"title": "goal", "read_only": False}.items()
            assert client.get("/board/task?id=2").status_code == 404
    assert process.returncode == 0


def test_a_second_board_takes_a_free_port_and_a_read_only_one_refuses_writes(local):
    with socket.socket() as first:
        with suppress(OSError):  # something else may hold the port already
            first.bind(("127.0.0.1", PORT))
            first.listen()
        with board("--no-open", "--read-only") as (_, url, place):
            assert not url.endswith(f":{PORT}")
            with httpx2.Client(
                base_url=url, headers={"authorization": f"Bearer {place['token']}"}, trust_env=False
            ) as client:
                assert client.get("/board/plan").json()["read_only"] is True
                assert client.post("/api/create_tasks", content=json.dumps({"tasks": ["a"]})).status_code == 403


def test_a_wrong_goal_or_a_taken_port_is_told_before_anything_opens(local):
    assert "not_found" in cli("board", "tw-4", "--no-open").stderr
    assert "invalid_input" in cli("board", "shipping", "--no-open").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("board", "--no-open", "--port", taken.getsockname()[1])
    assert (result.exit_code, "conflict" in result.stderr) == (1, True)


def test_the_app_is_one_document_that_needs_nothing_else():
    assert tools.load("schedule_tasks").app == app.URI
    page = assets.single_page()
    assert not re.search(r"^\s*(import|export)\b", page, re.MULTILINE), "a form that assets.py cannot link"
    assert (page.count("</script"), page.count("<!--"), page.count("<link")) == (1, 0, 0)


def test_no_file_names_another_host():
    addresses = {found for text in assets.static().values() for found in re.findall(r"https?://\w[^\s\"')]*", text)}
    assert addresses == {"http://www.w3.org/2000/svg"}
