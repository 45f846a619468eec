"""Whether two tasks' `files` can name the same file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import chain, islice, pairwise

from taskwave.model.files import patterns
from taskwave.model.files.patterns import WILD, InProject, Segments
from taskwave.model.files.sieve import Sieve

Use = tuple[int, str]  # a task's id, and one entry of its `files`
_FEW = 8


def overlap(ours: Iterable[str], theirs: Iterable[str]) -> str | None:
    """An entry of `theirs` that could match the same file as an entry of `ours`, or None."""
    index = FileIndex()
    index.add(0, theirs)
    return next((entry for _, entry in index.overlaps(ours)), None)


class FileIndex:
    """The `files` of many tasks."""

    def __init__(self, in_project: InProject | None = None) -> None:
        self.in_project = in_project
        self._paths, self._guesses = _Tree(), _Tree()

    def add(self, task_id: int, files: Iterable[str]) -> None:
        """Put a task's files into the index."""
        for entry in files:
            for tree, path in self._places(entry):
                tree.add(path, (task_id, entry))

    def remove(self, task_id: int, files: Iterable[str]) -> None:
        """Take out what `add` put in."""
        for entry in files:
            for tree, path in self._places(entry):
                tree.remove(path, (task_id, entry))

    def overlaps(self, files: Iterable[str]) -> Iterator[Use]:
        """Yield each use that could be of the same file as one of `files`. One may come several times."""
        trees = [tree for tree in (self._paths, self._guesses) if tree.uses]
        for entry in files:
            pattern = patterns.read(entry, self.in_project)
            for path in pattern.paths:
                for tree in trees:
                    yield from tree.meeting(path)
            # Two guesses are not compared: /one/a.py and /other/a.py are different files.
            for path in pattern.guesses:
                yield from self._paths.meeting(path)

    def _places(self, entry: str) -> Iterator[tuple["_Tree", Segments]]:
        pattern = patterns.read(entry, self.in_project)
        for tree, paths in ((self._paths, pattern.paths), (self._guesses, pattern.guesses)):
            for path in paths:
                yield tree, path


class _Tree:
    """Paths and their uses, in a tree of segments. A glob sits at the folder before its first wildcard.

    A path is compared only with those above and below it. Where those are many, as with many globs in one folder,
    a `Sieve` picks the ones to compare.
    """

    def __init__(self) -> None:
        self.uses: dict[Segments, Counter[Use]] = {}
        self._top = _Folder()
        self._sieve: Sieve | None = None  # made when it is first needed

    def add(self, path: Segments, use: Use) -> None:
        if path not in self.uses:
            self.uses[path] = Counter()
            self._top.place_for(path).paths[path] = None
            if self._sieve:
                self._sieve.add(path)
        self.uses[path][use] += 1

    def remove(self, path: Segments, use: Use) -> None:
        uses = self.uses[path]
        uses[use] -= 1
        if not uses[use]:
            del uses[use]
        if not uses:
            folder = self._top.place_for(path)
            del self.uses[path], folder.paths[path]
            folder.prune()
            if self._sieve:
                self._sieve.remove(path)

    def meeting(self, path: Segments) -> Iterable[Use]:
        """The uses of each path that could be of the same file as this one."""
        if not (folders := self._top.above_and_below(path)):
            return ()
        near: Iterable[Segments]
        near = few = list(islice(chain.from_iterable(folder.paths for folder in folders), _FEW + 1))
        if len(few) > _FEW:
            self._sieve = self._sieve or Sieve(self.uses)
            near = self._sieve.near(path)
        return (use for other in near if _meet(path, other) for use in self.uses[other])


class _Folder:
    """A node of the tree. `paths` are those whose segments lead here, up to their first wildcard."""

    def __init__(self, parent: "_Folder | None" = None, name: str = "") -> None:
        self.parent, self.name = parent, name
        self.children: dict[str, _Folder] = {}
        self.paths: dict[Segments, None] = {}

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
        while folder.parent and not (folder.paths or folder.children):
            del folder.parent.children[folder.name]
            folder = folder.parent

    def above_and_below(self, path: Segments) -> Iterable["_Folder"]:
        """The nodes whose paths a path must be compared with. For most paths there are none."""
        above, folder = [], self
        for name in path:
            child = folder.children.get(name)
            if child is None and WILD.search(name):
                break
            if folder.paths:
                above.append(folder)
            if child is None:
                return above
            folder = child
        return chain(above, folder.tree())

    def tree(self) -> Iterator["_Folder"]:
        yield self
        pending = [reversed(self.children.values())]  # iterators, since a folder may have thousands of children
        while pending:
            if (folder := next(pending[-1], None)) is None:
                pending.pop()
            else:
                yield folder
                pending.append(reversed(folder.children.values()))


def _meet(a: Segments, b: Segments) -> bool:
    """Whether some path could match both patterns. "**" stands for any number of segments."""
    if "**" not in a[:-1] + b[:-1]:
        return _agree(a, b)  # the same path, or one is a folder that contains the other
    if "**" not in a:
        a, b = b, a
    head, *middle, tail = _runs(a)
    if "**" in b:  # the "**" of each can stand for the other's middle, so only the two ends must agree
        theirs = _runs(b)
        return _agree(head, theirs[0]) and _agree(tail[::-1], theirs[-1][::-1])
    start, end = len(head), len(b) - len(tail)
    if start > end or not (_agree(tail, b[end:]) and _agree(head, b)):
        return False
    for run in middle:  # the first place that fits leaves the most room for the rest
        while start + len(run) <= end and not _agree(run, b[start:]):
            start += 1
        start += len(run)
    return start <= end


@lru_cache(maxsize=1_024)
def _runs(path: Segments) -> list[Segments]:
    """Split a pattern at each "**"."""
    cuts = [-1, *(n for n, name in enumerate(path) if name == "**"), len(path)]
    return [path[before + 1 : after] for before, after in pairwise(cuts)]


def _agree(a: Segments, b: Segments) -> bool:
    """Whether the segments can match pair by pair, as far as both go."""
    return all(map(_same_name, a, b))


def _same_name(x: str, y: str) -> bool:
    """Whether some file name could match both segments."""
    if x == y or x == "**" or y == "**":
        return True
    if not WILD.search(x):
        return bool(WILD.search(y)) and fnmatchcase(x, y)
    if not WILD.search(y):
        return fnmatchcase(y, x)
    # Two globs: assume that they overlap unless their fixed beginnings or endings rule it out.
    xs, ys = WILD.split(x), WILD.split(y)
    starts = xs[0].startswith(ys[0]) or ys[0].startswith(xs[0])
    return starts and (xs[-1].endswith(ys[-1]) or ys[-1].endswith(xs[-1]))
