"""Replace failed steps, or the template's steps, with new ones."""

from collections.abc import Mapping, Sequence

from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Step
from taskwave.model.task import Json, Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import rule as gates
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.planning.types import (
    Replacement,
)
from taskwave.service.tasks import lifecycle, links
from taskwave.store import queue

# The metadata that marks a step as one of the template's.
TEMPLATE: Json = {"planner": "template"}


def failed_children(plan: Snapshot, parent: Task) -> list[Task]:
    """Return the direct children of `parent` that have failed."""
    return [child for child in plan.children(parent) if child.state == "failed"]


def placeholders(plan: Snapshot, parent: Task) -> list[Task]:
    """Return the template's steps under `parent`, or nothing if any of them has been started or edited."""
    found = [child for child in plan.children(parent) if child.metadata == TEMPLATE and child.state != "cancelled"]
    return found if all(child.version == 1 and not child.children for child in found) else []


def replace(
    edit: Edit, parent: Task, steps: Mapping[Task, Step], failed: Sequence[Task], unused: Sequence[Task]
) -> Replacement:
    """Cancel the `failed` children and `unused` placeholders that the new `steps` replace.

    Tasks that depended on a cancelled step now depend on its replacements. The new tasks must exist already.
    """
    replacements = _replacements(parent, steps, failed)
    for old, new in replacements.items():
        _pass_on_context(edit, old, new)
    own = [task for task in steps if task.parent == parent.id]
    built_on = any(old.children or old.id in task.depends_on for old in unused for task in steps)
    if unused and own and not built_on:
        replacements |= dict.fromkeys(unused, own)
        edit.warnings.append(f"These steps replace the template's: {some(labels(old.id for old in unused))}.")

    rewired: dict[Task, None] = {}
    for old, new in replacements.items():
        gates.hand_on(edit, old, _last(new))
        for dependent in edit.dependents(old):
            if dependent.open and dependent not in replacements:
                _rewire(edit, dependent, old, new)
                rewired[dependent] = None
    for old in replacements:
        lifecycle.close(edit, old, "cancelled", "replaced")
    _warn_of_failures_left(edit, parent)
    return {
        "replaced": labels(old.id for old in replacements),
        "rewired": labels(sorted(task.id for task in rewired if task not in steps)),
    }


def _replacements(parent: Task, steps: Mapping[Task, Step], failed: Sequence[Task]) -> dict[Task, list[Task]]:
    """Map each failed child to the steps that name it in `replaces`.

    If no step names any, the new steps together replace every failed child.
    """
    replacements: dict[Task, list[Task]] = {}
    by_id = {old.id: old for old in failed}
    for task, step in steps.items():
        for old_id in dict.fromkeys(step.replaces):
            if old_id not in by_id:
                raise _not_a_failed_child(old_id, parent, failed)
            if not parent.contains(task):
                raise TaskwaveError(
                    "invalid_input", f"A step that replaces {label(old_id)} must be under {label(parent.id)}."
                )
            replacements.setdefault(by_id[old_id], []).append(task)
    own = [task for task in steps if task.parent == parent.id]
    if replacements or not own:
        return replacements
    # A new step that depends on a failed child is meant to come after its replacement, so it is not one itself.
    return {old: [task for task in own if old.id not in task.depends_on] or own for old in failed}


def _not_a_failed_child(task_id: int, parent: Task, failed: Sequence[Task]) -> TaskwaveError:
    replaces = Hint("argument", "replaces", tool="decompose_task")
    cause = Advice(f"{label(task_id)} in ", replaces, f" is no failed child of {label(parent.id)}.")
    if failed:
        return TaskwaveError("invalid_input", cause, f"Those are {some(labels(old.id for old in failed))}.")
    return TaskwaveError("invalid_input", cause, Advice("It has none, so leave ", replaces, " out."))


def _pass_on_context(edit: Edit, old: Task, new: Sequence[Task]) -> None:
    """Link the first replacements to the failed step and its prerequisites, so that their briefs show both."""
    ids = {task.id for task in new}
    for task in new:
        if ids.isdisjoint(task.depends_on):
            edit.set(task, informed_by=tuple(dict.fromkeys((*task.informed_by, old.id, *old.depends_on))))


def _rewire(edit: Edit, dependent: Task, old: Task, new: Sequence[Task]) -> None:
    """Make `dependent` wait for the last of the `new` steps instead of `old`. Skip any that would make a cycle."""
    edit.set(dependent, "rewired", depends_on=[other for other in dependent.depends_on if other != old.id])
    if dependent in new:
        return
    usable = [task for task in new if not (dependent.contains(task) or links.loop_through(edit, dependent, task))]
    if not usable and dependent.id in edit.original:
        raise TaskwaveError(
            "cycle",
            f"{label(dependent.id)} waits for {label(old.id)}, and every step that replaces {label(old.id)} waits "
            f"for {label(dependent.id)}, which makes a cycle.",
            "Drop that dependency from one of them.",
            path=labels((dependent.id, old.id, dependent.id)),
        )
    last = [task.id for task in _last(usable)]
    edit.set(dependent, depends_on=list(dict.fromkeys((*dependent.depends_on, *last))))


def _last(steps: Sequence[Task]) -> list[Task]:
    """The steps that none of the others depends on."""
    earlier = {other for task in steps for other in task.depends_on}
    return [task for task in steps if task.id not in earlier]


def _warn_of_failures_left(edit: Edit, parent: Task) -> None:
    found = edit.tasks(queue.in_state(edit.db, "failed", parent))
    if left := [f"{label(task.id)} (under {label(task.parent or 0)})" for task in found if task.state == "failed"]:
        edit.warnings.append(f"Still failed: {some(left)}. To replace one, decompose the task that it is under.")
