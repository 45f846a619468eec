"""The store in a PostgreSQL database. Each project is a schema."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from taskwave.model.errors import TaskwaveError
from taskwave.store.db import Db, T

try:
    import psycopg
except ImportError:
    raise TaskwaveError(
        "store_unavailable", "A PostgreSQL store needs the postgres extra:", "pip install 'taskwave[postgres]'"
    ) from None

from taskwave.store.postgres import db
from taskwave.store.postgres.connection import Connection
from taskwave.store.postgres.url import Address, parse

# Notifications are lost while the listener reconnects, so watchers also look this often.
POLL_SECONDS = 0.75
# Behind a pooler no notification comes at all.
_POOLED_POLL_SECONDS = 0.25
_READERS = 3
_BUSY_SECONDS = 0.25
_BUSY_POLL_SECONDS = 0.05


class _Worker:
    """A connection with a thread of its own. Both start when first used."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._thread: ThreadPoolExecutor | None = None

    async def run(self, job: Callable[[Connection], T]) -> T:
        """Run `job` on the worker's thread."""
        self._thread = self._thread or ThreadPoolExecutor(1, "taskwave-postgres")
        return await asyncio.get_running_loop().run_in_executor(self._thread, job, self._connection)

    async def close(self) -> None:
        """Let a running transaction end, without waiting for an unreachable server, and then close."""
        if thread := self._thread:
            self._connection.closing.set()
            await self.run(Connection.close)
            self._connection.closing.clear()
            self._thread = None
            thread.shutdown(wait=False)


class _Listener:
    """Wakes watchers at a NOTIFY from any writer of the project. Behind a pooler, it wakes them at short intervals."""

    def __init__(self, address: Address) -> None:
        self._address, self._loop = address, asyncio.get_running_loop()
        self._heard_at = -_BUSY_SECONDS
        self._heard = asyncio.Event()
        self._pooled = False
        self.stopped = threading.Event()
        threading.Thread(target=self._listen, name="taskwave-listen", daemon=True).start()

    async def wait(self) -> None:
        """Return at the next notification, or after POLL_SECONDS."""
        if self._pooled:
            await asyncio.sleep(_POOLED_POLL_SECONDS)
            return
        # A recent notification may have come after the caller last looked, so return soon. This also batches changes.
        if time.monotonic() - self._heard_at < _BUSY_SECONDS:
            await asyncio.sleep(_BUSY_POLL_SECONDS)
            return
        self._heard.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(POLL_SECONDS):
                await self._heard.wait()

    def _listen(self) -> None:
        while not self.stopped.is_set():
            with suppress(psycopg.Error), db.connect(self._address) as connection:
                if not db.has_own_session(connection):
                    self._pooled = True
                    self._wake()
                    return
                connection.execute(f'LISTEN "{self._address.schema}"')
                self._wake()  # for whatever happened while nobody listened
                while not self.stopped.is_set():
                    for _ in connection.notifies(timeout=0.5):
                        self._wake()
            self.stopped.wait(0.5)

    def _wake(self) -> None:
        self._heard_at = time.monotonic()
        try:
            if not self._heard.is_set():
                self._loop.call_soon_threadsafe(self._heard.set)
        except RuntimeError:
            self.stopped.set()  # the loop has closed


class PostgresStore:
    """The `Store` interface on PostgreSQL, with at most five connections: a writer, three readers and a listener."""

    def __init__(self, url: str, lock_wait_seconds: float, before_upgrade: Callable[[Db], None] | None = None) -> None:
        self._address = parse(url)
        self.place = self._address.place
        self._lock_wait = lock_wait_seconds
        reached = threading.Event()
        self._workers = [
            _Worker(Connection(self._address, lock_wait_seconds, reached, before_upgrade)) for _ in range(1 + _READERS)
        ]
        self._idle: asyncio.LifoQueue[_Worker] = asyncio.LifoQueue()
        for reader in self._workers[1:]:
            self._idle.put_nowait(reader)
        self._listener: _Listener | None = None

    async def read(self, work: Callable[[Db], T]) -> T:
        deadline = time.monotonic() + self._lock_wait
        reader = await self._idle.get()
        try:
            return await reader.run(lambda connection: connection.read(work, deadline))
        finally:
            self._idle.put_nowait(reader)

    async def write(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        deadline = time.monotonic() + self._lock_wait
        return await self._workers[0].run(lambda connection: connection.write(work, deadline, create))

    async def wait_for_change(self) -> None:
        self._listener = self._listener or _Listener(self._address)
        await self._listener.wait()

    async def close(self) -> None:
        if self._listener:
            self._listener.stopped.set()
            self._listener = None
        await asyncio.gather(*(worker.close() for worker in self._workers))
