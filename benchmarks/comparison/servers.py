"""How each server is started, seeded and asked for the same things. Every reply is checked."""

import os
import shutil
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter

from comparison.shapes import Plan, title
from comparison.wire import FailedError, Json, Wire
from taskwave.model.limits import TASKS_PER_CREATE

RESULT = "Merged as 4f2a9c1; the tests pass."


class Server:
    name: str
    is_peer = False
    protocol_2026 = False
    wire: Wire

    def __init__(self, work: Path, size: int, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.size, self.command, self.environment = size, command, environment
        self.folder = work / f"{self.name}-{size}".replace(" ", "-")
        self.folder.mkdir()
        self.running = self.failed = False

    def start(self) -> tuple[float, list[Json]]:
        """Returns the seconds to its tool list, and that list."""
        self.wire = Wire(self.name, self.command, self.folder, self.environment)
        self.running = True
        return self.wire.greet(protocol_2026=self.protocol_2026)

    def stop(self) -> None:
        if self.running:
            self.running = False
            # Not every peer exits at the end of its input.
            self.wire.close(grace=0.3 if self.is_peer else 30)

    def expect(self, holds: object, what: str, reply: object) -> None:
        if not holds:
            raise FailedError(f"{self.name} did not {what}: {str(reply)[:500]}")


class TaskServer(Server, ABC):
    """Holds at most one task at a time. `n` is a task's place in the seeded plan."""

    @abstractmethod
    def get(self, n: int) -> None: ...

    @abstractmethod
    def create(self) -> None:
        """Add a task at the end of the plan."""

    @abstractmethod
    def claim(self) -> None:
        """Find the next task and mark it as taken."""

    @abstractmethod
    def finish(self) -> None: ...

    def hand_off(self) -> None:
        """Finish the held task and hold the next, in as few calls as the server allows."""
        self.finish()
        self.claim()


def _python_environment(bytecode: Path) -> dict[str, str]:
    """Bytecode goes to a folder that is sure to be writable. An untimed first start fills it."""
    dropped = ("TASKWAVE_", "PYTHONDONTWRITEBYTECODE")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    kept["TASKWAVE_BACKUPS"] = str(bytecode.with_name("automatic-backups"))
    # The base install is what is measured, whichever extras this environment has.
    return kept | {"PYTHONPYCACHEPREFIX": str(bytecode), "TASKWAVE_SEMANTIC": "off"}


class NoOp(Server):
    name = "no-op"

    def __init__(self, work: Path, bytecode: Path) -> None:
        command = [sys.executable, "-P", str(Path(__file__).with_name("noop.py"))]
        super().__init__(work, 0, command, _python_environment(bytecode))

    def import_sdk(self) -> float:
        """The seconds that `import mcp.server` takes in a new process, without the interpreter's start and exit."""
        program = "import time; began = time.perf_counter(); import mcp.server; print(time.perf_counter() - began)"
        return float(subprocess.check_output([sys.executable, "-P", "-c", program], env=self.environment))


class Taskwave(TaskServer):
    name = "Taskwave"

    def __init__(self, work: Path, plan: Plan, bytecode: Path) -> None:
        command = [sys.executable, "-m", "taskwave", "serve", "--project", "."]
        super().__init__(work, len(plan), command, _python_environment(bytecode))
        self._plan, self._count = plan, len(plan)
        self._held: Json = {}

    def compile(self) -> None:
        """Compile the whole package, as an installer does. A first start leaves out what is imported later."""
        program = "import compileall, taskwave; compileall.compile_dir(taskwave.__path__[0], quiet=1)"
        subprocess.run([sys.executable, "-P", "-c", program], env=self.environment, check=True)

    def seed(self, kept: Path) -> float | None:
        """Copy the project from `kept`, making it first if need be. Returns the seconds that making it took."""
        if kept.exists():
            shutil.copytree(kept, self.folder, dirs_exist_ok=True)
            return None
        try:
            self.start()
            self.wire.call("get_overview")  # a first call also waits for the rest of the start
            started = self.wire.seconds
            for first in range(0, self.size, TASKS_PER_CREATE):
                numbers = range(first, min(first + TASKS_PER_CREATE, self.size))
                reply = self.wire.call("create_tasks", tasks=[self._draft(n, first) for n in numbers])
                self.expect(reply["ids"] == [_id(n) for n in numbers], "create the tasks", reply)
        finally:
            self.stop()
        # Renamed when whole, so that an interrupted run leaves nothing that looks seeded.
        shutil.copytree(self.folder, partial := kept.with_suffix(".partial"), dirs_exist_ok=True)
        partial.rename(kept)
        return self.wire.seconds - started

    def _draft(self, n: int, first: int) -> Json:
        def name(other: int) -> str:
            return f"k{other}" if other >= first else _id(other)

        step = self._plan[n]
        parent = {} if step.parent is None else {"parent": name(step.parent)}
        return {"key": name(n), "title": step.title, "depends_on": list(map(name, step.needs)), **parent}

    def get(self, n: int) -> None:
        reply = self.wire.call("query_tasks", ids=[_id(n)])
        self.expect(reply["tasks"][0]["title"] == self._plan[n].title, "get the task", reply)

    def create(self) -> None:
        # Waiting for the newest task lengthens the longest chain, which is the costly case.
        draft = {"title": title(self._count), "parent": _id(0), "depends_on": [_id(self._count - 1)]}
        reply = self.wire.call("create_tasks", tasks=[draft])
        self.expect(reply["ids"] == [_id(self._count)], "create the task", reply)
        self._count += 1

    def claim(self) -> None:
        self._hold(self.wire.call("claim_task", agent="bench"))

    def finish(self) -> None:
        self._finish()

    def hand_off(self) -> None:
        self._hold(self._finish(claim_next=True).get("next", {}))

    def _hold(self, brief: Json) -> None:
        self.expect(brief.get("task", {}).get("status") == "active", "hand out a task", brief)
        self._held = {"id": brief["task"]["id"], "token": brief["token"]}

    def _finish(self, **more: bool) -> Json:
        reply = self.wire.call("finish_task", **self._held, result=RESULT, **more)
        self.expect(reply["task"]["status"] == "done", "finish the task", reply)
        return reply

    def overview(self) -> None:
        reply = self.wire.call("get_overview")
        self.expect(reply["goals"][0]["id"] == _id(0), "show the goal", reply)

    def search(self, word: str) -> None:
        reply = self.wire.call("query_tasks", text=word)
        self.expect(any(word in task["title"] for task in reply.get("tasks", ())), f"find {word}", reply)

    def schedule(self) -> None:
        self._check_schedule(self.wire.call("schedule_tasks"))

    def _check_schedule(self, reply: Json) -> None:
        self.expect(reply.get("waves") and reply["critical_path"].get("ids"), "schedule the plan", reply)

    def slowest_call_during_schedule(self) -> float:
        """Read and write by turns, one call at a time, until a schedule that was asked for first is answered."""
        schedule: int | None = self.wire.ask("schedule_tasks")
        waits: list[float] = []
        while schedule is not None:
            began = perf_counter()
            if len(waits) % 2:
                # On the goal: the tasks that are handed off later must stay plain.
                self.wire.ask("update_task", id=_id(0), note="Still here")
            else:
                self.wire.ask("query_tasks", ids=[_id(1)])
            while (answer := self.wire.answer())[0] == schedule:
                self._check_schedule(answer[1])
                schedule = None
            waits.append(perf_counter() - began)
        return max(waits)

    def status_command(self) -> float:
        command = [sys.executable, "-m", "taskwave", "status", "--project", "."]
        began = perf_counter()
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, check=False)
        seconds = perf_counter() - began
        shown = done.returncode == 0 and self._plan[0].title.encode() in done.stdout
        self.expect(shown, "print the status", (done.stdout + done.stderr)[-500:].decode(errors="replace"))
        return seconds


class Before(Taskwave):
    """Taskwave from an earlier checkout, with this environment's libraries."""

    name = "before"

    def __init__(self, work: Path, plan: Plan, bytecode: Path, checkout: Path) -> None:
        super().__init__(work, plan, bytecode)
        self.environment = {**self.environment, "PYTHONPATH": str(checkout.resolve())}


def _id(n: int) -> str:
    return f"tw-{n + 1}"
