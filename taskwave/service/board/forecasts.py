"""The timeline's forecast. It is kept for a short time, so that folding or filtering does not compute it again."""

from typing import NamedTuple

from taskwave.planner.forecast import Forecast, useful_workers
from taskwave.service.board.context import PageContext
from taskwave.service.dates import outlook
from taskwave.service.dates.types import Outlook
from taskwave.service.sprints.holding import Active
from taskwave.store import log

# The most workers assumed by default. A flat backlog could keep hundreds busy, which is no useful forecast.
_USUAL_TEAM = 8
_KEPT_SECONDS = 60
_MOST_KEPT = 4


class Prospect(NamedTuple):
    """The schedule for `workers` agents, and how long it is likely to take. `cap` is a sprint's limit on them."""

    workers: int
    useful: int
    cap: int | None
    ahead: Forecast
    likely: Outlook


class Forecasts:
    """The latest forecasts of one project. Threads share it, so its list is replaced and never changed."""

    def __init__(self) -> None:
        self._kept: list[tuple[object, float, Prospect]] = []

    def of(self, context: PageContext) -> Prospect:
        """Return the forecast of the page's open work, which must not be empty."""
        plan, query = context.plan, context.query
        # The change's header is used, since a restore brings old numbers back. A lease runs out with no change.
        change = log.changes(plan.db, [plan.totals.change])
        basis = (change, plan.settings, query.goal, query.workers, set(context.open_work.active))
        for kept_basis, made_at, prospect in self._kept:
            if kept_basis == basis and 0 <= plan.now - made_at < _KEPT_SECONDS:
                return prospect
        prospect = _computed(context)
        self._kept = [(basis, plan.now, prospect), *self._kept][:_MOST_KEPT]
        return prospect


def _computed(context: PageContext) -> Prospect:
    plan, open_work = context.plan, context.open_work
    cap = Active(plan).most_at_once()
    useful = useful_workers(open_work.remaining, context.waves, open_work.active, open_work.not_before)
    workers = context.query.workers or max(min(useful, _USUAL_TEAM), len(open_work.active))
    workers = min(workers, cap or workers)
    ahead = outlook.planned(plan, open_work, workers)
    likely = outlook.outlook(plan, context.goal, open_work, ahead, workers, with_spread=True)
    return Prospect(workers, min(useful, cap or useful), cap, ahead, likely)
