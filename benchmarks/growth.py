"""Grow each thing that a user can grow, and compare the cost of calls at N and at 10 N.

python -m benchmarks.growth [--only WORD] [--scale 0.2]
python -m benchmarks.growth --million
"""

import argparse
import gc
import os
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.scaling import million
from benchmarks.scaling.plans import Plan
from benchmarks.scaling.shapes import PLAIN_CLAIM, SHAPES, Shape, compared

_ONE_TASK, _WHOLE = 1.5, 12
_COMPARED = ("wide", "deep", "nested")
_SECONDS_A_SHAPE = 2
_LEAST_TURNS = 5


class Report:
    """Prints a Markdown table, a row at a time."""

    def __init__(self) -> None:
        self.missed: list[str] = []
        print("| what grows | call | sizes | ms | ms | ratio | at most | target |")
        print("| --- | --- | --- | ---: | ---: | ---: | ---: | --- |")

    def row(self, name: str, call: str, sizes: str, first: float, second: float, limit: float) -> None:
        """The target is met if `second` is at most `limit` times `first`. Both are in seconds."""
        figures = f"{first * 1000:,.2f} | {second * 1000:,.2f} | {second / first:.2f} | {limit}"
        print(f"| {name} | {call} | {sizes} | {figures} | {self.verdict(second <= limit * first, f'{name}: {call}')} |")

    def verdict(self, met: bool, name: str) -> str:
        self.missed += [] if met else [name]
        return "met" if met else "MISSED"


def medians(cases: list[tuple[Shape, int]], samples: int) -> list[dict[str, float]]:
    """Fill a plan for each shape and size, and measure them in turn, so that noise meets all alike."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["TASKWAVE_BACKUPS"] = "off"
        plans = [stack.enter_context(closing(Plan(folder / str(n)))) for n in range(len(cases))]
        for plan, (shape, size) in zip(plans, cases, strict=True):
            shape.fill(plan, size)
        enough = time.monotonic() + _SECONDS_A_SHAPE
        for turn in range(samples):
            if turn < _LEAST_TURNS or time.monotonic() < enough:
                for plan, (shape, _) in zip(plans, cases, strict=True):
                    shape.turn(plan)
        return [{call: statistics.median(costs) for call, costs in plan.costs.items()} for plan in plans]


def bulk_creation(name: str, size: int) -> float:
    """The processor seconds that creating a plan takes, in calls of 1,000 tasks."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TASKWAVE_BACKUPS"] = str(Path(folder, "backups"))
        began = time.process_time()
        with closing(Plan(Path(folder, "project"))) as plan:
            compared(name)(plan, size)
        return time.process_time() - began


def bulk_creations(name: str, size: int) -> tuple[float, float]:
    """The seconds for `size` tasks, and for ten times as many.

    The small plan is quick, so one run of it is noisy. Its figure is the median of runs before and after the large one.
    """
    bulk_creation(name, 100)  # loads modules, which would make the first small plan look slow
    small = [bulk_creation(name, size) for _ in range(2)]
    large = bulk_creation(name, 10 * size)
    small += [bulk_creation(name, size) for _ in range(2)]
    return statistics.median(small), large


def run_shapes(report: Report, only: str, scale: float, samples: int) -> None:
    for name, shape in SHAPES.items():
        if only not in name:
            continue
        size = round(shape.size * scale)
        small, large = medians([(shape, size), (shape, 10 * size)], samples)
        for call in small:
            limit = _WHOLE if call in shape.whole else _ONE_TASK
            report.row(name, call, f"{size:,}; {10 * size:,}", small[call], large[call], limit)
        if name in _COMPARED:
            report.row(name, "create, small plan", f"{10 * size:,}; {size:,}", large["create"], small["create"], 1.3)
    for name in ("locked out, one free", "locked out by globs"):
        if only in name:
            size = round(PLAIN_CLAIM.size * scale)
            plain, locked = medians([(PLAIN_CLAIM, size), (SHAPES[name], size)], samples)
            report.row(name, "claim, against a plain one", f"0; {size:,}", plain["claim"], locked["claim"], 50)
    for name in _COMPARED if only in "bulk" else ():
        size = round(10_000 * scale)
        report.row(name, "bulk creation", f"{size:,}; {10 * size:,}", *bulk_creations(name, size), _WHOLE)


def run_million(report: Report, scale: float, samples: int) -> None:
    goals = round(1_000 * scale)
    with tempfile.TemporaryDirectory() as work:
        folders = [Path(work, "small"), Path(work, "large")]
        os.environ["TASKWAVE_BACKUPS"] = "off"
        million.fill(folders[0], 1)
        million.fill(folders[1], goals)
        os.environ["TASKWAVE_BACKUPS"] = str(Path(work, "backups"))
        small, large = million.hand_offs(folders, samples)
    sizes = f"{million.GOAL_SIZE:,}; {goals * million.GOAL_SIZE:,}"
    report.row("tasks", "done to next held", sizes, small.seconds, large.seconds, _ONE_TASK)
    megabytes = large.memory / 1e6
    print(f"\nPeak memory: {megabytes:.1f} MB. Under 120 MB: {report.verdict(megabytes < 120, 'memory')}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="only the shapes whose names have this text, or: bulk")
    parser.add_argument("--scale", type=float, default=1, help="multiply every size by this")
    parser.add_argument("--samples", type=int, default=50, help="how often to make each call")
    parser.add_argument("--million", action="store_true", help="only done to next held, at a million tasks")
    options = parser.parse_args()
    gc.freeze()
    gc.set_threshold(10_000, 1, 1_000)  # as `taskwave serve` does
    report = Report()
    if options.million:
        run_million(report, options.scale, options.samples)
    else:
        run_shapes(report, options.only, options.scale, options.samples)
    print(f"\nMissed: {'; '.join(report.missed)}." if report.missed else "\nAll targets are met.")


if __name__ == "__main__":
    main()
