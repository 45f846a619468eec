"""Runs a goal with an async function as the worker: three counts at once, then their sum.

python examples/run_goal.py
"""

import asyncio
import os
import tempfile
from pathlib import Path
from typing import Any

import taskwave

TEXTS = {"soup": "leeks and potatoes", "bread": "rye flour, water and salt", "cake": "plums on top"}


async def work(brief: dict[str, Any]) -> str:
    """An agent's call would go here. What it returns is the task's result, and an exception fails the attempt."""
    if inputs := brief.get("inputs"):
        return str(sum(int(each["result"]) for each in inputs))
    return str(len(brief["task"]["description"].split()))


async def main(folder: Path) -> None:
    counts = [{"key": key, "title": f"Count the words of {key}", "description": text} for key, text in TEXTS.items()]
    steps = [*counts, {"title": "Add them up", "depends_on": list(TEXTS)}]
    tasks = [{"key": "goal", "title": "Count all words"}, *({**step, "parent": "goal"} for step in steps)]

    async with taskwave.open(folder, db=folder / "plan.db") as plan:
        goal, *_, total = (await plan.call("create_tasks", tasks=tasks))["ids"]
        summary = await taskwave.run_goal(plan, work, goal=goal, workers=3)
        [task] = (await plan.call("query_tasks", ids=[total]))["tasks"]
    print(f"{summary['state']}: {task['result']} words")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ["TASKWAVE_BACKUPS"] = "off"  # this plan is thrown away
        asyncio.run(main(Path(name)))
