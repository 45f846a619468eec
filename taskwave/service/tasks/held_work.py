"""Telling agents about work that is claimed: that it must wait, that it can go on, and that they hold it."""

from collections.abc import Sequence

from taskwave.model.advice import Advice, Call
from taskwave.model.task import Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.reports import task_views
from taskwave.store import log, queue
from taskwave.store.queue import Lease

_MOST_NAMED = 3
_MOST_CHECKED = 20


def warn_of_new_waits(edit: Edit, *, by_reopening: bool = True) -> None:
    """Warn of each active task that this change has given an open prerequisite, its own or an ancestor's.

    `by_reopening` includes a closed prerequisite that is open again. The action `reopen` has its own warning for that.
    """
    for task in list(edit.loaded.values()):
        old = edit.before(task) if (task.unmet or task.blocked) and task.held(edit.now) else None
        if old is None:
            continue
        awaited = task_views.waits_for(edit, task)
        gained = set(task.depends_on).difference(old.depends_on).intersection(awaited)
        newly_held_up = (by_reopening and old.unblocked) or (task.blocked and not old.blocked)
        if gained or (awaited and newly_held_up):
            edit.warnings.append(
                f"{_named(task)} is active, and now waits for {some(labels(awaited))}. Its claim stays. "
                "A later claim or finish will say when it can go on."
            )


def warn_if_early(edit: Edit, task: Task) -> None:
    """After a finish: say so if the task went ahead of a prerequisite that it gained while it was active."""
    if task.state in ("done", "review") and task.unmet:
        awaited = some(labels(task_views.waits_for(edit, task)))
        edit.warnings.append(f"{label(task.id)} was finished before {awaited}, which it depends on.")


def tell_of_freed(edit: Edit) -> None:
    """Name each active task whose last open prerequisite this change has closed or removed."""
    for task in list(edit.loaded.values()):
        old = edit.before(task) if task.unblocked and task.held(edit.now) else None
        if old and old.token == task.token and not old.unblocked:
            edit.warnings.append(_can_go_on(task))


def tell_of_freed_earlier(edit: Edit, token: int | None) -> None:
    """At a finish with no claim after it: name the caller's active tasks that another change has freed."""
    nobody = token is None and edit.agent is None
    just_claimed = token == edit.number - 1  # that claim has said how the caller's tasks stand
    if nobody or just_claimed:
        return
    own = [lease.id for lease in queue.leases_of(edit.db, edit.agent) if lease.until > edit.now]
    for task in edit.tasks(own[:_MOST_CHECKED]):
        if task.unblocked and not task.supervised and _has_waited(edit, task) and _can_go_on(task) not in edit.warnings:
            edit.warnings.append(_can_go_on(task))


def _has_waited(edit: Edit, task: Task) -> bool:
    """Whether the prerequisites of an active task, or of its ancestors, have changed since it was claimed."""
    claimed = task.token or 0
    for each in (task, *edit.ancestors(task)):
        if any(other.changed > claimed for other in edit.prerequisites(each)):
            return True
        events = log.history(edit.db, each.id, claimed) if each.changed > claimed else []
        if any("depends_on" in event.new for event in events):
            return True
    return False


def _can_go_on(task: Task) -> str:
    return f"{_named(task)} is still active, and can go on: it waits for nothing now."


def remind(edit: Edit, leases: Sequence[Lease], taken: Task) -> None:
    """At a claim: name the other tasks that the caller holds, in case it has lost its context."""
    own = [lease.id for lease in leases if lease.holder == edit.agent and lease.id != taken.id]
    held = [task for task in edit.tasks(own[:_MOST_NAMED]) if not task.supervised]
    if not held:
        return
    states = ", and ".join(f"{label(task.id)}, which {standing(edit, task)}" for task in held)
    more = f", and {len(own) - _MOST_NAMED} more" if len(own) > _MOST_NAMED else ""
    start = "You also hold" if edit.agent else "Also claimed with no agent name:"
    take = Call("claim_task", id=label(held[0].id), takeover=True)
    edit.warnings.append(Advice(f"{start} {states}{more}. Only if you lost your own token: ", take, "."))


def standings(edit: Edit, tasks: Sequence[Task]) -> str:
    """A sentence for each of the first few active tasks, which says whether it waits."""
    return " ".join(f"{label(task.id)} {standing(edit, task)}." for task in tasks[:_MOST_NAMED])


def standing(edit: Edit, task: Task) -> str:
    """Whether an active task waits, as the rest of a sentence that starts with its id."""
    awaited = task_views.waits_for(edit, task)
    return f"waits for {some(labels(awaited))}" if awaited else "can go on"


def _named(task: Task) -> str:
    return f"{label(task.id)}, held by {task.holder}," if task.holder else label(task.id)
