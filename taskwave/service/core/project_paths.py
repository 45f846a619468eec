"""The folders that hold a project's files: its own, and the same folder in each git worktree."""

import os
import posixpath
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from taskwave.model.files.patterns import folded
from taskwave.service.core.checkouts import top_of


class ProjectPaths:
    """Finds the worktrees at first use, and keeps them. Make a new one for each transaction."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def in_project(self, path: str) -> str | None:
        """Return a path as seen from the project's root, or None if it is outside every checkout."""
        if path.startswith(("~", "..")):
            path = os.path.join(self._root, os.path.expanduser(path))
        inside = self._relative(path)
        # Try again with links followed. Not on a network share, where that could take long.
        if inside is None and os.path.isabs(path) and not path.startswith("//"):
            with suppress(OSError, ValueError):
                inside = self._relative(os.path.realpath(path))
        return inside

    def _relative(self, path: str) -> str | None:
        wanted = _as_folder(path)
        for folder in self._folders:
            if wanted.startswith(folder):
                return wanted.removeprefix(folder)
        holds_a_checkout = any(folder.startswith(wanted.removesuffix("**/")) for folder in self._folders)
        return "." if holds_a_checkout else None

    @cached_property
    def _folders(self) -> list[str]:
        """The longest come first, because a worktree can lie inside the main checkout."""
        return sorted((_as_folder(str(folder)) for folder in (self._root, *self._worktrees())), key=len, reverse=True)

    def _worktrees(self) -> list[Path]:
        top = top_of(self._root)
        git_dir = top / ".git" if top else self._root  # a bare repository has no .git
        below_top = self._root.relative_to(top or self._root)
        found = []
        with suppress(OSError, ValueError):
            if git_dir.is_file():
                git_dir = git_dir.parent / git_dir.read_text(encoding="utf-8").removeprefix("gitdir:").strip()
            # Each of these files holds the path of a worktree's own .git file.
            for link in git_dir.glob("worktrees/*/gitdir"):
                found.append((link.parent / link.read_text(encoding="utf-8").strip()).parent / below_top)
        return found


def _as_folder(path: str) -> str:
    return posixpath.normpath(folded(path.replace("\\", "/"))).rstrip("/") + "/"
