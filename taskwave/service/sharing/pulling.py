"""Merging a fetched commit into the store."""

import asyncio
import secrets
from functools import partial

from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH, PULL
from taskwave.model.text import labels
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.core.sharing import link
from taskwave.service.core.sharing.clone import Clone
from taskwave.service.core.sharing.ids import FIRST_HIGH
from taskwave.service.core.sharing.link import Link
from taskwave.service.sharing import apart
from taskwave.service.sharing.branch import checks, files, history, reading
from taskwave.service.sharing.branch.git import Git
from taskwave.service.sharing.branch.history import Base
from taskwave.service.sharing.local import Local
from taskwave.service.sharing.merging.apply import Merge
from taskwave.service.sharing.types import ExchangeReply
from taskwave.store import tasks
from taskwave.store.db import Db


def new_name() -> str:
    """A random name for a plan or a store."""
    return secrets.token_hex(8)


class Pull:
    """Merges the commit `head`. With `rejoin`, nothing that was shared before is taken as a base."""

    def __init__(
        self, project: Project, clone: Clone, git: Git, remote: str, head: str, *, rejoin: bool = False
    ) -> None:
        self._project, self._clone, self._git = project, clone, git
        self._remote, self._head, self._rejoin = remote, head, rejoin
        self.header: checks.Header
        self.base = Base(head)  # after `run`: the base of the next push

    async def run(self, *, dry_run: bool = False) -> ExchangeReply:
        """Merge as one change. If nothing has come in, there is no change."""
        self.header = await asyncio.to_thread(reading.header, self._git, self._head)
        linked, base = await self._project.store.read(self._check_and_find_base)
        incoming = await asyncio.to_thread(reading.incoming, self._git, base.commit, self._head)
        for task_id in incoming.theirs.tasks:
            if self.header.next_id <= task_id < FIRST_HIGH:
                raise checks.FaultyFileError(files.task_path(task_id), "has an id that nobody has reserved")
        if base.commit and not incoming:
            self.base = Base(self._head, base.clean)
            return {"remote": self._remote, "created": [], "updated": []}
        work = partial(self._merge, linked=linked, base=base, incoming=incoming)
        return await self._project.write(PULL, work, why=f"from {self._remote}", create=True, dry_run=dry_run)

    def _check_and_find_base(self, db: Db) -> tuple[Link | None, Base]:
        linked = link.read(db)
        if self.header.project != self._clone.project:
            cause = f"The branch {BRANCH} holds the plan of another folder of this repository: {self.header.project!r}."
            raise TaskwaveError("conflict", cause, "A remote holds one plan. Run this there, or use another remote.")
        if linked.plan != self.header.plan if linked else tasks.totals(db).task_count:
            raise apart.refusal(self._remote)
        if linked is None or self._rejoin:
            return linked, Base()
        known = [commit for commit in (linked.commit, self._git.seen()) if commit]
        history.require_unbroken(self._git, self._remote, known, self._head)
        return linked, history.find_base(db, self._git, linked, self._head)

    def _merge(self, edit: Edit, linked: Link | None, base: Base, incoming: reading.Incoming) -> ExchangeReply:
        if link.read(edit.db) != linked or (linked is None and edit.totals.task_count):
            raise TaskwaveError("conflict", "The store changed during the pull. Nothing was merged.", "Pull again.")
        edit.agent = None  # the work is other people's, even if a runner's worker is the one who pulls
        local = Local(edit, self._project.location.root, base.clean)
        merge = Merge(edit, local, incoming, partial(reading.documents, self._git, self._head))
        merge.run()
        self.base = Base(self._head, base.clean if merge.differs_from_remote() else edit.number)
        store = linked.store if linked and not self._rejoin else new_name()
        link.write(edit, Link(self.header.plan, store, *self.base))
        events = sorted(save(edit), key=lambda event: event.task)
        return {
            "remote": self._remote,
            "created": labels(event.task for event in events if event.old is None),
            "updated": labels(event.task for event in events if event.old is not None),
        }
