"""How quick the board is on a plan of 5,000 open tasks, in Chromium against a real server on SQLite.

    python -m benchmarks.board

Each time runs from the action until the page holds its result, and includes Playwright's own round trips.
"""

import asyncio
import os
import random
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.async_api import async_playwright

from tests.board.support import Site, chromium, visit

_GOALS, _PARTS, _STEPS = 5, 27, 36
_ROUNDS = 9
_REST_SECONDS = 1
# Playwright's own waits back off by up to half a second, which would swamp what is measured.
_SHOWN = """([selector, text]) => new Promise((resolve) => {
  const look = () => (document.querySelector(selector)?.textContent.includes(text) ? resolve() : setTimeout(look, 2));
  look();
})"""


def _goal(number: int, chance: random.Random) -> list[dict]:
    """Parts that wait for earlier parts, each of steps that wait for earlier steps."""

    def some(prefix: str, before: int, free: int) -> list[str]:
        return [f"{prefix}{n}" for n in chance.sample(range(before), 2)] if before >= free else []

    tasks = [{"key": "goal", "title": f"Goal {number}"}]
    for part in range(_PARTS):
        key = f"p{part}"
        tasks.append({"key": key, "parent": "goal", "title": f"Part {number}.{part}", "depends_on": some("p", part, 3)})
        tasks += [
            {
                "key": f"{key}s{step}",
                "parent": key,
                "title": f"Step {number}.{part}.{step}",
                "estimate": chance.choice([15, 30, 60, 120]),
                "depends_on": some(f"{key}s", step, 5),
            }
            for step in range(_STEPS)
        ]
    return tasks


async def _measure(site: Site) -> None:
    page, chance, times, elements = site.page, random.Random(0), defaultdict(list), 0

    @contextmanager
    def timed(name: str):
        began = time.perf_counter()
        yield
        times[name].append(1000 * (time.perf_counter() - began))

    async def shown(selector: str, text: str = "") -> None:
        await page.evaluate(_SHOWN, [selector, text])

    for number in range(_GOALS):
        await site.call("create_tasks", tasks=_goal(number, chance))
    await site.open()
    for turn in range(_ROUNDS):
        with timed("load the page"):
            await page.reload()
            await shown(".canvas")
        await asyncio.sleep(_REST_SECONDS)
        with timed("show an agent's claim"):
            await site.call("claim_task")
            await shown(".counts .is-active", str(turn + 1))
        await asyncio.sleep(_REST_SECONDS)
        for key, view in zip("23451", ("kanban", "list", "timeline", "activity", "graph"), strict=True):
            with timed(f"switch to {view}"):
                await page.keyboard.press(key)
                await shown(f".of-{view}")
            elements = max(elements, await page.locator("*").count())
        await page.keyboard.press("/")
        with timed("search"):
            await page.keyboard.insert_text("4.26.35")
            await shown("#hits", "tw-5000")
        await page.keyboard.press("Escape")

    print("| action | median, ms | worst, ms |\n| --- | --- | --- |")
    for name, found in times.items():
        print(f"| {name} | {median(found):.0f} | {max(found):.0f} |")
    print(f"\n{_ROUNDS} rounds. The largest view had {elements:,} elements.")


async def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(folder, "automatic-backups")
        async with (
            async_playwright() as playwright,
            await chromium(playwright) as browser,
            visit(browser, Path(folder)) as site,
        ):
            await _measure(site)


if __name__ == "__main__":
    asyncio.run(main())
