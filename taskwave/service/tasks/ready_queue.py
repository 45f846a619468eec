"""Which ready task comes next, and what keeps one from being claimed."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from heapq import merge
from typing import NamedTuple

from taskwave.model.advice import Advice, Call, sentences
from taskwave.model.errors import Code
from taskwave.model.files.locks import Locks
from taskwave.model.files.overlap import FileIndex
from taskwave.model.limits import EXACT_ORDER_TASKS
from taskwave.model.task import Task
from taskwave.model.text import label, number
from taskwave.service.core import graph_loading, held_files, ranks
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import deadlines
from taskwave.service.reports.types import Reason
from taskwave.service.sprints.holding import Active
from taskwave.service.tasks import supervision
from taskwave.store import entries, queue

_FEW_LEASES = 32
_LIMITS = ("max_active", "max_active_per_agent", "max_in_review")


class Obstacle(NamedTuple):
    """Why a ready task cannot be claimed. A claim by id fails with `code`. Any other claim returns `reason`."""

    reason: Reason
    code: Code
    cause: str
    remedy: str

    @property
    def message(self) -> str:
        """The cause and the remedy together."""
        return sentences([self.cause, self.remedy])


def place(task: Task) -> tuple[int, float, int]:
    """The sort key of the queue: the most urgent first, then the longest chain, then the oldest."""
    return task.effective_priority, -task.chain_minutes, task.id


def budget_fix(task: Task) -> Advice:
    """The call that raises a spent budget by its own amount."""
    return Advice(Call("update_task", id=label(task.id), budget=number(task.spent + (task.budget or 0))))


class Queue:
    """The ready work, given the claims that are held now.

    `by_hand` is for a claim that no runner supervises. For such a claim, `own` lists the leases that `caller` holds
    now. If `caller` is None, those are the leases of the claims that gave no name.
    """

    def __init__(self, plan: Snapshot, *, by_hand: bool = False, caller: str | None = None) -> None:
        self.plan, self._by_hand = plan, by_hand
        self.sprint = Active(plan)
        self._few = queue.some_leases(plan.db, _FEW_LEASES)
        self._crowded = len(self._few) == _FEW_LEASES  # there may be more, which most calls need not read
        read = queue.lapsed_leases(plan.db, plan.now, [caller] if by_hand else []) if self._crowded else self._few
        self._lapsed = [lease.id for lease in read if lease.until <= plan.now]
        self.own = [lease for lease in read if lease.holder == caller and lease.until > plan.now] if by_hand else []
        self._locked: set[str] = set()  # entries of `files` that were found to overlap an active task's
        # The goals in which `next` found that no task without an assignee has its files free. None is the whole plan.
        self._searched: set[Task | None] = set()

    @cached_property
    def _leases(self) -> list[queue.Lease]:
        return queue.leases(self.plan.db) if self._crowded else self._few

    @cached_property
    def held(self) -> list[queue.Lease]:
        """The leases that have not run out."""
        return [lease for lease in self._leases if lease.until > self.plan.now]

    def ready(self, goal: Task | None, agent: str | None = None, *, free_files: bool = False) -> Iterator[Task]:
        """The ready tasks that are within budget, best first. With `agent`, skip those assigned to others.

        With `free_files`, skip those whose files are in use. They are not even loaded, because there may be many.
        A sprint that holds the work leaves out all other tasks.
        """
        wanted = self.sprint.allows if self.sprint.holder else None
        return map(self.plan.task, self._by_rank(goal, agent, free_files, wanted))

    def ready_ids(self, goal: Task | None) -> Iterator[int]:
        """The ids of the tasks in `ready`. Most plans need not load a task for this."""
        return self._by_rank(goal, None, False, self.sprint.allows)

    @cached_property
    def _deadlines(self) -> dict[int, float]:
        return deadlines.queue_order(self.plan)

    def _by_rank(
        self, goal: Task | None, agent: str | None, free_files: bool, wanted: Callable[[int], bool] | None
    ) -> Iterator[int]:
        plan, due = self.plan, self._deadlines

        def order(task_id: int, chain_minutes: float | None = None) -> tuple[int, float, float, int]:
            task = plan.task(task_id)
            chain = task.chain_minutes if chain_minutes is None else chain_minutes
            return task.effective_priority, due.get(task.id, math.inf), -chain, task.id

        def kept(rows: Iterable[tuple[int, list[str]]]) -> Iterator[int]:
            for task_id, files in rows:
                if (wanted is None or wanted(task_id)) and not (free_files and self._in_use(files)):
                    yield task_id

        lapsed = [
            task.id
            for task in plan.tasks(self._lapsed)
            if plan.status(task) == "ready" and not task.budget_exhausted and (goal is None or goal.contains(task))
            if agent is None or task.assignee in (None, agent)
            if (wanted is None or wanted(task.id)) and not (free_files and self._in_use(task.files))
        ]
        locked, searched = (self._locked, goal in self._searched) if free_files else (set(), False)
        among: queue.Among = "assigned" if searched else "all" if plan.totals.has_assigned else "unassigned"
        rows = queue.claimable(plan.db, goal, plan.now, agent, locked, among)
        found = kept((row for row in rows if row[0] not in due) if due else rows)
        if due or lapsed:
            dated = queue.claimable_by_deadline(plan.db, goal, plan.now, agent, due) if due else ()
            found = iter(merge(sorted(lapsed, key=order), kept(dated), found, key=order))
        if goal and plan.totals.open_tasks <= EXACT_ORDER_TASKS and self._has_own_median(goal):
            exact = ranks.exact_ranks(plan, graph_loading.usual_minutes(plan, goal))
            return iter(sorted(found, key=lambda task_id: order(task_id, exact[task_id].chain_minutes)))
        return found

    def _has_own_median(self, goal: Task) -> bool:
        """Whether the goal's median estimate differs from the plan's, which the stored ranks assume."""
        plan = self.plan
        if goal.leaves == plan.totals.leaves or goal.leaves > EXACT_ORDER_TASKS:
            return False
        return graph_loading.usual_minutes(plan, goal) != plan.totals.usual_minutes

    def next(self, goal: Task | None, agent: str | None) -> Task | None:
        """The best task that this agent can claim now, or None."""
        if self.full(agent):
            return None
        task = None
        for task in self.ready(goal, agent, free_files=True):
            if not self._watched(task):
                return task
        if task is None:
            self._searched.add(goal)
        return None

    def has_free_work(self, goal: Task | None) -> bool:
        """Whether someone could claim a task now, a runner included."""
        return not self.full(None) and any(self.ready(goal, free_files=True))

    def why_none(self, goal: Task | None, agent: str | None) -> Obstacle | None:
        """After `next` found nothing: what keeps ready work from being claimed. None if nothing is ready."""
        if first := next(self.ready(goal, agent), None):
            return self.obstacle(first, agent)
        if other := next(self.ready(goal), None):
            cause = f"The ready work is assigned to others, such as {label(other.id)} to {other.assignee}."
            return Obstacle("assigned_elsewhere", "conflict", cause, "A claim by id ignores that.")
        if (capped := queue.first_capped(self.plan.db, goal, self.plan.now)) is not None:
            return self.obstacle(self.plan.task(capped), agent)
        return self.outside_sprint(goal)

    def outside_sprint(self, goal: Task | None) -> Obstacle | None:
        """The obstacle if there is ready work that the active sprint holds back."""
        sprint = self.sprint
        if sprint.holder and (other := next(self._by_rank(goal, None, False, lambda i: not sprint.allows(i)), None)):
            cause = f"Work is held to the sprint {sprint.holder}. What is ready, such as {label(other)}, is outside it."
            add = Call("manage_sprints", action="add", tasks=[label(other)])
            return Obstacle("outside_sprint", "conflict", cause, Advice("If your user agrees: ", add, "."))
        return None

    def obstacle(self, task: Task, agent: str | None) -> Obstacle | None:
        """What keeps this ready task from being claimed, or None."""
        if task.budget_exhausted:
            owner = next(each for each in (task, *self.plan.ancestors(task)) if each.over_budget)
            cause = f"{label(owner.id)} has spent {number(owner.spent)} of its budget of {number(owner.budget or 0)}."
            return Obstacle(
                "budget", "budget_exhausted", cause, Advice("If your user agrees: ", budget_fix(owner), ".")
            )
        return self.full(agent, task) or self._clash(task) or self._watched(task)

    def full(self, agent: str | None, task: Task | None = None) -> Obstacle | None:
        """The strict limit on work in progress that another claim would exceed, or None. `task` is not counted."""
        return next(self._reached(agent, task, advisory=False), None)

    def cautions(self, agent: str | None, task: Task) -> list[str]:
        """Warnings for a claim that is allowed, but passes an advisory limit or leaves the sprint."""
        found = [
            f"{each.cause} It is only advisory, so you have the task."
            for each in self._reached(agent, task, advisory=True)
        ]
        if not self.sprint.allows(task.id):
            found.append(f"{label(task.id)} is not in the sprint {self.sprint.holder}.")
        return found

    def _reached(self, agent: str | None, task: Task | None, *, advisory: bool) -> Iterator[Obstacle]:
        """The strict limits, or else the advisory ones, that another claim would exceed."""
        plan = self.plan
        for setting in _LIMITS if plan.settings.advisory_limits == advisory else ():
            if (cap := getattr(plan.settings, setting)) is not None and self._count(setting, agent, task) >= cap:
                remedy = "Approve or reject" if setting == "max_in_review" else "Finish or release"
                cause = f"The setting {setting} = {cap} is reached."
                yield Obstacle("capacity", "limit_exceeded", cause, f"{remedy} a task first.")
        for sprint in self.sprint.sprints:
            limit = sprint.wip_limit if (sprint.wip_mode == "advisory") == advisory else None
            if limit and len(self._holders(task)) >= limit:
                cause = f"The limit of the sprint {sprint.id}, {limit} active at once, is reached."
                yield Obstacle("capacity", "limit_exceeded", cause, "Finish or release a task first.")
        if not advisory and agent and self._few and (self._crowded or agent in self._holders(task)):
            cap = (entries.record(plan.db, f"agent/{agent}") or {}).get("capacity")
            if cap is not None and self._holders(task).count(agent) >= cap:
                cause = f"{agent} is registered with a capacity of {cap}, which is reached."
                yield Obstacle("capacity", "limit_exceeded", cause, "Finish or release a task first.")

    def _count(self, setting: str, agent: str | None, task: Task | None) -> int:
        """How many there are now of what a setting in `_LIMITS` limits."""
        if setting == "max_in_review":
            return queue.count_in_state(self.plan.db, "review", None)
        if setting == "max_active":
            return len(self._holders(task))
        return self._holders(task).count(agent) if agent else 0

    def _holders(self, but: Task | None) -> list[str | None]:
        return [lease.holder for lease in self.held if but is None or lease.id != but.id]

    def _clash(self, task: Task) -> Obstacle | None:
        """The obstacle if an active task may edit the same files as this one."""
        if task.files:
            for other, entry in self._files_in_use.overlaps(task.files):
                if other != task.id:
                    cause = f"{label(task.id)} shares {entry} with the active task {label(other)}."
                    return Obstacle("files_in_use", "conflict", cause, "Claim it once that one is finished.")
        return None

    def _in_use(self, files: Sequence[str]) -> bool:
        """Whether an active task may edit one of these files."""
        if not self._locked.isdisjoint(files):
            return True
        for entry in files:
            if entry in self._locks:
                self._locked.add(entry)
                return True
        return False

    def _watched(self, task: Task) -> Obstacle | None:
        """The obstacle if a runner's worker has given this task up, but has not exited yet."""
        if self._by_hand and (error := supervision.refusal(self.plan, task)):
            return Obstacle("assigned_elsewhere", error.code, error.cause, error.remedy or "")
        return None

    @cached_property
    def _locks(self) -> Locks:
        return Locks(self._files_in_use)

    @cached_property
    def _files_in_use(self) -> FileIndex:
        if self._crowded or any(lease.has_files for lease in self.held):
            return held_files.index(self.plan)
        return FileIndex()
