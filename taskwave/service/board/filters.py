"""The board's filters. The page draws whatever `FILTERS` lists, so a new filter needs no JavaScript."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import NamedTuple
from urllib.parse import parse_qs

from taskwave.model import inputs as i
from taskwave.model.dates import moments
from taskwave.model.status import CLOSED, OPEN, PRIORITIES
from taskwave.model.task import Task
from taskwave.service.board.types import ChoicesPage, FilterState
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import records
from taskwave.store import board

# The value that stands for "no tag" or "no assignee". A real name is never empty.
NONE = ""
_STATUS_LABELS = {"review": "In review", "needs_input": "Question"}
_DUE_LABELS = {
    "late": "Late",
    "today": "Today",
    "week": "Within 7 days",
    "month": "Within 30 days",
    NONE: "No due date",
}
_CURRENT = "current"
_SPRINT_LABELS = {_CURRENT: "Current sprint", NONE: "No sprint"}
_DAYS_AHEAD = {"today": 0, "week": 7, "month": 30}


class Filter(NamedTuple):
    """One way to narrow the plan. A task passes if it has any of the chosen values."""

    label: str
    choices: Callable[[Snapshot], Iterable[str]]
    values: Callable[[Snapshot, Task | None], Iterable[tuple[int, str]]]  # (task, value), for a goal's tasks
    word: Callable[[str], str]  # how a value is shown


def is_late(plan: Snapshot, due: str | None) -> bool:
    """Whether a due date has passed. A date with no time lasts until the end of that day."""
    return due is not None and moments.end(due, plan.settings.timezone) <= plan.now


def _due_values(plan: Snapshot, goal: Task | None) -> Iterable[tuple[int, str]]:
    zone = plan.settings.timezone
    today = moments.today(plan.now, zone)
    ends = {name: moments.midnight(today + timedelta(days + 1), zone) for name, days in _DAYS_AHEAD.items()}
    first = moments.midnight(today, zone)
    for task, due, is_open in board.due_dates(plan.db, goal):
        if due is None:
            yield task, NONE
            continue
        if is_open and is_late(plan, due):
            yield task, "late"
        start = moments.start(due, zone)
        yield from ((task, name) for name, end in ends.items() if first <= start < end)


def _sprint_choices(plan: Snapshot) -> Iterable[str]:
    ids = [sprint.id for sprint in reversed(records.every(plan))]
    return (_CURRENT, *ids, NONE) if ids else ()


def _sprint_values(plan: Snapshot, goal: Task | None) -> Iterable[tuple[int, str]]:
    """A task is in each sprint that lists it or one of its ancestors."""
    sprints = records.every(plan)
    current = records.current(sprints)
    names: defaultdict[str, list[str]] = defaultdict(list)
    for sprint in sprints:
        for task in sprint.tasks:
            names[str(task)] += [sprint.id, _CURRENT] if sprint is current else [sprint.id]
    for task, path in board.paths(plan.db, goal):
        found = [name for part in path.split("/") for name in names.get(part, ())]
        yield from ((task, name) for name in found or [NONE])


FILTERS = {
    "status": Filter(
        "Status",
        lambda _: (*OPEN, *CLOSED),
        lambda plan, goal: board.statuses(plan.db, goal, plan.now),
        lambda status: _STATUS_LABELS.get(status, status.capitalize()),
    ),
    "priority": Filter(
        "Priority",
        lambda _: PRIORITIES,
        lambda plan, goal: ((task, PRIORITIES[level]) for task, level in board.priorities(plan.db, goal)),
        str.capitalize,
    ),
    "tag": Filter(
        "Tag",
        lambda plan: (*board.tag_names(plan.db), NONE),
        lambda plan, goal: board.tags(plan.db, goal),
        lambda tag: tag or "No tag",
    ),
    "assignee": Filter(
        "Assignee",
        lambda plan: (*board.assignee_names(plan.db), NONE),
        lambda plan, goal: board.assignees(plan.db, goal),
        lambda name: name or "Unassigned",
    ),
    "due": Filter("Due", lambda _: _DUE_LABELS, _due_values, lambda value: _DUE_LABELS.get(value, value)),
    "sprint": Filter(
        "Sprint", _sprint_choices, _sprint_values, lambda value: _SPRINT_LABELS.get(value, f"Sprint {value}")
    ),
}


def chosen_in(query: str) -> dict[str, list[str]]:
    """Read a query such as "tag=ui&tag=css&due=late". A name that is no filter is ignored."""
    return {name: values for name, values in parse_qs(query, keep_blank_values=True).items() if name in FILTERS}


def matching(plan: Snapshot, goal: Task | None, chosen: dict[str, list[str]]) -> set[int] | None:
    """Return the ids of the goal's tasks that pass every filter, or None if no filter is chosen."""
    passed = [
        {task for task, value in FILTERS[name].values(plan, goal) if value in wanted} for name, wanted in chosen.items()
    ]
    return set.intersection(*passed) if passed else None


def states(chosen: dict[str, list[str]]) -> list[FilterState]:
    """List every filter, with the values that are chosen for it."""
    return [_state(name, chosen.get(name, ())) for name in FILTERS]


def choices(plan: Snapshot, _: i.Input) -> ChoicesPage:
    """Build the "choices" page: every filter that offers values, with all of them."""
    offered = {name: list(each.choices(plan)) for name, each in FILTERS.items()}
    return {"filters": [_state(name, values) for name, values in offered.items() if values]}


def _state(name: str, values: Sequence[str]) -> FilterState:
    each = FILTERS[name]
    return {"name": name, "label": each.label, "values": [{"value": v, "label": each.word(v)} for v in values]}
