"""Finding what a worker left in a worktree that a commit does not carry: work in submodules, and ignored files."""

import os
from pathlib import Path

from taskwave.runner.git import prepared
from taskwave.runner.git.client import Git

# Tools make these again by themselves. So do those that mark their folder with a CACHEDIR.TAG file.
_CACHES = ("__pycache__", "node_modules", ".DS_Store")
_GITLINK = "160000"


def in_submodules(git: Git, base: str) -> list[str]:
    """Describe each submodule that holds work which exists only in this worktree. `base` is where the work began."""
    before = _gitlinks(git, base)
    found = []
    for name, commit in _gitlinks(git, "HEAD").items():
        if problem := _submodule_problem(git.folder / name, commit, before.get(name)):
            found.append(f"{name} ({problem})")
    return found


def _gitlinks(git: Git, revision: str) -> dict[str, str]:
    """Map the path of each submodule to the commit that `revision` has for it."""
    entries = (entry.partition("\t") for entry in git.names("ls-tree", "-r", "-d", "--full-tree", revision))
    return {name: header.split()[2] for header, _, name in entries if header.startswith(_GITLINK)}


def _submodule_problem(folder: Path, commit: str, before: str | None) -> str | None:
    if not (folder / ".git").exists():
        if folder.is_dir() and any(folder.iterdir()):
            return "it has files, but is not checked out"
        return None if commit == before else "it points to a commit that is not here"
    git = Git(folder)
    if git("status", "--porcelain", "--ignore-submodules=none"):
        return "it has uncommitted changes"
    known = ["--remotes", *filter(None, [before])]
    if git("rev-list", "--max-count=1", "--ignore-missing", "HEAD", "--branches", "--not", *known):
        return "it has commits that are not pushed"
    return None


def ignored_files(git: Git) -> list[str]:
    """List the files that git ignores, other than caches and what the runner prepared.

    A folder that is ignored as a whole is one entry.
    """
    entries = git.names("status", "--porcelain", "--no-renames", "--ignored=matching")
    names = [entry.removeprefix("!! ") for entry in entries if entry.startswith("!! ")]
    names = [name for name in names if not _is_cache(git.folder, Path(name))]
    ours = set(prepared.load(git.folder).untouched(git.folder)) if names else set()
    return [name for name in names if not (name in ours or _holds_only(git.folder, name, ours))]


def _holds_only(top: Path, folder: str, names: set[str]) -> bool:
    if not (folder.endswith("/") and any(name.startswith(folder) for name in names)):
        return False
    files = (path.relative_to(top) for path in (top / folder).rglob("*") if not path.is_dir())
    return all(path.as_posix() in names or _is_cache(top, path) for path in files)


def _is_cache(top: Path, path: Path) -> bool:
    folders = (path, *path.parents[:-1])
    return any(each.name in _CACHES or os.path.exists(top / each / "CACHEDIR.TAG") for each in folders)
