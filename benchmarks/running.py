"""How closely `taskwave run` keeps to the forecast, and what it gains over running wave by wave.

    python -m benchmarks.running FILE.sm... [--workers 4] [--seconds 0.5]

Each FILE is a single-mode PSPLIB project. Its jobs become tasks whose worker is a real process, which sleeps
`--seconds` for each unit of the job's duration. Times are those of the whole command, start-up included.
Wave by wave is the same command on the same tasks, with each made to wait for all of the wave before its own.
Exits 1 unless every run ends within 10% of its forecast.
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import taskwave
from benchmarks.psplib import read_instance

MOST_GAP = 0.10
# The brief's third line is the task's description, which holds its seconds.
SLEEPER = ["sh", "-c", 'read -r title; read -r blank; read -r seconds; exec sleep "$seconds"']

Tasks = list[dict[str, Any]]


def in_waves(tasks: Tasks) -> Tasks:
    """PSPLIB numbers each job after its predecessors."""
    wave: dict[str, int] = {}
    for task in tasks:
        wave[task["key"]] = 1 + max((wave[key] for key in task["depends_on"]), default=0)
    return [task | {"depends_on": [key for key in wave if wave[key] == wave[task["key"]] - 1]} for task in tasks]


async def create(folder: Path, tasks: Tasks, workers: int) -> float:
    async with taskwave.open(folder, db=folder / "plan.db") as plan:
        await plan.call("create_tasks", tasks=tasks)
        return float((await plan.call("schedule_tasks", workers=workers))["forecast"]["minutes"])


def measure(tasks: Tasks, workers: int, unit: float) -> tuple[float, float]:
    """The seconds forecast, and the seconds taken."""
    with tempfile.TemporaryDirectory() as name:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(name, "automatic-backups")
        sleeping = [task | {"description": f"{task['estimate'] * unit:.3f}"} for task in tasks]
        forecast = asyncio.run(create(Path(name), sleeping, workers))
        flags = ["--project", name, "--db", str(Path(name) / "plan.db"), "--workers", str(workers), "--json"]
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "taskwave", "run", *flags, "--", *SLEEPER], capture_output=True)
        seconds = time.perf_counter() - start
    if done.returncode or json.loads(done.stdout)["attempts"] != {"done": len(tasks)}:
        raise SystemExit(f"The run did not do each task once:\n{(done.stderr + done.stdout).decode()}")
    return forecast * unit, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.sm")
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=0.5)
    options = parser.parse_args()
    met = True
    print("| graph | tasks | forecast | run | over the forecast | wave by wave | time saved |")
    print("| --- " * 7 + "|")
    for path in options.files:
        tasks, _ = read_instance(path)
        forecast, seconds = measure(tasks, options.workers, options.seconds)
        _, waves = measure(in_waves(tasks), options.workers, options.seconds)
        gap = seconds / forecast - 1
        met &= abs(gap) <= MOST_GAP
        figures = f"{forecast:.1f} s | {seconds:.1f} s | {gap:.1%} | {waves:.1f} s | {1 - seconds / waves:.1%}"
        print(f"| {path.stem} | {len(tasks)} | {figures} |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
