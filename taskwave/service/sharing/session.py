"""One clone's pull or push, from taking the clone's lock to saving its state."""

import asyncio
import random
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH, SHARE
from taskwave.model.text import some
from taskwave.service.core.edit import Edit
from taskwave.service.core.locks import lock
from taskwave.service.core.project import Project
from taskwave.service.core.sharing import clone, ids, link
from taskwave.service.core.sharing.clone import Clone, State
from taskwave.service.core.sharing.link import Link
from taskwave.service.reports.types import WriteReply
from taskwave.service.sharing import pushing
from taskwave.service.sharing.branch import history
from taskwave.service.sharing.branch.checks import Header
from taskwave.service.sharing.branch.git import Git
from taskwave.service.sharing.branch.history import Base
from taskwave.service.sharing.pulling import Pull, new_name
from taskwave.service.sharing.types import ExchangeReply
from taskwave.store import db as crash_points
from taskwave.store.sharing import queries

_TRIES = 12


def find_clone(project: Project) -> Clone:
    """The project's clone. Raises if it is in no git repository."""
    if found := clone.find(project.location):
        return found
    cause = f"A plan is shared through git, and {project.location.root} is in no git repository."
    raise TaskwaveError("invalid_input", cause, "Run this in a clone of the repository, or name one with --project.")


@asynccontextmanager
async def locked(project: Project, *, online: bool = True, may_ask: bool = False) -> AsyncIterator["Session"]:
    """Wait until no other pull or push runs in this clone."""
    found = find_clone(project)
    async with AsyncExitStack() as stack:
        try:
            await stack.enter_async_context(lock(found.folder / "lock"))
        except OSError as error:
            raise found.unwritable(error) from error
        git = Git(found, online=online, may_ask=may_ask)
        git.clear_locks()
        yield Session(project, found, git)


class Session:
    """The steps of a pull and a push. They can be cut off anywhere, and the next run goes on from there."""

    def __init__(self, project: Project, found: Clone, git: Git) -> None:
        self.project, self.clone, self.git = project, found, git
        self.state = found.state() or State()
        self.remote = self.state.remote or ""
        self.reply: ExchangeReply = {"remote": self.remote, "created": [], "updated": []}
        self._header: Header | None = None
        self._base = Base()

    def choose_remote(self, name: str | None = None) -> None:
        """Use the named remote. Without a name: the one in use, else `origin`, else the only one."""
        remotes = self.git.remotes()
        name = name or self.state.remote or (remotes[0] if len(remotes) == 1 else "origin")
        if name not in remotes:
            add = "Add one with: git remote add NAME URL"
            remedy = f"Name one of these: {some(remotes)}. {add}" if remotes else add
            # What was typed may be a URL with a password.
            shown = f" named {name}" if name.replace("-", "").replace("_", "").isalnum() else " with that name"
            raise TaskwaveError("invalid_input", f"This repository has no remote{shown}.", remedy)
        self.remote = self.reply["remote"] = name

    async def fetch(self) -> str | None:
        """Fetch the branch. Returns its commit, or None if the remote has none."""
        return await asyncio.to_thread(self.git.fetch, self.remote)

    async def merge(self, head: str | None, *, dry_run: bool = False, rejoin: bool = False) -> None:
        """Merge a fetched commit. With no `head`, check that the branch has never existed."""
        if head is None:
            await self._without_branch()
            return
        pull = Pull(self.project, self.clone, self.git, self.remote, head, rejoin=rejoin)
        self._add(await pull.run(dry_run=dry_run))
        crash_points.reach("merged")
        if not dry_run:
            self._header, self._base = pull.header, pull.base
            self._belong_to(pull.header.plan, afresh=rejoin)
            self.state.next_free = pull.header.next_id
            self.clone.save(self.state)
            if self.git.seen() != head:
                self.git.set_seen(head)

    async def _without_branch(self) -> None:
        linked = await self.project.store.read(link.read)
        if linked is None or linked.plan != self.state.plan:  # only `share` may send a plan to a new place
            cause = f"{self.remote} has no branch {BRANCH}, so nobody has shared a plan there."
            raise TaskwaveError("not_found", cause, f"To share this one, run: taskwave share {self.remote}")
        known = [commit for commit in (linked.commit, self.git.seen()) if commit]
        history.require_unbroken(self.git, self.remote, known, None)
        self._belong_to(linked.plan)
        self._header, self._base = Header(linked.plan, self.clone.project, self.state.next_free), Base()

    async def begin_branch(self) -> None:
        """Make the store's plan a shared one whose branch is still to be made."""

        def work(edit: Edit) -> WriteReply:
            linked = link.read(edit.db)
            plan = linked.plan if linked else new_name()
            self._belong_to(plan, afresh=True)
            # Nobody else can have reserved an id since, so this clone has its first block even if the push fails.
            first = max(self.state.next_free, queries.highest_id(edit.db, 1, ids.FIRST_HIGH - 1) + 1)
            self.state.blocks = [[first, first + pushing.IDS_A_BLOCK - 1]]
            self.clone.save(self.state)
            link.write(edit, Link(plan, new_name()))
            return {}

        self.git.set_seen(None)
        await self.project.write(SHARE, work, why=f"with {self.remote}", create=True)

    def _belong_to(self, plan: str, *, afresh: bool = False) -> None:
        """Give up ids that were reserved for another plan, on another branch, or by the clone that was copied."""
        state, owner = self.state, self.clone.owner()
        if state.plan != plan:
            state.next_free = 1
        if afresh or (state.plan, state.owner) != (plan, owner):
            state.plan, state.owner, state.blocks, state.seed, state.pushed = plan, owner, [], new_name(), []
        state.remote = self.remote

    async def push(self, head: str | None) -> None:
        """Push onto `head`, which is merged. If someone was quicker, merge their commit and try again."""
        for attempt in range(_TRIES):
            error = await self._try_to_push(head)
            if error is None:
                return
            await asyncio.sleep(random.uniform(0, 0.05 * attempt))
            pushed_onto, head = head, await self.fetch()
            # The remote may also have been locked by a push that has not ended, so the first failure is never final.
            if head == pushed_onto and attempt:
                raise error
            await self.merge(head)
        raise TaskwaveError("conflict", f"Others pushed first {_TRIES} times in a row.", "Push again.")

    async def _try_to_push(self, head: str | None) -> TaskwaveError | None:
        assert self._header
        state, project = self.state, self.project
        outgoing = await project.read(
            lambda plan: pushing.collect(plan, project.location.root, self._base, state.blocks)
        )
        prepared = await asyncio.to_thread(pushing.prepare, self.git, head, self._header, outgoing)
        if prepared.commit:
            # Ids that may reach the remote are never used again, even if the store goes back to an older backup.
            state.blocks, state.seed = outgoing.blocks, new_name()
            self.clone.save(state)
            crash_points.reach("before_push")
            if error := await asyncio.to_thread(self.git.push, self.remote, prepared.commit):
                return error
            crash_points.reach("after_push")
            self.git.set_seen(prepared.commit)
        state.blocks, state.next_free, state.pushed = prepared.blocks, prepared.header.next_id, outgoing.mark
        self.reply["pushed"] = prepared.count
        self.clone.save(state)
        return None

    def _add(self, pulled: ExchangeReply) -> None:
        reply = self.reply
        created = [*reply["created"], *pulled["created"]]
        updated = dict.fromkeys([*reply["updated"], *pulled["updated"]])
        warnings = [*reply.get("warnings", ()), *pulled.get("warnings", ())]
        reply.update(pulled)
        reply["created"], reply["warnings"] = created, warnings
        reply["updated"] = sorted(updated.keys() - set(created), key=lambda name: int(name[3:]))

    def finish(self, error: TaskwaveError | None, *, seen_by_a_person: bool) -> None:
        """Remember how it ended, for `status`. Warnings are kept until a person gets them in a reply."""
        state = self.state
        if state.remote is None:
            return
        state.tried_at, state.problem = time.time(), error.message if error else None
        state.notices = [*state.notices, *self.reply.get("warnings", ())]
        if seen_by_a_person and error is None:
            self.reply["warnings"], state.notices = state.notices, []
        state.notices = state.notices[-100:]
        self.clone.save(state)
