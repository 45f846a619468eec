"""Which parents are drawn as one card, and which show their children."""

import math
from typing import NamedTuple

from taskwave.service.board.context import PageContext

# About two screens of cards.
_CARDS = 32
# With so few cards there is nothing to see, so the next parent is unfolded even if it is large.
_TOO_FEW = 3


class Folding(NamedTuple):
    """Which parents are unfolded, and which card shows each task."""

    unfolded: set[int]  # parents whose children show
    shown_as: dict[int, int]  # maps each task that is work to its card: itself, or a folded ancestor

    def is_folded(self, context: PageContext, task: int) -> bool:
        """Return whether the task is a parent whose open children are hidden."""
        return task in context.children and task not in self.unfolded


def folding(context: PageContext) -> Folding:
    """Choose the parents to unfold: the automatic choice, then the reader's own changes to it.

    The automatic choice does not depend on the reader's, so folding one parent never unfolds another.
    """
    query = context.query
    # A folded card would count tasks that a filter hides, so with a filter nothing is folded.
    chosen = set(context.status) if context.filters else (_automatic(context) | set(query.unfold)) - set(query.fold)
    unfolded, shown_as = set(), {}
    visible = list(context.children.get(None, ()))
    for task in visible:
        if task in context.children and (task in chosen or task == query.goal):
            unfolded.add(task)
            visible += context.children[task]
            if task in context.work:
                shown_as[task] = task
        else:
            shown_as |= dict.fromkeys(context.work_in(task), task)
    return Folding(unfolded, shown_as)


def _automatic(context: PageContext) -> set[int]:
    """Unfold parents level by level, those with the earliest work first, until the page is full."""
    opened: set[int] = set()
    level = context.children.get(None, [])
    cards = len(level)
    if cards > _CARDS and len(context.path) > 1:
        # The page is too full even with everything folded. Unfold only the parents on the critical path.
        return {
            task
            for task in level
            if task in context.children and not context.critical.isdisjoint(context.work_in(task))
        }
    while parents := [task for task in level if task in context.children]:
        level = []
        for parent in sorted(parents, key=lambda task: _nearness(context, task)):
            children = context.children[parent]
            added = len(children) - (parent not in context.work)
            if cards + added > _CARDS and cards > _TOO_FEW:
                return opened
            opened.add(parent)
            cards += added
            level += children
    return opened


def _nearness(context: PageContext, parent: int) -> tuple[float, bool]:
    work = context.work_in(parent)
    waves = [context.wave[task] for task in work if task in context.wave]
    return min(waves, default=math.inf), context.critical.isdisjoint(work)
