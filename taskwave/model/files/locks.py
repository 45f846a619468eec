"""Checking many entries against the files that are in use, as a claim does when it passes thousands of tasks."""

import re
from functools import lru_cache

from taskwave.model.files import patterns
from taskwave.model.files.overlap import FileIndex
from taskwave.model.files.patterns import Segments

_MOST_GLOBS = 32
_MOST_GAPS = 3  # with more "**" than this, a regular expression may take very long


class Locks:
    """Tells whether an entry overlaps one in an index, which must not change meanwhile.

    A few globs often lock out many tasks. So a glob that has locked out two entries becomes a regular expression, which
    is quicker than a search of the index. If no such expression matches, the index is searched, so the answer is exact.
    """

    def __init__(self, index: FileIndex) -> None:
        self._index = index
        self._found: set[str] = set()
        self._globs: list[re.Pattern[str]] = []

    def __contains__(self, entry: str) -> bool:
        if self._globs and self._matches_a_glob(entry):
            return True
        if not (use := next(self._index.overlaps([entry]), None)):
            return False
        self._remember(use[1])
        return True

    def _remember(self, held: str) -> None:
        if held in self._found and len(self._globs) < _MOST_GLOBS:
            glob = _compiled(patterns.read(held, self._index.in_project).paths)
            if glob not in self._globs:
                self._globs.append(glob)
        self._found.add(held)

    def _matches_a_glob(self, entry: str) -> bool:
        for path in patterns.read(entry, self._index.in_project).paths:
            text = "/".join(path) + "/"
            for glob in self._globs:
                if glob.fullmatch(text):
                    return True
        return False


@lru_cache(maxsize=256)
def _compiled(paths: tuple[Segments, ...]) -> re.Pattern[str]:
    """A regular expression for these paths, with a slash after every segment.

    It leaves out paths that have a class such as `[ab]`, or many "**".
    """
    simple = [path for path in paths if path.count("**") <= _MOST_GAPS and "[" not in "".join(path)]
    return re.compile("|".join("".join(map(_segment, path)) for path in simple), re.DOTALL)


def _segment(name: str) -> str:
    if name == "**":
        return "(?:.*/)?"
    first, *rest = ("[^/]".join(map(re.escape, part.split("?"))) for part in name.split("*"))
    # Each inner part takes the first place that fits and keeps it, so a failed match has little to try again.
    inner = "".join(f"(?>[^/]*?{part})" for part in rest[:-1])
    return f"{first}{inner}[^/]*{rest[-1]}/" if rest else f"{first}/"
