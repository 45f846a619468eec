"""What sharing costs in a large plan: python benchmarks/sharing.py [TASKS]

Each command is a new process, and the remote is a bare repository on this disk. Times include git's processes.
"""

import asyncio
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import taskwave

ROUNDS = 9
NOTE = "The parser now accepts trailing commas, as the grammar in the manual says that it should."


def run(folder: Path, *command: str) -> tuple[float, float]:
    """Return the seconds that a command took, and the processor seconds that it used."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    took, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return took, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def taskwave_command(folder: Path, *words: str) -> tuple[float, float]:
    return run(folder, sys.executable, "-m", "taskwave", *words)


def report(name: str, *times: tuple[float, float]) -> None:
    wall, processor = (statistics.median(each) for each in zip(*times, strict=True))
    print(f"{name}: {wall:.2f} s ({processor:.2f} s of processor time)")


def size(remote: Path) -> int:
    """The bytes of a repository's objects, without the indexes of its packs."""
    found = (path for path in (remote / "objects").rglob("*") if path.is_file())
    return sum(path.stat().st_size for path in found if path.suffix in ("", ".pack"))


async def fill(folder: Path, count: int) -> None:
    """Make goals of 99 steps, in which each step waits for the one before."""
    async with taskwave.open(folder) as plan:
        for goal in range(count // 100):
            steps = [
                {"key": f"s{n}", "parent": "goal", "title": f"Step {n} of goal {goal}", "description": NOTE}
                | ({"depends_on": [f"s{n - 1}"]} if n else {})
                for n in range(99)
            ]
            await plan.call("create_tasks", tasks=[{"key": "goal", "title": f"Goal {goal}"}, *steps])


async def add_note(folder: Path, task: int) -> None:
    async with taskwave.open(folder) as plan:
        await plan.call("update_task", id=task, note=NOTE)


def main(top: Path, count: int) -> None:
    remote, laptop, other = top / "remote.git", top / "laptop", top / "other"
    run(top, "git", "init", "--bare", str(remote))
    run(top, "git", "clone", str(remote), str(laptop))
    asyncio.run(fill(laptop, count))
    report(f"first share of {count:,} tasks", taskwave_command(laptop, "share"))
    run(top, "git", "clone", str(remote), str(other))
    report("first use in a fresh clone", taskwave_command(other, "status"))

    run(remote, "git", "gc", "--prune=now")
    before, pushes, pulls = size(remote), [], []
    print(f"the branch: {before:,} bytes")
    for number in range(1, ROUNDS + 1):
        asyncio.run(add_note(laptop, number * count // (ROUNDS + 1) + 7))
        pushes.append(taskwave_command(laptop, "push"))
        pulls.append(taskwave_command(other, "pull"))
    report("push of one note", *pushes)
    report("pull of one note", *pulls)
    loose = (size(remote) - before) // ROUNDS
    run(remote, "git", "gc", "--prune=now")
    packed = (size(remote) - before) // ROUNDS
    print(f"a note of {len(NOTE)} bytes adds {loose:,} bytes to the remote, and {packed:,} after git gc")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        os.environ["TASKWAVE_BACKUPS"] = str(Path(temporary) / "backups")
        os.environ.pop("TASKWAVE_DB", None)
        main(Path(temporary), int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
