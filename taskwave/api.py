"""The public Python API. `taskwave/__init__.py` exports it."""

import asyncio
import inspect
import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

import anyio
import anyio.to_thread

from taskwave import tools
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.service.reports import watch

logger = logging.getLogger("taskwave")

Reply = dict[str, Any]
Subscriber = Callable[[Reply], Awaitable[None] | None]


class Taskwave:
    """An open project. Arguments and replies are the tools'; a refused call raises `TaskwaveError`."""

    def __init__(self, project: Project) -> None:
        self._project = project

    async def call(self, tool: str, /, **arguments: Any) -> Reply:
        """Call any tool by its name, such as `await plan.call("claim_task", agent="ada")`."""
        return await tools.call(self._project, tool, arguments)

    async def changes(self, since: int) -> AsyncIterator[Reply]:
        """Yield every change after the one numbered `since`, made by any process, in order. It never ends."""
        async for change in watch.changes(self._project, since):
            yield dict(change)

    @asynccontextmanager
    async def subscribe(self, subscriber: Subscriber, *, since: int | None = None) -> AsyncIterator[None]:
        """Call `subscriber` with each change from now on, or after `since`, until the block ends.

        Changes are read from the log after they are committed, so a slow or failing subscriber never delays a
        write. If it raises, the exception is logged and it still gets the next change. A subscriber that is not
        async runs on a thread.
        """
        start = await watch.latest_change(self._project) if since is None else since
        # Not a task group, which would wrap the block's own errors in an ExceptionGroup.
        delivery = asyncio.create_task(self._deliver(subscriber, start))
        try:
            yield
        finally:
            delivery.cancel()
            with anyio.CancelScope(shield=True):
                await asyncio.wait([delivery])

    async def _deliver(self, subscriber: Subscriber, since: int) -> None:
        async for change in self.changes(since):
            try:
                result = await anyio.to_thread.run_sync(subscriber, change, abandon_on_cancel=True)
                if inspect.isawaitable(result):
                    await result
            except Exception:
                logger.exception("A subscriber failed on change %s.", change["change"])


@asynccontextmanager
async def open(
    project: str | os.PathLike[str] | None = None,
    *,
    db: str | os.PathLike[str] | None = None,
    clock: Callable[[], float] | None = None,
) -> AsyncIterator[Taskwave]:
    """Open a plan. `project` and `db` mean the same as the command line's `--project` and `--db`.

    `clock` returns seconds since the epoch. It is for tests that control time.
    """
    async with Project(locate(db, project), clock) as opened:
        yield Taskwave(opened)
