"""Real HTTP servers, and a plain client for them."""

import http.client
import json
import os
import re
import subprocess
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from anyio.from_thread import start_blocking_portal

from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.support import TASKWAVE

TOKEN = "a-token-that-only-tests-use"
MCP_HEADERS = {"content-type": "application/json", "accept": "application/json, text/event-stream"}


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        """The body, or the data of its last event."""
        return json.loads(self.body.strip().splitlines()[-1].removeprefix(b"data: "))


class Stream:
    def __init__(self, response):
        self.response = response

    def frame(self):
        """The next frame's fields. A comment is the field with no name; at a clean end there are none."""
        lines = iter(lambda: self.response.readline().decode().rstrip("\n"), "")
        return dict(line.split(": ", 1) for line in lines)

    def next(self, event):
        """The data of the next event of this kind."""
        while (frame := self.frame()).get("event") != event:
            assert frame, "the stream has ended"
        return json.loads(frame["data"])


class Caller:
    def __init__(self, url, token=TOKEN):
        self.url, self.address, self.token = url, url.removeprefix("http://"), token

    def authorization(self):
        return {"authorization": f"Bearer {self.token}"} if self.token else {}

    def holding(self, token):
        return Caller(self.url, token)

    @contextmanager
    def open(self, method, path, body=None, headers=None):
        with closing(http.client.HTTPConnection(self.address, timeout=60)) as connection:
            body = json.dumps(body).encode() if isinstance(body, dict) else body
            connection.request(method, path, body, self.authorization() | (headers or {}))
            with connection.getresponse() as response:
                yield response

    def request(self, method, path, body=None, headers=None):
        with self.open(method, path, body, headers) as response:
            return Answer(response.status, response.headers, response.read())

    def api(self, tool, /, **arguments):
        return self.request("POST", f"/api/{tool}", arguments).json

    @contextmanager
    def events(self, query="", headers=None):
        with self.open("GET", f"/events{query}", headers=headers) as response:
            assert response.status == 200, response.read()
            yield Stream(response)

    def session(self):
        """The headers of a new legacy MCP session."""
        params = {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "test", "version": "0"}}
        hello = {"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": params}
        session = self.request("POST", "/mcp", hello, MCP_HEADERS).headers["mcp-session-id"]
        headers = MCP_HEADERS | {"mcp-session-id": session}
        self.request("POST", "/mcp", {"jsonrpc": "2.0", "method": "notifications/initialized"}, headers)
        return headers


class Server(Caller):
    """A `taskwave serve --http` process on a free port."""

    def __init__(self, *arguments):
        command = [*TASKWAVE, "serve", "--http", "--port", "0", *map(str, arguments)]
        environment = os.environ | {"TASKWAVE_HTTP_TOKEN": TOKEN}
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment)
        self.banner = ""
        while "Token:" not in self.banner:
            line = self.process.stderr.readline()
            assert line, f"the server did not start: {self.banner}"
            self.banner += line
        super().__init__(re.search(r"(http://\S+)/mcp", self.banner)[1])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.process.stderr.close()


@contextmanager
def serving(folder, db=None, **options):
    """The same server on a thread of this process, which starts much sooner."""
    from taskwave.server.http import serve as server

    with ExitStack() as stack:
        portal = stack.enter_context(start_blocking_portal())
        project = stack.enter_context(portal.wrap_async_context_manager(Project(locate(db, folder))))
        running = stack.enter_context(portal.wrap_async_context_manager(server.running(project, **options)))
        caller = Caller(running.url, running.tokens.full)
        caller.reader, caller.link = caller.holding(running.tokens.read_only), running.link
        yield caller
