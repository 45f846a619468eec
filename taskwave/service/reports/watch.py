"""Following changes as any process makes them."""

import logging
from collections.abc import AsyncIterator

import anyio

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import label
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history, size_limit
from taskwave.service.reports.types import WatchedChange
from taskwave.store import log, queue

logger = logging.getLogger("taskwave")

_PAGE = 200


async def latest_change(project: Project) -> int:
    """The number of the latest change, or 0 if there is none."""
    return await project.read(lambda plan: plan.totals.change)


async def pulses(project: Project, since: int) -> AsyncIterator[int]:
    """Yield the latest change number after each new change, and when a lease or a retry delay runs out.

    If the store is unavailable, it keeps trying.
    """
    deadline = float("inf")

    def look(plan: Snapshot) -> tuple[int, bool, float]:
        return plan.totals.change, plan.now >= deadline, queue.next_deadline(plan.db, plan.now)

    while True:
        try:
            change, overdue, deadline = await project.read(look)
            if change != since or overdue:
                since = change
                yield change
            await project.store.wait_for_change()
        except TaskwaveError as error:
            logger.debug("Watching goes on after: %s", error)
            await anyio.sleep(1)


async def changes(project: Project, since: int) -> AsyncIterator[WatchedChange]:
    """Yield every change after `since`, once and in order, waiting for new ones without end."""

    def page(plan: Snapshot) -> list[WatchedChange]:
        return [
            {
                **history.header(change),
                "events": [
                    {"id": label(task), "what": what} for what, task in log.outline(plan.db, None, change.number)
                ],
            }
            for change in log.changes_after(plan.db, since, _PAGE)
        ]

    async for latest in pulses(project, since):
        while since < latest:
            try:
                found = await project.read(page)
            except TaskwaveError:
                await anyio.sleep(1)
                continue
            if not found:
                break  # the store was replaced by an older one
            for change in found:
                since = change["change"]
                yield size_limit.pruned(change)
