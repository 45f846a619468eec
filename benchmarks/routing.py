"""How many tasks fail under each routing strategy, with simulated agents on a real store.

    python benchmarks/routing.py [--seeds 10] [--tasks 300]

Four agents are each good at one kind of work and poor at the rest, and a fifth is middling at
everything. Taskwave is not told those chances. Every strategy meets the same tasks and the same luck.
"""

import argparse
import asyncio
import os
import random
import tempfile
from pathlib import Path
from statistics import fmean

import taskwave
from taskwave.llm import embeddings

KINDS = {
    "database": (
        ["Migrate", "Index", "Partition", "Vacuum", "Normalise"],
        ["the orders table", "the users schema", "the slow SQL query", "the Postgres replica", "the audit table"],
    ),
    "frontend": (
        ["Restyle", "Animate", "Align", "Resize", "Theme"],
        ["the signup form", "the navigation menu", "the modal dialog", "the CSS grid", "the checkout button"],
    ),
    "docs": (
        ["Proofread", "Rewrite", "Translate", "Shorten", "Illustrate"],
        ["the tutorial", "the README", "the user guide", "the release notes", "the FAQ page"],
    ),
    "ops": (
        ["Deploy", "Monitor", "Restart", "Scale", "Provision"],
        ["the Kubernetes cluster", "the load balancer", "the CI runner", "the Docker host", "the staging server"],
    ),
}
SPECIALISTS = dict(zip(("ada", "bob", "cy", "dee"), KINDS, strict=True))
GENERALIST = "eve"
STRONG, WEAK, MIDDLING = 0.9, 0.4, 0.6
CAPACITY = 2
TASKS_A_ROUND = 6  # of 10 places, so the best agent is sometimes full


def chance(agent: str, kind: str) -> float:
    return MIDDLING if agent == GENERALIST else STRONG if SPECIALISTS[agent] == kind else WEAK


async def failures(strategy: str, seed: int, tasks: int, *, declared: bool = False) -> int:
    """With `declared`, agents list their skill and tasks are tagged. Without, there are only titles and results."""
    rng = random.Random(seed)
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(folder, "automatic-backups")
        async with taskwave.open(folder, db=Path(folder) / "plan.db") as plan:
            for name in (*SPECIALISTS, GENERALIST):
                skills = SPECIALISTS.get(name) if declared else None
                await plan.call("manage_agents", action="register", name=name, skills=skills, capacity=CAPACITY)
            for start in range(0, tasks, TASKS_A_ROUND):
                kinds = rng.choices(list(KINDS), k=min(TASKS_A_ROUND, tasks - start))
                drafts = [
                    {"title": " ".join(map(rng.choice, KINDS[kind])), "tags": [kind] * declared} for kind in kinds
                ]
                ids = (await plan.call("create_tasks", tasks=drafts))["ids"]
                hidden = {task: (kind, rng.random()) for task, kind in zip(ids, kinds, strict=True)}
                routed = (await plan.call("manage_agents", action="assign", strategy=strategy))["assignments"]
                assert len(routed) == len(ids), "a task left out would pass for a success"
                for task in routed:
                    kind, luck = hidden[task["id"]]
                    outcome = "done" if luck < chance(task["assignee"], kind) else "failed"
                    claim = await plan.call("claim_task", id=task["id"], agent=task["assignee"])
                    await plan.call("finish_task", id=task["id"], token=claim["token"], outcome=outcome)
                    failed += outcome == "failed"
    return failed


async def main() -> None:
    parser = argparse.ArgumentParser(description="Compare routing strategies on simulated agents.")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tasks", type=int, default=300)
    options = parser.parse_args()

    async def run(strategy: str, declared: bool) -> list[int]:
        return [await failures(strategy, seed, options.tasks, declared=declared) for seed in range(options.seeds)]

    def report(name: str, counts: list[int], verdict: str = "") -> None:
        mean = fmean(counts)
        print(f"{name:<30}{mean:6.1f} ({mean / options.tasks:.1%}), from {min(counts)} to {max(counts)}{verdict}")

    print(f"Failed tasks of {options.tasks}, mean of {options.seeds} seeds.")
    print(f"Texts are compared by {'meaning' if embeddings.available() else 'words'}.")
    baseline = await run("least_loaded", False)
    report("least_loaded", baseline)
    for name, declared in (("affinity, from results alone", False), ("affinity, skills declared", True)):
        counts = await run("affinity", declared)
        wins = sum(ours < theirs for ours, theirs in zip(counts, baseline, strict=True))
        report(name, counts, f"; fewer on {wins} of {options.seeds} seeds")


if __name__ == "__main__":
    asyncio.run(main())
