"""Restore our own export into a store that is empty or only behind, with the same tasks, ids and history."""

import asyncio
from collections.abc import Iterator

from taskwave.formats import archive
from taskwave.formats.plan import broken, named
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import Change, Event
from taskwave.model.task import as_fact
from taskwave.model.text import label
from taskwave.service.core.project import Project
from taskwave.service.tasks.undo import RESTORE
from taskwave.service.transfer.plan_files import PlanFile
from taskwave.service.transfer.progress_reporter import Progress
from taskwave.service.transfer.replay import BrokenLogError, broken_rules, rebuild_tables, replay
from taskwave.service.transfer.types import ImportReply
from taskwave.store import log, tasks
from taskwave.store.db import Db

_EDITED = "An export cannot be edited by hand: take the file from version control, or export again."


def portable_history(db: Db) -> Iterator[tuple[Change, list[Event]]]:
    """Yield the log to export. A restore at its very end is left out, so that exporting gives the same file again."""
    last = tasks.totals(db).change
    return (pair for pair in log.everything(db) if (pair[0].number, pair[0].call) != (last, RESTORE))


async def restore(
    project: Project, file: PlanFile, agent: str | None, dry_run: bool, progress: Progress
) -> ImportReply:
    """Check an export and load it. The store must have no history that differs from the export's."""
    try:
        found = await asyncio.to_thread(_checked, file.decoded.text if file.decoded else "")
    except TaskwaveError as error:
        raise named(error, file.name or "The text") from None
    progress.reach(50, "Restoring")

    def work(db: Db) -> ImportReply:
        reply: ImportReply = {"format": "taskwave", "created": 0, "updated": 0, "dry_run": dry_run or None}
        totals = tasks.totals(db)
        held = _shared_changes(found.history, db) if totals.change else 0
        newer = found.history[held:]
        if not newer:
            return reply | {"unchanged": len(found.tasks)}
        made = {event.task for _, events in newer for event in events if event.old is None}
        updated = {event.task for _, events in newer for event in events if event.task} - made
        reply |= {"created": len(made), "updated": len(updated), "restored": len(newer)}
        if dry_run:
            return reply
        if totals.change > held:
            log.remove_empty(db, totals.change)
        mark = Change(len(found.history) + 1, project.now(db), agent, RESTORE, file.name, None)
        log.append(db, [*(pair[0] for pair in newer), mark], (event for pair in newer for event in pair[1]))
        rebuild_tables(db)
        return reply | {"change": mark.number}

    if dry_run:
        return await project.read(lambda plan: work(plan.db))
    reply = await project.transact(work, create=True)
    if project.guard and "change" in reply:
        project.guard.take_warning()  # the last backup ends with the mark that was removed, and lacks no work
    return reply


def _shared_changes(exported: archive.History, db: Db) -> int:
    """How many of the exported changes the store has. Raises if each has a change that the other lacks."""
    last, count = tasks.totals(db).change, 0
    for theirs, ours in zip(exported, log.everything(db), strict=False):
        if theirs == ours:
            count += 1
        elif (ours[0].number, ours[0].call) != (last, RESTORE):
            raise TaskwaveError(
                "conflict",
                "An export restores ids and history, so it needs an empty store or one that is only behind it. "
                "This one holds other work.",
                "Restore it with another --db, or bring its tasks over with taskwave export --format markdown.",
            )
    return count


def _checked(text: str) -> archive.Archive:
    """Parse an export, and check that replaying its history gives exactly the tasks that it lists."""
    found = archive.read(text)
    if not found.history and not found.tasks:
        raise broken(None, "there are no tasks in it: it is the export of an empty plan.")
    try:
        replayed = replay(found.history)
    except BrokenLogError as error:
        raise broken(None, f"its history is damaged: {error}.", remedy=_EDITED) from None
    if len(found.tasks) != len(replayed.tasks):
        raise broken(
            None, f"it lists {len(found.tasks)} tasks, but its history makes {len(replayed.tasks)}.", remedy=_EDITED
        )
    for (line, record), task in zip(found.tasks, replayed.tasks.values(), strict=True):
        if {name: as_fact(value) for name, value in record.items()} != archive.task_record(task):
            raise broken(line, f"{label(task.id)} is not what the history makes it.", remedy=_EDITED)
        if any(other not in replayed.tasks for other in task.informed_by + task.related):
            raise broken(line, f"{label(task.id)} has a link to a task that does not exist.", remedy=_EDITED)
    if problem := next(broken_rules(replayed), None):
        raise broken(None, f"its history is damaged: {problem}.", remedy=_EDITED)
    return found
