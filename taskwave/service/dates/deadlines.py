"""Which tasks are overdue, due soon or at risk, and the order that deadlines give to the queue."""

from datetime import timedelta
from typing import NamedTuple

from taskwave.model.dates import moments
from taskwave.model.dates.reading import understood_date
from taskwave.model.dates.work_time import WorkTime
from taskwave.model.task import Task
from taskwave.model.text import labels, number
from taskwave.planner.graph import Graph
from taskwave.planner.outlook.earliest import EarliestEnds, inherited_deadlines
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import timing
from taskwave.service.dates.types import Deadline
from taskwave.store.dates.dated import all_due, open_dates

SOON_DAYS = 3
_CHAIN_IDS = 10


class Standing(NamedTuple):
    """The most pressing tasks of each kind, by id. `today` is None in a plan with no dates."""

    today: str | None
    lists: dict[str, dict[int, Deadline]]


def standing(plan: Snapshot, goal: Task | None, limit: int) -> Standing:
    """Up to `limit` tasks for each of `overdue`, `at_risk` and `due_soon`, the earliest date first."""
    lists: dict[str, dict[int, Deadline]] = {"overdue": {}, "at_risk": {}, "due_soon": {}}
    rows = open_dates(plan.db, goal, plan.now)
    if not rows:
        return Standing(None, lists)
    zone = plan.settings.timezone
    today = moments.today(plan.now, zone)
    soon = moments.midnight(today + timedelta(days=SOON_DAYS + 1), zone)
    ahead = []
    for ends, task_id, due in sorted((moments.end(due, zone), task_id, due) for task_id, due in rows if due):
        if not moments.is_before(due, plan.now, zone):
            ahead.append((ends, task_id, due))
            if len(lists["due_soon"]) < limit and moments.is_before(due, soon, zone):
                lists["due_soon"][task_id] = {"due": due}
        elif len(lists["overdue"]) < limit:
            lists["overdue"][task_id] = {"due": due, "days_late": (today - moments.day_of(due, zone)).days}
    if ahead:
        lists["at_risk"] = _at_risk(plan, goal, ahead, limit)
    return Standing(today.isoformat(), lists)


def _at_risk(plan: Snapshot, goal: Task | None, dated: list[tuple[float, int, str]], limit: int) -> dict[int, Deadline]:
    """The tasks that cannot end in time, even with an agent for everything that is ready."""
    open_work = graph_loading.load_needed_work(plan, goal, [task_id for _, task_id, _ in dated])
    earliest = EarliestEnds(open_work.remaining, open_work.not_before, timing.worked(plan, open_work))
    calendar = WorkTime(plan.settings, plan.now)
    found: dict[int, Deadline] = {}
    for deadline, task_id, due in dated:
        needed = earliest.end(task_id)
        if needed is None:
            found[task_id] = {"due": due, "stranded": True}
        elif (short := round(needed - calendar.minutes_until(deadline), 1)) > 0:
            chain = _longest_parts(open_work.remaining.graph, earliest.chain(task_id))
            found[task_id] = {"due": due, "short_minutes": number(short), "chain": labels(chain)}
            if any(task.estimate is None for task in plan.tasks(chain)):
                found[task_id]["assumed"] = True
        if len(found) == limit:
            break
    return found


def _longest_parts(graph: Graph, chain: list[int]) -> list[int]:
    """The tasks of a chain that are most worth shortening, in their order."""
    longest = set(sorted(chain, key=lambda task_id: -graph.minutes[graph.index[task_id]])[:_CHAIN_IDS])
    return [task_id for task_id in chain if task_id in longest]


def due_before(plan: Snapshot, written: str) -> list[int]:
    """The ids of the tasks that are due before a date, as a caller wrote it."""
    zone = plan.settings.timezone
    is_now = written.lower() == "now"
    at = plan.now if is_now else moments.start(understood_date("due_before", written, plan.now, zone), zone)
    return [task_id for task_id, due in all_due(plan.db) if moments.is_before(due, at, zone)]


def queue_order(plan: Snapshot, graph: Graph | None = None) -> dict[int, float]:
    """With the setting `deadline_order`: for each task that a deadline waits for, the earliest such deadline."""
    if not plan.settings.deadline_order:
        return {}
    rows = open_dates(plan.db, None, plan.now)
    own = {task_id: moments.end(due, plan.settings.timezone) for task_id, due in rows if due}
    if not own:
        return {}
    graph = graph or Graph(graph_loading.needed_nodes(plan, own) or graph_loading.open_nodes(plan), 0)
    return inherited_deadlines(graph, own)
