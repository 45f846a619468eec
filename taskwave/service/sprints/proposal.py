"""Proposing the work that fits in a sprint."""

import math

from taskwave.model.advice import Advice, Hint
from taskwave.model.dates import moments
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import MOST_TASKS, Sprint
from taskwave.model.status import PARKED
from taskwave.model.task import Task
from taskwave.model.text import labels
from taskwave.service.core import graph_loading
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import progress, records, scope, sizes, views
from taskwave.service.sprints.types import Proposal

_MOST_CONSIDERED = 2_000
_TOO_LARGE_SHOWN = 5


def propose(plan: Snapshot, sprint: Sprint) -> tuple[Proposal, list[Task]]:
    """Fill the room that a sprint has left, most urgent work first. A task fits only with all that it waits for."""
    if sprint.phase != "planning":
        cause = f"{sprint.id} has started, and only a sprint in planning gets a proposal."
        raise TaskwaveError("invalid_transition", cause, Advice("Make the next one: ", records.CREATE, "."))
    work, places = graph_loading.load_open_work(plan, None).remaining, scope.Places(plan, sprint)
    nodes = sorted(work.graph.nodes, key=lambda node: (node.effective_priority, -node.chain_minutes, node.id))
    leaves = [task for task in plan.tasks([node.id for node in nodes[:_MOST_CONSIDERED]]) if not task.open_children]
    over = moments.end(sprint.end, plan.settings.timezone)
    candidates = [task for task in dict.fromkeys(map(places.piece_around, leaves)) if not places.of(task)]
    candidates.sort(key=lambda task: _order(plan, task, over))

    listed = [task for task in plan.existing(sprint.tasks) if task.open]
    scale = sizes.scale_of(plan, listed + candidates)
    known = progress.capacity(plan, sprint, records.every(plan), scale.unit)
    if known is None:
        capacity = Hint("argument", "capacity", tool=records.TOOL)
        remedy = Advice("Give ", capacity, f": how many {scale.unit} fit in this sprint.")
        raise TaskwaveError("invalid_input", f"There is no velocity in {scale.unit} yet.", remedy)

    total = sum(map(scale.size, listed))
    chosen: dict[Task, Task | None] = {}
    too_large = []
    for task in candidates:
        if places.of(task):
            continue
        group, size = {}, 0.0
        for piece, needed_by in places.with_prerequisites([task]):
            if piece.id in work.stranded or _is_held_up(plan, piece, over):
                break
            group[piece], size = needed_by, size + scale.size(piece)
            if round(total + size, 6) > known[0] or len(sprint.tasks) + len(chosen) + len(group) > MOST_TASKS:
                too_large.append(task.id)
                break
        else:
            total += size
            for piece in reversed(group):
                chosen[piece] = group[piece]
                places.put(piece, sprint)
    proposal: Proposal = {
        "capacity": sizes.rounded(known[0]),
        "basis": known[1],
        "unit": scale.unit,
        "total": sizes.rounded(total),
        "tasks": [
            views.task_line(plan, task, scale.size(task), scale.assumes(task), by) for task, by in chosen.items()
        ],
        "too_large": labels(too_large[:_TOO_LARGE_SHOWN]),
    }
    return proposal, list(chosen)


def _order(plan: Snapshot, task: Task, over: float) -> tuple[int, float]:
    """Priority first, and then what is due by the sprint's end. The sort keeps the queue's order within these."""
    family = (task, *plan.ancestors(task))
    due = min((moments.end(each.due, plan.settings.timezone) for each in family if each.due), default=math.inf)
    return task.effective_priority, due if due <= over else math.inf


def _is_held_up(plan: Snapshot, task: Task, over: float) -> bool:
    """Whether a task is set aside, or cannot start before the sprint is over."""
    parked = any(each.state in PARKED for each in (task, *plan.ancestors(task)))
    return parked or task.budget_exhausted or task.waits_until >= over
