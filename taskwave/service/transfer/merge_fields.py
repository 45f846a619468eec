"""Merge the fields of a file's items into their tasks.

Each field has three values: the base (in the file at the last import), theirs (in the file now) and ours (in the
store). If one side changed, it wins. If both did, the task stays as it is and the file's value goes into a note. The
base is then not updated, so the conflict is reported until the two sides agree.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

from taskwave.formats.plan import Item, Plan
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, compact, label
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors
from taskwave.service.transfer.bases import digest, seen
from taskwave.service.transfer.import_origin import file_of
from taskwave.store import sources

_VALUES = (
    "description",
    "priority",
    "estimate",
    "criteria",
    "files",
    "assignee",
    "due",
    "not_before",
    "repeat",
    "result",
    "metadata",
)
_values_of = attrgetter(*_VALUES)
_PROOF = "ticked in the imported file"


class Merge:
    """The state of one pass over a file. `tasks` starts with the items that have a task, and gains the new ones."""

    def __init__(self, edit: Edit, plan: Plan, origin: str, tasks: dict[Item, Task]) -> None:
        self.edit, self.plan, self.origin, self.tasks = edit, plan, origin, tasks
        self.bases: dict[Item, Json] = {item: seen(task) for item, task in tasks.items()}
        self.next_bases: dict[Item, Json] = {}
        self.doubts: dict[Item, Task] = {}  # a new item, and the earlier task that it may be
        self.conflicts: dict[tuple[int, str], str] = {}  # (task id, field) -> warning

    def fields(self, item: Item) -> None:
        """Create or update the item's task. Parents, links and states are left to `merge_structure`."""
        after: Json = {"title": item.title, "group": item.group, "tags": list(item.tags)}
        self.next_bases[item] = after
        given = {}
        for name, value in zip(_VALUES, _values_of(item), strict=True):
            if value is not None and value != ():
                given[name], after[name] = value, digest(value)
        base = self.bases.get(item, {})
        after["address"] = item.address or base.get("address")
        after["notes"] = list(base.get("notes", ()))
        if task := self.tasks.get(item):
            if base.get("title") != item.title:
                self._value(item, task, "title", str)
            for name in _VALUES:
                if base.get(name) != after.get(name):
                    self._value(item, task, name, digest)
            if task.tags or item.tags:
                task.tags = merged(task.tags, base.get("tags", ()), item.tags)
        else:
            start = given.pop("not_before", None)
            task = self.tasks[item] = self.edit.new(title=item.title, tags=item.tags, **given)
            if start:
                self.edit.set(task, not_before=start)
        if item.proven or task.evidence:
            after["proven"] = [digest(text) for text in item.proven]
            fresh = {text: _PROOF for text in item.proven if digest(text) not in base.get("proven", ())}
            unticked = set(base.get("proven", ())) - set(after["proven"])
            proofs = {
                text: proof
                for text, proof in (fresh | (task.evidence or {})).items()
                if text in task.criteria and not (proof == _PROOF and digest(text) in unticked)
            }
            task.evidence = task.evidence if proofs == task.evidence else proofs or None
        for note in item.notes:
            self._note(item, note)

    def _value(self, item: Item, task: Task, name: str, to_stored_form: Callable[[Any], Any]) -> None:
        """Merge one field. `to_stored_form` converts a value to the form in which the base stores it."""
        base, theirs, ours = self.bases[item].get(name), getattr(item, name), getattr(task, name)
        if to_stored_form(theirs) in (base, to_stored_form(ours)):
            return
        if name == "criteria" and set(ours) - set(theirs) and authors.caller_is_author(self.edit, task):
            what = "the file removes or rewords a criterion, which whoever worked on it cannot do"
            self.conflict(item, name, what, f"{name}: {compact(theirs)}")
        elif to_stored_form(ours) == base:
            self.edit.set(task, **{name: theirs})
        else:
            shown = theirs if isinstance(theirs, str) else compact(theirs)
            self.conflict(item, name, f"its {name} changed both here and in the file", f"{name}: {shown}")

    def _note(self, item: Item, text: str) -> None:
        noted = self.next_bases[item]["notes"]
        if digest(text) not in noted:
            noted.append(digest(text))
            self.edit.add_entry(self.tasks[item], "note", self.edit.agent, text=clip(text, TEXT_CHARS))

    def conflict(self, item: Item, field: str, what: str, theirs: str) -> None:
        """Record a conflict: warn, keep the old base, and put the file's value (`theirs`) in a note."""
        task = self.tasks[item]
        warning = f"{item.where}: {what}. {label(task.id)} stays as it is, with a note of what the file says"
        self.conflicts[task.id, field] = warning
        self.next_bases[item][field] = self.bases.get(item, {}).get(field)
        self._note(item, f"The imported file differs. Its {theirs}")

    def remember(self) -> None:
        """Save in each task its place in the file, and the base for the next import."""
        file = file_of(self.origin)
        for item, task in self.tasks.items():
            source: Json = {"format": self.plan.format}
            if file or item.file:
                source["file"] = f"{file}/{item.file}" if file and item.file else file or item.file
            source["line"] = item.line
            if item.id:
                source["id"] = item.id
            source["seen"] = {name: value for name, value in self.next_bases[item].items() if value}
            # Assign only if different: the same keys in another order would be logged as an edit.
            if source != task.source:
                task.source = source
            task.source_key = sources.key(self.origin, task.id)


def merged(ours: Sequence[Any], base: Iterable[Any], theirs: Sequence[Any]) -> tuple[Any, ...]:
    """Merge a list three ways: ours, without what the file removed, and with what it added."""
    was, now = set(base), set(theirs)
    kept = [each for each in ours if each in now or each not in was]
    return tuple(dict.fromkeys(kept + [each for each in theirs if each not in was]))
