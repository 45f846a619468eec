"""The open work of a goal, worked out once for all that a page shows."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import BeforeValidator

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, number, one_line
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import task_views
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import StuckCause
from taskwave.store import board

_TITLE_CHARS = 200
_MOST_CAUSES = 20
_GROWTH, _MOST_GROWTHS = 4, 5


class Wanted(i.Input):
    goal: i.Id | None = None
    view: Annotated[
        Literal["graph", "kanban", "timeline", "activity"],
        BeforeValidator(coerce.choice(("graph", "kanban", "timeline", "activity"), {})),
    ] = "graph"
    workers: i.Count | None = None
    fold: i.Ids = []
    unfold: i.Ids = []
    # The keys of cut lists. Each mention makes that list longer.
    more: Annotated[list[i.Name], BeforeValidator(coerce.words)] = []


def link(plan: Snapshot, task: Task) -> Json:
    return {**task_views.stub(plan, task), "title": clip(one_line(task.title), _TITLE_CHARS)}


def cause_id(cause: StuckCause) -> int:
    """Of an entry of `causes.stuck`."""
    return coerce.task_id(cause["id"])


class Scene:
    """*Work* is an open task that someone must do, as against a parent that will complete by itself."""

    def __init__(self, plan: Snapshot, wanted: Wanted) -> None:
        self.plan, self.wanted = plan, wanted
        self.goal = plan.goal(wanted.goal)
        self.survey = graph_loading.survey(plan, self.goal)
        outlook = self.survey.outlook
        self.graph = graph = outlook.graph
        self.status = board.open_statuses(plan.db, self.goal, plan.now)
        self.work = {task for task in self.status if graph.is_work[graph.index[task]]}
        self.stranded = {task for task in self.work & outlook.stranded if self.status[task] != "failed"}
        self.waves = outlook.waves()
        self.wave = {task: wave for wave, tasks in self.waves.items() for task in tasks}
        self.minutes, self.path = outlook.critical_path()
        self.critical = set(self.path)
        # Counting work alone makes each cause's figure agree with the cards that are drawn.
        causes = stuck(plan, self.goal, _MOST_CAUSES, self.survey._replace(scope=self.work))["stuck"]
        self.stuck: dict[int, Json] = {cause_id(cause): dict(cause) for cause in causes}
        # Open children. The key None holds the top of the scene: the goal, or else every open goal.
        self.children: defaultdict[int | None, list[int]] = defaultdict(list)
        for task in self.status:
            parent = graph.nodes[graph.index[task]].parent
            self.children[parent if parent in self.status else None].append(task)

    def room(self, key: str, usual: int) -> int:
        """How long the list called `key` may be."""
        return int(usual * _GROWTH ** min(self.wanted.more.count(key), _MOST_GROWTHS))

    def work_in(self, top: int) -> list[int]:
        found = [top]
        for task in found:
            found += self.children.get(task, ())
        return [task for task in found if task in self.work]

    def unestimated(self, work: Iterable[int]) -> int:
        return sum(self.graph.nodes[self.graph.index[task]].estimate is None for task in work)

    def counts(self, work: Iterable[int]) -> dict[str, int]:
        """By status, with stranded work apart."""
        return dict(Counter("stranded" if task in self.stranded else self.status[task] for task in work))

    def card(self, task: Task) -> Json:
        parent = self.plan.parent(task)
        # Naming a parent that holds everything on the page would tell nothing.
        inside = parent and self.goal is not task and self.children[None] != [parent.id]
        return link(self.plan, task) | {
            "parent": link(self.plan, parent) if parent and inside else None,
            "priority": task.priority if task.open and task.priority != "medium" else None,
            "estimate": None if task.estimate is None else number(task.estimate),
            "holder": task.holder if task.held(self.plan.now) else None,
            "assignee": task.assignee,
            "wave": self.wave.get(task.id),
            "critical": task.id in self.critical or None,
            "stranded": task.id in self.stranded or None,
            "wrap_up": bool(task.open and task.children) or None,
        }

    def folded_card(self, task: Task) -> Json:
        """A parent that stands for all that it contains."""
        work = self.work_in(task.id)
        waves = [self.wave[each] for each in work if each in self.wave]
        return self.card(task) | {
            "folded": len(work),
            "progress": task_views.progress(task),
            "counts": self.counts(work),
            "wave": min(waves, default=None),
            "last_wave": max(waves, default=None),
            "critical": not self.critical.isdisjoint(work) or None,
            "stranded": not waves or None,
            "wrap_up": None,
        }
