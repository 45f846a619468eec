"""Finding the project and its store."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from taskwave.model.errors import TaskwaveError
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

    def make_folder(self) -> None:
        """Create the settings folder, with the file that keeps its contents out of git."""
        settings_folder.make(self.folder)


def is_url(db: object) -> bool:
    """Whether a store is named by a PostgreSQL URL."""
    return isinstance(db, str) and db.startswith(("postgresql://", "postgres://"))


def locate(db: str | os.PathLike[str] | None = None, project: str | os.PathLike[str] | None = None) -> Location:
    """Find the project and its store. Nothing is opened or created.

    The store is `db`, or else TASKWAVE_DB, or else the file in the project's settings folder.
    Without `project`, the search starts in the working folder.
    """
    root, folder, reason = _named_project(project) if project else _find_project(Path.cwd().resolve())
    chosen = os.fspath(db or os.environ.get("TASKWAVE_DB", ""))
    if not chosen:
        return Location(root, folder, folder / _DATABASE, reason)
    reason = "--db names it" if db else "TASKWAVE_DB names it"
    if is_url(chosen):
        return Location(root, folder, chosen, reason)
    if _NO_FILE.search(chosen):
        raise TaskwaveError("invalid_input", "The store must be a file's path or a postgresql:// URL.")
    return Location(root, folder, Path(chosen).expanduser().resolve(), reason)


def _named_project(project: str | os.PathLike[str]) -> tuple[Path, Path, str]:
    root = Path(project).expanduser().resolve()
    if not root.is_dir():
        raise TaskwaveError("invalid_input", f"The project {root} is not a folder.", "Check --project.")
    root = _in_main_checkout(root)
    return root, root / FOLDER, "--project names its project"


def _find_project(cwd: Path) -> tuple[Path, Path, str]:
    if cwd in (Path(cwd.anchor), Path(os.path.expanduser("~")).resolve()):
        from platformdirs import user_data_path

        reason = "started in the root or home folder, so it is in the per-user data folder"
        return cwd, user_data_path("taskwave", appauthor=False), reason
    start = _in_main_checkout(cwd)
    for marker, reason in ((FOLDER, f"the nearest {FOLDER} folder"), (".git", "the git root")):
        for root in (start, *start.parents):
            if os.path.exists(root / marker):
                return root, root / FOLDER, f"its project is {reason}"
    return start, start / FOLDER, "its project is the working folder"


def _in_main_checkout(folder: Path) -> Path:
    """The same folder in the main checkout, where `folder` lies in a linked git worktree."""
    top = next((path for path in (folder, *folder.parents) if os.path.exists(path / ".git")), None)
    if top is None:
        return folder
    try:
        git_dir = top / (top / ".git").read_text(encoding="utf-8").removeprefix("gitdir:").strip()
        common = (git_dir / (git_dir / "commondir").read_text(encoding="utf-8").strip()).resolve()
    except (OSError, ValueError):
        return folder  # a main checkout, or a submodule
    # A bare repository has no checkout, so its worktrees share the repository's own folder.
    return (common.parent if common.name == ".git" else common) / folder.relative_to(top)
