"""The plan as a list, grouped by status."""

import math
from collections import defaultdict

from taskwave.model.status import CLOSED, PRIORITIES, Status
from taskwave.service.board.context import PageContext
from taskwave.service.board.types import Card, Column, TaskList
from taskwave.service.reports import task_views
from taskwave.store import board

_OPEN_ROWS, _CLOSED_ROWS = 25, 10
_ORDER: tuple[Status, ...] = ("needs_input", "review", "failed", "active", "ready", "waiting", "paused", *CLOSED)


def task_list(context: PageContext) -> TaskList:
    """Build the list view. Open tasks are in the order that work will be done, and closed ones newest first."""
    turn = {task: n for n, task in enumerate(context.wave)}
    found: defaultdict[Status, list[int]] = defaultdict(list)
    for task in sorted(context.status, key=lambda task: turn.get(task, math.inf)):
        found[context.status[task]].append(task)
    for task, state in board.closed_states(context.plan.db, context.goal):
        found[state].append(task)

    groups: list[Column] = []
    for status in _ORDER:
        if ids := [task for task in found[status] if context.passes(task) and task != context.query.goal]:
            room = context.room(f"list-{status}", _CLOSED_ROWS if status in CLOSED else _OPEN_ROWS)
            groups.append({"key": status, "count": len(ids), "cards": _rows(context, ids[:room])})
    return {"groups": groups}


def _rows(context: PageContext, ids: list[int]) -> list[Card]:
    rows = []
    for task in context.plan.tasks(ids):
        row = context.card(task)
        row["priority"] = PRIORITIES[task.own_priority]  # as the filter reads it: its own, or else an ancestor's
        if task.children:
            row["progress"] = task_views.progress(task)
            row["wrap_up"] = task.id in context.work or None
        rows.append(row)
    return rows
