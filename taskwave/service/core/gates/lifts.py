"""The ways in which a change can go around a gate. Each is found by comparing a task before and after."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from taskwave.model.status import SATISFIED
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, label, some
from taskwave.service.core.edit import Edit


@dataclass
class Lift:
    """One way in which a change goes around a gate."""

    task: Task  # the task that the change was made to
    work: Task  # the authors of this task may not make it
    attempt: str  # completes "... and cannot", as in "skip it"
    record: str | None = None  # what the task's detail says when someone else makes it
    facts: Json = field(default_factory=dict)  # kept with the record, for `rule.lifted_by_an_author`


def unmet(task: Task) -> str | None:
    """Name the gate that a task has not passed, or None if there is none."""
    if task.state in SATISFIED:
        return None
    if task.review or task.state == "review":
        return "review"
    return "criteria" if task.unproven else None


def handed_on(edit: Edit, task: Task) -> bool:
    """Whether the tasks that take this one's place (see `Edit.heirs`) have all of its gates."""
    heirs = edit.heirs.get(task.id, [])
    old = edit.before(task) or task
    criteria = {criterion for heir in heirs for criterion in heir.criteria}
    reviewed = unmet(old) != "review" or any(heir.review for heir in heirs)
    return bool(heirs) and reviewed and criteria.issuperset(old.criteria)


def find(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    """Every lift in the change from `old` to `task`."""
    yield from _weakened(old, task)
    if task.state != old.state and task.state in SATISFIED:
        yield from _closed(edit, old, task)
    if edit.undoes and old.open and task.state == "cancelled" and task.parent is None:
        return  # the undo of a decomposition detaches its steps, on which nobody has built
    if task.parent != old.parent:
        yield from _moved(edit, old, task)
    if task.parent != old.parent or task.depends_on != old.depends_on:
        yield from _unlinked(edit, old, task)


def _weakened(old: Task, task: Task) -> Iterator[Lift]:
    if old.review and not task.review:
        yield Lift(task, task, "remove its review", "Removed the review.", {"gate": task.id, "review": True})
    kept = set(task.criteria)
    if gone := [f'"{clip(criterion, 120)}"' for criterion in old.criteria if criterion not in kept]:
        record = f"Removed or reworded the criteria {some(gone)}."
        yield Lift(task, task, "remove or reword its criteria", record, {"gate": task.id})


def _closed(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    gate = unmet(old)
    if task.state == "done":
        if old.state == "review":
            yield Lift(task, task, "approve it")
        elif gate and edit.undoes:
            yield Lift(task, task, f"make it done again without its {gate}")
    elif gate and not handed_on(edit, task):
        yield Lift(task, task, f"skip it, which would pass over its {gate}", f"Skipped it without its {gate}.")


def _moved(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    """A move can take work away from an ancestor's gate, or take a gate away from an ancestor that waited for it."""
    left = [above for above in edit.tasks(old.ancestors) if not above.contains(task)]
    for above in left:
        name = label(above.id)
        gate = unmet(edit.before(above) or above)
        if gate:
            yield Lift(task, task, f"move it away from the {gate} of {name}")
        if gate == "review" and not _under_review(edit, task):
            record = f"Moved it away from the review of {name}."
            yield Lift(task, above, f"move {label(task.id)} away from its review", record, {"gate": above.id})
    for gated in _gated(edit, task) if left and task.open else ():
        yield Lift(task, gated, f"move it out of {label(left[-1].id)}, which waits for its {unmet(gated)}")


def _under_review(edit: Edit, task: Task) -> bool:
    return any(unmet(each) == "review" for each in (task, *edit.ancestors(task)))


def _unlinked(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    """A task no longer waits for a prerequisite, its own or an ancestor's, that has not passed its gate."""
    above = [edit.before(each) or each for each in edit.tasks(old.ancestors)]
    waited = {other for each in (old, *above) for other in each.depends_on}
    waits = {other for each in (task, *edit.ancestors(task)) for other in each.depends_on}
    for other in edit.tasks(sorted(waited - waits)):
        if task.contains(other) or handed_on(edit, other):
            continue
        for gated in _gated(edit, other):
            record = f"It no longer waits for {label(gated.id)}, which was in review."
            attempt = f"let {label(task.id)} go ahead without its {unmet(gated)}"
            yield Lift(task, gated, attempt, record if gated.state == "review" else None)


def _gated(edit: Edit, top: Task) -> list[Task]:
    """The tasks that `top` needs, among itself and its descendants, that have not passed their gates."""
    if top.state in SATISFIED:
        return []
    return [task for task in edit.subtree(top, open_only=top.open) if unmet(task)]
