"""Helpers for the board's tests."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass
from urllib.parse import urlencode

from playwright.async_api import Page

from taskwave import tools
from taskwave.server.http import Serving
from taskwave.service import board
from taskwave.service.project import Project
from tests.board import sample

MARKUP = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"


def read(desk, page="plan", **arguments):
    return desk.run(board.read(desk.project, page, arguments, read_only=False))


@dataclass
class Site:
    page: Page
    server: Serving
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

    def button(self, name):
        return self.page.locator(".detail").get_by_role("button", name=name, exact=True)
