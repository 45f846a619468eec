"""Which parents are drawn as one card, and which show their children."""

import math
from typing import NamedTuple

from taskwave.service.board.scene import Scene

# About two screens of cards.
_CARDS = 32
# With so few cards there is nothing to see, so the next parent opens whatever its size.
_TOO_FEW = 3


class Folding(NamedTuple):
    unfolded: set[int]  # parents whose children show
    shown_as: dict[int, int]  # each piece of work, and its card: itself, or a folded ancestor

    def is_folded(self, scene: Scene, task: int) -> bool:
        return task in scene.children and task not in self.unfolded


def folding(scene: Scene) -> Folding:
    """The reader's choices lie over the automatic ones and never move them."""
    wanted = scene.wanted
    chosen = (_automatic(scene) | set(wanted.unfold)) - set(wanted.fold)
    unfolded, shown_as = set(), {}
    visible = list(scene.children.get(None, ()))
    for task in visible:
        if task in scene.children and (task in chosen or task == wanted.goal):
            unfolded.add(task)
            visible += scene.children[task]
            if task in scene.work:
                shown_as[task] = task
        else:
            shown_as |= dict.fromkeys(scene.work_in(task), task)
    return Folding(unfolded, shown_as)


def _automatic(scene: Scene) -> set[int]:
    """Open parents level by level, the nearest work first, until the page is full."""
    opened: set[int] = set()
    level = scene.children.get(None, [])
    cards = len(level)
    if cards > _CARDS and len(scene.path) > 1:
        # The page is full whatever is folded, and its rows will be cut. They can still show the critical path.
        return {task for task in level if task in scene.children and not scene.critical.isdisjoint(scene.work_in(task))}
    while parents := [task for task in level if task in scene.children]:
        level = []
        for parent in sorted(parents, key=lambda task: _nearness(scene, task)):
            children = scene.children[parent]
            added = len(children) - (parent not in scene.work)
            if cards + added > _CARDS and cards > _TOO_FEW:
                return opened
            opened.add(parent)
            cards += added
            level += children
    return opened


def _nearness(scene: Scene, parent: int) -> tuple[float, bool]:
    work = scene.work_in(parent)
    return min(scene.wave.get(task, math.inf) for task in work), scene.critical.isdisjoint(work)
