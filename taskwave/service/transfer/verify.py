"""Checking the store against its log, repairing it, and backing it up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import FIELDS, RANK, Totals
from taskwave.model.text import label
from taskwave.service.core import folder
from taskwave.service.core.locate import Location
from taskwave.service.core.project import Project
from taskwave.service.core.store_guard import manual_backups, new_backup_name
from taskwave.service.transfer.replay import BrokenLogError, broken_rules, rebuild_tables, replay
from taskwave.service.transfer.types import BackupReply, VerifyReply
from taskwave.store import log, rebuild, tasks
from taskwave.store.db import Db, Row
from taskwave.store.sqlite import SqliteStore

_MOST_PROBLEMS = 100


async def verify(project: Project, *, repair: bool = False) -> VerifyReply:
    """Compare the tables with a replay of the log. With `repair`, back up a faulty store and rebuild its tables."""
    store = project.store
    totals, problems = await store.read(_check)
    if isinstance(store, SqliteStore):
        problems += [f"the file is damaged: {problem}" for problem in await store.damage()]
    reply: VerifyReply = {
        "changes": totals.change,
        "tasks": totals.task_count,
        "ok": not problems,
        "problem_count": len(problems),
        "problems": problems[:_MOST_PROBLEMS],
    }
    if not (repair and problems):
        return reply

    saved = (await backup(project))["path"]
    try:
        await project.transact(rebuild_tables)
    except BrokenLogError as error:
        raise TaskwaveError(
            "store_unavailable",
            f"The log itself is damaged: {error}. Nothing was changed.",
            "Restore an earlier backup or export.",
        ) from None
    return await verify(project) | {"repaired": reply["problems"], "backup": saved}


def _check(db: Db) -> tuple[Totals, list[str]]:
    """Return the stored totals, and each way in which the tables differ from the log."""
    totals = tasks.totals(db)
    try:
        replayed = replay(log.everything(db))
    except BrokenLogError as error:
        return totals, [f"the log is damaged: {error}"]
    problems = list(broken_rules(replayed))
    if replace(totals, usual_minutes=0, order_lags=0) != replace(replayed.totals, usual_minutes=0):
        problems.append("the plan's totals differ from the log's")
    expected = rebuild.expected(list(replayed.tasks.values()), replayed.entries, replayed.records)
    for table, rows in rebuild.stored(db).items():
        if table == "tasks":
            problems += _task_differences(rows, expected[table])
        else:
            owners = sorted({row[0] for row in set(rows) ^ set(expected[table])}, key=str)
            names = (label(owner) if isinstance(owner, int) else owner for owner in owners)
            problems += (f"{name}: its rows in {table} differ from the log" for name in names)
    return totals, problems


def _task_differences(stored: list[Row], expected: list[Row]) -> Iterator[str]:
    found = {row[0]: row for row in stored}
    for wanted in expected:
        name, row = label(wanted[0]), found.pop(wanted[0], None)
        if row is None:
            yield f"{name} is in the log but not in the table"
            continue
        for field, column, has, wants in zip(FIELDS, tasks.COLUMN_NAMES, row, wanted, strict=True):
            # Ranks are a cache that may lag. Sums of costs depend a little on the order of adding.
            close = field == "spent" and isinstance(has, float) and math.isclose(has, wants, abs_tol=1e-6)
            if has != wants and field not in RANK and not close:
                yield f"{name}: {column} is {shown(has)}, but the log gives {shown(wants)}"
    yield from (f"{label(task_id)} is in the table but not in the log" for task_id in found)


async def backup(project: Project, target: Path | None = None) -> BackupReply:
    """Copy a snapshot of the plan, with its history, to a new SQLite file. Writers are not blocked.

    `target` is a new file or an existing folder. The default is the store's backups folder.
    """
    store, location = project.store, project.location
    if isinstance(store, SqliteStore) and not store.path.exists():
        await store.read(tasks.totals)  # a plan that has vanished is reported with its backup
        raise TaskwaveError("not_found", f"There is no store at {store.place} to back up.", "Check --db or --project.")
    name = new_backup_name()
    if target is None:
        target = manual_backups(location) / name
        folder.refuse_committed_links(location.folder, target)
        if not isinstance(location.db, Path):
            location.make_folder()
    target = (target / name if target.is_dir() else target).resolve()
    if target.exists():
        raise TaskwaveError("conflict", f"{target} exists, and a backup never overwrites.", "Name a new file.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TaskwaveError(
            "invalid_input", f"Cannot write in {target.parent}: {error.strerror}.", "Name another file."
        ) from None
    if isinstance(store, SqliteStore):
        await store.backup(target)
    else:
        from taskwave.service.transfer.copy import copy_plan

        async with Project(Location(location.root, location.folder, target, "a backup"), backups=False) as destination:
            await copy_plan(project, destination)
    return {"path": str(target)}
