"""Whether two tasks' `files` can name the same file."""

import posixpath
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache

_WILD = re.compile(r"\[[^\]]*\]|[*?]")


def overlap(ours: Iterable[str], theirs: Iterable[str]) -> str | None:
    """The first pattern in `theirs` that could match the same file as a pattern in `ours`, or None."""
    mine = [_parts(pattern) for pattern in ours]
    return next((other for other in theirs if any(_meet(own, _parts(other)) for own in mine)), None)


@lru_cache(maxsize=4096)
def _parts(pattern: str) -> tuple[str, ...]:
    """Path segments. Case is folded, since on macOS and Windows it does not tell files apart."""
    path = posixpath.normpath(pattern.strip().replace("\\", "/").casefold())
    parts = tuple(part for part in path.split("/") if part not in ("", "."))
    if len(parts) == 1 and "*" in parts[0]:
        return ("**", parts[0])  # as in .gitignore, "*.py" means any folder
    # A last name with no extension may be a folder, with anything below it.
    return (*parts, "**") if not parts or "." not in parts[-1] else parts


def _meet(a: tuple[str, ...], b: tuple[str, ...]) -> bool:
    """Whether some path could match both patterns. "**" stands for any number of segments."""
    if "**" not in a[:-1] + b[:-1] and all(map(_same_name, a, b)):
        return True  # the same path, or one is a folder that contains the other
    pending, seen = [(0, 0)], set()
    while pending:
        i, j = step = pending.pop()
        if step == (len(a), len(b)):
            return True
        if step in seen:
            continue
        seen.add(step)
        x, y = a[i : i + 1], b[j : j + 1]
        if "**" in x + y:
            pending += [(i + 1, j)] * len(x) + [(i, j + 1)] * len(y)
        elif x and y and _same_name(x[0], y[0]):
            pending.append((i + 1, j + 1))
    return False


def _same_name(x: str, y: str) -> bool:
    """Whether some file name could match both segments."""
    xs, ys = _WILD.split(x), _WILD.split(y)
    if x == y or len(xs) == 1 or len(ys) == 1:
        return x == y or fnmatchcase(x, y) or fnmatchcase(y, x)
    # Two globs: assume that they overlap unless their fixed beginnings or endings rule it out.
    starts = xs[0].startswith(ys[0]) or ys[0].startswith(xs[0])
    return starts and (xs[-1].endswith(ys[-1]) or ys[-1].endswith(xs[-1]))
