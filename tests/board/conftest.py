import asyncio
import os
from contextlib import nullcontext

import pytest
import pytest_asyncio
from playwright.async_api import Error, async_playwright, expect

from tests.board.support import chromium, visit
from tests.runner.support import run

PATIENCE_MS = 30_000


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def browser():
    """Shared by all tests, which must be marked `asyncio(loop_scope="session")`. Outside CI they skip without it."""
    expect.set_options(timeout=PATIENCE_MS)
    async with async_playwright() as playwright:
        try:
            launched = await chromium(playwright)
        except Error as error:
            reason = f"needs Chromium on PATH, or `playwright install chromium`: {error.message.splitlines()[0]}"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        yield launched
        await launched.close()


@pytest_asyncio.fixture(loop_scope="session")
async def site(browser, tmp_path):
    """No script may fail or break the page's policy."""
    async with visit(browser, tmp_path, reduced_motion="reduce") as site:
        page, faults = site.page, []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "console", lambda said: "Failed to load" in said.text or said.type != "error" or faults.append(said.text)
        )
        yield site
        assert faults == []


@pytest.fixture(scope="session")
def axe(node_modules):
    """The script of axe-core."""
    script = node_modules / "axe-core" / "axe.min.js"
    if not script.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs `npm install` in tests/node")
    return script.read_text(encoding="utf-8")


@pytest.fixture
def run_plan(monkeypatch):
    """`taskwave run --worktrees` in a thread, so that the server goes on. A thread cannot catch signals."""
    monkeypatch.setattr("taskwave.runner.foreground._catching_signals", lambda hear: nullcontext())
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    return lambda script, *flags: asyncio.to_thread(run, script, "--worktrees", *flags)
