import os
import shutil
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import Error, async_playwright, expect

from taskwave.server import http
from taskwave.service.locate import locate
from taskwave.service.project import Project
from tests.board.support import Site

PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def anyio_backend():
    """For the module, so that its tests can share a browser."""
    return "asyncio"


@pytest.fixture(scope="module")
async def browser():
    """The system's Chromium, or else Playwright's own. Outside CI, a test skips without one."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    expect.set_options(timeout=PATIENCE_MS)
    async with async_playwright() as playwright:
        try:
            launched = await playwright.chromium.launch(executable_path=path)
        except Error as error:
            reason = f"needs Chromium on PATH, or `playwright install chromium`: {error.message.splitlines()[0]}"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        yield launched
        await launched.close()


@pytest.fixture
async def site(browser, tmp_path):
    """A real server, a page, and another user of the same store. No script may fail or break the page's policy."""
    async with AsyncExitStack() as stack:
        served, other = [await stack.enter_async_context(Project(locate(None, tmp_path))) for _ in range(2)]
        serving = await stack.enter_async_context(AsyncExitStack())
        server = await serving.enter_async_context(http.running(served))
        context = await stack.enter_async_context(await browser.new_context(viewport={"width": 1440, "height": 900}))
        page, faults = await context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "console", lambda said: "Failed to load" in said.text or said.type != "error" or faults.append(said.text)
        )
        yield Site(page, server, serving, served, other)
        assert faults == []
