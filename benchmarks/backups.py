"""What automatic backups add to a write: python benchmarks/backups.py [TASKS]

Writes with backups on and off take turns, each on its own copy of one plan. It prints medians.
"""

import asyncio
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import taskwave

CALLS, COMMANDS = 200, 7


async def fill(db: Path, size: int) -> None:
    async with taskwave.open(db.parent, db=db) as plan:
        for start in range(0, size, 1000):
            await plan.call("create_tasks", tasks=[f"Task {n}" for n in range(start, min(size, start + 1000))])


async def time_calls(folder: Path, settings: dict[str, str]) -> None:
    times: dict[str, list[float]] = {name: [] for name in settings}
    async with taskwave.open(folder, db=folder / "on.db") as on, taskwave.open(folder, db=folder / "off.db") as off:
        for n in range(CALLS):
            for name, plan in (("on", on), ("off", off)):
                os.environ["TASKWAVE_BACKUPS"] = settings[name]
                began = time.perf_counter()
                await plan.call("update_task", id=n + 1, note="A note")
                times[name].append((time.perf_counter() - began) * 1000)
    for name, found in times.items():
        print(f"backups {name}: first write {found[0]:.0f} ms, later writes {statistics.median(found):.2f} ms")


def time_commands(folder: Path, settings: dict[str, str]) -> None:
    times: dict[str, list[float]] = {name: [] for name in settings}
    for n in range(COMMANDS):
        for name, setting in settings.items():
            command = [sys.executable, "-m", "taskwave", "add", f"More {n}", "--db", str(folder / f"{name}.db")]
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(command, env=os.environ | {"TASKWAVE_BACKUPS": setting}, check=True, capture_output=True)
            times[name].append((sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before) * 1000)
    for name, found in times.items():
        print(f"backups {name}: taskwave add takes {statistics.median(found):.0f} ms of processor time")


def main(folder: Path, size: int) -> None:
    os.environ["TASKWAVE_BACKUPS"] = "off"
    asyncio.run(fill(folder / "off.db", size))
    shutil.copy(folder / "off.db", folder / "on.db")
    print(f"{size} tasks, {(folder / 'on.db').stat().st_size / 1e6:.0f} MB")
    settings = {"on": str(folder / "automatic-backups"), "off": "off"}
    asyncio.run(time_calls(folder, settings))
    time_commands(folder, settings)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 100_000)
