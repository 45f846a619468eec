"""The other task servers. Each gets a scratch home folder, none of our environment, and its telemetry off.

Neither can create tasks in bulk, so their stores are written directly.
"""

import json
import os
import shutil
import sqlite3
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from comparison.servers import TaskServer
from comparison.shapes import Plan, flattened, title
from comparison.wire import Json


class Peer(TaskServer):
    is_peer = True

    def __init__(self, work: Path, plan: Plan, command: Sequence[str], dead_end: str) -> None:
        environment = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
        super().__init__(work, len(plan), command, environment)
        environment |= dict.fromkeys(("HOME", "USERPROFILE", "TASK_ORCHESTRATOR_HOME"), str(self.folder))
        environment |= {"DO_NOT_TRACK": "1", "TASKMASTER_SKIP_AUTO_UPDATE": "1", "TM_BASE_DOMAIN": dead_end}
        environment["TASK_MASTER_TOOLS"] = "all"
        self._plan, self._count = plan, len(plan)
        self._held: Json = {}

    @abstractmethod
    def seed(self) -> None: ...


class Allpepper(Peer):
    name = "allpepper"

    def seed(self) -> None:
        try:
            self.start()  # it makes its tables
        finally:
            self.stop()
        rows = []
        for n, needs in flattened(self._plan).items():
            made = (datetime(2020, 1, 1, tzinfo=UTC) + timedelta(seconds=n)).isoformat()
            rows.append((_uuid(n), self._plan[n].title, json.dumps(list(map(_uuid, needs))), made, made))
        with closing(sqlite3.connect(self.folder / "tasks.db")) as db, db:
            db.executemany(
                "INSERT INTO tasks (id, title, blocked_by, created_at, modified_at, summary, priority, complexity) "
                "VALUES (?, ?, ?, ?, ?, '', 'MEDIUM', 5)",
                rows,
            )

    def _data(self, tool: str, **arguments: Any) -> Json:
        reply = self.wire.call(tool, **arguments)
        self.expect(reply.get("data"), f"give data for {tool}", reply)
        data: Json = reply["data"]
        return data

    def get(self, n: int) -> None:
        data = self._data("query_container", containerType="task", operation="get", id=_uuid(n))
        self.expect(self._plan[n].title in str(data), "get the task", data)

    def create(self) -> None:
        # Its create takes no prerequisite, and the second call that adds one is not charged.
        fields = {"title": title(self._count), "summary": "-", "priority": "MEDIUM", "complexity": 5}
        data = self._data("manage_container", containerType="task", operation="create", **fields)
        self.expect(title(self._count) in str(data), "create the task", data)
        self._count += 1

    def claim(self) -> None:
        self._held = self._data("get_next_task")
        self._advance("ACTIVE")

    def finish(self) -> None:
        self._advance("CLOSED")

    def _advance(self, status: str) -> None:
        task = self._data("advance", containerType="task", id=self._held["id"], version=self._held["version"])["task"]
        self.expect(task["status"] == status, f"make the task {status}", task)
        self._held = task


def _uuid(n: int) -> str:
    return f"{n:032x}"


class TaskMaster(Peer):
    name = "Task Master"

    def seed(self) -> None:
        folder = self.folder / ".taskmaster"
        (folder / "tasks").mkdir(parents=True)
        (folder / "config.json").write_text(json.dumps({"global": {"anonymousTelemetry": False}}))
        plain = {"description": "", "status": "pending", "priority": "medium", "subtasks": []}
        tasks = [
            {"id": n, "title": self._plan[n].title, "dependencies": needs, **plain}
            for n, needs in flattened(self._plan).items()
        ]
        (folder / "tasks" / "tasks.json").write_text(json.dumps({"master": {"tasks": tasks}}))

    def _data(self, tool: str, **arguments: Any) -> Json:
        data: Json = self.wire.call(tool, projectRoot=str(self.folder), **arguments)["data"]
        return data

    def get(self, n: int) -> None:
        data = self._data("get_task", id=str(n))
        self.expect(self._plan[n].title in str(data), "get the task", data)

    def create(self) -> None:
        # With a title and a description it calls no model.
        data = self._data("add_task", title=title(self._count), description="-", dependencies=str(self._count - 1))
        self.expect(str(data.get("taskId")) == str(self._count), "create the task", data)
        self._count += 1

    def claim(self) -> None:
        data = self._data("next_task")
        self.expect((data.get("nextTask") or {}).get("status") == "pending", "offer a task", data)
        self._held = data["nextTask"]
        self._set("in-progress")

    def finish(self) -> None:
        self._set("done")

    def _set(self, status: str) -> None:
        data = self._data("set_task_status", id=str(self._held["id"]), status=status)
        self.expect([task["newStatus"] for task in data["tasks"]] == [status], f"make the task {status}", data)


class Installed(NamedTuple):
    kind: type[Peer]
    version: str
    command: list[str]


def installed(folder: Path) -> list[Installed]:
    modules = folder.resolve() / "node_modules"
    bun = next(map(str, sorted(modules.glob("@oven/*/bin/bun*"))), None) or shutil.which("bun")
    allpepper, master = modules / "@allpepper" / "task-orchestrator", modules / "task-master-ai"
    candidates: list[tuple[type[Peer], Path, str | None, list[str]]] = [
        # Without --stdio it also opens a port.
        (Allpepper, allpepper, bun, ["--no-install", str(allpepper / "src" / "server.ts"), "--stdio"]),
        (TaskMaster, master, shutil.which("node"), [str(master / "dist" / "mcp-server.js")]),
    ]
    return [
        Installed(kind, json.loads((package / "package.json").read_bytes())["version"], [runtime, *arguments])
        for kind, package, runtime, arguments in candidates
        if runtime and package.is_dir()
    ]
