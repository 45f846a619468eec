"""The ways in which a change can go around a gate. Each is found by comparing a task before and after."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from taskwave.model.status import SATISFIED
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, label, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors
from taskwave.service.core.gates.waits import Waits
from taskwave.service.core.gates.waits import unmet as unmet
from taskwave.store import log


@dataclass
class Lift:
    """One way in which a change goes around a gate."""

    task: Task  # the task that the change was made to
    work: Task  # the authors of this task may not make it
    attempt: str  # completes "... and cannot", as in "skip it"
    record: str | None = None  # what the task's detail says when someone else makes it
    facts: Json = field(default_factory=dict)  # kept with the record, for `rule.lifted_by_an_author`
    waiters: Sequence[Task] = ()  # the tasks that waited for `work`, and no longer do
    instead: str | None = None  # a way for an author to get what it probably wants


def handed_on(edit: Edit, task: Task) -> bool:
    """Whether the tasks that take this one's place (see `Edit.heirs`) have all of its gates."""
    heirs = edit.heirs.get(task.id, [])
    old = edit.before(task) or task
    criteria = {criterion for heir in heirs for criterion in heir.criteria}
    reviewed = unmet(old) != "review" or any(heir.review for heir in heirs)
    return bool(heirs) and reviewed and criteria.issuperset(old.criteria)


def replaced_in_place(edit: Edit, task: Task) -> bool:
    """Whether a task's gates are handed on within its parent, so that its ancestors still wait for them."""
    parent = edit.parent(task)
    return handed_on(edit, task) and (parent is None or all(map(parent.contains, edit.heirs[task.id])))


def _merged_away(edit: Edit, task: Task) -> bool:
    """Whether this change has given a duplicate's gates, children and dependents to the task that stays."""
    return task.merged_into is not None and not task.open and handed_on(edit, task)


def find(edit: Edit, waits: Waits, old: Task, task: Task) -> Iterator[Lift]:
    """Every lift in the change from `old` to `task`."""
    yield from _weakened(edit, old, task)
    if edit.undoes and task.state == "review" and task.rejections < old.rejections:
        yield Lift(task, task, "take back its rejection")
    if task.state == "skipped" != old.state and waits.plan_has_gates:
        yield from _skipped_between(edit, waits, task)
    if task.state != old.state and task.state in SATISFIED:
        yield from _closed(edit, old, task)
    if edit.undoes and old.open and task.state == "cancelled" and task.parent is None:
        return  # the undo of a decomposition detaches its steps, on which nobody has built
    if task.parent != old.parent:
        yield from _moved(edit, waits, old, task)
    if (task.parent != old.parent or task.depends_on != old.depends_on) and waits.plan_has_gates:
        yield from _unlinked(edit, waits, old, task)


def _weakened(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    if old.review and not task.review:
        yield Lift(task, task, "remove its review", "Removed the review.", {"gate": task.id, "review": True})
    kept = set(task.criteria)
    if not kept.issuperset(old.criteria):
        kept |= _added_in_this_claim(edit, old)
    if gone := [f'"{clip(criterion, 120)}"' for criterion in old.criteria if criterion not in kept]:
        record = f"Removed or reworded the criteria {some(gone)}."
        yield Lift(task, task, "remove or reword its criteria", record, {"gate": task.id})


def _added_in_this_claim(edit: Edit, task: Task) -> set[str]:
    """The criteria that the holder, if it is the caller, has added since its claim. Nobody else asked for them."""
    holder = authors.plain([task.holder])
    if task.state != "active" or task.token is None or not holder or holder != authors.plain([edit.agent]):
        return set()
    events = [event for event in log.history(edit.db, task.id, task.token) if "criteria" in event.new]
    changes = log.changes(edit.db, [event.change for event in events])
    own: set[str] = set()
    for event in events:
        if authors.plain([changes[event.change].agent]) == holder and "merged_from" not in event.new:
            own |= set(event.new["criteria"]) - set((event.old or {})["criteria"])
        else:
            own.clear()  # someone else has written the list, and so has asked for all of it
    return own


def _closed(edit: Edit, old: Task, task: Task) -> Iterator[Lift]:
    gate = unmet(old)
    if task.state == "done":
        if old.state == "review":
            yield Lift(task, task, "approve it")
        elif gate and edit.undoes:
            yield Lift(task, task, f"make it done again without its {gate}")
    elif gate and not handed_on(edit, task):
        yield Lift(task, task, f"skip it, which would pass over its {gate}", f"Skipped it without its {gate}.")


def _moved(edit: Edit, waits: Waits, old: Task, task: Task) -> Iterator[Lift]:
    """A move can take work away from an ancestor's gate, or take a gate away from an ancestor that waited for it."""
    left = [above for above in edit.tasks(old.ancestors) if not (above.contains(task) or _merged_away(edit, above))]
    for above in left:
        name = label(above.id)
        gate = unmet(edit.before(above) or above)
        if gate:
            yield Lift(task, task, f"move it away from the {gate} of {name}")
        if gate == "review" and not _under_review(edit, task):
            record = f"Moved it away from the review of {name}."
            yield Lift(task, above, f"move {label(task.id)} away from its review", record, {"gate": above.id})
    if not (left and task.open and waits.plan_has_gates):
        return
    needed = waits.gated(waits.behind([task]))
    # Within one goal, a move only matters to those who wait for the part that was left.
    former = left if old.root != task.root else []
    waiters = [*former, *_unfinished_dependents(edit, left)]
    lost = {waiter: set(waits.lost(waiter, needed)) for waiter in waiters}
    for gated in needed:
        ahead = [waiter for waiter in waiters if gated in lost[waiter]]
        if task.contains(gated):
            ahead += former
            attempt = f"move it out of {label(left[-1].id)}, which waits for its {_gate(gated)}"
            yield Lift(task, gated, attempt, waiters=ahead)
        elif ahead:
            yield _going_ahead(task, gated, ahead)


def _under_review(edit: Edit, task: Task) -> bool:
    return any(unmet(each) == "review" for each in (task, *edit.ancestors(task)))


def _unlinked(edit: Edit, waits: Waits, old: Task, task: Task) -> Iterator[Lift]:
    """A task has lost a prerequisite, its own or an ancestor's, through which it waited for a gate."""
    above = [edit.before(each) or each for each in edit.tasks(old.ancestors)]
    waited = {other for each in (old, *above) for other in each.depends_on}
    dropped = edit.tasks(sorted(waited - {other.id for other in waits.prerequisites(task)}))
    merged = [other for other in dropped if _merged_away(edit, other)]
    dropped = [other for other in dropped if not (task.contains(other) or handed_on(edit, other))]
    # A duplicate's own gates have moved, but what it waited for may be lost.
    needed = waits.gated([other for other in waits.behind([*dropped, *merged]) if not _merged_away(edit, other)])
    replaced = any(other.id in edit.heirs for other in dropped)
    for gated in waits.lost(task, needed):
        # New steps need not wait for what the failed step waited for.
        if not replaced or any(other.contains(gated) for other in dropped):
            yield _going_ahead(task, gated, [task])


def _skipped_between(edit: Edit, waits: Waits, task: Task) -> Iterator[Lift]:
    """A skipped task holds nothing back, so those that waited for a gate through it no longer do."""
    family = [task, *edit.ancestors(task)]
    if any(each.id in edit.heirs for each in family):
        return  # another branch was finished in its place
    cut_off = waits.gated([task])  # what the caller had cut it loose from
    for gated in cut_off:
        yield Lift(task, gated, f"skip {label(task.id)}, which waited for its {_gate(gated)}")
    if not (cut_off or task.unmet or task.blocked):
        return
    waiters = _unfinished_dependents(edit, family)
    needed = cut_off + waits.gated(waits.behind(waits.prerequisites(task))) if waiters else []
    for waiter in waiters:
        for gated in waits.lost(waiter, needed):
            lift = _going_ahead(task, gated, [waiter])
            lift.instead = f"To skip only {label(task.id)}, first make {label(waiter.id)} depend on {label(gated.id)}."
            yield lift


def _going_ahead(task: Task, gated: Task, waiters: Sequence[Task]) -> Lift:
    return Lift(task, gated, f"let {label(waiters[0].id)} go ahead without its {_gate(gated)}", waiters=waiters)


def _unfinished_dependents(edit: Edit, tasks: Sequence[Task]) -> list[Task]:
    found = (other for task in tasks for other in edit.dependents(task) if other.state not in SATISFIED)
    return list(dict.fromkeys(found))


def _gate(task: Task) -> str:
    return unmet(task) or "gates"
