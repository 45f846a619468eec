"""The forecast that learns from finished work."""

from bisect import bisect_right

from taskwave.model.dates import moments
from taskwave.model.dates.work_time import WorkTime
from taskwave.model.task import Task
from taskwave.model.text import label, number
from taskwave.planner.forecast import Forecast, forecast
from taskwave.planner.outlook.experience import LEAST_TASKS, Experience
from taskwave.planner.outlook.simulation import percentile, simulate
from taskwave.service.core.graph_loading import OpenWork
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import deadlines, history, timing
from taskwave.service.dates.types import Outlook, SpreadStep
from taskwave.store import listing

_SPREAD = (10, 30, 50, 70, 85, 95)


def planned(plan: Snapshot, open_work: OpenWork, workers: int) -> Forecast:
    """The schedule if every estimate is right."""
    order = deadlines.queue_order(plan, open_work.remaining.graph)
    return forecast(open_work.remaining, workers, open_work.active, open_work.not_before, order)


def outlook(
    plan: Snapshot, goal: Task | None, open_work: OpenWork, ahead: Forecast, workers: int, *, with_spread: bool = False
) -> Outlook:
    """How long the schedule `ahead` is likely to take, judging by the tasks that are finished."""
    if not ahead.slots:
        return {}
    past = history.finished(plan)
    experience = Experience(past)
    runs = None
    if len(past) >= LEAST_TASKS:
        worked = timing.worked(plan, open_work)
        runs = simulate(open_work.remaining, ahead, workers, experience, open_work.not_before, worked)
    if runs is None:
        enough = f"{experience.estimated} of the {LEAST_TASKS} estimated, claimed and done tasks that percentiles need"
        return {"basis": f"Estimates only. Too little history: {enough}.{_by_estimates(plan, goal, open_work, ahead)}"}

    calendar, zone = WorkTime(plan.settings, plan.now), plan.settings.timezone

    def step(percent: int) -> SpreadStep:
        minutes = percentile(runs, percent / 100)
        finish = moments.written(calendar.after(minutes), zone)
        return {"percent": percent, "minutes": number(round(minutes, 1)), "finish": finish}

    likely, safe = step(50), step(85)
    stranded = open_work.remaining.stranded
    stranded = stranded if open_work.scope is None else stranded & open_work.scope
    left_out = " Stuck work is left out." if stranded else ""
    found: Outlook = {
        "p50": likely["minutes"],
        "p85": safe["minutes"],
        "finish": {"p50": likely["finish"], "p85": safe["finish"]},
        "basis": f"{len(runs)} runs, drawn from the last {len(past)} finished tasks.{left_out}",
    }
    dated = _goal_meant(plan, goal, open_work)
    if dated and dated.due:
        if dated.id in stranded or moments.is_before(dated.due, plan.now, zone):
            found["chance"] = 0
        else:
            share = bisect_right(runs, calendar.minutes_until(moments.end(dated.due, zone))) / len(runs)
            found["chance"] = min(max(round(share, 2), 0.01), 0.99)  # a sample proves nothing certain
    if with_spread:
        found["spread"] = [step(percent) for percent in _SPREAD]
    return found


def _by_estimates(plan: Snapshot, goal: Task | None, open_work: OpenWork, ahead: Forecast) -> str:
    """A sentence on whether the goal meets its due date if every estimate is right. Empty if it has no such date."""
    dated = _goal_meant(plan, goal, open_work)
    if not (dated and dated.due):
        return ""
    if dated.id in open_work.remaining.stranded:
        return f" {label(dated.id)} is due {dated.due}, but cannot end until stuck work is fixed."
    zone = plan.settings.timezone
    room = WorkTime(plan.settings, plan.now).minutes_until(moments.end(dated.due, zone))
    late = moments.is_before(dated.due, plan.now, zone) or ahead.minutes > room
    return f" By the estimates, {label(dated.id)} {'misses' if late else 'meets'} its due date, {dated.due}."


def _goal_meant(plan: Snapshot, goal: Task | None, open_work: OpenWork) -> Task | None:
    """The goal that was asked for, or else the one that holds all the open work, if there is one."""
    if goal or open_work.scope is not None:
        return goal  # with no goal, a scope is a sprint's, whose end says nothing about the goal's
    return plan.task(listing.goals(plan.db, 1)[0]) if listing.count_open_goals(plan.db) == 1 else None
