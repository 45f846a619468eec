"""A worker that is a coding agent's own program, run through its adapter."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

import anyio

from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.process import Exit, find_program, run_command, tail
from taskwave.runner.workers.agents import errors
from taskwave.runner.workers.agents.adapter import Adapter
from taskwave.runner.workers.agents.output import Output
from taskwave.runner.workers.base import Reply, Request

_LOOK_EVERY = 0.2
# A client that starts alone has this many seconds to print its first event, before the next one starts anyway.
_HEAD_START = 15


class Agent:
    """Runs one kind of client. `extra` holds the user's own arguments for it."""

    is_agent = True

    def __init__(self, adapter: type[Adapter], extra: Sequence[str] = ()) -> None:
        self._adapter = adapter
        self.argv = (adapter.program, *extra)
        self._starting = anyio.Semaphore(1)

    def how_to_report(self, job: Job) -> list[str]:
        """Name only the ways that the adapter allows."""
        return self._adapter.how_to_report(job)

    async def work(self, request: Request) -> Reply:
        """Run the client until it exits, and read its output as it comes."""
        adapter, records = self._adapter(request), request.records
        prompt, events, stderr = (records.file(name) for name in ("brief.md", "events.log", "err.log"))
        prompt.write_text(request.prompt, encoding="utf-8")
        if fault := await adapter.prepare():
            return Reply(fault=fault)
        argv = [find_program(adapter.program), *adapter.arguments(), *self.argv[1:]]
        env = request.env | adapter.environment()
        output = Output(adapter, events, stderr)
        with ExitStack() as alone:
            if adapter.starts_alone:
                request.meter.waiting_on = Fault("start", f"Another {adapter.program} was still starting.")
                await self._starting.acquire()
                request.meter.waiting_on = None
                alone.callback(self._starting.release)
            try:
                async with anyio.create_task_group() as group:
                    group.start_soon(_follow, output, alone.close)
                    ended = await run_command(
                        argv,
                        cwd=request.cwd,
                        env=env,
                        stdin=prompt,
                        stdout=events,
                        stderr=stderr,
                        holding=[records.lock],
                    )
                    group.cancel_scope.cancel()
            finally:
                output.catch_up(last=True)
        adapter.exited(ended.code)
        return _reply(adapter, ended, tail(stderr) or tail(events))


async def _follow(output: Output, started: Callable[[], None]) -> None:
    deadline = anyio.current_time() + _HEAD_START
    while True:
        await anyio.sleep(_LOOK_EVERY)
        output.catch_up()
        if output.has_begun or anyio.current_time() > deadline:
            started()


def _reply(adapter: Adapter, ended: Exit, printed: str) -> Reply:
    """Decide whether the client ended well, failed at this task, or could not have done any task."""
    text = adapter.usage.text
    if adapter.answered and not (ended.problem or adapter.error):
        return Reply(text)
    # Standard error is full of warnings. It is read as the cause only if the model never got to work.
    cause = adapter.error or ("" if adapter.answered else printed)
    if fault := errors.fault_in(cause):
        return Reply(text, fault=fault)
    ending = f"{adapter.program} {ended.problem or 'ended with no answer'}."
    if adapter.answered or errors.is_too_long(cause):
        return Reply(text, failure="\n".join(filter(None, (ending, text, adapter.error or printed))))
    return Reply(text, fault=Fault("start", errors.shortened(f"{ending} {cause}")))
