"""The latest changes, with the titles of what they touched."""

from taskwave.model.task import Json
from taskwave.service.board.scene import Scene, link
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history
from taskwave.store import board, log

_CHANGES = 30
_TASKS_A_KIND = 3


def activity(scene: Scene) -> Json:
    plan = scene.plan
    numbers = log.touching(plan.db, scene.goal, 0, (room := scene.room("changes", _CHANGES)) + 1, newest_first=True)
    headers = log.changes(plan.db, numbers[:room])
    changes = [history.header(headers[number]) | {"did": _did(scene, number)} for number in numbers[:room]]
    return {"changes": with_undos(plan, changes), "more": len(numbers) > room}


def _did(scene: Scene, change: int) -> list[Json]:
    found: dict[str, list[int]] = {}
    for what, task in log.outline(scene.plan.db, scene.goal, change):
        found.setdefault(what, []).append(task)
    return [
        {"what": what, "count": len(ids), "tasks": [link(scene.plan, t) for t in scene.plan.tasks(ids[:_TASKS_A_KIND])]}
        for what, ids in found.items()
    ]


def with_undos(plan: Snapshot, changes: list[Json]) -> list[Json]:
    """Add to each change how many tasks it touched, and `undone_by` if an undo of it still stands."""
    counts = board.task_counts(plan.db, [change["change"] for change in changes])
    undone_by: dict[int, int] = {}
    for later in log.undos_after(plan.db, min((change["change"] for change in changes), default=0)):
        if later.undoes and later.number not in undone_by:
            undone_by[later.undoes] = later.number
    return [c | {"task_count": counts.get(c["change"]), "undone_by": undone_by.get(c["change"])} for c in changes]
