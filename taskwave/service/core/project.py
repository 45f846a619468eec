"""An open project. All reads and writes get their transaction from here."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from taskwave.model.errors import TaskwaveError
from taskwave.model.settings import Settings
from taskwave.model.sharing import PULL, SHARE
from taskwave.model.task import Json
from taskwave.service.core import merge_rule
from taskwave.service.core.commit import commit
from taskwave.service.core.config import Config
from taskwave.service.core.edit import Edit
from taskwave.service.core.files_in_use import warn_of_overlaps
from taskwave.service.core.gates import rule as gates
from taskwave.service.core.gates.authors import worker_name
from taskwave.service.core.locate import Location, require_local
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.core.store_guard import StoreGuard, make_keeper
from taskwave.store import fts5, log, sqlite
from taskwave.store.db import Db, Store

T = TypeVar("T")
Reply = TypeVar("Reply", bound=Mapping[str, Any])
Clock = Callable[[], float]

SQLITE_VERSION = sqlite.VERSION


class Once(NamedTuple):
    """Makes a write safe to repeat: a second write with the same `name` returns the first one's reply."""

    name: str
    request: str  # identifies the arguments, to notice a repeat that differs
    warning: str  # added where a repeat's `request` differs


class _DryRunError(Exception):
    """Carries a reply out of a transaction while rolling it back."""


class _InGitError(Exception):
    """Ends a transaction, so that the shared plan can be loaded before it is run again."""


class Project:
    """A project's settings and store. The store is opened on first use. Close it, or the process cannot exit.

    Turn `backups` off only for a store that is itself a copy.
    """

    def __init__(self, location: Location, clock: Clock | None = None, *, backups: bool = True) -> None:
        self.location = location
        # Who the log names for a change that has no agent: see `authors.person_name`.
        self.person: str | None = None
        self._clock = clock
        self._config = Config(location.config_folder)
        self._store: Store | None = None
        self._may_be_in_git = True
        self.guard = StoreGuard(location, location.db, backups=backups) if isinstance(location.db, Path) else None

    @property
    def settings(self) -> Settings:
        """The settings as the file has them now."""
        return self._config.current()

    @property
    def store(self) -> Store:
        """The store, which is opened on first use."""
        if self._store is None:
            self._store = self._open_store()
        return self._store

    def _open_store(self) -> Store:
        if error := self.location.unreachable:
            raise TaskwaveError(error.code, error.cause, error.remedy)
        fts5.require()
        db, wait = self.location.db, self.settings.lock_wait_seconds
        if isinstance(db, Path):
            require_local(db)
            return sqlite.SqliteStore(db, wait, self.guard)
        from taskwave.store.postgres.store import PostgresStore

        return PostgresStore(db, wait, self._back_up_before_upgrade)

    def _back_up_before_upgrade(self, db: Db) -> None:
        if keeper := make_keeper(self.store.place):
            keeper.before_upgrade(db)

    def now(self, db: Db) -> float:
        """The current time in seconds. It comes from the store, so that all processes agree on it."""
        return round(self._clock() if self._clock else db.now(), 3)

    async def read(self, work: Callable[[Snapshot], T]) -> T:
        """Run `work` on a consistent snapshot of the plan."""
        settings = self.settings

        def transaction(db: Db) -> T:
            plan = Snapshot(db, self.now(db), settings, self.location.root)
            if not plan.totals.change:
                self._stop_if_plan_is_in_git()
            return work(plan)

        try:
            return await self.store.read(transaction)
        except _InGitError:
            await self._load_from_git()
            return await self.store.read(transaction)

    def _stop_if_plan_is_in_git(self) -> None:
        """An empty store may be a fresh clone's. If git has a shared plan, end the transaction so that it is loaded."""
        if self._may_be_in_git and not self.location.store_named:
            from taskwave.service.core.sharing import clone

            if (found := clone.find(self.location)) and found.may_have_branch():
                raise _InGitError

    async def _load_from_git(self) -> None:
        from taskwave.service.sharing.exchange import load_fetched

        await load_fetched(self)
        self._may_be_in_git = False

    async def write(
        self,
        call: str,
        work: Callable[[Edit], Reply],
        *,
        agent: str | None = None,
        why: str | None = None,
        once: Once | None = None,
        create: bool = False,
        dry_run: bool = False,
    ) -> Reply:
        """Run `work` on a thread as one change, and add `change` and `warnings` to its reply.

        If `work` raises, nothing is changed. `call`, `agent` and `why` go into the log. A store that does
        not exist yet is created only with `create`. With `dry_run`, the change is rolled back.
        """
        settings, to_push = self.settings, False
        is_exchange = call in (PULL, SHARE)  # these bring the shared plan in, and push for themselves

        def transaction(db: Db) -> Json:
            nonlocal to_push
            if once and (first := log.receipt(db, once.name)):
                if first.request != once.request:
                    first.reply["warnings"] = [*first.reply.get("warnings", ()), once.warning]
                return first.reply
            edit = Edit(db, self.now(db), settings, agent or worker_name(), why, self.location.root)
            if not (edit.totals.change or is_exchange):
                self._stop_if_plan_is_in_git()
            if edit.totals.shared:
                from taskwave.service.core.sharing import ids

                edit.free_ids = ids.free_ids(db, self.location)
            reply = cast(Json, work(edit))
            gates.enforce(edit)
            merge_rule.enforce(edit)
            warn_of_overlaps(edit)
            if edit.warnings:
                reply["warnings"] = [*reply.get("warnings", ()), *edit.warnings]
            if dry_run:
                raise _DryRunError(reply)
            if written := commit(edit, call, None if call == PULL else self.person):
                reply["change"] = edit.number
                to_push = bool(edit.totals.shared) and not is_exchange
                if once and not reply.get("handed_in"):
                    receipt = log.Receipt(edit.number, once.request, reply)
                    written.receipts.append(log.keep_receipt(db, once.name, receipt))
                if self.guard:
                    self.guard.note_written(written)
            return reply

        try:
            reply = await self._run_write(transaction, create=create and not dry_run)
        except _DryRunError as rolled_back:
            reply = rolled_back.args[0]
        if to_push:
            from taskwave.service.core.sharing import background

            background.start(self.location)
        if self.guard and (warning := self.guard.take_warning()):
            reply["warnings"] = [*reply.get("warnings", ()), warning]
        return cast(Reply, reply)

    async def _run_write(self, transaction: Callable[[Db], T], *, create: bool) -> T:
        try:
            return await self.store.write(transaction, create=create)
        except _InGitError:
            await self._load_from_git()
            return await self.store.write(transaction, create=create)

    async def transact(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        """Run a write transaction that adds no change to the log, such as a restore or a rebuild."""
        return await self.store.write(work, create=create)

    async def close(self) -> None:
        """Close the store if it was opened."""
        if self._store:
            await self._store.close()
        if self.guard:
            self.guard.close()

    async def __aenter__(self) -> "Project":
        return self

    async def __aexit__(self, *_: object) -> None:
        import anyio

        with anyio.CancelScope(shield=True):
            await self.close()
