"""Whether two tasks' `files` can name the same file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from itertools import chain

from taskwave.model import file_patterns
from taskwave.model.file_patterns import WILD, InProject, Segments

Use = tuple[int, str]  # a task's id, and one entry of its `files`


def overlap(ours: Iterable[str], theirs: Iterable[str]) -> str | None:
    """An entry of `theirs` that could match the same file as an entry of `ours`, or None."""
    index = FileIndex()
    index.add(0, theirs)
    return next((entry for _, entry in index.overlaps(ours)), None)


class FileIndex:
    """The `files` of many tasks, in a tree of path segments.

    A path is compared only with those above and below it in the tree. A glob sits at the folder before its first
    wildcard, so it is compared with everything in that folder.
    """

    def __init__(self, in_project: InProject | None = None) -> None:
        self.in_project = in_project
        self._paths, self._guesses = _Folder(), _Folder()

    def add(self, task_id: int, files: Iterable[str]) -> None:
        """Put a task's files into the index."""
        for entry in files:
            for folder, path in self._places(entry):
                folder.uses.setdefault(path, Counter())[task_id, entry] += 1

    def remove(self, task_id: int, files: Iterable[str]) -> None:
        """Take out what `add` put in."""
        for entry in files:
            for folder, path in self._places(entry):
                folder.uses[path] -= Counter([(task_id, entry)])
                if not folder.uses[path]:
                    del folder.uses[path]
                    folder.prune()

    def overlaps(self, files: Iterable[str]) -> Iterator[Use]:
        """Yield each use that could be of the same file as one of `files`. One may come several times."""
        tops = [top for top in (self._paths, self._guesses) if top.children or top.uses]
        for entry in files:
            pattern = file_patterns.read(entry, self.in_project)
            for path in pattern.paths:
                for top in tops:
                    for folder in top.above_and_below(path):
                        yield from folder.meeting(path)
            # Two guesses are not compared: /one/a.py and /other/a.py are different files.
            for path in pattern.guesses:
                for folder in self._paths.above_and_below(path):
                    yield from folder.meeting(path)

    def _places(self, entry: str) -> Iterator[tuple["_Folder", Segments]]:
        pattern = file_patterns.read(entry, self.in_project)
        for top, paths in ((self._paths, pattern.paths), (self._guesses, pattern.guesses)):
            for path in paths:
                yield top.place_for(path), path


class _Folder:
    """A node of the tree. `uses` has the paths whose segments lead here, up to their first wildcard."""

    def __init__(self, parent: "_Folder | None" = None, name: str = "") -> None:
        self.parent, self.name = parent, name
        self.children: dict[str, _Folder] = {}
        self.uses: dict[Segments, Counter[Use]] = {}

    def place_for(self, path: Segments) -> "_Folder":
        folder = self
        for name in path:
            if WILD.search(name):
                break
            if name not in folder.children:
                folder.children[name] = _Folder(folder, name)
            folder = folder.children[name]
        return folder

    def prune(self) -> None:
        """Remove this node and those above it, as far as they are empty."""
        folder = self
        while folder.parent and not (folder.uses or folder.children):
            del folder.parent.children[folder.name]
            folder = folder.parent

    def meeting(self, path: Segments) -> Iterator[Use]:
        for other, uses in self.uses.items():
            if _meet(path, other):
                yield from uses

    def above_and_below(self, path: Segments) -> Iterable["_Folder"]:
        """The nodes whose uses a path must be compared with. For most paths there are none."""
        above, folder = [], self
        for name in path:
            child = folder.children.get(name)
            if child is None and WILD.search(name):
                break
            if folder.uses:
                above.append(folder)
            if child is None:
                return above
            folder = child
        return chain(above, folder.tree())

    def tree(self) -> Iterator["_Folder"]:
        pending = [self]
        while pending:
            folder = pending.pop()
            yield folder
            pending += folder.children.values()


def _meet(a: Segments, b: Segments) -> bool:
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
    xs, ys = WILD.split(x), WILD.split(y)
    if x == y or len(xs) == 1 or len(ys) == 1:
        return x == y or fnmatchcase(x, y) or fnmatchcase(y, x)
    # Two globs: assume that they overlap unless their fixed beginnings or endings rule it out.
    starts = xs[0].startswith(ys[0]) or ys[0].startswith(xs[0])
    return starts and (xs[-1].endswith(ys[-1]) or ys[-1].endswith(xs[-1]))
