"""A change in progress. All facts are set through `Edit`, which keeps the derived values correct.

An `Edit` applies no rules: it will mark a parent done over open children if told to. The rules
are in `tasks/lifecycle.py` and `tasks/links.py`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from taskwave.model import sprints
from taskwave.model.dates import moments
from taskwave.model.dates.reading import understood_date
from taskwave.model.events import Entry, EntryKind, Event
from taskwave.model.settings import Settings
from taskwave.model.status import CLOSED, SATISFIED, State
from taskwave.model.task import Json, Task, values
from taskwave.service.core import waiters
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import entries, tasks
from taskwave.store.db import Db, Row

# The facts that other values derive from.
_HAVE_EFFECTS = frozenset({"state", "parent", "depends_on", "archived", "cost", "priority", "budget", "not_before_at"})


class Edit(Snapshot):
    """A snapshot that can be changed. It remembers each task's original values, for the log."""

    def __init__(
        self, db: Db, now: float, settings: Settings, agent: str | None, why: str | None, root: Path | None = None
    ) -> None:
        super().__init__(db, now, settings, root)
        self.number = self.totals.change + 1
        self.agent = agent
        self.why = why
        self.undoes: int | None = None
        # Log the change even if no fact differs, because its reply promises a number.
        self.numbered = False
        self.warnings: list[str] = []
        self.understood: set[str] = set()  # the dates that texts such as "tomorrow" were read as
        self.completed: list[int] = []  # parents that became done by themselves
        self.heirs: dict[int, list[Task]] = {}  # a task that is given up, to the tasks that take its place
        self.free_ids: Iterator[int] | None = None  # set in a shared plan, where the next id may be another clone's
        self.merged: set[int] = set()  # tasks that a pull has merged, and whose gates it has checked
        self.waiters: waiters.Waiters | None = None  # set once a task with many dependents closes or reopens

        # Each task's values when the change began, and as the tables hold them. New tasks are absent.
        self.original: dict[int, Row] = {}
        self.saved: dict[int, Row] = {}
        self._before: dict[int, Task] = {}
        self.touched: set[int] = set()  # tasks whose facts, entries or step were set since the last save
        self.events: dict[int, Event | None] = {}  # each task's event at the last save
        self.what: dict[int, str] = {}  # set it with `name_step`
        self.added: defaultdict[int, list[Entry]] = defaultdict(list)
        self.withdrawn: defaultdict[int, list[Entry]] = defaultdict(list)
        self.records: dict[str, tuple[Json | None, Json | None]] = {}

    def task(self, task_id: int) -> Task:
        """The task with this id. The first one comes with its parent, which nearly every write needs too."""
        if not self.loaded and 0 < task_id <= self.totals.last_id:
            self.adopt(tasks.with_parent(self.db, task_id))
        return self.loaded.get(task_id) or self.tasks([task_id])[0]

    def adopt(self, found: Iterable[Task]) -> None:
        """Keep newly loaded tasks, and remember their original values."""
        for task in found:
            if task.id not in self.loaded:
                self.loaded[task.id] = task
                self.original[task.id] = self.saved[task.id] = values(task)
                if self.waiters and task.id in self.waiters.moved:
                    self.original[task.id] = self.waiters.hand_over(task)

    def before(self, task: Task) -> Task | None:
        """The task as it was when this change began; None if the change made it. Do not change the result."""
        if task.id not in self._before and task.id in self.original:
            self._before[task.id] = Task(*self.original[task.id])
        return self._before.get(task.id)

    def new(self, **facts: Any) -> Task:
        """Create a queued task with the next id. `facts` must not include links or a parent."""
        task_id = next(self.free_ids) if self.free_ids else self.totals.last_id + 1
        return self.insert(Task(task_id, created_at=self.now, **self._dated(facts)))

    def insert(self, task: Task) -> Task:
        """Add a queued task that has its id already, and no links or parent yet."""
        self.loaded[task.id] = task
        self.totals.last_id = max(self.totals.last_id, task.id)
        self.totals.task_count += 1
        self.totals.open_tasks += 1
        self._inherit(task)
        self._roll_up(task, 1, 0, 0)
        self.name_step(task.id, "created")
        return task

    def name_step(self, task_id: int, what: str) -> None:
        """Say what this change is called in a task's history."""
        self.what[task_id] = what
        self.touched.add(task_id)

    def set(self, task: Task, what: str | None = None, **facts: Any) -> None:
        """Set facts of a task and update all that derives from them. `what` names the step in its history."""
        if what and task.id in self.original:
            self.name_step(task.id, what)
        self.set_exactly(task, self._dated(facts))

    def set_exactly(self, task: Task, facts: Json) -> None:
        """Like `set`, for facts that come from another store. Their dates are not read again."""
        self.touched.add(task.id)
        for name, value in facts.items():
            if name not in _HAVE_EFFECTS:
                setattr(task, name, value)
            elif name == "state":
                self._set_state(task, value)
            elif name == "parent":
                self._set_parent(task, self.goal(value))
            elif name == "depends_on":
                self._set_prerequisites(task, tuple(value))
            elif name == "archived":
                self._count(task, -1)
                task.archived = value and not task.open
                self._count(task, 1)
            elif name == "cost":
                if value != task.cost:
                    self._roll_up(task, 0, 0, value - task.cost)
                task.cost = value
            else:
                setattr(task, name, value)
                self._inherit(task)

    def add_entry(self, task: Task, kind: EntryKind, agent: str | None = None, **body: Any) -> None:
        """Append a note (`text=`) or an attempt."""
        body = {name: value for name, value in body.items() if value not in (None, (), [])}
        added = self.added[task.id]
        self.restore_entry(task, Entry(self.number, len(added), kind, self.now, agent, body))

    def restore_entry(self, task: Task, entry: Entry) -> None:
        """Add an existing entry to a task, as an undo does."""
        self.added[task.id].append(entry)
        self.touched.add(task.id)
        self.totals.has_lifts |= entry.kind == "lifted"
        entries.add(self.db, [(task.id, entry)])

    def withdraw_entry(self, task: Task, entry: Entry) -> None:
        """Remove an entry from a task. The log still holds it."""
        self.withdrawn[task.id].append(entry)
        self.touched.add(task.id)
        entries.withdraw(self.db, task.id, entry)

    def put_record(self, name: str, body: Json | None) -> None:
        """Store data that belongs to no task, under a name such as "agent/ada". None removes it."""
        old = self.records[name][0] if name in self.records else entries.record(self.db, name)
        self.records[name] = (old, body)
        entries.put_record(self.db, name, body)
        if sprints.is_record(name):
            self.totals.has_sprints = bool(body or entries.records(self.db, sprints.KIND))

    def _dated(self, facts: Json) -> Json:
        """Replace a date such as "tomorrow" with the day that it means now, and fix the instant of `not_before`."""
        if self.undoes or ("due" not in facts and "not_before" not in facts):
            return facts
        zone, facts = self.settings.timezone, dict(facts)
        for name in ("due", "not_before"):
            if written := facts.get(name):
                facts[name] = understood_date(name, written, self.now, zone)
                if facts[name] != written:
                    self.understood.add(facts[name])
        if "not_before" in facts:
            facts["not_before_at"] = moments.start(facts["not_before"], zone) if facts["not_before"] else None
        return facts

    def _set_state(self, task: Task, state: State) -> None:
        blocked_children, was_satisfied = task.blocks_children, task.state in SATISFIED
        recount = task.state in CLOSED or state in CLOSED or task.archived  # all open states count the same
        if recount:
            self._count(task, -1)
        task.state = state
        if task.open:
            task.archived, task.merged_into = False, None
        if state != "done":
            task.approved_by = None
        if recount:
            self._count(task, 1)
        if task.blocks_children != blocked_children:
            self._inherit(*self.children(task))
        if step := was_satisfied - (state in SATISFIED):
            saved = self._saved_dependents(task)
            if len(saved) > waiters.FEW:
                self.waiters = self.waiters or waiters.Waiters(self.db)
                saved = self.waiters.move(saved, step, self.loaded)
            for dependent in self.dependents(task, saved):
                self._add_unmet(dependent, step)

    def _count(self, task: Task, sign: int) -> None:
        """Add a task's state to the counts that depend on it (`sign` 1), or subtract it (`sign` -1)."""
        self.totals.open_tasks += sign * task.open
        self._count_as_child(task, sign)
        if not task.children:
            self._count_as_leaf(task, sign)

    def _count_as_child(self, task: Task, sign: int) -> None:
        if parent := self.parent(task):
            parent.open_children += sign * task.open
            parent.done_children += sign * (task.state == "done")

    def _count_as_leaf(self, task: Task, sign: int) -> None:
        if not task.archived:
            self._roll_up(task, sign * (task.state != "cancelled"), sign * (task.state in SATISFIED), 0)

    def _roll_up(self, task: Task | None, leaves: int, done: int, cost: float) -> None:
        """Add these amounts to a task, its ancestors and the plan's totals."""
        self.totals.leaves += leaves
        self.totals.leaves_done += done
        while task:
            task.leaves += leaves
            task.leaves_done += done
            if cost:
                task.spent = round(task.spent + cost, 9)
                self._inherit(task)
            task = self.parent(task)

    def _set_parent(self, task: Task, parent: Task | None) -> None:
        self._count_subtree(task, -1)
        task.parent = parent.id if parent else None
        if parent:
            self.unsaved_children[parent.id].append(task.id)
        self._count_subtree(task, 1)
        self._inherit(task)

    def _count_subtree(self, task: Task, sign: int) -> None:
        self._count_as_child(task, sign)
        if parent := self.parent(task):
            had_children = parent.children > 0
            parent.children += sign
            if had_children != (parent.children > 0):
                self._count_as_leaf(parent, -sign)
        self._roll_up(parent, sign * task.leaves, sign * task.leaves_done, sign * task.spent)

    def _set_prerequisites(self, task: Task, ids: Sequence[int]) -> None:
        old, new = set(task.depends_on), set(ids)
        gained, lost = self.tasks(sorted(new - old)), self.tasks(sorted(old - new))
        task.depends_on = tuple(ids)
        for other in gained:
            self.unsaved_dependents[other.id].append(task.id)
        step = sum(t.state not in SATISFIED for t in gained) - sum(t.state not in SATISFIED for t in lost)
        self._add_unmet(task, step)

    def _add_unmet(self, task: Task, step: int) -> None:
        blocked_children = task.blocks_children
        task.unmet += step
        if task.blocks_children != blocked_children:
            self._inherit(*self.children(task))

    def _inherit(self, *tasks: Task) -> None:
        """Recompute what these tasks inherit from their parents, and go on down wherever a value changed."""
        pending = list(tasks)
        while pending:
            task = pending.pop()
            if task.inherit(self.parent(task)):
                pending += self.children(task)
