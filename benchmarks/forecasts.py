"""How often a forecast is met, and what it costs.

    python benchmarks/forecasts.py [RECORD.csv]

A record has the columns estimate_hours and actual_hours, in the order in which the tasks were finished. It is replayed
in batches of 20 for one worker. Each batch is forecast from the tasks before it alone. Made-up records of several kinds
are replayed in the same way. With --store, the record goes through the real tools and a real store, which is slower.
"""

import argparse
import asyncio
import csv
import math
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from random import Random

from taskwave import tools
from taskwave.planner.forecast import forecast
from taskwave.planner.graph import Graph, Node
from taskwave.planner.outlook.experience import MOST_TASKS, Experience, Finished
from taskwave.planner.outlook.simulation import percentile, simulate
from taskwave.planner.remaining_work import RemainingWork
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project

BATCH = 20
# A batch's p50, its p85, and the minutes that it really took.
Trial = tuple[float, float, float]

# How a made-up task's time compares with its estimate, given its place in the record and that estimate.
KINDS: dict[str, Callable[[Random, int, float], float]] = {
    "close estimates": lambda random, n, estimate: random.lognormvariate(0, 0.25),
    "usually late": lambda random, n, estimate: random.lognormvariate(0.5, 0.8),
    "agents, 10 times faster": lambda random, n, estimate: random.lognormvariate(-2.3, 0.6),
    "rare disasters": lambda random, n, estimate: random.uniform(0.7, 1.3) * (8 if random.random() < 0.04 else 1),
    "small tasks overrun": lambda random, n, estimate: random.lognormvariate(0, 0.5) * (estimate / 60) ** -0.4,
    "good and bad spells": lambda random, n, estimate: random.lognormvariate(0.3 * math.sin(n / 25), 0.5),
    "getting faster": lambda random, n, estimate: random.lognormvariate(-n / 4000, 0.5),
}


def made_up(kind: str, count: int = 4000) -> list[Finished]:
    """A seeded record of one of the KINDS."""
    random = Random(kind)
    estimates = random.choices([10, 15, 30, 60, 120, 240, 480], [2, 3, 5, 5, 3, 2, 1], k=count)
    return [Finished(estimate, estimate * KINDS[kind](random, n, estimate)) for n, estimate in enumerate(estimates)]


def replay(record: Sequence[Finished]) -> list[Trial]:
    """Forecast each batch with the planner alone."""
    trials = []
    for first in range(BATCH, len(record) - BATCH + 1, BATCH):
        batch = record[first : first + BATCH]
        remaining = RemainingWork(Graph([Node(n, estimate=task.estimate) for n, task in enumerate(batch)], 30))
        experience = Experience(record[max(first - MOST_TASKS, 0) : first])
        if runs := simulate(remaining, forecast(remaining, 1), 1, experience, {}, {}):
            trials.append((percentile(runs, 0.5), percentile(runs, 0.85), sum(task.minutes for task in batch)))
    return trials


class Plan:
    """A new store, under a clock that only work moves."""

    def __init__(self, folder: str) -> None:
        self.now = 1_800_000_000.0
        self.project = Project(locate(Path(folder) / "tasks.db", Path(folder)), clock=lambda: self.now)

    async def call(self, tool: str, **arguments: object) -> dict:
        return await tools.call(self.project, tool, arguments)

    async def add(self, batch: Sequence[Finished]) -> list[str]:
        drafts = [{"title": f"Task {n}", "estimate": task.estimate} for n, task in enumerate(batch)]
        return (await self.call("create_tasks", tasks=drafts))["ids"]

    async def work(self, ids: Sequence[str], batch: Sequence[Finished]) -> None:
        for task_id, task in zip(ids, batch, strict=True):
            token = (await self.call("claim_task", id=task_id))["token"]
            self.now += task.minutes * 60
            await self.call("finish_task", id=task_id, token=token)


async def replay_in_store(record: Sequence[Finished]) -> list[Trial]:
    """Create, forecast, claim and finish each batch with the tools."""
    trials = []
    with tempfile.TemporaryDirectory() as folder:
        plan = Plan(folder)
        async with plan.project:
            for first in range(0, len(record) - BATCH + 1, BATCH):
                batch = record[first : first + BATCH]
                ids = await plan.add(batch)
                ahead = (await plan.call("schedule_tasks", workers=1))["forecast"]
                if "p85" in ahead:
                    trials.append((ahead["p50"], ahead["p85"], sum(task.minutes for task in batch)))
                await plan.work(ids, batch)
    return trials


async def measure_cost(sizes: Sequence[int]) -> None:
    """Print the processor time that a forecast adds to a schedule. Each task waits for up to three earlier ones."""
    random, past = Random(1), made_up("usually late", MOST_TASKS)
    with tempfile.TemporaryDirectory() as folder:
        plan, made = Plan(folder), []
        async with plan.project:
            await plan.work(await plan.add(past), past)
            for size in sizes:
                while len(made) < size:
                    drafts = [
                        {"title": f"Step {len(made) + n}", "estimate": random.randint(5, 240)}
                        | {"depends_on": random.sample(made, min(len(made), 3))}
                        for n in range(min(size - len(made), max(len(made) // 4, 10), 1000))
                    ]
                    made += (await plan.call("create_tasks", tasks=drafts))["ids"]
                added = [await seconds(plan, workers=8) - await seconds(plan) for _ in range(5)]
                print(f"{size:>7,} open tasks: the forecast adds {statistics.median(added) * 1000:.0f} ms")


async def seconds(plan: Plan, **arguments: object) -> float:
    started = time.process_time()
    await plan.call("schedule_tasks", **arguments)
    return time.process_time() - started


def report(name: str, trials: Sequence[Trial]) -> None:
    met = [statistics.mean(trial[2] <= trial[which] for trial in trials) for which in (0, 1)]
    padding = statistics.median(p85 / took for _, p85, took in trials)
    print(f"{name:<26} {len(trials)} batches  p50 met {met[0]:.0%}  p85 met {met[1]:.0%}  p85 / actual {padding:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("record", nargs="?", type=Path)
    parser.add_argument("--store", action="store_true", help="replay only the record, through the tools")
    parser.add_argument("--cost", nargs="+", type=int, metavar="TASKS", help="only measure the time at these sizes")
    options = parser.parse_args()
    os.environ["TASKWAVE_BACKUPS"] = "off"
    if options.cost:
        asyncio.run(measure_cost(sorted(options.cost)))
        return
    if options.record:
        rows = csv.DictReader(options.record.read_text(encoding="utf-8-sig").splitlines())
        record = [Finished(float(row["estimate_hours"]) * 60, float(row["actual_hours"]) * 60) for row in rows]
        report(options.record.name, asyncio.run(replay_in_store(record)) if options.store else replay(record))
    for kind in () if options.store else KINDS:
        report(kind, replay(made_up(kind)))


if __name__ == "__main__":
    main()
