"""What a sprint has done, read from the log: its figures, its burndown and the velocity."""

import math
from datetime import date, timedelta
from statistics import mean
from typing import Literal, NamedTuple

from taskwave.model.dates import moments
from taskwave.model.sprints import LONGEST_DAYS, Sprint, Unit
from taskwave.model.status import CLOSED, State
from taskwave.model.task import Task
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints.sizes import rounded, scale_of
from taskwave.service.sprints.types import Day, Figures, Velocity
from taskwave.store import log

ROLLING_SPRINTS = 3

Standing = Literal["remaining", "done", "dropped"]
Move = tuple[float, State]


class Item(NamedTuple):
    """A task that is in a sprint, or was taken out after its start."""

    task: Task
    size: float
    assumed: bool
    added: bool
    joined_at: float
    removed_at: float | None


class Progress:
    """One sprint's tasks, and how each stood at any time."""

    def __init__(self, plan: Snapshot, sprint: Sprint) -> None:
        self.plan, self.sprint = plan, sprint
        listed = set(sprint.tasks)
        tasks = plan.existing(dict.fromkeys([*sprint.tasks, *map(int, sprint.removed)]))
        scale = scale_of(plan, tasks, sprint.unit)
        self.unit, self.items = scale.unit, list[Item]()
        for task in tasks:
            # A started sprint has no entry for a task that another clone added meanwhile.
            late = sprint.phase != "planning"
            joined = sprint.joined.get(str(task.id)) or {"at": 0, "size": scale.size(task), "added": late}
            removed_at = None if task.id in listed else sprint.removed[str(task.id)]
            self.items.append(
                Item(task, joined["size"], scale.assumes(task), joined["added"], joined["at"], removed_at)
            )
        self._unfinished = set(sprint.unfinished)
        self._ended_at = sprint.ended_at if sprint.ended else None
        self._moves: dict[int, list[Move]] | None = None

    def standing(self, item: Item, at: float = math.inf) -> Standing:
        """How a task stood at a time. By default that is now, or at the end of a sprint that has ended."""
        at = min(at, self._ended_at or math.inf)
        if item.removed_at is not None and item.removed_at <= at:
            return "dropped"
        if self.sprint.ended and item.task.id in self._unfinished and at == self._ended_at:
            return "remaining"
        state = item.task.state if item.task.updated_at <= at else self._state_at(item.task, at)
        return "done" if state == "done" else "dropped" if state in CLOSED else "remaining"

    def _state_at(self, task: Task, at: float) -> State:
        if self._moves is None:
            self._moves = _moves(self.plan, [item.task.id for item in self.items])
        return next((state for when, state in reversed(self._moves[task.id]) if when <= at), "queued")

    def figures(self) -> Figures:
        """The sprint's totals. Scope that came after the start is counted apart."""
        stood = [(item, self.standing(item)) for item in self.items]
        return {
            "committed": rounded(sum(item.size for item in self.items if not item.added)),
            "added": rounded(sum(item.size for item in self.items if item.added)) or None,
            "done": rounded(sum(item.size for item, how in stood if how == "done")),
            "done_added": rounded(sum(item.size for item, how in stood if how == "done" and item.added)) or None,
            "dropped": rounded(sum(item.size for item, how in stood if how == "dropped")) or None,
            "remaining": rounded(sum(item.size for item, how in stood if how == "remaining")),
        }

    def days_used(self) -> int:
        """The working days that its done work took: those planned, and any more until its last finish."""
        sprint, settings = self.sprint, self.plan.settings
        finishes = [item.task.closed_at or 0 for item in self.items if self.standing(item) == "done"]
        last = max((at for at in finishes if at <= (self._ended_at or math.inf)), default=0)
        extra = days(sprint.last_day + timedelta(days=1), moments.today(last, settings.timezone)) if last else []
        return len(work_days(self.plan, sprint)) + sum(day.weekday() in settings.work_days for day in extra)

    def burndown(self) -> list[Day]:
        """What remained at the end of each day. It goes on past the last day while the sprint does."""
        sprint, zone = self.sprint, self.plan.settings.timezone
        started = sprint.phase != "planning"
        latest = moments.today(self._ended_at or self.plan.now, zone) if started else date.min
        committed = sum(item.size for item in self.items if not item.added)
        working = work_days(self.plan, sprint)
        found: list[Day] = []
        for day in days(sprint.first_day, max(sprint.last_day, latest)):
            ideal = committed * sum(each > day for each in working) / len(working)
            row: Day = {"day": day.isoformat(), "ideal": rounded(ideal), "remaining": None, "added": None}
            if day <= latest:
                at = math.nextafter(moments.end(day.isoformat(), zone), 0)
                there = [item for item in self.items if item.joined_at <= at]
                row["remaining"] = rounded(sum(item.size for item in there if self.standing(item, at) == "remaining"))
                row["added"] = rounded(sum(item.size for item in there if item.added)) or None
            found.append(row)
        return found


def _moves(plan: Snapshot, ids: list[int]) -> dict[int, list[Move]]:
    """Each task's changes of state, in the log's order, with the time from which each holds."""
    events = [event for event in log.histories(plan.db, ids) if "state" in event.new]
    changes = log.changes(plan.db, (event.change for event in events))
    found: dict[int, list[Move]] = {task_id: [] for task_id in ids}
    for event in events:
        change, moves = changes[event.change], found[event.task]
        # An undone move never happened. A pulled one has its own time in `closed_at`.
        at = moves[-1][0] if change.undoes and moves else change.at
        moves.append((event.new.get("closed_at") or at, event.new["state"]))
    return found


def days(first: date, last: date) -> list[date]:
    """The days from `first` to `last`, and at most those of the longest sprint."""
    return [first + timedelta(days=n) for n in range(min((last - first).days + 1, LONGEST_DAYS))]


def work_days(plan: Snapshot, sprint: Sprint) -> list[date]:
    """A sprint's working days. If it has none, all its days."""
    every = days(sprint.first_day, max(sprint.first_day, sprint.last_day))
    return [day for day in every if day.weekday() in plan.settings.work_days] or every


def recent(sprints: list[Sprint], unit: Unit | None = None) -> list[Sprint]:
    """The last few sprints that have ended and were measured in this unit. By default, in that of the last."""
    ended = [each for each in sprints if each.ended and each.tasks]
    return [each for each in ended if each.unit == (unit or ended[-1].unit)][-ROLLING_SPRINTS:]


def velocity(plan: Snapshot, sprints: list[Sprint]) -> Velocity:
    """The mean of what the recent sprints got done."""
    if not (past := recent(sprints)):
        return {"average": None, "unit": None, "basis": "No sprint has ended yet."}
    average = mean(Progress(plan, each).figures()["done"] for each in past)
    basis = f"The mean of {', '.join(each.id for each in past)}."
    return {"average": rounded(average), "unit": past[-1].unit, "basis": basis}


def capacity(plan: Snapshot, sprint: Sprint, sprints: list[Sprint], unit: Unit) -> tuple[float, str] | None:
    """How much fits in a sprint, and how that is known. None if it is not known."""
    if sprint.capacity:
        return sprint.capacity, "The capacity that was given."
    past = [Progress(plan, each) for each in recent(sprints, unit)]
    if not (done := sum(each.figures()["done"] for each in past)):
        return None
    own = len(work_days(plan, sprint))
    amount = done * own / sum(each.days_used() for each in past)
    return rounded(amount), f"The velocity of {', '.join(each.sprint.id for each in past)}, for {own} working days."
