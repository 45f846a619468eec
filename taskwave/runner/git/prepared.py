"""The files that `--copy` and `--setup` put in a worktree. They are nobody's work, and so are never merged.

The list is kept in git's record of the worktree, and goes when the worktree does.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from taskwave.runner.git.client import Git, git_folder

_FILE = "taskwave-prepared.json"
_AT_ONCE = 100  # paths in one git command


@dataclass
class Prepared:
    """`copied` and `made` map a path in the worktree to its fingerprint when the worktree was prepared."""

    copied: dict[str, str] = field(default_factory=dict)
    made: dict[str, str] = field(default_factory=dict)
    setup: list[str] | None = None  # the command, once it has succeeded
    contents: list[str] = field(default_factory=list)  # git's ids for what the copied files held

    def untouched(self, folder: Path) -> list[str]:
        """List the paths that nobody has changed since."""
        return [name for name, mark in (self.copied | self.made).items() if fingerprint(folder / name) == mark]


def load(folder: Path) -> Prepared:
    """Return what was prepared in a worktree, which may be nothing."""
    try:
        return Prepared(**json.loads((git_folder(folder) / _FILE).read_bytes()))
    except FileNotFoundError:
        return Prepared()


def store(folder: Path, prepared: Prepared) -> None:
    """Remember what was prepared. A kill leaves the old list or the new one."""
    draft = git_folder(folder) / f"{_FILE}.new"
    draft.write_text(json.dumps(asdict(prepared)), encoding="utf-8")
    draft.replace(draft.with_name(_FILE))


def fingerprint(path: Path) -> str:
    """Return a mark that changes when a file does, or any file in a folder."""
    # Git may write a file again with the same content, so a file's time says too little.
    if path.is_file() and not path.is_symlink():
        with suppress(OSError), path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    files = [str(path)]
    if path.is_dir() and not path.is_symlink():
        files = []
        for top, folders, names in os.walk(path):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            files += [os.path.join(top, name) for name in sorted(names)]
    digest = hashlib.sha256()
    for file in files:
        with suppress(OSError):
            found = os.lstat(file)
            digest.update(os.fsencode(f"{os.path.relpath(file, path)} {found.st_size} {found.st_mtime_ns}\n"))
    return digest.hexdigest()[:16]


def uncommitted(git: Git) -> set[str]:
    """List every path that differs from the last commit. A folder that is ignored as a whole is one entry."""
    entries = git.names("status", "--porcelain", "--no-renames", "--untracked-files=all", "--ignored=matching")
    return {entry[3:] for entry in entries}


def private_contents(git: Git, names: Sequence[str]) -> set[str]:
    """Return git's ids for what these files hold, so that it is known under any name.

    What is committed already is no secret, and neither is a file without a letter or digit, such as an empty one.
    """
    telling = [name for name in names if _has_words(git.folder / name)]
    committed = {entry.split()[2] for entry in git.names("ls-tree", "-r", "HEAD")}
    return set(_content_ids(git, telling).values()) - committed


def _has_words(file: Path) -> bool:
    with file.open("rb") as content:
        return re.search(rb"\w", content.read(65536)) is not None


def _content_ids(git: Git, names: Sequence[str]) -> dict[str, str]:
    files = [name for name in names if (git.folder / name).is_file() and not (git.folder / name).is_symlink()]
    ids: list[str] = []
    for first in range(0, len(files), _AT_ONCE):
        ids += git("hash-object", "--", *files[first : first + _AT_ONCE]).split()
    return dict(zip(files, ids, strict=True))


def _same_as_a_copy(git: Git, prepared: Prepared, names: Sequence[str]) -> set[str]:
    contents = set(prepared.contents)
    return {name for name, held in _content_ids(git, names).items() if held in contents} if contents else set()


def stray_copies(git: Git) -> list[str]:
    """List the files that `unstage` kept out because a worker put a copied file's content there."""
    if not (prepared := load(git.folder)).contents:
        return []
    left = set(git.names("ls-files", "--others", "--modified", "--exclude-standard"))
    return sorted(_same_as_a_copy(git, prepared, list(left - {*prepared.copied, *prepared.untouched(git.folder)})))


def unstage(git: Git) -> None:
    """Keep out of the next commit the copied files, under any name, and what the setup made and no worker changed."""
    prepared = load(git.folder)
    if not (prepared.copied or prepared.made):
        return
    staged = git.names("diff", "--cached", "--name-only", "--no-renames")
    copies = prepared.copied.keys() | _same_as_a_copy(git, prepared, staged)
    ours = [name for name in staged if name in copies or prepared.made.get(name) == fingerprint(git.folder / name)]
    for first in range(0, len(ours), _AT_ONCE):
        git("reset", "--quiet", "HEAD", "--", *ours[first : first + _AT_ONCE])


def committed_copies(git: Git, since: str) -> list[str]:
    """List the copied files that a commit after `since` holds under any name, even if a later commit removed them."""
    if not (prepared := load(git.folder)).copied:
        return []
    flags = ("--format=", "--raw", "--no-abbrev", "--no-renames", "--diff-filter=AM")
    entries, contents = git.names("log", *flags, f"{since}..HEAD"), set(prepared.contents)
    # Each change is two entries: ":MODE MODE OLD_ID NEW_ID STATUS", and the path.
    changes = zip(entries[::2], entries[1::2], strict=True)
    return sorted({name for change, name in changes if name in prepared.copied or change.split()[3] in contents})


def undo_setup(git: Git) -> bool:
    """Discard what the setup made and no worker changed, so that it runs again. Return whether there was any."""
    prepared = load(git.folder)
    if not (names := prepared.made.keys() & prepared.untouched(git.folder)):
        return False
    discard(git, names)
    store(git.folder, replace(prepared, made={}, setup=None))
    return True


def discard(git: Git, names: Iterable[str]) -> None:
    """Undo the preparation of these paths: a tracked file gets its committed content back, and the rest goes."""
    tracked = set(git.names("ls-files"))
    for name in names:
        path = git.folder / name
        if name in tracked:
            git("checkout", "--quiet", "HEAD", "--", name)
        elif path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
