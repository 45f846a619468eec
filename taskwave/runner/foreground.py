"""A run in the foreground of `taskwave run`: it shows its progress, and signals stop it."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import some
from taskwave.runner import records
from taskwave.runner.attempts import Setup
from taskwave.runner.reviewing import material
from taskwave.runner.scheduler import Options, Scheduler
from taskwave.runner.topologies import wrap_ups
from taskwave.runner.types import RunSummary
from taskwave.runner.view import View
from taskwave.service.core.project import Project
from taskwave.service.reports import size_limit


async def run_commands(project: Project, options: Options, setup: Setup, view: View) -> tuple[RunSummary, list[int]]:
    """Run the plan until it can move no further. Return the summary and the signals that were received.

    Call this in the main thread, because it sets signal handlers.
    """
    integration = setup.integration
    # Checked first, so that no branch is made for a wrong goal or an empty plan.
    if not (await project.read(lambda plan: plan.goal(options.goal) or plan.totals.last_id) or options.watch):
        raise TaskwaveError("not_found", "There are no tasks to run.", "Start with taskwave add or taskwave import.")
    records.prepare(project)
    if integration:
        for message in await integration.repository.prepare():
            integration.notice(message)
        await integration.note_merged()
    elif earlier := await records.open_with_worktrees(project, options.goal):
        message = f"Earlier work on {some(earlier)} is in worktrees. Without --worktrees, it is not used or merged."
        view.report({"event": "notice", "message": message})
    if topology := setup.topology:
        view.report({"event": "notice", "message": str(topology)})
        options = replace(options, workers=topology.tasks_at_once)
    await wrap_ups.unmark(project)
    if not (topology and topology.name == "central"):
        return await _run(project, options, setup, view)
    try:
        async with wrap_ups.marking(project, options.goal) as marks:
            return await _run(project, options, replace(setup, wrap_ups=marks), view)
    finally:
        with suppress(TaskwaveError):  # if the store is gone, the next run takes the marks off
            if waiting := await wrap_ups.unmark(project):
                message = f"No worker wraps up {some(waiting)} unless the last step closes during a central run."
                view.report({"event": "notice", "message": message})


async def _run(project: Project, options: Options, setup: Setup, view: View) -> tuple[RunSummary, list[int]]:
    integration, topology = setup.integration, setup.topology
    recover = partial(records.recover, project)
    scheduler = Scheduler(project, options, setup.perform, view.report, recover, integration, setup.reviewer)
    arriving: asyncio.Queue[int] = asyncio.Queue()
    received: list[int] = []

    # This is an asyncio task, because anyio cannot find its event loop from a plain callback.
    async def obey_signals() -> None:
        """The first signal starts the grace period. A second one stops the workers at once."""
        while True:
            received.append(await arriving.get())
            scheduler.stop("interrupted", 0 if scheduler.stopped else None)

    with _catching_signals(arriving.put_nowait):
        # Not a task group, which would wrap the run's own error in an ExceptionGroup.
        beside = [asyncio.create_task(obey_signals()), asyncio.create_task(view.follow(scheduler))]
        try:
            summary = await scheduler.run()
        finally:
            for task in beside:
                task.cancel()
            await asyncio.wait(beside)
            if integration:
                await integration.tidy()
                await material.tidy(integration.repository)
    if topology:
        summary["topology"], summary["topology_reason"] = topology.name, topology.reason
    if integration:
        summary["branch"] = integration.repository.branch
        summary["commits_ahead"] = integration.repository.commits_ahead()
        summary["unmerged"] = await integration.unmerged(options.goal)
        summary["merged"] = integration.merged()
    return size_limit.pruned(summary), received


@contextmanager
def _catching_signals(hear: Callable[[int], None]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup a hang-up is meant to be ignored.
    numbers = [each for each in numbers if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]
    before = {each: signal.signal(each, lambda number, _: loop.call_soon_threadsafe(hear, number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
