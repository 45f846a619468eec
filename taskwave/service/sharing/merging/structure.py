"""Repairing the loops that two valid plans can make together. We drop our own links, which are not shared yet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from taskwave.formats.cycles import closing_edges
from taskwave.model.limits import NESTING
from taskwave.model.text import label
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.branch.checks import FaultyFileError


class Links(NamedTuple):
    """A task's place in the graph."""

    parent: int | None
    depends_on: list[int]


class Repair(NamedTuple):
    """A link from `task` to `other` that was removed."""

    task: int
    other: int
    why: str


@dataclass
class Graph:
    """The links of every task after the merge. `remote` gives a task's links on the branch."""

    links: dict[int, Links]
    remote: Callable[[int], Links]
    moves_undone: list[Repair] = field(default_factory=list)
    waits_dropped: list[Repair] = field(default_factory=list)

    def repair(self) -> None:
        """Change `links` so that it has no cycle and is not nested too deeply."""
        while found := self._faulty_lineage():
            self._undo_a_move(*found)
        parents = {task: links.parent for task, links in self.links.items()}
        edges = [(task, other) for task, links in self.links.items() for other in links.depends_on]
        edges.sort(key=lambda edge: edge[1] not in self.remote(edge[0]).depends_on)
        for task, other in sorted(closing_edges(parents, edges)):
            parent, depends_on = self.links[task]
            self.links[task] = Links(parent, [each for each in depends_on if each != other])
            self.waits_dropped.append(Repair(task, other, f"its wait for {label(other)} closes a cycle"))

    def lineage(self, task: int | None) -> Iterator[int]:
        """Yield a task and its ancestors."""
        while task is not None:
            yield task
            task = self.links[task].parent

    def _faulty_lineage(self) -> tuple[list[int], bool] | None:
        """The tasks of a loop of parents, with True, or those of a line of parents that is too long, with False."""
        depths: dict[int | None, int] = {None: 0}
        for start in self.links:
            line: dict[int, None] = {}
            above: int | None = start
            while above is not None and above not in depths:
                if above in line:
                    return list(line)[list(line).index(above) :], True
                line[above] = None
                above = self.links[above].parent
            for depth, task in enumerate(reversed(line), depths[above] + 1):
                depths[task] = depth
                if depth > NESTING:
                    return list(self.lineage(task)), False
        return None

    def _undo_a_move(self, tasks: list[int], is_loop: bool) -> None:
        fault = "is inside itself" if is_loop else f"is nested more than {NESTING} levels deep"
        for task in tasks:
            parent, depends_on = self.links[task]
            if parent is not None and parent != self.remote(task).parent:
                self.links[task] = Links(self.remote(task).parent, depends_on)
                self.moves_undone.append(Repair(task, parent, f"under {label(parent)} it {fault}"))
                return
        raise FaultyFileError(files.task_path(tasks[0]), fault, "invalid_input" if is_loop else "limit_exceeded")
