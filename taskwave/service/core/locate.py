"""Finding the project and its store."""

import os
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from taskwave.model.errors import TaskwaveError
from taskwave.service.core import checkouts
from taskwave.service.core import folder as settings_folder

FOLDER = settings_folder.NAME
_DATABASE = "tasks.db"
# A mistyped URL, or libpq's "host=... password=...", must not be taken as a file name.
# Replies show the store's file name, so they would show the password.
_NO_FILE = re.compile(r"://|^:memory:$|^\s*postgres(ql)?:|(^|[\s;])(host|dbname|password)\s*=", re.IGNORECASE)


@dataclass(frozen=True)
class Location:
    """Where a project and its store are."""

    root: Path  # the project
    folder: Path  # where its settings live
    db: Path | str = field(repr=False)  # a file, or a PostgreSQL URL with its password
    reason: str  # why this store was chosen, for people
    note: str | None = None  # why this may not be the plan that the user expects
    per_user: bool = False  # there is no project, and `folder` is the per-user data folder
    store_named: bool = False  # by --db or TASKWAVE_DB
    # This worktree's own settings folder, in a repository that has no main checkout to hold the committed settings.
    checked_out: Path | None = None
    unreachable: TaskwaveError | None = None  # why the real plan cannot be found. No other may be started at `db`

    @property
    def config_folder(self) -> Path:
        """The folder whose config.toml applies."""
        if self.checked_out and not os.path.exists(self.folder / "config.toml"):
            return self.checked_out
        return self.folder

    def make_folder(self) -> None:
        """Create the settings folder, with the file that keeps its contents out of git."""
        if self.checked_out and checkouts.stand_in(self.checked_out.parent):
            with suppress(OSError):  # a git folder does not have the project's subfolders; `make` reports a failure
                self.root.mkdir(parents=True, exist_ok=True)
        settings_folder.make(self.folder)
        checkouts.leave_note(self.root)


def require_local(db: Path) -> None:
    """Refuse an SQLite file that is named by a UNC path, as files on a Windows network share are."""
    if PureWindowsPath(str(db)).drive.startswith("\\\\"):
        raise TaskwaveError(
            "store_unavailable",
            f"The store {db} has a network (UNC) path. SQLite's locks do not work there, so work could be lost.",
            "Set --db or TASKWAVE_DB to a file on a local drive, or to a postgresql:// URL.",
        )


def is_url(db: object) -> bool:
    """Whether a store is named by a PostgreSQL URL."""
    return isinstance(db, str) and db.startswith(("postgresql://", "postgres://"))


def locate(db: str | os.PathLike[str] | None = None, project: str | os.PathLike[str] | None = None) -> Location:
    """Find the project and its store. No store is opened or created.

    The store is `db`, or else TASKWAVE_DB, or else the file in the project's settings folder.
    Without `project`, the search starts in the working folder.
    """
    chosen = os.fspath(db or os.environ.get("TASKWAVE_DB", ""))
    if project:
        found = _named_project(project)
    elif not _is_home(cwd := Path.cwd().resolve()):
        found = _project_around(cwd)
    elif not chosen and (named := os.environ.get("CLAUDE_PROJECT_DIR")):
        found = locate_among([Path(named)], "CLAUDE_PROJECT_DIR") or _per_user(cwd)
    else:
        found = _per_user(cwd)
    if not chosen:
        return found
    found = replace(found, reason="--db names it" if db else "TASKWAVE_DB names it", note=None, store_named=True)
    found = replace(found, unreachable=None)
    if is_url(chosen):
        return replace(found, db=chosen)
    if _NO_FILE.search(chosen):
        raise TaskwaveError("invalid_input", "The store must be a file's path or a postgresql:// URL.")
    return replace(found, db=Path(chosen).expanduser().resolve())


def locate_among(folders: Iterable[Path], named_by: str = "the client") -> Location | None:
    """Find the project in the folders that a client has open: the first that has a plan, or else the first.

    Returns None if none of them can be a project.
    """
    existing = [folder.resolve() for folder in folders if os.path.isdir(folder)]
    projects = [_project_around(folder) for folder in existing if not _is_home(folder)]
    if not projects:
        return None
    found = next(filter(_has_plan, projects), projects[0])
    found = replace(found, reason=f"{named_by} names the folder, and {found.reason}")
    if _has_plan(shared := _per_user(found.root)):
        return _with_note(found, f"There is also a per-user plan. {_how_to_see(shared)}")
    return found


def _is_home(folder: Path) -> bool:
    """Whether this is one of the folders in which desktop clients start their servers."""
    return folder in (Path(folder.anchor), Path(os.path.expanduser("~")).resolve())


def _per_user(cwd: Path) -> Location:
    from platformdirs import user_data_path

    folder = user_data_path("taskwave", appauthor=False)
    reason = "started in the root or home folder, so it is in the per-user data folder"
    return Location(cwd, folder, folder / _DATABASE, reason, per_user=True)


def _named_project(project: str | os.PathLike[str]) -> Location:
    here = Path(project).expanduser().resolve()
    if not here.is_dir():
        raise TaskwaveError("invalid_input", f"The project {here} is not a folder.", "Check --project.")
    reason, start = "--project names its project", checkouts.in_main_checkout(here)
    found = _at(start, reason, checked_out=here / FOLDER if checkouts.stand_in(here) else None)
    found = _or_earlier(found, [_at(folder, reason) for folder in _earlier_starts(here, start)], here, start)
    return _check_worktree(found, here)


def _project_around(here: Path) -> Location:
    start = checkouts.in_main_checkout(here)
    stand_in = checkouts.stand_in(here)
    found = _search_without_checkout(here, start, stand_in) if stand_in else _search(start)
    found = _or_earlier(found, [_search(folder) for folder in _earlier_starts(here, start)], here, start)
    found = _check_worktree(found, here)
    repository = stand_in or checkouts.top_of(start)
    if repository and found.root in repository.parents:
        return _with_note(
            found,
            f"This plan belongs to {found.root}, above the git repository {repository}, so other repositories there "
            f"share it. To give this one its own plan, make the folder {repository / FOLDER}.",
        )
    return found


def _check_worktree(found: Location, here: Path) -> Location:
    """Keep a worktree that has lost its main checkout from starting a second plan. One that exists stays in use."""
    repository = checkouts.lost_repository(here)
    if repository is None:
        return found
    top = checkouts.top_of(here)
    cause = f"The git worktree {top} has lost its repository, {repository}, so the plan that they share is not found."
    repair = f"If the main checkout was moved, run there: git worktree repair {shlex.quote(str(top))}"
    if _has_plan(found):
        return _with_note(found, f"{cause} This may be another plan. {repair}")
    remedy = f"{repair}\nThen start Taskwave again. If the main checkout is out of reach, name a store with --db."
    return replace(found, unreachable=TaskwaveError("store_unavailable", cause, remedy))


def _search(start: Path) -> Location:
    git_root = None
    for root in (start, *start.parents):
        if os.path.exists(root / FOLDER):
            return _at(root, f"its project is the nearest {FOLDER} folder")
        if git_root is None and _has_lost_plan(root / FOLDER / _DATABASE):
            return _at(root, f"its project is the nearest folder that had {FOLDER}")
        if git_root is None and os.path.exists(root / ".git"):
            git_root = root
    return _at(git_root, "its project is the git root") if git_root else _at(start, "its project is the working folder")


def _search_without_checkout(here: Path, start: Path, stand_in: Path) -> Location:
    """Search where `stand_in` takes the place of a main checkout. The committed settings are in this worktree."""
    folders = zip((start, *start.parents), (here, *here.parents), strict=False)
    pairs = [(shared, own) for shared, own in folders if shared.is_relative_to(stand_in)]
    marked = [shared for shared, own in pairs if os.path.exists(shared / FOLDER) or os.path.exists(own / FOLDER)]
    if not marked and (above := _search(stand_in)).root != stand_in and os.path.exists(above.folder):
        return above
    checked_out = next((own / FOLDER for _, own in pairs if os.path.exists(own / FOLDER)), None)
    reason = "the repository has no main checkout, so its worktrees share a plan in the repository's folder"
    return _at(marked[0] if marked else stand_in, reason, checked_out)


def _earlier_starts(here: Path, start: Path) -> list[Path]:
    """Other folders from which a search on behalf of `here` may once have started, and made a plan."""
    folders = (checkouts.in_main_checkout_formerly(here), checkouts.in_separate_git_dir(start))
    return [folder for folder in folders if folder and (folder != start or checkouts.stand_in(here))]


def _or_earlier(found: Location, earlier: list[Location], here: Path, start: Path) -> Location:
    """Keep using a plan that was made in another place, so that nobody's work drops out of sight."""
    if _has_plan(found):
        checkouts.leave_note(found.root)
    for old in earlier:
        if old.db == found.db or not _has_plan(old):
            continue
        in_use = replace(found, db=old.db, reason="a plan was already there")
        if not _has_plan(found):
            if checkouts.in_separate_git_dir(start) or checkouts.stand_in(here):
                return in_use  # every checkout finds it
            return _with_note(in_use, f"The main checkout does not use this plan. Its own will be {found.db}.")
        if start.is_relative_to(old.root):
            continue  # it is an outer project's plan
        if here == start:
            return _with_note(found, f"This repository's worktrees use another plan. {_how_to_see(old)}")
        return _with_note(in_use, f"The main checkout has another plan. {_how_to_see(found)}")
    return found


def _at(root: Path, reason: str, checked_out: Path | None = None) -> Location:
    return Location(root, root / FOLDER, root / FOLDER / _DATABASE, reason, checked_out=checked_out)


def _has_plan(location: Location) -> bool:
    return os.path.exists(location.db) or _has_lost_plan(location.db)


def _has_lost_plan(db: Path | str) -> bool:
    """Whether a store that is not there has a backup. It must be found and reported, not passed over for another."""
    from taskwave.store.backups.folders import expected_plan

    return expected_plan(str(db)) is not None


def _with_note(location: Location, note: str) -> Location:
    return replace(location, note=f"{location.note} {note}" if location.note else note)


def _how_to_see(other: Location) -> str:
    return f"To see it, run: taskwave status --db {shlex.quote(str(other.db))}"
