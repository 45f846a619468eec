"""What each copy of a plan file last said. Each git worktree has its own copy, and so has each branch.

A task's `source` is what the copy that was imported last said. Each copy also has a record, named "copy/ORIGIN/KEY".
It holds `used`, a change number, and `differs`: for a task's id, the parts of `source` that are different in this
copy, or None if this copy never had the task. A file outside git has one copy, and needs no record.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from taskwave.formats.plan import Plan
from taskwave.model.task import Json, Task
from taskwave.service.core import checkouts
from taskwave.service.core.edit import Edit
from taskwave.service.transfer.bases import digest, seen
from taskwave.store import entries

# Older copies are forgotten. One that comes back counts as new, which is safe: it reopens and cancels nothing.
_REMEMBERED = 20


@dataclass(frozen=True, slots=True)
class Copy:
    """One copy of a plan file."""

    key: str = ""
    alone: bool = True  # no other worktree can have imported the file


PASTED = Copy("text", alone=False)


def copy_at(path: Path) -> Copy:
    """Tell which copy the file at `path` is."""
    top = checkouts.top_of(path)
    if top is None:
        return Copy()
    return Copy(digest(f"{top.as_uri()} {checkouts.head(top)!a}") or "", alone=not checkouts.has_worktrees(top))


class Copies:
    """The copies of one plan, during an import of one of them."""

    def __init__(self, edit: Edit, origin: str, copy: Copy, tasks: Sequence[Task]) -> None:
        self._edit, self._key, self._kind = edit, copy.key, f"copy/{digest(origin)}"
        self._stored = entries.records(edit.db, self._kind) if tasks else {}
        self._sources = {task: task.source or {} for task in tasks}
        self._records = dict(self._stored)
        # Whether this copy was imported before. Without records, the tasks came from one copy that has no key.
        self.known = copy.key in self._stored or (not self._stored and (copy.alone or not tasks))
        if not (self.known or self._stored):
            self._records[""] = {"used": 0, "differs": {}}
        self.elsewhere: set[Task] = set()  # the tasks that only other copies had

    def add(self, tasks: Sequence[Task]) -> None:
        """Take in tasks that came from another origin."""
        self._sources |= {task: task.source or {} for task in tasks}

    def _view(self, key: str, task: Task) -> Json | None:
        """The task's `source` as a copy last gave it."""
        differs = self._records.get(key, {}).get("differs", {}).get(str(task.id), {})
        if differs is None or task not in self._sources:
            return None
        return {name: value for name, value in (self._sources[task] | differs).items() if value is not None}

    def recall(self, plan: Plan) -> None:
        """Give each task the `source` that this copy gave it. A new copy takes that of the copy most like it."""
        if self.known and not self._records:
            return  # it is the only copy, so the tasks have its `source` already
        lines = set() if self.known else {(item.title, item.state) for item in plan.items}

        def likeness(key: str) -> int:
            bases = ((self._view(key, task) or {}).get("seen", {}) for task in self._sources)
            return sum((base.get("title"), base.get("state")) in lines for base in bases)

        key = self._key if self.known else max(self._records, key=likeness)
        for task in self._sources:
            view = self._view(key, task)
            if view is None:
                self.elsewhere.add(task)
            elif view != task.source:
                task.source = view

    def had(self, task: Task) -> bool:
        """Whether this very copy is known to have had the task."""
        return self.known and task not in self.elsewhere

    def retitled_elsewhere(self, task: Task) -> bool:
        """Whether the task's title is not this copy's, but came from another copy."""
        if task.title == seen(task).get("title"):
            return False
        views = (self._view(key, task) or {} for key in self._records if key != self._key)
        return any(view.get("seen", {}).get("title") == task.title for view in views)

    def save(self, imported: Iterable[Task]) -> None:
        """After the merge, store how each copy differs from the tasks' new `source`."""
        present = dict.fromkeys(imported)
        absent = [task for task in self._sources if task not in present and not self.had(task)]
        for task in absent:
            task.source = self._sources[task]
        if not (self._key or self._records):
            return
        changed = [task for task in self._sources | present if task.source != self._sources.get(task)]
        records = {key: self._updated(key, changed) for key in self._records if key != self._key}
        own = {"used": self._edit.number, "differs": dict.fromkeys(str(task.id) for task in absent)}
        before = self._stored.get(self._key)
        records[self._key] = before if before and before["differs"] == own["differs"] and not changed else own
        newest_first = sorted(records, key=lambda key: (key != self._key, -records[key]["used"]))
        for place, key in enumerate(newest_first):
            body = records[key] if place < _REMEMBERED else None
            if body != self._stored.get(key):
                self._edit.put_record(f"{self._kind}/{key}", body)

    def _updated(self, key: str, changed: Sequence[Task]) -> Json:
        differs = dict(self._records[key]["differs"])
        for task in changed:
            view, source = self._view(key, task), task.source or {}
            if view == source:
                differs.pop(str(task.id), None)
            elif view is None:
                differs[str(task.id)] = None
            else:
                differs[str(task.id)] = {n: view.get(n) for n in source | view if view.get(n) != source.get(n)}
        return self._records[key] | {"differs": differs}
