"""The facts about a goal's open work, computed once and shared by all parts of the "plan" page."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.task import Task
from taskwave.model.text import clip, number, one_line
from taskwave.service.board import filters
from taskwave.service.board.types import Card
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import task_views
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import StuckCause, TaskStub
from taskwave.store import board

_TITLE_CHARS = 200
_MOST_CAUSES = 20
_GROWTH, _MOST_GROWTHS = 4, 5


class PlanQuery(i.Input):
    """The query of the "plan" page. `fold` and `unfold` are the parents that the reader folded or unfolded."""

    goal: i.Id | None = None
    view: i.Name = "graph"
    filter: i.Text = ""  # a query string of its own, such as "tag=ui&due=late"
    workers: i.Count | None = None
    fold: i.Ids = []
    unfold: i.Ids = []
    # The keys of shortened lists. Each time a key is given, its list gets longer.
    more: Annotated[list[i.Name], BeforeValidator(coerce.words)] = []


def link(plan: Snapshot, task: Task) -> TaskStub:
    """Return the task's id, status and a title of one short line."""
    return {**task_views.stub(plan, task), "title": clip(one_line(task.title), _TITLE_CHARS)}


def claim_token(plan: Snapshot, task: Task) -> int | None:
    """Return the token with which a person can end a claim of their own. A runner's claim never shows it."""
    return task.token if task.held(plan.now) and not task.supervised else None


def cause_id(cause: StuckCause) -> int:
    """Return the number of the task that a stuck cause names."""
    return coerce.task_id(cause["id"])


class PageContext:
    """The open tasks of a goal, with their waves, critical path and stuck causes.

    "Work" here means an open task that someone must do. A parent that will complete by itself is not work.
    """

    def __init__(self, plan: Snapshot, query: PlanQuery) -> None:
        self.plan, self.query = plan, query
        self.goal = plan.goal(query.goal)
        self.filters = filters.chosen_in(query.filter)
        self.matches = filters.matching(plan, self.goal, self.filters)
        self.open_work = graph_loading.load_open_work(plan, self.goal)
        remaining = self.open_work.remaining
        self.graph = graph = remaining.graph
        self.status = board.open_statuses(plan.db, self.goal, plan.now)
        self.work = {task for task in self.status if graph.is_work[graph.index[task]]}
        self.stranded = {task for task in self.work & remaining.stranded if self.status[task] != "failed"}
        self.waves = remaining.waves()
        self.wave = {task: wave for wave, tasks in self.waves.items() for task in tasks}
        self.minutes, self.path = remaining.critical_path()
        self.critical = set(self.path)
        # Count only work, so that each cause's number matches the cards that are drawn.
        causes = stuck(plan, self.goal, _MOST_CAUSES, self.open_work._replace(scope=self.work))["stuck"]
        self.stuck: dict[int, StuckCause] = {cause_id(cause): cause for cause in causes}
        # Open children. The key None holds the top level: the goal, or else every open goal.
        self.children: defaultdict[int | None, list[int]] = defaultdict(list)
        for task in self.status:
            parent = graph.nodes[graph.index[task]].parent
            self.children[parent if parent in self.status else None].append(task)

    def passes(self, task: int) -> bool:
        """Return whether a task passes the reader's filters."""
        return self.matches is None or task in self.matches

    def room(self, key: str, usual: int) -> int:
        """Return how long the list called `key` may be. It grows each time the reader asks for more."""
        return int(usual * _GROWTH ** min(self.query.more.count(key), _MOST_GROWTHS))

    def work_in(self, top: int) -> list[int]:
        """List the work in the subtree of `top`, which may include `top` itself."""
        found = [top]
        for task in found:
            if task in self.children:
                found += self.children[task]
        return [task for task in found if task in self.work]

    def unestimated(self, work: Iterable[int]) -> int:
        """Count the tasks that have no estimate. All must be open tasks of this goal."""
        return sum(self.graph.nodes[self.graph.index[task]].estimate is None for task in work)

    def counts(self, work: Iterable[int]) -> dict[str, int]:
        """Count open tasks of this goal by status. Stranded ones count as "stranded" instead."""
        return dict(Counter(["stranded" if task in self.stranded else self.status[task] for task in work]))

    def card(self, task: Task) -> Card:
        """Build the card of one task."""
        parent = self.plan.parent(task)
        # Naming a parent that holds everything on the page would add nothing.
        inside = parent and self.goal is not task and self.children[None] != [parent.id]
        named = link(self.plan, task)
        return {
            "id": named["id"],
            "title": named["title"],
            "status": named["status"],
            "parent": link(self.plan, parent) if parent and inside else None,
            "priority": task.priority if task.open and task.priority != "medium" else None,
            "estimate": None if task.estimate is None else number(task.estimate),
            "holder": task.holder if task.held(self.plan.now) else None,
            "token": claim_token(self.plan, task),
            "version": task.version,
            "changed": task.changed,
            "open_children": task.open_children or None,
            "assignee": task.assignee,
            "tags": list(task.tags),
            "due": task.due if task.open else None,
            "late": (task.open and filters.is_late(self.plan, task.due)) or None,
            "wave": self.wave.get(task.id),
            "critical": task.id in self.critical or None,
            "stranded": task.id in self.stranded or None,
            "wrap_up": bool(task.open and task.children) or None,
        }

    def folded_card(self, task: Task) -> Card:
        """Build one card for an open parent and everything in it."""
        work = self.work_in(task.id)
        waves = [self.wave[each] for each in work if each in self.wave]
        return {
            **self.card(task),
            "folded": len(work),
            "progress": task_views.progress(task),
            "counts": self.counts(work),
            "wave": min(waves, default=None),
            "last_wave": max(waves, default=None),
            "critical": not self.critical.isdisjoint(work) or None,
            "stranded": not waves or None,
            "wrap_up": None,
        }
