"""Which finished work may be merged, and what the rest waits for. This is the only place that decides it."""

from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import merges


def is_pending(task: Task) -> bool:
    """Whether a task is done, and its work has yet to reach the integration branch."""
    return task.state == "done" and task.merge_state == "pending" and task.work is not None


def pending(plan: Snapshot, goal: Task | None = None) -> list[Task]:
    """The done tasks of a goal, or of the whole plan, whose work has yet to be merged."""
    found = filter(is_pending, plan.tasks(merges.pending(plan.db)))
    return [task for task in found if goal is None or goal.contains(task)]


def unmerged(plan: Snapshot) -> list[Task]:
    """Every task that has recorded work which is not merged, whatever its status."""
    return plan.tasks(merges.unmerged(plan.db))


def may_merge(plan: Snapshot, task: Task) -> bool:
    """Whether a task's work may go to the integration branch now."""
    return is_pending(task) and blocker(plan, task) is None


def due(plan: Snapshot) -> list[Task]:
    """The tasks whose work may be merged now. A commit that holds others' work comes first, as it joins them."""
    found = [task for task in pending(plan) if may_merge(plan, task)]
    return sorted(found, key=lambda task: (-len(_included(task)), task.changed))


def blocker(plan: Snapshot, task: Task) -> Task | None:
    """The task that must be done before this one's work may be merged, or None."""
    if reviewed := _unapproved_ancestor(plan, task):
        return reviewed
    for other in plan.tasks(_included(task)):
        # The review of a parent covers all the work of its steps that its commit holds.
        if other.merge_state == "merged" or (task.review and task.contains(other)):
            continue
        if not is_pending(other):
            return other
        if reviewed := _unapproved_ancestor(plan, other):
            return reviewed
    return None


def _included(task: Task) -> list[int]:
    return task.work["includes"] if task.work else []


def _unapproved_ancestor(plan: Snapshot, task: Task) -> Task | None:
    return next((each for each in plan.ancestors(task) if each.review and each.state != "done"), None)


def built_on(plan: Snapshot, task: Task) -> list[Task]:
    """The tasks whose unmerged work an attempt at this task must start from."""
    lineage = [task, *plan.ancestors(task)]
    needed = [task, *(other for each in lineage for other in plan.prerequisites(each))]
    # A done task that gets one more step is open again, and its work is still pending.
    found = [each for each in lineage[1:] if each.merge_state == "pending"]
    for other in pending(plan):
        reviewed = _unapproved_ancestor(plan, other)
        # Steps under a reviewed task that was cancelled or skipped are no part of what lies above it.
        given_up = reviewed if reviewed and not reviewed.open else None
        is_needed = any(each.contains(other) and not (given_up and each.contains(given_up)) for each in needed)
        if is_needed or reviewed in lineage:
            found.append(other)
    return found


def explain(plan: Snapshot, task: Task) -> str | None:
    """Say that a done task's merge is pending, and what it waits for. None if it is not pending."""
    if not (task.work and is_pending(task)):
        return None
    where = f"Merge pending: its work is on {task.work['branch']}, not in {task.work['into']}."
    other = blocker(plan, task)
    if other is None:
        return f"{where} The next run merges it, or the command taskwave merge."
    if other.open:
        return f"{where} It waits until {label(other.id)} is {'approved' if other.review else 'done'}."
    return f"{where} It is held back, because the work of {label(other.id)} ({other.state}) was not accepted."


def explain_within(plan: Snapshot, source: Task, waiting: list[Task]) -> str | None:
    """Like `explain`, but a parent also speaks for its steps. `waiting` is the result of `pending`."""
    if is_pending(source):
        return explain(plan, source)
    step = next((task for task in waiting if source.contains(task)), None)
    return f"Step {label(step.id)}: {explain(plan, step)}" if step else None
