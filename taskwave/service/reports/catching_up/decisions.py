"""The pinned notes that apply to a task, a goal or the whole plan."""

from collections.abc import Iterable

from taskwave.model.task import Task
from taskwave.model.text import clip, label, labels, some
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports.types import Decision
from taskwave.store import listing

# The most characters for all decisions together, and for one.
_IN_A_BRIEF = (4_000, 1_000)
_IN_AN_OVERVIEW = (1_500, 300)
_AROUND_A_TEXT = 30
_MOST_TASKS = 60  # more than fit


def for_task(task: Task, ancestors: list[Task]) -> tuple[list[Decision], str | None]:
    """The decisions on a task and its ancestors, the goal's first. Also says what was cut, if anything was."""
    return _fitted([*ancestors[::-1], task], *_IN_A_BRIEF)


def for_scope(plan: Snapshot, goal: Task | None) -> tuple[list[Decision], str | None]:
    """Like `for_task`, for a goal with all above and under it, or for the whole plan."""
    above = plan.ancestors(goal)[::-1] if goal else []
    return _fitted([*above, *plan.tasks(listing.with_pins(plan.db, goal, _MOST_TASKS))], *_IN_AN_OVERVIEW)


def _fitted(tasks: Iterable[Task], room: int, longest: int) -> tuple[list[Decision], str | None]:
    """Each task's newest decision comes before any task's second, so that one task cannot crowd out the others."""
    found = [(age, task, text) for task in tasks for age, text in enumerate(reversed(task.pinned))]
    shown: list[Decision] = []
    cut: dict[int, None] = {}
    for _, task, text in sorted(found, key=lambda each: each[0]):
        short = clip(text, longest)
        room -= len(short) + _AROUND_A_TEXT
        if room >= 0:
            shown.append({"id": label(task.id), "text": short})
        if room < 0 or short != text:
            cut[task.id] = None
    return shown, f"the pinned notes of {some(labels(cut))}" if cut else None
