"""Finding, among many paths and globs, the few that a path has to be compared with.

Two segments can match only if their fixed beginnings agree, and their fixed endings too: `test_a*.py` cannot match
`test_b*.py`. So the paths are sorted by those texts, and a search uses whichever segment leaves the fewest.
"""

import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator

from taskwave.model.files.patterns import Segments

_WILD = re.compile(r"[*?[\]]")


class Sieve:
    """A set of paths. `near` gives every one that could match the same file as a path, and few others."""

    def __init__(self, paths: Iterable[Segments]) -> None:
        self._by_layout: dict[tuple[bool, ...], _Alike] = {}
        for path in paths:
            self.add(path)

    def add(self, path: Segments) -> None:
        """Add a path that is not in the set."""
        self._by_layout.setdefault(_layout(path), _Alike()).add(path)

    def remove(self, path: Segments) -> None:
        """Remove a path that is in the set."""
        self._by_layout[_layout(path)].remove(path)

    def near(self, path: Segments) -> Iterator[Segments]:
        """Yield the paths that no single segment rules out."""
        ours = _layout(path)
        for theirs, alike in self._by_layout.items():
            yield from alike.near(path, _opposite_positions(ours, theirs))


def _layout(path: Segments) -> tuple[bool, ...]:
    """For each segment, whether it stands for any number of segments."""
    return tuple(name == "**" for name in path)


def _opposite_positions(ours: tuple[bool, ...], theirs: tuple[bool, ...]) -> list[int]:
    """The positions at which the segments of two paths must match. Negative ones count from the end."""
    shortest = min(len(ours), len(theirs))
    runs = [range(shortest)]
    if any(ours[:-1] + theirs[:-1]):  # otherwise the shorter path may be a folder that holds the other
        runs.append(range(-1, -shortest - 1, -1))
    found = []
    for run in runs:
        for position in run:
            if ours[position] or theirs[position]:
                break
            found.append(position)
    return found


def _fixed_text(name: str, backwards: bool) -> str:
    """A segment up to its first wildcard, read from one end. One with no wildcard ends with a slash."""
    name = name[::-1] if backwards else name
    return name[: wild.start()] if (wild := _WILD.search(name)) else f"{name}/"


class _Alike:
    """Paths of one layout. They are sorted by a segment only once a search asks about that one."""

    def __init__(self) -> None:
        self._paths: dict[Segments, None] = {}
        self._orders: dict[tuple[int, bool], _Order] = {}

    def add(self, path: Segments) -> None:
        self._paths[path] = None
        for order in self._orders.values():
            order.add(path)

    def remove(self, path: Segments) -> None:
        del self._paths[path]
        for order in self._orders.values():
            order.remove(path)

    def near(self, path: Segments, positions: list[int]) -> Iterable[Segments]:
        best: Iterable[Segments] = self._paths
        fewest = len(self._paths)
        for position in reversed(positions):  # later segments differ more
            for backwards in (False, True):
                if fewest <= 1:
                    return best
                if (position, backwards) not in self._orders:
                    self._orders[position, backwards] = _Order(self._paths, position, backwards)
                count, found = self._orders[position, backwards].agreeing(path)
                if count < fewest:
                    fewest, best = count, found
        return best


class _Order:
    """Paths, sorted by the fixed text at one end of one segment."""

    def __init__(self, paths: Iterable[Segments], position: int, backwards: bool) -> None:
        self._position, self._backwards = position, backwards
        self._rows = sorted((self._text(path), path) for path in paths)
        # Only the text of a glob can be the beginning of a longer one. These are the lengths that such texts have.
        self._lengths = {len(text) for text, _ in self._rows if not text.endswith("/")}

    def _text(self, path: Segments) -> str:
        return _fixed_text(path[self._position], self._backwards)

    def add(self, path: Segments) -> None:
        insort(self._rows, (text := self._text(path), path))
        if not text.endswith("/"):
            self._lengths.add(len(text))

    def remove(self, path: Segments) -> None:
        del self._rows[bisect_left(self._rows, (self._text(path), path))]

    def agreeing(self, path: Segments) -> tuple[int, Iterator[Segments]]:
        """How many paths have a text that begins this one's or continues it, and those paths."""
        text, rows = self._text(path), self._rows
        spans = [
            range(bisect_left(rows, (text[:length],)), bisect_left(rows, (f"{text[:length]}\0",)))
            for length in self._lengths
            if length < len(text)
        ]
        spans.append(range(bisect_left(rows, (text,)), bisect_right(rows, text, key=lambda row: row[0][: len(text)])))
        return sum(map(len, spans)), (rows[index][1] for span in spans for index in span)
