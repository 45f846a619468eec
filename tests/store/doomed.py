"""Real server processes that start quickly, and die by SIGKILL.

Starting a server takes over a second, nearly all of it in imports. So these are forked from a process that has done
the imports and has opened no store.
"""

import multiprocessing
import os
import signal
from contextlib import suppress

import taskwave.cli
from taskwave import tools
from taskwave.store import db as points
from taskwave.store.backups import keeper
from taskwave.store.sqlite import checkpoints
from tests.support import Wire

_IMPORTS = [
    "taskwave.cli.commands.servers.serve",
    "taskwave.server.app",
    "taskwave.server.stdio",
    "taskwave.store.postgres.store",
    "anyio._backends._asyncio",
    "mcp_types._v2025_11_25",
    "platformdirs",
    *(f"taskwave.tools.{name}" for name in tools.DEFAULT),
    __name__,
]


class DoomedServer(Wire):
    """A server that kills itself when it reaches `point` in a write for the `count`th time."""

    def __init__(self, *arguments, point, count):
        forks = multiprocessing.get_context("forkserver")
        forks.set_forkserver_preload(_IMPORTS)
        (its_input, requests), (replies, its_output) = forks.Pipe(duplex=False), forks.Pipe(duplex=False)
        arguments = [str(argument) for argument in arguments]
        self.process = forks.Process(
            target=_serve, args=(arguments, dict(os.environ), its_input, its_output, point, count)
        )
        with its_input, its_output, requests, replies:
            self.process.start()
            self.process.stdin = os.fdopen(os.dup(requests.fileno()), "wb")
            self.process.stdout = os.fdopen(os.dup(replies.fileno()), "rb")
        self._version, self._id = "2025-11-25", 0

    def wait(self):
        """Wait for the process to end. Returns its exit code, or minus the signal that ended it."""
        self.process.join()
        return self.process.exitcode

    def __exit__(self, *_):
        self.process.kill()
        self.wait()
        self.process.stdout.close()
        with suppress(BrokenPipeError):
            self.process.stdin.close()


def _serve(arguments, environment, its_input, its_output, point, count):
    def reach(name):
        nonlocal count
        count -= name == point
        if count == 0:
            os.kill(os.getpid(), signal.SIGKILL)

    os.environ.clear()
    os.environ.update(environment)
    os.dup2(its_input.fileno(), 0)
    os.dup2(its_output.fileno(), 1)
    points.reach = reach
    if count % 2:  # a server this short-lived would hardly ever be killed during a checkpoint or a snapshot
        checkpoints.WAL_BYTES = keeper.LEAST_JOURNAL_BYTES = 0
    taskwave.cli.main(["serve", *arguments])
