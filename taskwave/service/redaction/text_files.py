"""The plain files that may hold a plan's text."""

import os
from collections.abc import Iterator
from pathlib import Path

from taskwave.model.secret import MARK, Secret
from taskwave.service.core.locate import Location
from taskwave.service.core.sharing import clone


def ours(location: Location) -> list[Path]:
    """The files that Taskwave wrote for itself: each run's briefs and logs, and the notices of sharing."""
    found = list(_files_in(location.folder / "runs"))
    if shared := clone.find(location):
        found += shared.folder.glob("state.*")
    return [path for path in found if path.name != "lock"]


def users(location: Location) -> list[Path]:
    """The user's own files in the settings folder. They are searched, but never changed."""
    settings = location.config_folder / "config.toml"
    return [*([settings] if settings.is_file() else []), *_files_in(location.folder / "workflows")]


def _files_in(folder: Path) -> Iterator[Path]:
    """Links are left out, because a repository can commit one that points at any file."""
    if folder.is_symlink():
        return
    for place, _, names in os.walk(folder):
        paths = (Path(place, name) for name in sorted(names))
        yield from (path for path in paths if path.is_file() and not path.is_symlink())


def holds(path: Path, secret: Secret) -> bool:
    """Whether the file holds the secret."""
    return bool(secret.spans(path.read_bytes().decode(errors="surrogateescape")))


def clean(path: Path, secret: Secret) -> None:
    """Write over the secret, with a mark of the same length. So a worker can go on writing to its log meanwhile."""
    with open(path, "r+b") as file:
        text = file.read().decode(errors="surrogateescape")
        done = offset = 0
        for start, end in secret.spans(text):
            offset += _size(text[done:start])
            size = _size(text[start:end])
            file.seek(offset)
            file.write((MARK if size >= len(MARK) else "").ljust(size, "*").encode())
            done, offset = end, offset + size


def _size(text: str) -> int:
    return len(text.encode(errors="surrogateescape"))
