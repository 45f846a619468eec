"""`share`, `pull` and `push`, and loading the plan in a fresh clone."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.service.core.project import Project
from taskwave.service.core.sharing import background, clone, link
from taskwave.service.sharing.branch import reading
from taskwave.service.sharing.branch.git import Git
from taskwave.service.sharing.session import Session, find_clone, locked
from taskwave.service.sharing.types import ExchangeReply, StopReply
from taskwave.store import tasks

# A background push waits this long first, so that a burst of writes becomes one commit.
GATHER_SECONDS = 2.0


@asynccontextmanager
async def _session(project: Project, *, may_ask: bool = False, watched: bool = True) -> AsyncIterator[Session]:
    async with locked(project, may_ask=may_ask) as session:
        try:
            yield session
        except TaskwaveError as error:
            session.finish(error, seen_by_a_person=watched)
            raise
        session.finish(None, seen_by_a_person=watched)


async def share(
    project: Project,
    remote: str | None = None,
    *,
    auto: bool | None = None,
    rejoin: bool = False,
    may_ask: bool = False,
    announce: Callable[[str, str], None] | None = None,
) -> ExchangeReply:
    """Turn sharing on, and push. If the remote has this plan already, join it.

    `announce` is called with the remote's name and URL before anything is sent. `auto` of None keeps the setting.
    """
    async with _session(project, may_ask=may_ask) as session:
        session.choose_remote(remote)
        if auto is False:  # this must work offline too
            session.state.auto = False
        url = session.git.url(session.remote)
        if announce:
            announce(session.remote, url)
        head = await session.fetch()
        is_other_remote = session.state.remote not in (None, session.remote)
        if head is None and (rejoin or is_other_remote or not await _was_shared_here(session)):
            await session.begin_branch()
        await session.merge(head, rejoin=rejoin)
        session.state.auto = session.state.auto if auto is None else auto
        await session.push(head)
        session.reply["url"], session.reply["auto"] = url, session.state.auto
    return session.reply


async def _was_shared_here(session: Session) -> bool:
    linked = await session.project.store.read(link.read)
    return linked is not None and linked.plan == session.state.plan


async def stop(project: Project) -> StopReply:
    """Send nothing more from this clone. The store keeps the plan, and can join again with `share`."""
    async with locked(project, online=False) as session:
        was_on = session.state.remote is not None
        session.state.remote, session.state.auto, session.state.problem = None, False, None
        session.clone.save(session.state)
    return {"stopped": was_on}


async def pull(project: Project, *, dry_run: bool = False, may_ask: bool = False) -> ExchangeReply:
    """Merge the remote's plan into the store, as one change."""
    async with (locked if dry_run else _session)(project, may_ask=may_ask) as session:
        _choose_remote(session)
        await session.merge(await session.fetch(), dry_run=dry_run)
    if dry_run:
        session.reply["dry_run"] = True
    return session.reply


async def push(project: Project, *, may_ask: bool = False) -> ExchangeReply:
    """Pull, and then send this store's changes."""
    async with _session(project, may_ask=may_ask) as session:
        await _pull_and_push(session)
    return session.reply


async def push_in_background(project: Project) -> None:
    """The work of the process that `background.start` starts. A failure is kept for `status` to show."""
    await asyncio.sleep(GATHER_SECONDS)
    with suppress(TaskwaveError):
        async with _session(project, watched=False) as session:
            background.queue_mark(session.clone).unlink(missing_ok=True)
            if session.state.auto:
                await _pull_and_push(session)


async def _pull_and_push(session: Session) -> None:
    _choose_remote(session)
    head = await session.fetch()
    await session.merge(head)
    await session.push(head)


def _choose_remote(session: Session) -> None:
    if session.state.remote is None and session.clone.state():
        raise TaskwaveError("invalid_input", "Sharing is off in this clone.", "To turn it on, run: taskwave share")
    session.choose_remote()


async def load_fetched(project: Project) -> None:
    """Fill an empty store from a plan that git has fetched already. It makes no network call."""
    found = find_clone(project)
    state = found.state()
    if state and state.remote is None:
        return
    fetched = await asyncio.to_thread(Git(found).fetched_branches)
    remote = state.remote if state else next(iter(fetched)) if len(fetched) == 1 else "origin"
    if remote not in fetched:
        return
    try:
        async with locked(project, online=False) as session:
            if (await project.store.read(tasks.totals)).change:
                return  # another process was quicker
            if reading.header(session.git, fetched[remote]).project == found.project:
                session.choose_remote(remote)
                await session.merge(fetched[remote])
    except TaskwaveError as error:
        cause = f"This clone has a shared plan, which could not be loaded. {error.cause}"
        afresh = (
            f"To get the newest one: taskwave pull. To start a separate plan instead of {BRANCH}: taskwave share --stop"
        )
        raise TaskwaveError(error.code, cause, f"{error.remedy or ''}\n{afresh}".strip()) from None


async def shared_with(project: Project) -> str | None:
    """Where the plan is or was shared, such as "the branch taskwave/plan on origin (URL)". None if it never was.

    It makes no network call. The history of that branch keeps all text that was ever pushed, and so does each clone.
    """
    if not (await project.store.read(tasks.totals)).shared:
        return None
    found = clone.find(project.location)
    state = found.state() if found else None
    if found and state and state.remote:
        with suppress(TaskwaveError):
            return f"the branch {BRANCH} on {state.remote} ({await asyncio.to_thread(Git(found).url, state.remote)})"
    return f"the branch {BRANCH} of the git remote that it was shared with"
