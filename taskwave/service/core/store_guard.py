"""What keeps a project's SQLite plan from being lost: backups, git's ignore rules, and noticing that it is gone."""

import os
import shlex
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from taskwave.model.errors import TaskwaveError
from taskwave.service.core import folder
from taskwave.service.core.locate import Location
from taskwave.store.log import Written
from taskwave.store.sqlite import SqliteDb, files
from taskwave.store.sqlite.connection import Guard

if TYPE_CHECKING:
    from taskwave.store.backups.folders import Backup
    from taskwave.store.backups.keeper import Keeper


def make_keeper(place: str) -> "Keeper | None":
    """The keeper of a store's automatic backups, or None if they are off. Commands that only read never load it."""
    from taskwave.store.backups import folders
    from taskwave.store.backups.keeper import Keeper

    found = folders.folders_of(place)
    return Keeper(place, found[0]) if found else None


def manual_backups(location: Location) -> Path:
    """The folder where `taskwave backup` saves by default."""
    return (location.db.parent if isinstance(location.db, Path) else location.folder) / "backups"


def new_backup_name() -> str:
    """A name for a new file in `manual_backups`."""
    return f"tasks-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.db"


def restore_command(location: Location, *words: str) -> str:
    """A `taskwave restore` command for this store. A server's user may be in any folder, so it names the place."""
    in_project = location.db == location.root / folder.NAME / "tasks.db"
    place = ("--project", str(location.root)) if in_project else ("--db", str(location.db))
    return shlex.join(("taskwave", "restore", *words, *place))


class StoreGuard(Guard):
    """Looks after the store at `path`. Without `backups`, the store is a copy that needs none of its own."""

    def __init__(self, location: Location, path: Path, *, backups: bool) -> None:
        self._location, self._path, self._backups = location, path, backups
        self._had_plan = False
        self._remembered: Backup | None = None
        self._offered: Backup | None = None
        self._offer_again_at = 0.0
        self._noted = threading.local()
        # The store may lie in the project's settings folder, in that of another project, or elsewhere.
        self._folder = path.parent if path.parent == location.folder or path.parent.name == folder.NAME else None
        self._ignore_file = os.path.join(path.parent, ".gitignore")

    @cached_property
    def keeper(self) -> "Keeper | None":
        """None if automatic backups are off."""
        return make_keeper(str(self._path)) if self._backups else None

    def refuse_committed_links(self) -> None:
        """Raise if writing the store would follow a link that came with a clone."""
        if self._folder:
            for path in (self._path, files.wal(self._path), files.wal_index(self._path)):
                folder.refuse_committed_links(self._folder, path)

    def before_opening(self) -> None:
        self.refuse_committed_links()
        self._had_plan = self._had_plan or files.size(self._path) > 0
        if self._folder:
            folder.protect(self._folder)

    def before_creating(self) -> None:
        self.refuse_committed_links()
        if self._folder and self._folder == self._location.folder:
            self._location.make_folder()

    def when_missing(self) -> None:
        from taskwave.store.backups import folders, journal

        location, place = self._location, str(self._path)
        # With no main checkout, the project's folder in the repository is made only with the plan.
        project = location.checked_out.parent if location.checked_out else location.root
        if self._path.is_relative_to(location.root) and not os.path.isdir(project):
            raise TaskwaveError(
                "store_unavailable",
                f"The project {project} was moved, renamed or deleted while Taskwave was running.",
                "Move it back, or start Taskwave again in its new place. If it was deleted, make the folder again "
                f"and run: {restore_command(location)}",
            )
        afresh = f"To start a new plan instead: {restore_command(location, '--fresh')}"
        if self._backups and (backup := folders.expected_plan(place) or self.backup_from_before_a_move()):
            mark = journal.last_mark(backup.journal)
            holds = f" of {mark.tasks} task{'s' * (mark.tasks != 1)}, up to change {mark.change}," if mark else ""
            raise TaskwaveError(
                "store_unavailable",
                f"The plan in {place} is gone: its file was deleted or moved. "
                f"An automatic backup{holds} is in {backup.snapshot}.",
                f"To bring it back, run: {restore_command(location, 'latest')}\n{afresh}",
            )
        if self._had_plan and not any(each.is_given_up() for each in folders.folders_of(place)):
            raise TaskwaveError(
                "store_unavailable",
                f"The plan in {place} was deleted or moved while Taskwave was running, and has no automatic backup.",
                f"Put the file back. {afresh}",
            )

    def before_upgrade(self, db: SqliteDb) -> None:
        if self.keeper:
            self.keeper.before_upgrade(db)
        if self._backups and (self.keeper is None or self.keeper.failure):
            self._copy_beside_the_store(db)

    def note_written(self, written: Written) -> None:
        """Tell the backup what the write that is running on this thread has added to the log."""
        self._noted.written = written

    def after_write(self, db: SqliteDb) -> None:
        self._had_plan = True
        written, self._noted.written = getattr(self._noted, "written", None), None
        if self.keeper:
            self.keeper.catch_up(db, written)
            # Looking for the repository is slow where there is none. So for one backup, look only once a second.
            if self.keeper.newest is not self._offered or time.monotonic() > self._offer_again_at:
                self._offered, self._offer_again_at = self.keeper.newest, time.monotonic() + 1
                self.remember_backup(self._offered)
        if self._folder and not os.path.lexists(self._ignore_file):
            folder.protect(self._folder)

    def remember_backup(self, backup: "Backup | None") -> None:
        """Note in the project's git repository where its backups are."""
        if backup and backup != self._remembered and (note := self._backup_note()):
            self._remembered = backup
            with suppress(OSError):
                note.write_bytes(os.fsencode(backup.snapshot))

    def forget_backup(self) -> None:
        """Remove that note."""
        if note := self._backup_note():
            note.unlink(missing_ok=True)

    def backup_from_before_a_move(self) -> "Backup | None":
        """The plan's latest backup, if it is filed under a path that the project had before."""
        from taskwave.store.backups import folders

        note, own = self._backup_note(), folders.folders_of(str(self._path))
        with suppress(OSError, ValueError):
            if note and own:
                noted = folders.Backup(Path(os.fsdecode(note.read_bytes())))
                if noted.is_automatic and (former := folders.Folder(noted.snapshot.parent)) not in own:
                    return next((each for each in former.backups() if each.history == noted.history), None)
        return None

    def _backup_note(self) -> Path | None:
        return folder.backup_note(self._folder) if self._folder and self._path.name == "tasks.db" else None

    def take_warning(self) -> str | None:
        """Say, once, that the store was found to lack changes that its last backup has."""
        keeper = self.__dict__.get("keeper")
        if not (keeper and keeper.left_behind):
            return None
        backup, keeper.left_behind = keeper.left_behind, None
        return (
            f"The store was replaced by an older or another plan. The plan as it was is kept in {backup.snapshot}. "
            f"To see the backups, run: {restore_command(self._location)}"
        )

    def close(self) -> None:
        """Wait for a backup that is under way."""
        if keeper := self.__dict__.get("keeper"):
            keeper.wait()

    def _copy_beside_the_store(self, db: SqliteDb) -> None:
        from taskwave.store.backups.opening import save_copy

        target = manual_backups(self._location) / new_backup_name()
        with suppress(TaskwaveError):  # an upgrade is all or nothing, so it is safe to go on without the copy
            folder.refuse_committed_links(self._location.folder, target)
            save_copy(db, target)
