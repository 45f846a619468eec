"""Dates on the timeline, whose axis is minutes of work from now."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta

from taskwave.model.dates import moments
from taskwave.model.dates.work_time import WorkTime
from taskwave.planner.forecast import Slot
from taskwave.service.board import filters
from taskwave.service.board.context import PageContext, link
from taskwave.service.board.types import DayMark, DueMark
from taskwave.store import board

_MOST_DAYS = 12
_MOST_DEADLINES = 40
# The axis grows to show a deadline, but to no more than this many times the forecast. The bars must stay readable.
_STRETCH = 2


class Calendar:
    """The deadlines and days of one timeline. `slots` has the work of each drawn task."""

    def __init__(self, context: PageContext, slots: Mapping[int, Sequence[Slot]], longest: float) -> None:
        self._context, self._slots = context, slots
        plan = context.plan
        self._zone, self._time = plan.settings.timezone, WorkTime(plan.settings, plan.now)
        self.today = moments.today(plan.now, self._zone)
        dates = {task: due for task, due in board.open_due_dates(plan.db) if task in slots}
        minutes = {due: self._time.minutes_until(moments.end(due, self._zone)) for due in set(dates.values())}
        self._due = {task: (minutes[due], due) for task, due in dates.items()}
        self.extent = max([longest, *(each for each in minutes.values() if each <= _STRETCH * longest)])

    def deadline(self, task: int) -> DueMark | None:
        """A task's deadline, if it has one."""
        if task not in self._due:
            return None
        plan, (minutes, due) = self._context.plan, self._due[task]
        missed = filters.is_late(plan, due) or any(slot.end > minutes for slot in self._slots[task])
        return {"task": link(plan, plan.task(task)), "due": due, "minutes": round(minutes, 2), "missed": missed or None}

    def deadlines(self) -> list[DueMark]:
        """The earliest deadlines that lie on the axis, also of tasks in a folded parent."""
        found = sorted((minutes, task) for task, (minutes, _) in self._due.items() if minutes <= self.extent)
        ids = [task for _, task in found[:_MOST_DEADLINES]]
        self._context.plan.tasks(ids)
        return [mark for task in ids if (mark := self.deadline(task))]

    def days(self) -> list[DayMark]:
        """Where the work of later days begins. A long axis gets only some of them."""
        count = (moments.today(self._time.after(self.extent), self._zone) - self.today).days
        step = math.ceil(count / _MOST_DAYS) or 1
        found: dict[float, DayMark] = {}
        for n in range(step, count + 1, step):
            minutes = self._time.minutes_until(moments.midnight(self.today + timedelta(days=n), self._zone))
            # On a day off, the next minute of work belongs to a later day.
            day = moments.today(self._time.after(minutes + 1), self._zone)
            found[minutes] = {"day": day.isoformat(), "minutes": round(minutes, 2)}
        return list(found.values())
