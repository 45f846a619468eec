"""The plan as columns by status."""

import math
from typing import Literal

from taskwave.model.status import Status
from taskwave.model.task import Json
from taskwave.service.board.scene import Scene
from taskwave.store import board

_CARDS = 25
NEEDS_A_PERSON: tuple[Literal["needs_input", "review", "failed", "paused"], ...] = (
    "needs_input",
    "review",
    "failed",
    "paused",
)
_COLUMNS: dict[str, tuple[Status, ...]] = {
    "waiting": ("waiting",),
    "ready": ("ready",),
    "active": ("active",),
    "held": NEEDS_A_PERSON,
}


def kanban(scene: Scene) -> Json:
    """Open columns are in the order that work will be done. A parent that only waits for its children has no card."""
    plan = scene.plan
    turn = {task: n for n, task in enumerate(scene.wave)}
    columns = []
    for key, statuses in _COLUMNS.items():
        ids = [t for t, status in scene.status.items() if status in statuses and (t in scene.work or key == "held")]
        ids.sort(key=lambda task: (statuses.index(scene.status[task]), turn.get(task, math.inf)))
        columns.append(_column(scene, key, len(ids), ids[: scene.room(key, _CARDS)]))
    closed = board.closed_leaves(plan.db, scene.goal, scene.room("closed", _CARDS))
    columns.append(_column(scene, "closed", board.count_closed_leaves(plan.db, scene.goal), closed))
    return {"columns": columns}


def _column(scene: Scene, key: str, count: int, ids: list[int]) -> Json:
    cards = [scene.card(task) for task in scene.plan.tasks(ids)]
    return {"key": key, "count": count, "cards": cards}
