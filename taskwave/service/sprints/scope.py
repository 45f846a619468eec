"""Which tasks a sprint takes, and what they wait for.

A sprint lists whole pieces of work: tasks that have points, or no open children. A listed task brings its subtree.
"""

from collections.abc import Collection, Iterator

from taskwave.model.advice import Advice, Call
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import MOST_TASKS, Sprint
from taskwave.model.task import Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import records, sizes


class Places:
    """Which sprint each task is in. Sprints that have ended do not count. `own` may have unsaved changes."""

    def __init__(self, plan: Snapshot, own: Sprint) -> None:
        self.plan = plan
        self._sprints: dict[int, Sprint] = {}
        self._split: set[int] = set()  # tasks with a listed descendant, which cannot be listed whole
        for sprint in (*(each for each in records.every(plan) if not each.ended and each.id != own.id), own):
            for task in plan.existing(sprint.tasks):
                self.put(task, sprint)

    def put(self, task: Task, sprint: Sprint) -> None:
        """Note that a task is now listed in a sprint."""
        self._sprints[task.id] = sprint
        self._split.update(task.ancestors)

    def of(self, task: Task) -> Sprint | None:
        """The sprint that lists this task or one of its ancestors."""
        return next((self._sprints[each] for each in (task.id, *task.ancestors) if each in self._sprints), None)

    def is_free(self, task: Task) -> bool:
        """Whether a task can be listed whole: neither it nor any part of it is in a sprint."""
        return not self.of(task) and task.id not in self._split

    def pieces(self, top: Task) -> list[Task]:
        """The open pieces of work that make up a task."""
        found, pending = [], [top] if top.open else []
        for task in pending:
            if not task.open_children or task.id in self._sprints or self._is_whole(task):
                found.append(task)
            else:
                pending += [child for child in self.plan.children(task) if child.open]
        return found

    def piece_around(self, task: Task) -> Task:
        """The highest ancestor whose points cover this task, or else the task."""
        return next((each for each in self.plan.tasks(task.ancestors) if self._is_whole(each)), task)

    def _is_whole(self, task: Task) -> bool:
        return task.points is not None and task.id not in self._split

    def with_prerequisites(self, wanted: list[Task]) -> Iterator[tuple[Task, Task | None]]:
        """Yield these pieces, then those that they wait for and that are in no sprint, each with one that needs it."""
        seen = {task.id for task in wanted}
        found: list[tuple[Task, Task | None]] = [(task, None) for task in wanted]
        for task, needed_by in found:
            yield task, needed_by
            for other in waits_for(self.plan, task):
                for piece in self.pieces(self.piece_around(other)):
                    if piece.id not in seen and not self.of(piece) and seen.isdisjoint(piece.ancestors):
                        seen.add(piece.id)
                        found.append((piece, task))


def waits_for(plan: Snapshot, task: Task) -> list[Task]:
    """The open tasks outside a task that it, its ancestors or its open descendants depend on."""
    family = (*plan.ancestors(task), *plan.subtree(task, open_only=True))
    others = plan.tasks(sorted({other for each in family for other in each.depends_on}))
    return [other for other in others if other.open and not task.contains(other)]


def waits_outside(plan: Snapshot, sprint: Sprint) -> list[int]:
    """The work that the sprint's open tasks wait for, and that is not in it."""
    places = Places(plan, sprint)
    needed = {other for task in plan.existing(sprint.tasks) if task.open for other in waits_for(plan, task)}
    return sorted({piece.id for other in needed for piece in places.pieces(other) if places.of(piece) is not sprint})


def add(edit: Edit, sprint: Sprint, tasks: list[Task]) -> None:
    """Put tasks in a sprint, with their open prerequisites. The caller saves the sprint."""
    _check_not_ended(sprint)
    places, new = Places(edit, sprint), []
    if closed := [task.id for task in tasks if not task.open]:
        cause = f"Only open work can join a sprint, and this is closed: {some(labels(closed))}."
        raise TaskwaveError("invalid_transition", cause, "Leave it out, or reopen it.")
    for task in sorted(tasks, key=lambda each: len(each.ancestors)):  # a parent may bring a later task with it
        for piece in places.pieces(task):
            other = places.of(piece)
            if other is None:
                places.put(piece, sprint)
                new.append(piece)
            elif other is not sprint and piece is task:
                listed = next(each for each in (task.id, *task.ancestors) if each in other.tasks)
                take_out = Call(records.TOOL, action="remove", id=other.id, tasks=[label(listed)])
                raise TaskwaveError("conflict", f"{label(task.id)} is in {other.id}.", Advice("First ", take_out, "."))
    needed = [task for task, needed_by in places.with_prerequisites(new) if needed_by]
    if needed:
        edit.warnings.append(f"Added as prerequisites: {some(labels(task.id for task in needed))}.")
    if tasks and not new:
        edit.warnings.append("Nothing was added: that work is in a sprint already.")
    join(edit, sprint, new + needed)
    if len(sprint.tasks) > MOST_TASKS:
        cause = f"That makes {len(sprint.tasks):,} tasks in {sprint.id}, and the limit is {MOST_TASKS:,}."
        raise TaskwaveError("limit_exceeded", cause, "Add fewer, or give their parents points.")


def join(edit: Edit, sprint: Sprint, tasks: list[Task]) -> None:
    """List these tasks. After the start they are added scope, unless they were in the sprint before."""
    sprint.tasks += [task.id for task in tasks]
    if sprint.phase == "planning":
        return
    scale = sizes.scale_of(edit, edit.existing(sprint.tasks), sprint.unit)
    for task in tasks:
        sprint.removed.pop(str(task.id), None)
        sprint.joined.setdefault(str(task.id), {"at": edit.now, "size": scale.size(task), "added": True})


def remove(edit: Edit, sprint: Sprint, ids: Collection[int]) -> None:
    """Take tasks, or the listed tasks under them, out of a sprint. The caller saves the sprint."""
    _check_not_ended(sprint)
    listed, gone = edit.existing(sprint.tasks), set()
    for task in edit.tasks(list(ids)):
        inside = [each for each in listed if task.contains(each)]
        if not inside:
            above = next((each for each in listed if each.contains(task)), None)
            remedy = f"It is a step of {label(above.id)}: remove that." if above else "Check the id."
            raise TaskwaveError("not_found", f"{sprint.id} does not list {label(task.id)}.", remedy)
        gone |= {each.id for each in inside if sprint.phase == "planning" or each.state != "done"}
    if kept := [each.id for each in listed if each.id not in gone and {each.id, *each.ancestors} & set(ids)]:
        edit.warnings.append(f"Work that was done in the sprint stays in it: {some(labels(kept))}.")
    sprint.tasks = [each for each in sprint.tasks if each not in gone]
    sprint.carried_in = [each for each in sprint.carried_in if each not in gone]
    if sprint.phase != "planning":
        sprint.removed |= {str(each): edit.now for each in sorted(gone)}


def hand_over(edit: Edit, duplicate: Task, kept: Task) -> None:
    """Give a duplicate's place in a sprint, and its size there, to the task that it is merged into.

    If that task is closed or in a sprint already, the duplicate is dropped, so that no work counts twice.
    """
    sprint = next((each for each in records.every(edit) if not each.ended and duplicate.id in each.tasks), None)
    if sprint is None or not duplicate.open:
        return
    places, name = Places(edit, sprint), label(kept.id)
    if not (kept.open and places.is_free(kept)):
        if kept.open and places.of(kept) is not sprint:
            edit.warnings.append(f"{sprint.id} drops {label(duplicate.id)}, and {name} is not in that sprint.")
        return
    if str(kept.id) in sprint.removed:
        join(edit, sprint, [kept])  # it comes back with the size that it had
    else:
        sprint.tasks = [kept.id if each == duplicate.id else each for each in sprint.tasks]
        sprint.carried_in = [kept.id if each == duplicate.id else each for each in sprint.carried_in]
        if entry := sprint.joined.pop(str(duplicate.id), None):
            sprint.joined[str(kept.id)] = entry
    records.save(edit, sprint)
    edit.warnings.append(f"{name} takes the place of {label(duplicate.id)} in {sprint.id}.")


def sprint_of(plan: Snapshot, task: Task) -> str | None:
    """The id of the sprint that a task is in. For a closed task, that may be the last one that it was in."""
    family = {task.id, *task.ancestors}
    found = [each for each in records.every(plan) if not family.isdisjoint(each.tasks)]
    if found and (not found[-1].ended or (not task.open and family.isdisjoint(found[-1].unfinished))):
        return found[-1].id
    return None


def _check_not_ended(sprint: Sprint) -> None:
    if sprint.ended:
        remedy = Advice("Make the next one: ", records.CREATE, ".")
        raise TaskwaveError("invalid_transition", f"{sprint.id} has ended, so its tasks cannot change.", remedy)
