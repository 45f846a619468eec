"""Listing a project's backups, checking that they work, and bringing one back."""

import asyncio
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.service.core import folder
from taskwave.service.core.project import Project
from taskwave.service.core.store_guard import StoreGuard, manual_backups, new_backup_name
from taskwave.service.transfer.replay import BrokenLogError, rebuild_tables
from taskwave.service.transfer.types import BackupList, BackupView, RestoreReply, StoreSafety
from taskwave.store.backups import folders, journal, opening
from taskwave.store.backups.folders import Backup, Fate
from taskwave.store.sqlite import SqliteStore, checkpoints, replacing
from taskwave.store.sqlite.store import coded_errors

# How the name of a store ends that a restore has set aside.
_SET_ASIDE: dict[Fate, str] = {"replaced": "-replaced.db", "before --fresh": "-before-fresh.db"}


def backup_files(project: Project) -> list[Path]:
    """Every backup file of this plan that Taskwave can find: SQLite files, and journals that end in `.jsonl`.

    A copy that the user saved under a name of their own is not among them. After changing the plan's history,
    delete the automatic ones; the next write then takes a new snapshot.
    """
    automatic = [path for each in folders.folders_of(project.store.place) for path in each.files()]
    if project.guard and (moved := project.guard.backup_from_before_a_move()):
        former = folders.Folder(moved.snapshot.parent).backups()
        automatic += [
            path for each in former if each.history == moved.history for path in (each.snapshot, each.journal)
        ]
    return automatic + _manual_files(project, "tasks-*.db*")


def list_backups(project: Project, *, everywhere: bool = False) -> BackupList:
    """List this store's backups, newest first. With `everywhere`, add the newest backup of every other store."""
    place = project.store.place
    own = folders.folders_of(place)
    found = [(backup, place) for each in own for backup in each.backups()]
    found += [(Backup(path), place) for path in _manual_files(project, "tasks-*.db")]
    if project.guard and (moved := project.guard.backup_from_before_a_move()):
        found.append((moved, place))
    found.sort(key=lambda pair: pair[0].written_at(), reverse=True)
    if everywhere:
        others = (each for root in folders.roots() for each in folders.folders_in(root) if each not in own)
        newest = [(backup, each.place()) for each in others for backup in each.backups()[:1]]
        found += sorted(newest, key=lambda pair: pair[0].written_at(), reverse=True)
    return {"store": place, "backups": [_view(number, *pair) for number, pair in enumerate(found, 1)]}


def choose(project: Project, typed: str) -> Path:
    """The file of the backup that the user named: `latest`, a number from the list, or a path."""
    listed = list_backups(project, everywhere=typed.isdecimal())["backups"]
    if typed.lower() == "latest" and listed:
        return Path(next((view for view in listed if view["kind"] == "automatic"), listed[0])["path"])
    if typed.isdecimal() and 1 <= int(typed) <= len(listed):
        return Path(listed[int(typed) - 1]["path"])
    if os.path.isfile(file := os.path.expanduser(typed)):
        return Path(file).resolve()
    raise TaskwaveError("not_found", f"There is no backup {typed!r}.", "To list them all: taskwave restore --all")


async def restore_backup(project: Project, file: Path | None) -> RestoreReply:
    """Make a backup the plan, or with no file start an empty one. A store that is there now is kept as a backup."""
    path, guard = project.location.db, project.guard
    if not (isinstance(path, Path) and guard):
        raise TaskwaveError(
            "invalid_input",
            "A PostgreSQL plan is never overwritten.",
            "Copy the backup to a new project instead: taskwave copy FILE 'postgresql://...?project=NEW'",
        )
    wait = project.settings.lock_wait_seconds
    try:
        return await asyncio.to_thread(_restore, project, path, guard, file, wait)
    except BrokenLogError as error:
        cause = f"The journal of {file} is damaged: {error}. Nothing was changed."
        remedy = "Choose another backup, or copy this file elsewhere and restore the copy, which has no journal."
        raise TaskwaveError("invalid_input", cause, remedy) from None


def _restore(project: Project, path: Path, guard: StoreGuard, file: Path | None, wait: float) -> RestoreReply:
    ending = _SET_ASIDE["replaced" if file else "before --fresh"]
    aside = manual_backups(project.location) / (new_backup_name().removesuffix(".db") + ending)
    folder.refuse_committed_links(project.location.folder, aside)
    with opening.loaded(file, rebuild_tables) as plan, coded_errors(path):
        mark = journal.current_mark(plan)
        reply: RestoreReply = {"store": str(path), "tasks": mark.tasks, "changes": mark.change}
        if file is None and not path.exists() and folders.expected_plan(str(path)):
            kept = replacing.move_aside(path, aside)  # make no folder: this place may never need a plan again
        else:
            guard.before_creating()
            path.parent.mkdir(parents=True, exist_ok=True)
            kept = replacing.replace(path, plan.connection, aside, wait)
        if file is None or not mark.change:
            for each in folders.folders_of(str(path)):
                each.give_up()
            guard.forget_backup()
        elif guard.keeper:
            guard.keeper.start_again(plan)
            guard.remember_backup(guard.keeper.newest)
    if file:
        reply["restored"] = str(file)
    if kept:
        reply["previous"] = str(aside)
    return reply


async def check_safety(project: Project, safety: StoreSafety) -> list[str]:
    """Put in `safety` how a SQLite store is protected, and return the faults. This brings its backup up to date."""
    store, guard = project.store, project.guard
    if not (isinstance(store, SqliteStore) and guard):
        return []
    guard.refuse_committed_links()
    safety["checkpoints"] = "run only under the write lock"
    if checkpoints.has_reset_bug():
        safety["checkpoints"] += ", so this SQLite version's WAL-reset bug cannot lose a write"
    problems = []
    if folder.is_committed(store.path):
        problems.append(f"{store.path} is in git, so a checkout can overwrite it. Remove it with git rm --cached.")
    keeper = guard.keeper
    if keeper is None:
        return problems
    own = folders.folders_of(store.place)[0]
    safety["backups"] = str(own.path)
    await store.on_reader(keeper.catch_up)
    nearest = next(path for path in (own.path, *own.path.parents) if os.path.exists(path))
    unwritable = None if nearest.is_dir() and os.access(nearest, os.W_OK) else f"cannot write in {nearest}"
    if failure := keeper.failure or unwritable:
        problems.append(f"Automatic backups fail: {failure}. Mend that, or set {folders.VARIABLE} to another folder.")
    if warning := guard.take_warning():
        problems.append(warning)
    if (found := own.backups()) and (mark := opening.mark_of(found[0].snapshot)):
        safety["backed_up_to"] = mark.change
    return problems


def _manual_files(project: Project, pattern: str) -> list[Path]:
    place = manual_backups(project.location)
    with suppress(TaskwaveError, OSError):
        folder.refuse_committed_links(project.location.folder, place)
        return sorted(path for path in place.glob(pattern) if not path.is_symlink())
    return []


def _fate(backup: Backup) -> Fate | None:
    if backup.is_automatic:
        return folders.Folder(backup.snapshot.parent).fate(backup)
    return next((fate for fate, ending in _SET_ASIDE.items() if backup.snapshot.name.endswith(ending)), None)


def _view(number: int, backup: Backup, place: str) -> BackupView:
    mark = opening.mark_of(backup.snapshot)
    return {
        "number": number,
        "path": str(backup.snapshot),
        "store": place,
        "kind": ("before upgrade" if backup.kind == "upgrade" else "automatic") if backup.is_automatic else "copy",
        "former_plan": _fate(backup),
        "saved_at": f"{datetime.fromtimestamp(backup.written_at(), UTC):%Y-%m-%dT%H:%M:%SZ}",
        "tasks": mark.tasks if mark else None,
        "changes": mark.change if mark else None,
    }
