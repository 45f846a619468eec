"""Paths under `.taskwave/` that the runner writes to. A repository can commit a link there, so none is followed."""

import os
from pathlib import Path

from taskwave.model.errors import TaskwaveError


def is_link(path: Path) -> bool:
    """Return whether a path is a symbolic link, or a junction on Windows."""
    return path.is_symlink() or Path(os.path.realpath(path)).parent != Path(os.path.realpath(path.parent))


def unlinked(folder: Path, *names: str) -> Path:
    """Return the path `names` under `folder`. Raise if any of those names is a link."""
    for name in names:
        folder = folder / name
        if is_link(folder):
            raise TaskwaveError(
                "invalid_input",
                f"{folder} is a link, and the runner does not write through links.",
                "Remove the link, and run again.",
            )
    return folder
