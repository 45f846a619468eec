"""A plan in this process, and the cost of the calls that are made on it."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from taskwave import tools
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project

Json = dict[str, Any]
_TASKS_A_CREATE = 1_000


class Plan:
    """A real SQLite store. `meter` reads a running total: processor seconds, unless a test counts something else."""

    def __init__(self, folder: Path) -> None:
        (folder / ".taskwave").mkdir(parents=True)
        self.settings = folder / ".taskwave" / "config.toml"
        self.settings.write_text("search_by_meaning = false\nretry_delay_seconds = 0\n")
        self.project = Project(locate(None, folder))
        self.runner = asyncio.Runner()
        self.meter: Callable[[], float] = time.process_time
        self.costs: defaultdict[str, list[float]] = defaultdict(list)
        self.size = 0  # the number of tasks, which is also the newest id
        self.cursor: str | None = None  # of the last page, once it is known

    def call(self, tool: str, /, **arguments: Any) -> Json:
        # `Runner.run` would add a cost of its own: to restore a signal handler, it makes a text of the reply.
        reply = self.runner.get_loop().run_until_complete(tools.call(self.project, tool, arguments))
        self.size += len(arguments["tasks"]) if tool == "create_tasks" else 0
        return reply

    def measure(self, name: str, tool: str, /, **arguments: Any) -> Json:
        """Make a call, and keep its cost under `name`."""
        before = self.meter()
        reply = self.call(tool, **arguments)
        self.costs[name].append(self.meter() - before)
        return reply

    def add(self, drafts: Sequence[Json]) -> range:
        """Create any number of tasks, and return their ids. A link may name an earlier one by the id it will get."""
        first = self.size + 1
        for start in range(0, len(drafts), _TASKS_A_CREATE):
            part = enumerate(drafts[start : start + _TASKS_A_CREATE], self.size + 1)
            self.call("create_tasks", tasks=[{"key": str(n), "title": f"Step {n}", **draft} for n, draft in part])
        return range(first, self.size + 1)

    def close(self) -> None:
        self.runner.run(self.project.close())
        self.runner.close()
