"""The forecast as a bar for each task or folded parent."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from taskwave.model.task import Json
from taskwave.model.text import number
from taskwave.planner.forecast import Forecast, Slot, forecast, useful_workers
from taskwave.service.board.folding import folding
from taskwave.service.board.scene import Scene

_ROWS = 80
_STEPS = 120
# A flat backlog could keep hundreds busy, and a forecast for them would tell nobody anything.
_USUAL_TEAM = 8


def timeline(scene: Scene) -> Json:
    outlook, cap = scene.survey.outlook, scene.plan.settings.max_active
    if not scene.waves:
        return {"minutes": 0}
    useful = useful_workers(outlook, scene.waves)
    workers = scene.wanted.workers or max(min(useful, _USUAL_TEAM), len(scene.survey.active))
    ahead = forecast(outlook, workers := min(workers, cap or workers), scene.survey.active)
    rows, left = _rows(scene, ahead)
    return {
        "workers": workers,
        "useful_workers": min(useful, cap or useful),
        "max_active": cap,
        "minutes": number(ahead.minutes),
        "unestimated": scene.unestimated(scene.wave),
        "stuck_count": len(scene.work) - len(scene.wave),
        "outside_count": len(ahead.slots) - len(scene.wave),
        "busy": _busy(ahead),
        "rows": rows,
        "more": left,
    }


def _rows(scene: Scene, ahead: Forecast) -> tuple[list[Json], int]:
    """Depth first and by start, so that each unfolded parent heads its children; then how many are left out."""
    folds, room = folding(scene), scene.room("rows", _ROWS)
    slots: defaultdict[int, list[Slot]] = defaultdict(list)
    for slot in ahead.slots:
        task = slot.id if slot.id in scene.status else None
        while task in scene.status and task is not None:
            slots[task].append(slot)
            task = scene.graph.nodes[scene.graph.index[task]].parent

    def level(parent: int | None, depth: int) -> list[tuple[int, int]]:
        timed = sorted((slots[task][0].start, task) for task in scene.children.get(parent, ()) if task in slots)
        return [(task, depth) for _, task in reversed(timed)]

    listed, stack = [], level(None, 0)
    while stack:
        task, depth = stack.pop()
        # The goal is the page's own heading, so it needs a row only for work of its own.
        hidden = task == scene.wanted.goal and task not in scene.wave
        listed += [] if hidden else [(task, depth)]
        stack += level(task, depth + (not hidden)) if task in folds.unfolded else []

    rows = []
    for found, (_, depth) in zip(scene.plan.tasks([task for task, _ in listed[:room]]), listed, strict=False):
        own = slots[found.id]
        view = scene.folded_card(found) if folds.is_folded(scene, found.id) else scene.card(found)
        view |= {"depth": depth, "unfolded": found.id in folds.unfolded or None}
        view["spans"] = _merged(own, ahead.minutes / _STEPS / 2)
        rows.append(view)
    return rows, len(listed) - len(rows)


def _merged(slots: Iterable[Slot], gap: float) -> list[list[float]]:
    """The stretches in which any of `slots` runs. They come in order of start. Gaps too small to see are closed."""
    spans: list[list[float]] = []
    for slot in slots:
        if spans and slot.start <= spans[-1][1] + gap:
            spans[-1][1] = max(spans[-1][1], number(slot.end))
        else:
            spans.append([number(slot.start), number(slot.end)])
    return spans


def _busy(ahead: Forecast) -> list[int]:
    """How many agents work at the middle of each of the forecast's equal steps."""
    if not ahead.minutes:
        return []
    moves = [0] * (_STEPS + 1)
    for slot in ahead.slots:
        moves[round(slot.start / ahead.minutes * _STEPS)] += 1
        moves[round(slot.end / ahead.minutes * _STEPS)] -= 1
    return list(accumulate(moves[:_STEPS]))
