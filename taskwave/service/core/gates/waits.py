"""Which gated work a task waits for, directly or through other tasks."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from taskwave.model.status import SATISFIED
from taskwave.model.task import Task
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors
from taskwave.store import authorship

_LONG_CHAIN = 16


def unmet(task: Task) -> str | None:
    """Name the gate that a task has not passed, or None if there is none."""
    if task.state in SATISFIED:
        return None
    if task.review or task.state == "review":
        return "review"
    return "criteria" if task.unproven else None


class Waits:
    """Follows the links as they are at the end of one change."""

    def __init__(self, edit: Edit) -> None:
        self._edit = edit

    @cached_property
    def plan_has_gates(self) -> bool:
        """If this is false, there is no need to follow any link."""
        return authorship.has_gates(self._edit.db) or any(map(unmet, self._edit.loaded.values()))

    def prerequisites(self, task: Task) -> list[Task]:
        """A task's own prerequisites, and those of its ancestors."""
        return [other for each in (task, *self._edit.ancestors(task)) for other in self._edit.prerequisites(each)]

    def behind(self, tops: Iterable[Task]) -> list[Task]:
        """The unfinished tasks among `tops`, and all the unfinished work that they wait for."""
        found = list(dict.fromkeys(top for top in tops if top.state not in SATISFIED))
        seen = set(found)
        for task in self._with_links_loaded(found):
            children = [child for child in self._edit.children(task) if child.open or not task.open]
            for other in (*children, *self.prerequisites(task)):
                if other.state not in SATISFIED and other not in seen:
                    seen.add(other)
                    found.append(other)
        return found

    def _with_links_loaded(self, found: list[Task]) -> Iterator[Task]:
        """Yield each task of a list that grows meanwhile. Their prerequisites are loaded in few queries."""
        passed, rounds, read_ahead = 0, 0, _LONG_CHAIN
        while batch := found[passed:]:
            passed, rounds = len(found), rounds + 1
            if rounds == read_ahead:
                # A chain needs a round for each task. Its earlier tasks most likely have the ids just below.
                self._edit.existing(range(batch[0].id - rounds, batch[0].id))
                read_ahead *= 2
            if len(batch) > 1:
                self._edit.tasks(list({other: None for task in batch for other in task.depends_on}))
            yield from batch

    def gated(self, tasks: Sequence[Task]) -> list[Task]:
        """The gated work among these tasks. The caller's earlier lifts on them are ignored, so they hide nothing."""
        edit, names = self._edit, authors.caller_names(self._edit)
        found = [task for task in tasks if unmet(task)]
        for task in edit.tasks(authorship.with_lifts(edit.db, [task.id for task in tasks])):
            for entry in authorship.lifts(edit.db, task.id):
                if entry.change < edit.number and authors.plain([entry.agent]) & names:
                    found += [task] if "gate" in entry.body else edit.tasks(entry.body.get("passed", ()))
        return [task for task in dict.fromkeys(found) if task.state not in SATISFIED]

    def lost(self, waiter: Task, gated: Sequence[Task]) -> list[Task]:
        """Those of the gated tasks that `waiter` does not wait for."""
        kept = set(self.behind([waiter, *self.prerequisites(waiter)])) if gated else set()
        return [task for task in gated if task not in kept and not waiter.contains(task)]
