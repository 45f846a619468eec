"""One sprint with its burndown, and the velocity of those that have ended."""

from typing import TypedDict

from taskwave.service.board.context import PageContext
from taskwave.service.board.types import Card
from taskwave.service.sprints import progress, records, views
from taskwave.service.sprints.progress import Progress
from taskwave.service.sprints.sizes import rounded
from taskwave.service.sprints.types import Day, SprintView, Velocity

_ROWS = 50
_PAST_SPRINTS = 8


class Name(TypedDict):
    id: str
    goal: str


class Row(Card):
    size: float
    added: bool | None
    carried_in: bool | None
    unfinished: bool | None


class SprintPage(TypedDict, total=False):
    """It is empty if the plan has no sprint."""

    shown: SprintView
    names: list[Name]
    burndown: list[Day]
    velocity: Velocity
    past: list[SprintView]
    rows: list[Row]
    more: int


def sprint(context: PageContext) -> SprintPage:
    """Build the sprint view, for the sprint that the filter names, or else the current one."""
    plan = context.plan
    sprints = records.every(plan)
    named = [each for each in sprints if each.id in context.filters.get("sprint", ())]
    shown = records.current(named or sprints)
    if shown is None:
        return {}
    found, velocity = Progress(plan, shown), progress.velocity(plan, sprints)
    past = [each for each in sprints if each.ended and each.unit == velocity["unit"]]
    items = [item for item in found.items if item.removed_at is None and context.passes(item.task.id)]
    items.sort(key=lambda item: not item.task.open)
    room = context.room("sprint", _ROWS)
    return {
        "shown": views.whole(found),
        "names": [{"id": each.id, "goal": views.short_goal(each)} for each in reversed(sprints)],
        "burndown": found.burndown(),
        "velocity": velocity,
        "past": [views.line(Progress(plan, each)) for each in past[-_PAST_SPRINTS:]],
        "rows": [
            {
                **context.card(item.task),
                "size": rounded(item.size),
                "added": item.added or None,
                "carried_in": item.task.id in shown.carried_in or None,
                "unfinished": item.task.id in shown.unfinished or None,
            }
            for item in items[:room]
        ],
        "more": max(len(items) - room, 0),
    }
