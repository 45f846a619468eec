"""The `.taskwave` folder: keeping it out of git, and not writing through links that came with a clone."""

import os
import zlib
from contextlib import suppress
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.service.core.checkouts import top_of

NAME = ".taskwave"

# The file ignores itself too. Otherwise one `git clean` would remove it, and the next would remove the plan.
_IGNORE = """\
# The plan's database, logs and secrets stay out of git.
*
!config.toml
!workflows/
!workflows/**
"""
_FIRST_IGNORE = _IGNORE.replace("*\n", "*\n!.gitignore\n", 1)  # as the first release wrote it
# A checkout can remove an ignore file that some branch has committed. It cannot touch .git/info/exclude.
_EXCLUDE = f"""\
# Taskwave's plan stays out of git on every branch.
**/{NAME}/*
!**/{NAME}/config.toml
!**/{NAME}/workflows/
"""


def make(folder: Path) -> None:
    """Create the settings folder if it is missing, and keep its contents out of git."""
    refuse_committed_links(folder, folder)
    try:
        # A project that was moved or deleted must not be made again. The per-user data folder has no project.
        folder.mkdir(parents=folder.name != NAME, exist_ok=True)
        _write_ignore_file(folder)
    except OSError as error:
        raise TaskwaveError(
            "store_unavailable",
            f"Cannot write in {folder}: {error.strerror}.",
            "Make it writable, or use --db or --project.",
        ) from error
    protect(folder)


def protect(folder: Path) -> None:
    """Keep an existing folder's contents out of git, as far as this user may write."""
    exclude = _exclude_file(folder)
    with suppress(OSError):
        _write_ignore_file(folder)
        ignore = folder / ".gitignore"
        # In a repository the old file may be committed, and a change to it would show up as the user's edit.
        if exclude is None and not ignore.is_symlink() and ignore.read_text("utf-8", "replace") == _FIRST_IGNORE:
            ignore.write_text(_IGNORE, encoding="utf-8")
    with suppress(OSError):
        if exclude:
            _add_exclude_rules(exclude)


def refuse_committed_links(folder: Path, path: Path) -> None:
    """Raise if `path`, or a folder on the way to it from the settings `folder`, is a link that git checked out.

    Such a link can point at any file of the user's. A link that the user made is followed.
    """
    for step in (*reversed(path.parents), path):
        if step.is_relative_to(folder) and os.path.islink(step) and is_committed(step, if_unknown=True):
            raise TaskwaveError(
                "store_unavailable",
                f"{step} is a link that came with the repository, so Taskwave does not write through it.",
                "Remove the link, or use --db or --project.",
            )


def is_committed(path: Path, *, if_unknown: bool = False) -> bool:
    """Whether git tracks this file. `if_unknown` is the answer in a repository where git cannot be asked."""
    import subprocess

    if top_of(path.parent) is None:
        return False
    # Variables such as GIT_DIR, which a hook inherits, would send git to another repository.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    command = ["git", "ls-files", "--error-unmatch", "--", f":(icase,literal){path.name}"]
    try:
        done = subprocess.run(command, cwd=path.parent, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return if_unknown
    return {0: True, 1: False}.get(done.returncode, if_unknown)


def _write_ignore_file(folder: Path) -> None:
    # Mode "x" neither replaces a file nor follows a link.
    with suppress(FileExistsError), open(folder / ".gitignore", "x", encoding="utf-8") as file:
        file.write(_IGNORE)


def _exclude_file(folder: Path) -> Path | None:
    """The file of local ignore rules of the repository that holds `folder`. None outside a repository."""
    top = top_of(folder.parent)
    if top is None or folder.name != NAME:
        return None
    git = top / ".git"
    with suppress(OSError, ValueError):  # in a submodule or a worktree, .git is a file that names the real folder
        git = top / git.read_text(encoding="utf-8").removeprefix("gitdir:").strip()
        git = git / (git / "commondir").read_text(encoding="utf-8").strip()
    return git / "info" / "exclude" if os.path.exists(git / "HEAD") else None


def backup_note(folder: Path) -> Path | None:
    """The file in which a repository remembers this folder's backups. Unlike them, it moves with the project."""
    top = top_of(folder.parent)
    if top is None or (exclude := _exclude_file(folder)) is None:
        return None
    return exclude.with_name(f"taskwave-backup-{zlib.crc32(os.fsencode(folder.relative_to(top))):08x}")


def _add_exclude_rules(exclude: Path) -> None:
    exclude.parent.mkdir(exist_ok=True)
    rules = exclude.read_bytes() if exclude.exists() else b""
    if f"**/{NAME}/*".encode() not in rules.splitlines():
        with open(exclude, "ab") as file:
            file.write((b"\n" if rules and not rules.endswith(b"\n") else b"") + _EXCLUDE.encode())
