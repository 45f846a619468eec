"""Whether two tasks' `files` can name the same file."""

import posixpath
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache

_WILD = re.compile(r"\[[^\]]*\]|[*?]")


def overlap(ours: Iterable[str], theirs: Iterable[str]) -> str | None:
    """The first of `theirs` that shares a file with one of `ours`."""
    mine = [_parts(pattern) for pattern in ours]
    return next((other for other in theirs if any(_meet(own, _parts(other)) for own in mine)), None)


@lru_cache(maxsize=4096)
def _parts(pattern: str) -> tuple[str, ...]:
    """Path segments. Case is folded, since on macOS and Windows it does not tell files apart."""
    path = posixpath.normpath(pattern.strip().replace("\\", "/").casefold())
    parts = tuple(part for part in path.split("/") if part not in ("", "."))
    if len(parts) == 1 and "*" in parts[0]:
        return ("**", parts[0])  # as in .gitignore, "*.py" means any folder
    last = parts[-1] if parts else ""
    may_be_folder = not _WILD.search(last) or last == "*"
    # Under a name with no extension anything may lie, but such a folder is only assumed
    # where the other side names it too: see `_meet`.
    return (*parts, "/") if may_be_folder else parts


def _meet(a: tuple[str, ...], b: tuple[str, ...]) -> bool:
    """Walk both patterns at once. A final "/" matches whatever lies below a folder."""
    pending, seen = [(0, 0, False)], set()
    while pending:
        i, j, guessed = step = pending.pop()
        if step in seen:
            continue
        seen.add(step)
        x, y = (a[i] if i < len(a) else None), (b[j] if j < len(b) else None)
        if x in (None, "/") and y in (None, "/"):
            return True
        if "/" in (x, y):
            # "**" swallowed the last name. "src/app.py" is then a file, not a folder of "*.md".
            last = a[i - 1] if x == "/" else b[j - 1]
            if not (guessed and "." in last[1:]):
                return True
        elif "**" in (x, y):
            pending += [(i + 1, j, x != "**")] if x is not None else []
            pending += [(i, j + 1, y != "**")] if y is not None else []
        elif x is not None and y is not None and _same_name(x, y):
            pending.append((i + 1, j + 1, False))
    return False


def _same_name(x: str, y: str) -> bool:
    xs, ys = _WILD.split(x), _WILD.split(y)
    if x == y or len(xs) == 1 or len(ys) == 1:
        return x == y or fnmatchcase(x, y) or fnmatchcase(y, x)
    # Two globs: assume the worst unless their fixed beginnings or endings rule it out.
    starts = xs[0].startswith(ys[0]) or ys[0].startswith(xs[0])
    return starts and (xs[-1].endswith(ys[-1]) or ys[-1].endswith(xs[-1]))
