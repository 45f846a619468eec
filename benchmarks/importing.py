"""How long `taskwave import` takes as a plan grows.

    python benchmarks/importing.py [--tasks 10000] [--formats markdown,beads] [--runs 3] [--cpu] [--before FOLDER]

Each figure is the best wall time of the whole command, start-up included, into a new SQLite store.
On a busy machine, --cpu gives its processor time instead (not on Windows).
With --before, the checkout in FOLDER is timed in turn with this one, and gets a row of its own.
Exits 1 unless the small plan takes under 5 s and the one ten times its size at most twelve times as long.
"""

import argparse
import compileall
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import product
from pathlib import Path

MOST_SECONDS = 5
MOST_GROWTH = 12
ROOT = Path(__file__).resolve().parent.parent
FAMILY = 50  # tasks under one heading, epic or parent, itself included


def title(n: int) -> str:
    return f"Implement part {n} of the billing service in src/billing/part_{n % 97}.py"


def markdown(count: int) -> str:
    return "".join(
        f"\n## Area {n}\n\n" if n % FAMILY == 0 else f"- [{'x' if n % 7 == 0 else ' '}] {title(n)}\n"
        for n in range(count)
    )


def speckit(count: int) -> str:
    return "".join(
        f"\n## Phase {n // FAMILY + 1}\n\n" if n % FAMILY == 0 else f"- [ ] T{n:03} {'[P] ' * (n % 5 > 1)}{title(n)}\n"
        for n in range(count)
    )


def beads(count: int) -> str:
    dice, lines = random.Random(1), []
    for n in range(count):
        earlier = {dice.randrange(max(0, n - 500), n) for _ in range(2)} if n % FAMILY else set()
        edges = [("blocks", other) for other in sorted(earlier) if other % FAMILY]
        edges += [("parent-child", n - n % FAMILY)] if n % FAMILY else []
        issue = {
            "id": f"bd-{n}",
            "title": title(n),
            "description": "Keep the old behaviour behind a flag, and cover both with tests.",
            "status": "closed" if n < count // 5 else "open",
            "priority": n % 5,
            "dependencies": [{"issue_id": f"bd-{n}", "depends_on_id": f"bd-{to}", "type": kind} for kind, to in edges],
        }
        lines.append(json.dumps(issue))
    return "\n".join(lines)


def taskmaster(count: int) -> str:
    def task(n: int, number: int) -> dict[str, object]:
        after = [number - 1] if number > 1 else []
        return {"id": number, "title": title(n), "status": "pending", "dependencies": after, "testStrategy": "It runs."}

    tops = [
        task(n, n // FAMILY + 1) | {"subtasks": [task(n + k, k) for k in range(1, min(FAMILY, count - 1 - n))]}
        for n in range(0, count - 1, FAMILY)
    ]
    return json.dumps({"master": {"tasks": tops}}, indent=2)


PLANS: dict[str, Callable[[int], str]] = {each.__name__: each for each in (markdown, speckit, beads, taskmaster)}


def children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def timed_import(checkout: Path, folder: Path, created: int, clock: Callable[[], float]) -> float:
    command = [sys.executable, "-m", "taskwave", "import", str(folder / "plan"), "--project", str(folder), "--json"]
    start = clock()
    # `python -m` finds the package in its working folder first.
    done = subprocess.run([*command, "--db", str(folder / "tasks.db")], cwd=checkout, capture_output=True, check=True)
    seconds = clock() - start
    reply = json.loads(done.stdout)
    if (reply["created"], reply["updated"]) != (created, 0):
        raise SystemExit(f"Expected {created} new tasks, and got {reply}")
    return seconds


def measure(checkout: Path, text: str, count: int, clock: Callable[[], float]) -> tuple[float, float]:
    """Seconds for the first import, and for a second of the same file."""
    with tempfile.TemporaryDirectory() as name:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(name, "automatic-backups")
        (Path(name) / "plan").write_text(text, encoding="utf-8")
        return timed_import(checkout, Path(name), count, clock), timed_import(checkout, Path(name), 0, clock)


def best(runs: list[tuple[float, float]]) -> tuple[float, float]:
    return min(first for first, _ in runs), min(again for _, again in runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tasks", type=int, default=10_000)
    parser.add_argument("--formats", default=",".join(PLANS))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--before", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    checkouts = {"": ROOT}
    if options.before:
        if not (options.before / "taskwave" / "__main__.py").is_file():
            parser.error(f"{options.before} is not a checkout of Taskwave. Give the folder that holds taskwave/.")
        checkouts[", before"] = options.before
    for checkout in checkouts.values():
        compileall.compile_dir(checkout / "taskwave", quiet=1)
    clock = children_cpu if options.cpu else time.perf_counter
    sizes, met = (options.tasks, 10 * options.tasks), True
    print(f"| format | {sizes[0]:,} tasks | {sizes[1]:,} tasks | growth | again, small | again, large |")
    print("| --- " * 6 + "|")
    for name in options.formats.split(","):
        # The sizes and the checkouts take turns, so that a busy spell on the machine falls on all.
        runs = defaultdict(list)
        for _, size, label in product(range(options.runs), sizes, checkouts):
            runs[label, size].append(measure(checkouts[label], PLANS[name](size), size, clock))
        for label in checkouts:
            (small, small_again), (large, large_again) = (best(runs[label, size]) for size in sizes)
            if not label:
                met &= small < MOST_SECONDS and large <= MOST_GROWTH * small
            first = f"{small:.2f} s | {large:.2f} s | {large / small:.1f}x"
            print(f"| {name}{label} | {first} | {small_again:.2f} s | {large_again:.2f} s |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
