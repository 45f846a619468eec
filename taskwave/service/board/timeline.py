"""The forecast as a bar for each task or folded parent."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from taskwave.model.text import number
from taskwave.planner.forecast import Forecast, Slot
from taskwave.service.board.calendar import Calendar
from taskwave.service.board.context import PageContext
from taskwave.service.board.folding import folding
from taskwave.service.board.forecasts import Forecasts
from taskwave.service.board.types import EmptyTimeline, Timeline, TimelineRow

_ROWS = 80
_STEPS = 120


def timeline(context: PageContext, forecasts: Forecasts) -> Timeline | EmptyTimeline:
    """Build the timeline view."""
    if not context.waves:
        return {"minutes": 0}
    workers, useful, cap, ahead, likely = forecasts.of(context)
    slots = _slots(context, ahead)
    calendar = Calendar(context, slots, max([ahead.minutes, *(step["minutes"] for step in likely.get("spread", ()))]))
    rows, left = _rows(context, ahead, slots, calendar)
    return {
        "workers": workers,
        "useful_workers": useful,
        "max_active": cap,
        "minutes": number(ahead.minutes),
        "extent": number(calendar.extent),
        "today": calendar.today.isoformat(),
        "days": calendar.days(),
        "deadlines": calendar.deadlines(),
        "goal_deadline": calendar.deadline(context.goal.id) if context.goal else None,
        "outlook": likely,
        "unestimated": context.unestimated(context.wave),
        "stuck_count": len(context.work) - len(context.wave),
        "outside_count": len(ahead.slots) - len(context.wave),
        "busy": _busy(ahead),
        "rows": rows,
        "more": left,
    }


def _slots(context: PageContext, ahead: Forecast) -> dict[int, list[Slot]]:
    """Return the slots of each task that passes the filters. A parent also has those of its descendants."""
    slots: defaultdict[int, list[Slot]] = defaultdict(list)
    shown, nodes, index = context.status, context.graph.nodes, context.graph.index
    for slot in ahead.slots:
        task = slot.id if context.passes(slot.id) else None
        while task is not None and task in shown:
            slots[task].append(slot)
            task = nodes[index[task]].parent
    return slots


def _rows(
    context: PageContext, ahead: Forecast, slots: dict[int, list[Slot]], calendar: Calendar
) -> tuple[list[TimelineRow], int]:
    """Return the rows and how many are left out. Each parent comes before its children, and siblings go by start."""
    folds, room = folding(context), context.room("rows", _ROWS)

    def level(parent: int | None, depth: int) -> list[tuple[int, int]]:
        timed = sorted((slots[task][0].start, task) for task in context.children.get(parent, ()) if task in slots)
        return [(task, depth) for _, task in reversed(timed)]

    listed, stack = [], level(None, 0)
    while stack:
        task, depth = stack.pop()
        # The goal is the page's own heading, so it needs a row only for work of its own.
        hidden = task == context.query.goal and task not in context.wave
        listed += [] if hidden else [(task, depth)]
        stack += level(task, depth + (not hidden)) if task in folds.unfolded else []

    rows: list[TimelineRow] = []
    for found, (_, depth) in zip(context.plan.tasks([task for task, _ in listed[:room]]), listed, strict=False):
        own = slots[found.id]
        view = context.folded_card(found) if folds.is_folded(context, found.id) else context.card(found)
        spans = _merged(own, ahead.minutes / _STEPS / 2)
        unfolded, deadline = found.id in folds.unfolded or None, calendar.deadline(found.id)
        rows.append({**view, "depth": depth, "unfolded": unfolded, "spans": spans, "deadline": deadline})
    return rows, len(listed) - len(rows)


def _merged(slots: Iterable[Slot], gap: float) -> list[list[float]]:
    """Merge slots, which must be sorted by start, into spans of time. Pauses up to `gap` minutes are ignored."""
    spans: list[list[float]] = []
    for slot in slots:
        if spans and slot.start <= spans[-1][1] + gap:
            spans[-1][1] = max(spans[-1][1], slot.end)
        else:
            spans.append([slot.start, slot.end])
    return [[number(start), number(end)] for start, end in spans]


def _busy(ahead: Forecast) -> list[int]:
    """Split the forecast into equal steps, and count the agents at work in each."""
    if not ahead.minutes:
        return []
    moves = [0] * (_STEPS + 1)
    for slot in ahead.slots:
        moves[round(slot.start / ahead.minutes * _STEPS)] += 1
        moves[round(slot.end / ahead.minutes * _STEPS)] -= 1
    return list(accumulate(moves[:_STEPS]))
