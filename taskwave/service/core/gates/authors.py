"""Who did the work on a task. It is read from the log, so no release, takeover or undo makes anyone a stranger."""

import os
import unicodedata
from collections.abc import Iterable

from taskwave.model.task import Task
from taskwave.service.core.edit import Edit
from taskwave.store import authorship

_PERSON = " (command line)"


def worker_name() -> str | None:
    """The agent name of this process, if a runner started it as a worker."""
    return (os.environ.get("TASKWAVE_AGENT") or None) if os.environ.get("TASKWAVE_TOKEN") else None


def person_name(account: str) -> str:
    """The name in the log for a command that gave no agent. For the gates, such a call still has no name."""
    return account + _PERSON


def plain(names: Iterable[str | None]) -> set[str]:
    """The names in the form in which they are compared. A missing name, or a `person_name`, is left out."""
    given = (name for name in names if name and not name.endswith(_PERSON))
    return {unicodedata.normalize("NFKC", name).casefold().strip() for name in given}


def caller_names(edit: Edit) -> set[str]:
    """Every name of the caller: the one it gave, its runner's name for it, and the holder of the token it sent."""
    held = [edit.before(task) or task for task in edit.tasks(sorted(edit.tokens_shown))]
    return plain([edit.agent, worker_name(), *(task.holder for task in held)])


def with_duplicates(edit: Edit, tasks: Iterable[Task]) -> list[Task]:
    """These tasks, and all that were merged into them."""
    found = list(tasks)
    seen = set(found)
    for task in found:
        # A duplicate can be reopened and merged again, even the other way.
        duplicates = [other for other in edit.tasks(task.merged_from) if other not in seen]
        seen.update(duplicates)
        found += duplicates
    return found


def of(edit: Edit, task: Task, *, counting_this_change: bool = False) -> set[str]:
    """The names of all who have held or finished a task, anything under it, or a duplicate of one of them."""
    family = with_duplicates(edit, edit.subtree(task))
    names = plain(authorship.workers(edit.db, [each.id for each in family]))
    if counting_this_change:
        names |= plain(name for each in family for name in (each.holder, each.finished_by))
    return names


def caller_is_author(edit: Edit, *tasks: Task) -> bool:
    """Whether the caller worked on one of these tasks, or on anything under one, before this change."""
    if any(task.contains(edit.task(held)) for task in tasks for held in edit.tokens_shown):
        return True
    if not (tasks and (names := caller_names(edit))):
        return False
    family = {each.id for task in tasks for each in with_duplicates(edit, edit.subtree(task))}
    return bool(names & plain(authorship.workers(edit.db, sorted(family))))
