"""Where automatic backups are kept. Each store has a folder, which is found from the store's path alone."""

import hashlib
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal

VARIABLE = "TASKWAVE_BACKUPS"
_NAME = "automatic-backups"
_PLACE = "store.txt"
_GIVEN_UP = "started-afresh.txt"
_LOCK = "lock"
_FOLDER = re.compile(r"[\w-]*-[0-9a-f]{16}")
_SNAPSHOT = re.compile(r"\d{8}-\d{6}-\d{6}-[0-9a-f]{6}-(first|rolling|upgrade)\.db")

# Why a snapshot was taken. A "first" one does not continue the one before it.
Kind = Literal["first", "rolling", "upgrade"]
Fate = Literal["replaced", "before --fresh"]


def roots() -> list[Path]:
    """The folders that may hold backups, starting with the one to write in. Empty if backups are off."""
    if chosen := os.environ.get(VARIABLE, "").strip():
        return [] if chosen.lower() in ("off", "0", "false", "no") else [Path(os.path.expanduser(chosen)).absolute()]
    from platformdirs import user_data_path

    own = user_data_path("taskwave", appauthor=False) / _NAME
    # MCP clients often start servers without XDG_DATA_HOME, so a shell that has it must look in the usual place too.
    usual = Path(os.path.expanduser("~/.local/share/taskwave")) / _NAME
    return [own, usual] if sys.platform == "linux" and usual != own else [own]


@dataclass(frozen=True)
class Backup:
    """A snapshot and its journal."""

    snapshot: Path

    @cached_property
    def journal(self) -> Path:
        return self.snapshot.with_suffix(".jsonl")

    @property
    def is_automatic(self) -> bool:
        return bool(_SNAPSHOT.fullmatch(self.snapshot.name))

    @property
    def kind(self) -> str:
        return self.snapshot.stem.rpartition("-")[2]

    @property
    def history(self) -> str:
        """A name that is shared by the backups that continue one another."""
        return self.snapshot.stem.split("-")[-2]

    def size(self) -> int:
        """The bytes in both files."""
        return sum(stat.st_size for stat in self._stats())

    def written_at(self) -> float:
        """When either file was last written."""
        return max((stat.st_mtime for stat in self._stats()), default=0)

    def remove(self) -> None:
        """Delete both files."""
        self.snapshot.unlink(missing_ok=True)
        self.journal.unlink(missing_ok=True)

    def _stats(self) -> list[os.stat_result]:
        found = []
        for path in (self.snapshot, self.journal):
            with suppress(OSError):  # another process may prune at any time
                found.append(path.stat())
        return found


@dataclass(frozen=True)
class Folder:
    """The automatic backups of one store."""

    path: Path

    @property
    def lock(self) -> Path:
        return self.path / _LOCK

    def make(self, place: str) -> None:
        """Create the folder, for its owner's eyes only, and note which store it is for."""
        self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
        self.path.mkdir(0o700, exist_ok=True)
        if self.place() != place:
            create_private(self.path / _PLACE).write_bytes(os.fsencode(place))

    def place(self) -> str:
        """The path or URL of the store."""
        return self._note(_PLACE)

    def backups(self) -> list[Backup]:
        """The backups, newest first."""
        return [Backup(self.path / name) for name in _snapshots_among(_names_in(self.path))]

    def names(self) -> list[str]:
        """The names of all its files."""
        return _names_in(self.path)

    def newest(self, names: list[str]) -> Backup | None:
        """The newest backup among the folder's `names`."""
        return next((Backup(self.path / name) for name in _snapshots_among(names)), None)

    def was_left(self, backup: Backup, names: list[str]) -> bool:
        """Whether `give_up` was called while this was the newest backup."""
        return _GIVEN_UP in names and self._note(_GIVEN_UP) == backup.snapshot.name

    def files(self) -> list[Path]:
        """Every file that holds text from the plan, including those that a killed process left unfinished."""
        return [self.path / name for name in sorted(_names_in(self.path)) if name not in (_PLACE, _GIVEN_UP, _LOCK)]

    def new_backup(self, kind: Kind) -> Backup:
        """Name a backup that sorts after all the others, even if the clock was set back."""
        stamp = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"
        if (found := self.backups()) and stamp <= (newest := found[0].snapshot.name[: len(stamp)]):
            digits = str(int(newest.replace("-", "")) + 1)
            stamp = f"{digits[:8]}-{digits[8:14]}-{digits[14:]}"
        history = found[0].history if found and kind != "first" else os.urandom(3).hex()
        return Backup(self.path / f"{stamp}-{history}-{kind}.db")

    def give_up(self) -> None:
        """Note that the user has left this plan behind on purpose. Its backups stay."""
        if found := self.backups():
            create_private(self.path / _GIVEN_UP).write_text(found[0].snapshot.name, encoding="utf-8")

    def is_given_up(self) -> bool:
        """Whether `give_up` was called after the newest snapshot."""
        newest = self.newest(names := self.names())
        return newest is not None and self.was_left(newest, names)

    def fate(self, backup: Backup) -> Fate | None:
        """What became of the plan in one of these backups. None if it is still the store's plan."""
        given_up = self._note(_GIVEN_UP)
        left = Backup(self.path / given_up).history if _SNAPSHOT.fullmatch(given_up) else None
        found, history = self.backups(), backup.history
        for earlier, later in pairwise(reversed(found)):
            if earlier.history == history != left and earlier.kind == "upgrade":
                history = later.history  # the same plan goes on in the new format
        if history == left:
            return "before --fresh"
        return "replaced" if found and found[0].history != history else None

    def _note(self, name: str) -> str:
        try:
            return os.fsdecode((self.path / name).read_bytes())
        except OSError:
            return ""


def folders_of(place: str) -> list[Folder]:
    """The store's folder in each of the `roots`. They may not exist."""
    project = os.path.dirname(place).removesuffix(os.sep + ".taskwave")
    title = re.sub(r"[^\w-]", "_", os.path.basename(project), flags=re.ASCII)[:40]
    digest = hashlib.sha256(os.fsencode(os.path.normcase(place))).hexdigest()[:16]
    return [Folder(root / f"{title}-{digest}") for root in roots()]


def folders_in(root: Path) -> list[Folder]:
    """The folders of all stores. The root may hold the user's own files too, and those are left out."""
    found = (root / name for name in _names_in(root) if _FOLDER.fullmatch(name))
    return [Folder(path) for path in found if os.path.exists(path / _PLACE)]


def expected_plan(place: str) -> Backup | None:
    """The latest backup of the plan that should be at `place`. None if it had no plan, or the user gave that up."""
    newest = [backup for folder in folders_of(place) if not folder.is_given_up() for backup in folder.backups()[:1]]
    return max(newest, key=Backup.written_at, default=None)


def create_private(path: Path) -> Path:
    """Create an empty file that only its owner can read, unless the file exists."""
    path.touch(0o600)
    return path


def _snapshots_among(names: list[str]) -> list[str]:
    """The names that are those of snapshots, newest first."""
    return sorted(filter(_SNAPSHOT.fullmatch, names), reverse=True)


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
