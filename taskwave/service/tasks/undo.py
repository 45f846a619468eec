"""Undoing a change by appending its inverse."""

from collections import Counter
from collections.abc import Iterable

from taskwave.model import sprints
from taskwave.model.advice import REDACT, Advice, Use, sentences
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import NO_TASK, Change, Entry, Event
from taskwave.model.sharing import PULL, SHARE
from taskwave.model.status import ATTEMPTED, ENDED, PARKED, SATISFIED
from taskwave.model.task import NO_CLAIM, Json, Task, as_fact
from taskwave.model.text import clip, label, some
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.reports import task_views
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.types import UndoReply
from taskwave.service.tasks import held_work, lifecycle, links
from taskwave.store import log

# The call of a change that brought in another store's history. Nothing up to it can be undone.
RESTORE = "restore"
_TASKS_SHOWN = 5
_TEXT_FACTS = ("title", "description", "criteria", "checkpoint", "result", "evidence", "metadata")
_GATE_FACTS = frozenset({"review", "criteria", "evidence"})


async def undo(project: Project, number: int, *, agent: str | None = None, why: str | None = None) -> UndoReply:
    """Reverse the change with this number, as a new change. Tasks that it created become cancelled.

    It is refused if a later change builds on it, or if it is already undone or part of a restore.
    """
    return await project.write("undo", lambda edit: _Undo(edit, number).run(), agent=agent, why=why)


def _took_entry(later: Event, event: Event) -> bool:
    """Whether a later event, such as a pull's, removed an entry that `event` added."""
    return any(entry in event.new.get("entries", ()) for entry in (later.old or {}).get("entries", ()))


def _wrote_text(event: Event) -> bool:
    entries = map(Entry._make, event.new.get("entries", ()))
    return any(map(event.new.get, _TEXT_FACTS)) or any(entry.kind not in ("attempt", "lifted") for entry in entries)


class _Undo:
    """The undo of one change, within one edit."""

    def __init__(self, edit: Edit, number: int) -> None:
        self.edit, self.number = edit, number
        change = log.changes(edit.db, [number]).get(number)
        if change is None:
            latest = f"the latest is {edit.totals.change}" if edit.totals.change else "the plan is empty"
            raise TaskwaveError(
                "not_found", f"There is no change {number}: {latest}.", "Each write's reply gives its change."
            )
        self.change: Change = change
        self.events = log.events_of(edit.db, number)
        self.created = {event.task for event in self.events if event.old is None}

        # A later change and its undo cancel out. Going from newest to oldest, ignore an undo that was itself undone.
        self.undone_by: dict[int, int] = {}
        self.cancelled: set[int] = set()
        for later in log.undos_after(edit.db, number):
            self.cancelled.add(later.number)
            if later.number not in self.undone_by and later.undoes:
                self.undone_by[later.undoes] = later.number
        self.cancelled |= self.undone_by.keys()

    def run(self) -> UndoReply:
        """Check that the change can be undone, reverse it, and build the reply."""
        edit, number = self.edit, self.number
        if number in self.undone_by:
            again = self.undone_by[number]
            remedy = Advice("To have it back, ", Use("undo", f"change {again}", change=again), ".")
            raise TaskwaveError("conflict", f"Change {number} is undone already.", remedy)
        if log.has_call(edit.db, RESTORE, number):
            raise TaskwaveError(
                "conflict",
                f"Change {number} is part of a restore, which cannot be undone.",
                "Cancel or edit its tasks.",
            )
        if self.change.call in (PULL, SHARE):
            cause = f"Change {number} is a {self.change.call}, which cannot be undone: other clones build on it."
            raise TaskwaveError("conflict", cause, "Cancel or edit its tasks.")
        if not any(event.bumps_version for event in self.events):
            raise TaskwaveError(
                "invalid_input", f"Change {number} changed nothing that could be undone.", "Pick another."
            )
        edit.tasks([event.task for event in self.events if event.task != NO_TASK])
        self._refuse(later for event in self.events for later in self._touched_since(event))

        edit.undoes, edit.numbered = number, True
        self._invert()
        self._check_reliance()
        for task in [edit.task(event.task) for event in self.events if event.task != NO_TASK]:
            old = edit.before(task)
            if old and old.open and not task.open:
                lifecycle.complete_parents(edit, task)
        self._swap_receipt()
        text_kept = None
        if self.change.why or any(map(_wrote_text, self.events)):
            text_kept = Advice("Its text remains in history and exports. ", REDACT)
        touched = edit.tasks([event.task for event in self.events if event.task != NO_TASK])
        shown = [task_views.stub(edit, task) | {"title": clip(task.title, 80)} for task in touched[:_TASKS_SHOWN]]
        save(edit)
        held_work.warn_of_new_waits(edit)
        held_work.tell_of_freed(edit)
        others = effects(edit)
        return {
            "undone": number,
            "call": self.change.call,
            "task_count": len(touched),
            "tasks": shown,
            "text_kept": text_kept,
            "unblocked": others["unblocked"],
            "stranded": others["stranded"],
            "completed": others["completed"],
        }

    def _swap_receipt(self) -> None:
        """An undone call can be made again. If it is brought back, a repeat gets its first reply once more."""
        first, in_force = self.change, False
        while first.undoes:
            first, in_force = log.changes(self.edit.db, [first.undoes])[first.undoes], not in_force
        (log.restore_receipt if in_force else log.shelve_receipt)(self.edit.db, first.number)

    def _later(self, task: int) -> list[Event]:
        """A task's events after the change, without those that have been undone."""
        if task != NO_TASK and self.edit.task(task).changed <= self.number:
            return []
        return [event for event in log.history(self.edit.db, task, self.number) if event.change not in self.cancelled]

    def _touched_since(self, event: Event) -> list[Event]:
        """The later events that set the same fields as this one, or that rely on the task it created."""
        later = self._later(event.task)
        if event.old is not None:
            fields = event.new.keys() - {"entries"} - (set() if "token" in event.new else {"lease_until"})
            if any(map(sprints.is_record, fields)):  # only one sprint runs, and a task is in only one
                fields |= {name for other in later for name in other.new if sprints.is_record(name)}
            # A task was closed under the gates that it had then, so neither can be taken back without the other.
            if fields & _GATE_FACTS and event.task != NO_TASK and self.edit.task(event.task).state in SATISFIED:
                fields.add("state")
            if event.old.get("state") in SATISFIED:
                fields |= _GATE_FACTS
                task = self.edit.task(event.task)
                if task.review or task.criteria:
                    fields |= {"title", "description"}  # an approval or a proof is about the task as it was written
            return [other for other in later if not fields.isdisjoint(other.new) or _took_entry(other, event)]
        task = self.edit.task(event.task)
        # Whatever was attached to a new task afterwards relies on it.
        for field, others in (
            ("parent", self.edit.children(task)),
            ("depends_on", self.edit.dependents(task)),
        ):
            attached = (other for other in others if other.id not in self.created)
            later += [found for other in attached for found in self._later(other.id) if field in found.new]
        return later

    def _refuse(self, events: Iterable[Event]) -> None:
        """Raise a conflict that names these later events. Do nothing if there are none."""
        first = {event.change: event for event in events}
        if first:
            numbers = sorted(first, reverse=True)
            named = some(
                [f"{n} ({label(first[n].task) + ' ' if first[n].task else ''}{first[n].what})" for n in numbers]
            )
            remedy = "Undo those first, in that order, or make the edit with "
            if any(change.call == PULL for change in log.changes(self.edit.db, numbers).values()):
                remedy = "That work came with a pull, which cannot be undone. Make the edit with "
            raise TaskwaveError(
                "conflict",
                f"Change {self.number} cannot be undone, because later changes build on it: {named}.",
                Advice(remedy, Use("update_task"), "."),
                changes=numbers,
            )

    def _invert(self) -> None:
        """Put back the old value of everything that the change set."""
        edit = self.edit
        edits = []
        for event in self.events:
            if event.task == NO_TASK:
                for name, body in (event.old or {}).items():
                    edit.put_record(name, body)
            elif event.old is None:
                facts = {"state": "cancelled", "closed_at": edit.now, "source_key": None, "question": None}
                edit.set(edit.task(event.task), "undone", **facts, **NO_CLAIM)
            else:
                edits.append((edit.task(event.task), event.old))
                self._invert_facts(edit.task(event.task), event.old, event.new)
        # If you undo a decomposition, the parent becomes an ordinary task again.
        made_under = Counter(task.parent for task in edit.tasks(sorted(self.created)))
        for parent in edit.tasks(sorted(each for each in made_under if each and each not in self.created)):
            if made_under[parent.id] == parent.children:
                for child in edit.children(parent):
                    edit.set(child, parent=None)
        self._relink(edits)

    def _invert_facts(self, task: Task, old: Json, new: Json) -> None:
        """Restore one task's facts and entries, apart from its parent and prerequisites."""
        edit = self.edit
        facts = {n: as_fact(v) for n, v in old.items() if n not in ("entries", "parent", "depends_on", *NO_CLAIM)}
        # A claim is never restored: a task that was active goes back to the queue.
        if "token" in old or facts.get("state") in ENDED:
            facts |= NO_CLAIM
        if facts.get("state", task.state) == "active" and ("state" in old or "token" in old):
            facts["state"] = "queued"
        if "state" in facts:
            facts["lease_until"] = None
        edit.set(task, "undone", **facts)
        for entry in new.get("entries", ()):
            edit.withdraw_entry(task, Entry(*entry))
        for entry in old.get("entries", ()):
            edit.restore_entry(task, Entry(*entry))

    def _relink(self, edits: list[tuple[Task, Json]]) -> None:
        """Restore parents and prerequisites. Links are removed first, so only the end result can be a cycle."""
        edit = self.edit
        for task, old in edits:
            if "depends_on" in old:
                edit.set(task, depends_on=[other for other in task.depends_on if other in old["depends_on"]])
            if "parent" in old:
                edit.set(task, parent=None)
        try:
            for task, old in edits:
                if "parent" in old:
                    links.set_parent(edit, task, edit.goal(old["parent"]))
            for task, old in edits:
                if "depends_on" in old:
                    links.set_prerequisites(edit, task, edit.tasks(old["depends_on"]))
        except TaskwaveError as error:
            involved = [int(name[3:]) for name in error.details.get("path", ())]
            self._refuse(e for i in involved for e in self._later(i) if {"parent", "depends_on"} & e.new.keys())
            cause = sentences([f"Change {self.number} cannot be undone.", error.cause])
            raise TaskwaveError("conflict", cause, error.remedy) from None

    def _since_claim(self, task: Task) -> list[Event]:
        """The later moves of a task, if one of them is a claim."""
        moves = [event for event in self._later(task.id) if "state" in event.new]
        return moves if any(event.new.get("token") for event in moves) else []

    def _check_reliance(self) -> None:
        """Refuse if a task that has been started or closed would now wait for something again."""
        edit = self.edit
        for task in list(edit.loaded.values()):
            old = edit.before(task)
            if old is None:
                continue
            lost = task.unmet > old.unmet or task.blocked > old.blocked or task.open_children > old.open_children
            if lost and task.state in PARKED:
                self._refuse(self._since_claim(task))
            if lost and (task.state in ATTEMPTED or task.token is not None):
                self._refuse(event for event in self._later(task.id) if "state" in event.new)
            if task.open_children and (not task.open or task.state in ATTEMPTED):
                family = (task, *(child for child in edit.children(task) if child.open))
                self._refuse(
                    e
                    for each in family
                    for e in self._later(each.id)
                    if e.old is None or {"state", "parent"} & e.new.keys()
                )
                raise TaskwaveError(
                    "conflict",
                    f"Undoing change {self.number} would leave {label(task.id)} {task.state} over an open child.",
                    Advice("Make the edit with ", Use("update_task", id=label(task.id)), " instead."),
                )
