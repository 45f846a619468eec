"""Copying a plan to another store, with its history."""

from taskwave.model.errors import TaskwaveError
from taskwave.service.core.project import Project
from taskwave.service.reports import watch
from taskwave.service.transfer.types import CopyReply
from taskwave.store import copying, tasks
from taskwave.store.db import Db


async def copy_plan(source: Project, destination: Project) -> CopyReply:
    """Copy a snapshot of a plan into an empty store, all or nothing. Ids, tokens and receipts stay valid."""
    origin, target = source.store.place, destination.store.place
    snapshot = await source.store.read(copying.take)
    totals = snapshot.totals
    if not totals.change:
        raise TaskwaveError("not_found", f"There is no plan in {origin} to copy.", "Check --db or --project.")

    def fill(db: Db) -> None:
        if tasks.totals(db).change:
            remedy = "Name a new file, or another ?project= in the URL."
            raise TaskwaveError("conflict", f"{target} already holds a plan, and a copy never overwrites.", remedy)
        copying.put(db, snapshot)

    await destination.transact(fill, create=True)
    reply: CopyReply = {"source": origin, "destination": target, "tasks": totals.task_count, "changes": totals.change}
    try:
        moved = await watch.latest_change(source) != totals.change
    except TaskwaveError:
        moved = False  # the copy is committed, so a source that is now unreachable is no error
    if moved:
        reply["warnings"] = [
            f"The source was written to meanwhile. The copy lacks what follows change {totals.change}."
        ]
    return reply
