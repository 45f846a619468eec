"""Helpers that the tests share."""

import asyncio
import json
import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from taskwave import TaskwaveError, tools
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.service.transfer.verify import verify

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
TASKWAVE = [sys.executable, "-m", "taskwave"]


class Desk:
    """A real store under a clock that the test moves. Each tool is a method; `verify` must pass at the end."""

    def __init__(self, folder, db=None):
        self.folder = Path(folder)
        self.now = 1_800_000_000.0
        self.project = Project(locate(db, folder), clock=lambda: self.now)
        self.check_at_exit = True
        self._runner = asyncio.Runner()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if self.check_at_exit and failure is None:
                assert self.run(verify(self.project))["problems"] == []
        finally:
            self.run(self.project.close())
            self._runner.close()

    def run(self, coroutine):
        return self._runner.run(coroutine)

    def call(self, tool, /, **arguments):
        return self.run(tools.call(self.project, tool, arguments))

    def __getattr__(self, name):
        if name not in tools.ALL:
            raise AttributeError(name)
        return partial(self.call, name)

    def refused(self, code, tool, /, **arguments):
        """The error of a call that must fail with `code` and change nothing."""
        before = self.run(self.project.read(lambda plan: plan.totals))
        with pytest.raises(TaskwaveError) as caught:
            self.call(tool, **arguments)
        assert caught.value.code == code, caught.value.message
        assert self.run(self.project.read(lambda plan: plan.totals)) == before
        return caught.value

    def add(self, **tasks):
        """Create tasks whose keys and titles are the keywords, in order."""
        return self.create_tasks(tasks=[{"key": key, "title": key, **fields} for key, fields in tasks.items()])

    def get(self, task, **arguments):
        return self.query_tasks(ids=[task], **arguments)["tasks"][0]

    def statuses(self):
        return {task["title"]: task["status"] for task in self.query_tasks(limit=400).get("tasks", ())}

    def act(self, task, action, **arguments):
        return self.update_task(id=task, action=action, **arguments)

    def follow(self, advice):
        """Make the first call that a message or a `fix` spells out."""
        call = re.search(r"(\w+) (\{.*)", advice)
        return self.call(call[1], **json.JSONDecoder().raw_decode(call[2])[0])

    def configure(self, **settings):
        path = self.folder / ".taskwave" / "config.toml"
        path.parent.mkdir(exist_ok=True)
        stamp = path.stat().st_mtime_ns if path.exists() else 0
        path.write_text("".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items()))
        os.utime(path, ns=(stamp + 10**9, stamp + 10**9))


def cli(*arguments, **options):
    """Run a command in this process, from the working folder."""
    from click.testing import CliRunner

    from taskwave.cli import main

    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False, **options)


class Wire:
    """A real server process, spoken to in raw JSON-RPC lines."""

    def __init__(self, *arguments, command=(*TASKWAVE, "serve"), version="2025-11-25", **options):
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
        )
        self._version, self._id = version, 0

    def __enter__(self):
        client = {"name": "test", "version": "0"}
        self.hello = self.request("initialize", protocolVersion=self._version, capabilities={}, clientInfo=client)
        self.send({"jsonrpc": "2.0", "method": "notifications/initialized"})
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def send(self, message):
        self.process.stdin.write((message if isinstance(message, bytes) else json.dumps(message).encode()) + b"\n")
        self.process.stdin.flush()

    def receive(self):
        line = self.process.stdout.readline()
        if not line.endswith(b"\n"):
            raise EOFError("The server has gone.")
        return json.loads(line)

    def request(self, method, /, **params):
        self._id += 1
        self.send({"jsonrpc": "2.0", "id": self._id, "method": method, "params": params})
        while (message := self.receive()).get("id") != self._id:
            pass
        return message

    def call(self, tool, /, **arguments):
        return self.request("tools/call", name=tool, arguments=arguments)["result"]["structuredContent"]
