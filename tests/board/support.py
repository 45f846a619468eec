"""Helpers for the board's tests, its benchmark and its picture."""

import asyncio
import shutil
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from urllib.parse import urlencode

from playwright.async_api import Page, expect

from taskwave import tools
from taskwave.server.http import serve as http
from taskwave.service import board
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.board import sample

MARKUP = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"

# The dark theme changes only colours, so only their contrast is checked again.
_AXE = """async () => {
  const found = [];
  for (const [theme, runOnly] of [["light", undefined], ["dark", ["color-contrast"]]]) {
    document.documentElement.dataset.theme = theme;
    const { violations } = await axe.run({ resultTypes: ["violations"], ...(runOnly && { runOnly }) });
    for (const { id, impact, nodes } of violations.filter((each) => ["serious", "critical"].includes(each.impact)))
      found.push(`${theme} ${id}: ${nodes.map((node) => node.target).slice(0, 4)} ${nodes[0].failureSummary}`);
  }
  return found;
}"""

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


async def chromium(playwright):
    """The system's Chromium, or else Playwright's own."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return await playwright.chromium.launch(executable_path=path, args=_OFFLINE)


def read(desk, page="plan", **arguments):
    return desk.run(board.read(desk.project, page, arguments, read_only=False))


@dataclass
class Site:
    page: Page
    server: http.Serving
    serving: AsyncExitStack  # closing it stops the server
    served: Project
    other: Project

    async def call(self, tool, /, **arguments):
        """As an agent would, from outside the server."""
        return await tools.call(self.other, tool, arguments)

    async def task(self, task_id):
        return (await self.call("query_tasks", ids=[task_id], history=True))["tasks"][0]

    async def write_sample(self):
        loop = asyncio.get_running_loop()

        def call(tool, **arguments):
            return asyncio.run_coroutine_threadsafe(self.call(tool, **arguments), loop).result()

        return await asyncio.to_thread(sample.write, call)

    async def open(self, **place):
        await self.page.goto(f"{self.server.url}/#{urlencode({'token': self.server.tokens.full} | place)}")
        await self.page.locator(".view").wait_for()

    def card(self, task_id):
        return self.page.locator(f'.view [data-id="{task_id}"]')

    async def said(self, text):
        await expect(self.page.locator(".toast")).to_contain_text(text)

    async def drag(self, source, target):
        """With the mouse, in several moves. The page draws once between them, as it does for a person."""
        await source.hover()
        await self.page.mouse.down()
        box = await target.bounding_box()
        for nudge in (-8, 0):
            await self.page.mouse.move(box["x"] + box["width"] / 2 + nudge, box["y"] + box["height"] / 2, steps=2)
            await self.page.evaluate("new Promise(requestAnimationFrame)")
        await self.page.mouse.up()

    async def serious_faults(self, axe):
        """What axe-core finds on the page, light and dark. `axe` is the fixture."""
        if not await self.page.evaluate("'axe' in window"):
            await self.page.evaluate(axe)
        return await self.page.evaluate(_AXE)

    def button(self, name):
        return self.page.locator(".detail").get_by_role("button", name=name, exact=True)


@asynccontextmanager
async def visit(browser, folder, **options):
    """A real server, a page, and another user of the same store."""
    async with AsyncExitStack() as stack:
        served, other = [await stack.enter_async_context(Project(locate(None, folder))) for _ in range(2)]
        serving = await stack.enter_async_context(AsyncExitStack())
        server = await serving.enter_async_context(http.running(served))
        context = await browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options)
        await stack.enter_async_context(context)
        yield Site(await context.new_page(), server, serving, served, other)
