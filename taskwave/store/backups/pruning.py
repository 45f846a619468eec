"""Keeping the automatic backups within their limits."""

import os
import shutil
import time
from itertools import pairwise

from taskwave.store.backups.folders import Backup, Folder, folders_in

MOST_ROLLING = 4  # older snapshots of a history that the newest backup also holds
MOST_ENDS = 5  # the last backup before each upgrade, restore or fresh start
MOST_STORES = 200
MOST_BYTES = 2 * 1024**3  # for all stores together


def prune(own: Folder) -> None:
    """Remove what is over the limits, the least valuable first. The newest backup in `own` always stays.

    The caller must hold the lock of `own`.
    """
    rolling, ends = _older_backups(own)
    for backup in rolling[MOST_ROLLING:] + ends[MOST_ENDS:]:
        backup.remove()
    _remove_unfinished(own)

    others = sorted((folder for folder in folders_in(own.path.parent) if folder != own), key=_worth)
    while len(others) >= MOST_STORES:
        shutil.rmtree(others.pop(0).path, ignore_errors=True)

    folders = [*others, own]
    excess = sum(backup.size() for folder in folders for backup in folder.backups()) - MOST_BYTES
    if excess <= 0:
        return
    older = [_older_backups(folder) for folder in folders]
    by_value = [
        *(backup for rolling, _ in older for backup in reversed(rolling)),
        *(backup for _, ends in older for backup in reversed(ends)),
        *(backup for folder in others for backup in folder.backups()[:1]),
    ]
    for backup in by_value:
        if excess > 0:
            excess -= backup.size()
            backup.remove()


def _older_backups(folder: Folder) -> tuple[list[Backup], list[Backup]]:
    """All but the newest backup, newest first: those that a later one continues, and those that end a history."""
    rolling: list[Backup] = []
    ends: list[Backup] = []
    for later, backup in pairwise(folder.backups()):
        (rolling if later.history == backup.history else ends).append(backup)
    return rolling, ends


def _worth(folder: Folder) -> tuple[bool, float]:
    """Projects that no longer exist, such as temporary ones, go first. Then those that were idle for longest."""
    place = folder.place()
    project = os.path.dirname(place).removesuffix(os.sep + ".taskwave")
    exists = "://" in place or os.path.isdir(project)
    return exists, max((backup.written_at() for backup in folder.backups()[:1]), default=time.time())


def _remove_unfinished(folder: Folder) -> None:
    whole = {path for backup in folder.backups() for path in (backup.snapshot, backup.journal)}
    for path in set(folder.files()) - whole:
        path.unlink(missing_ok=True)
