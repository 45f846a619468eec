"""Finding a git repository's main checkout from any other checkout. It reads git's files, and never runs git."""

import os
import re
from contextlib import suppress
from pathlib import Path

# With --separate-git-dir, git does not record where the main checkout is. We do, in this file of the git folder.
_NOTE = "taskwave-checkout"
_CORE_SECTION = re.compile(r"^\s*\[core\](.*?)(?=^\s*\[|\Z)", re.IGNORECASE | re.MULTILINE | re.DOTALL)


def top_of(folder: Path) -> Path | None:
    """The top folder of the checkout that `folder` lies in."""
    return next((path for path in (folder, *folder.parents) if os.path.exists(path / ".git")), None)


def repository_of(folder: Path) -> tuple[Path, Path] | None:
    """The top of the checkout or bare repository that holds `folder`, and the git folder that its worktrees share."""
    if top := top_of(folder):
        git_dir = _linked_git_dir(top) or top / ".git"
        return top, _common_dir(git_dir) or git_dir
    return next(((path, path) for path in (folder, *folder.parents) if _is_bare(path)), None)


def in_main_checkout(folder: Path) -> Path:
    """The same folder in the main checkout. Where there is none, the shared git folder stands in for it."""
    top = top_of(folder)
    git_dir = top and _linked_git_dir(top)
    if top is None or git_dir is None:
        return folder
    inside = folder.relative_to(top)
    if common := _common_dir(git_dir):
        main = _main_checkout(common, top)
        if main is None:
            return common / inside
        top, git_dir = main, _linked_git_dir(main)
    if git_dir and _is_submodule(top, git_dir):
        top = in_main_checkout(top.parent) / top.name
    return top / inside


def in_main_checkout_formerly(folder: Path) -> Path:
    """The folder that the first release took for `in_main_checkout`. A plan may still be there."""
    top = top_of(folder)
    git_dir = top and _linked_git_dir(top)
    common = git_dir and _common_dir(git_dir)
    if top is None or common is None:
        return folder
    return (common.parent if common.name == ".git" else common) / folder.relative_to(top)


def stand_in(folder: Path) -> Path | None:
    """The shared git folder, if `folder` is in a repository that has no main checkout, or none that we can find."""
    main = in_main_checkout(folder)
    for path in (main, *main.parents) if main != folder else ():
        if _is_bare(path / ".git") or _is_bare(_linked_git_dir(path)):
            return path  # a folder that holds a bare repository and its worktrees
        if os.path.exists(path / ".git"):
            return None
        if os.path.isfile(path / "HEAD") and os.path.isdir(path / "objects"):
            return path
    return None


def lost_repository(folder: Path) -> Path | None:
    """The shared git folder that a worktree points to, if `folder` is in one whose repository is no longer there."""
    top = top_of(folder)
    git_dir = top and _linked_git_dir(top)
    if git_dir and git_dir.parent.name == "worktrees" and not os.path.exists(git_dir):
        return git_dir.parent.parent
    return None


def in_separate_git_dir(folder: Path) -> Path | None:
    """The same folder under the git folder, if `folder` is in a main checkout made with --separate-git-dir."""
    top = top_of(folder)
    git_dir = top and _separate_git_dir(top)
    return git_dir / folder.relative_to(top) if top and git_dir else None


def head(top: Path) -> str:
    """What the checkout at `top` has checked out, as its HEAD file says: a branch, or else a commit."""
    return _read((_linked_git_dir(top) or top / ".git") / "HEAD")


def has_worktrees(top: Path) -> bool:
    """Whether the checkout at `top` is a linked worktree, or has any."""
    git_dir = _linked_git_dir(top) or top / ".git"
    return bool(_common_dir(git_dir)) or os.path.isdir(git_dir / "worktrees")


def leave_note(folder: Path) -> None:
    """Record where the main checkout is, if `folder` lies in one that its worktrees could not find otherwise."""
    top = top_of(folder)
    git_dir = top and _separate_git_dir(top)
    if top and git_dir and _noted_checkout(git_dir) is None:
        with suppress(OSError):
            (git_dir / _NOTE).write_bytes(os.fsencode(top))


def _main_checkout(common: Path, worktree: Path) -> Path | None:
    if named := _core_setting(common, "worktree"):  # a submodule's git folder names its checkout
        main = Path(os.path.realpath(common / named))
        if main.is_dir():
            return main
    if noted := _noted_checkout(common):
        return noted
    if common.name == ".git":
        return common.parent
    for above in (common.parent, *worktree.parents):
        if _linked_git_dir(above) == common:
            return above
    return None if _is_bare(common) else _checkout_beside(worktree, common)


def _checkout_beside(worktree: Path, common: Path) -> Path | None:
    """Look for the main checkout next to a worktree, where it usually is. Another user's folder does not count."""
    with suppress(OSError):
        found = [
            path.resolve()
            for path in worktree.parent.iterdir()
            if _linked_git_dir(path) == common and path.stat().st_uid == common.stat().st_uid
        ]
        if len(set(found)) == 1:
            return found[0]
    return None


def _noted_checkout(git_dir: Path) -> Path | None:
    noted = _read(git_dir / _NOTE)
    return Path(noted) if noted and _linked_git_dir(Path(noted)) == git_dir else None


def _separate_git_dir(top: Path) -> Path | None:
    git_dir = _linked_git_dir(top)
    if git_dir is None or _common_dir(git_dir) or _is_bare(git_dir) or _core_setting(git_dir, "worktree"):
        return None
    return git_dir if git_dir.is_dir() else None


def _is_submodule(top: Path, git_dir: Path) -> bool:
    """Whether this checkout is a submodule of a checkout whose own git folder is elsewhere, as a worktree's is."""
    outer = top_of(top.parent) if top != top.parent else None
    outer_git_dir = outer and _linked_git_dir(outer)
    return outer_git_dir is not None and git_dir.is_relative_to(outer_git_dir / "modules")


def _linked_git_dir(top: Path) -> Path | None:
    """The git folder that `.git` points to, where `.git` is a file."""
    link = _read(top / ".git")
    if not link.startswith("gitdir:"):
        return None
    return Path(os.path.realpath(top / link.removeprefix("gitdir:").strip()))


def _common_dir(git_dir: Path) -> Path | None:
    """The git folder that all worktrees share, where `git_dir` is a linked worktree's."""
    link = _read(git_dir / "commondir")
    return Path(os.path.realpath(git_dir / link)) if link else None


def _is_bare(git_dir: Path | None) -> bool:
    return git_dir is not None and _core_setting(git_dir, "bare") == "true"


def _core_setting(git_dir: Path, name: str) -> str | None:
    """A value in the `core` section, as git writes it. Sparse checkouts move some to a second file."""
    for file in ("config.worktree", "config"):
        core = "\n".join(_CORE_SECTION.findall(_read(git_dir / file)))
        if values := re.findall(rf"^\s*{name}\s*=(.*)$", core, re.IGNORECASE | re.MULTILINE):
            return re.sub(r'\\(.)|"', r"\1", values[-1].strip())
    return None


def _read(file: Path) -> str:
    """The text of one of git's small files, or "" if it is missing or damaged."""
    try:
        text = os.fsdecode(file.read_bytes()).strip()
    except (OSError, ValueError):
        return ""
    return "" if "\0" in text else text
