"""Finding and reading the file that an import names."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from taskwave.formats import archive, reading
from taskwave.formats.decoding import Decoded, decode, read_bytes, too_large
from taskwave.formats.plan import Plan, broken, named
from taskwave.formats.readers import backlog
from taskwave.formats.values import clean
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import FILE_BYTES
from taskwave.model.text import clip
from taskwave.service.core.locate import FOLDER, Location, locate
from taskwave.service.transfer.file_copies import Copy, copy_at
from taskwave.service.transfer.progress_reporter import LONG_BYTES, Progress

_SEND_TEXT = Hint("import_text", "Send the content as text")


@dataclass(slots=True)
class PlanFile:
    """A plan as it was read from a file, a folder or text."""

    plan: Plan | None = None  # None for our own export
    decoded: Decoded | None = None  # None for a folder
    name: str | None = None  # relative to the project's root if it is inside it; None for text
    path: Path | None = None
    data: bytes = b""
    copy: Copy = field(default_factory=Copy)


def from_text(text: str, progress: Progress) -> PlanFile:
    """Read a plan that was given as text."""
    if len(text) > FILE_BYTES:
        raise named(too_large(), "The text")
    try:
        return _read(PlanFile(), Decoded(text, "utf-8"), progress)
    except TaskwaveError as error:
        raise named(error, "The text") from None


def load(location: Location, given: str | Path, encoding: str | None, confined: bool, progress: Progress) -> PlanFile:
    """Read a plan file or folder. With `confined`, refuse any path that leads outside the project."""

    def admit(path: Path) -> Path:
        real = Path(os.path.realpath(path))
        if confined:
            _confine(location, real)
        return real

    shown = clip(clean(str(given)), 300)
    try:
        path = admit(reading.locate(admit(absolute(location, given))))
        file = PlanFile(name=name_of(location, path), path=path, copy=copy_at(path))
        if path.is_dir():
            file.plan = reading.read_folder(path, encoding, admit)
            return file
        # Our own export has no size limit for a local caller, so that any export can be restored.
        file.data = read_bytes(path, any_size_if=None if confined else archive.SIGNATURE.encode())
        _read(file, decode(file.data, encoding), progress)
        if file.plan and file.plan.format == "backlog" and path.parent.name in backlog.FOLDERS:
            raise broken(
                None, "this is one task of a Backlog.md folder.", remedy="Import the folder, which keeps its links."
            )
    except TaskwaveError as error:
        raise named(error, shown) from None
    except OSError as error:
        raise named(broken(None, f"it cannot be read ({error.strerror}).", remedy="Check the path."), shown) from None
    return file


def _read(file: PlanFile, decoded: Decoded, progress: Progress) -> PlanFile:
    progress.long = len(decoded.text) >= LONG_BYTES
    progress.reach(0, "Reading")
    file.decoded = decoded
    if not archive.recognises(decoded.text):
        file.plan = reading.read_text(decoded.text)
        file.plan.warnings[:0] = [decoded.warning] if decoded.warning else []
    return file


def absolute(location: Location, given: str | Path) -> Path:
    """Resolve a relative path from the project's root, in the git worktree that this process runs in."""
    path = Path(os.path.expanduser(str(given).replace("\0", "\ufffd")))
    if path.is_absolute():
        return path
    here = Path.cwd().resolve()
    root = next((top for top in (here, *here.parents) if _in_main_checkout(location, top) == location.root), None)
    return (root or location.root) / path


def _in_main_checkout(location: Location, path: Path) -> Path:
    """Map a path in any git worktree to the same path in the main checkout. All worktrees share one plan."""
    folder = next(each for each in (path, *path.parents) if os.path.isdir(each))
    return locate(location.db, folder).root / path.relative_to(folder)


def name_of(location: Location, path: Path) -> str:
    """Return the name under which a file is remembered: relative to the project's root if it is inside it."""
    for each in (_in_main_checkout(location, path), path):
        if each.is_relative_to(location.root):
            return clean(each.relative_to(location.root).as_posix())
    return clean(path.as_posix())


def _confine(location: Location, path: Path) -> None:
    if location.folder != location.root / FOLDER:
        raise broken(
            None,
            "this server has no project folder to read from.",
            remedy=Advice(_SEND_TEXT, ", or start it with --project."),
        )
    if not (path.is_relative_to(location.root) or _in_main_checkout(location, path).is_relative_to(location.root)):
        raise broken(
            None,
            f"it leads outside the project, {location.root}.",
            remedy=Advice(_SEND_TEXT, ", or run taskwave import."),
        )
