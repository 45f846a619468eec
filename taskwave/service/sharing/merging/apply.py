"""One pull's merge, inside one change of the store."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property

from taskwave.model.errors import TaskwaveError
from taskwave.model.status import CLOSED, NO_OPEN_CHILDREN
from taskwave.model.task import Json, Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors
from taskwave.service.core.gates.waits import unmet
from taskwave.service.core.sharing import lost_claims
from taskwave.service.sharing import apart
from taskwave.service.sharing.branch import checks, files
from taskwave.service.sharing.branch.reading import Documents, Incoming
from taskwave.service.sharing.local import Local, Own
from taskwave.service.sharing.merging import gates, notices, redactions, status, turns, twins, values, writing
from taskwave.service.sharing.merging import task as task_merge
from taskwave.service.sharing.merging.structure import Graph, Links
from taskwave.service.tasks import lifecycle
from taskwave.store.sharing import queries


class Merge:
    """Merges what has come in. `read_remote` gives the documents that the branch now has at some paths."""

    def __init__(
        self, edit: Edit, local: Local, incoming: Incoming, read_remote: Callable[[Sequence[str]], Documents]
    ) -> None:
        self.edit, self._local, self._read_remote = edit, local, read_remote
        self._base, self._theirs = incoming.base, incoming.theirs
        self._changed_here = local.changed_tasks()
        self._own = local.tasks(sorted(self._theirs.tasks))
        self._merged: dict[int, Json] = {}
        self._lost: dict[int, list[tuple[str, str]]] = {}
        self._missed_gates: dict[int, str] = {}
        self._is_first_pull = not edit.totals.shared

    def run(self) -> None:
        """Merge the tasks and the records, and repair what only the two sides together get wrong."""
        edit = self.edit
        self._require_named_tasks()
        for task_id, theirs in sorted(self._theirs.tasks.items()):
            self._merged[task_id] = self._merge_task(task_id, theirs) if task_id in self._own else theirs
        claimed = [copy(own.task) for own in self._own.values() if own.task.token]
        folded, only_here = self._fold_twins()
        edit.merged.update(self._merged)
        for task_id, document in self._merged.items():
            writing.write_facts(edit, task_id, self._own.get(task_id) or only_here.get(task_id), document)
        self._write_links()
        self._tell_of_twins(folded)
        for task_id, lost in self._lost.items():
            for name, value in lost:
                notices.tell_lost(edit, edit.task(task_id), name, value)
        self._enforce_gates()
        self._join_turns()
        self._keep_one_duplicate()
        self._reopen_parents()
        self._complete_parents()
        self._merge_records()
        for before in claimed:
            self._tell_if_claim_is_lost(before, edit.task(before.id))

    def differs_from_remote(self) -> bool:
        """After `run`: whether the store has something that the branch lacks."""
        names = self._local.changed_records()
        there = self._read_remote([files.record_path(name) for name in names]).records
        if any(not files.same(self._local.record(name), there.get(name)) for name in names):
            return True
        edit = self.edit
        compared = set(self._changed_here) | set(self._own)
        if edit.warnings or edit.completed:  # or else each new task is exactly as it arrived
            compared |= set(self._merged)
        if any(self._was_changed(task) for task in edit.loaded.values() if task.id not in self._merged):
            return True
        own = self._local.tasks(sorted(compared))
        return any(not files.same(each.document, self._remote.get(task_id)) for task_id, each in own.items())

    def _was_changed(self, task: Task) -> bool:
        before = self.edit.before(task)
        if before is None or self.edit.added.get(task.id):
            return True
        return files.task_document(before, ()) != files.task_document(task, ())

    @cached_property
    def _remote(self) -> dict[int, Json]:
        """The branch's documents of the tasks that either side has changed."""
        only_here = [files.task_path(task_id) for task_id in self._changed_here if task_id not in self._theirs.tasks]
        return self._read_remote(only_here).tasks | self._theirs.tasks

    def _require_named_tasks(self) -> None:
        arriving = self._theirs.tasks
        named = {other: task_id for task_id, document in arriving.items() for other in checks.named_tasks(document)}
        elsewhere = sorted(named.keys() - arriving.keys())
        for other in sorted(set(elsewhere) - queries.existing(self.edit.db, elsewhere)):
            raise checks.FaultyFileError(files.task_path(named[other]), f"names {label(other)}, which does not exist")

    def _merge_task(self, task_id: int, theirs: Json) -> Json:
        base, ours = self._base.tasks.get(task_id), self._own[task_id].document
        if ours["created_at"] != theirs["created_at"]:
            if base:
                raise checks.FaultyFileError(files.task_path(task_id), "now holds another task")
            cause = f"{label(task_id)} is one task here and another on the branch. Nothing was changed."
            raise TaskwaveError("conflict", cause, apart.HOW_TO_JOIN)
        if base:
            base, ours, theirs = redactions.apply(base, ours, theirs)
        merged = task_merge.merge(base, ours, theirs)
        self._lost[task_id] = merged.lost
        if why := gates.missed_gate(base or {}, ours, theirs, merged.document):
            self._missed_gates[task_id] = why
        return merged.document

    def _fold_twins(self) -> tuple[twins.Folded, dict[int, Own]]:
        """Fold what both sides have imported. Also returns the tasks that only this side has changed."""
        arrived = {task_id: document for task_id, document in self._merged.items() if task_id not in self._own}
        if not any("source_key" in document for document in arrived.values()):
            return twins.Folded(), {}
        only_here = self._local.tasks([task_id for task_id in self._changed_here if task_id not in self._merged])
        ours = {task_id: own.document for task_id, own in only_here.items()}
        pairs = twins.pairs({task_id: ours[task_id] for task_id in sorted(ours.keys() - self._remote.keys())}, arrived)
        folded = twins.fold(ours | self._merged, pairs, self.edit.now) if pairs else twins.Folded()
        self._merged |= folded.documents
        return folded, only_here

    def _tell_of_twins(self, folded: twins.Folded) -> None:
        """The notes go on tasks that the other clone has, so that it is warned too."""
        edit = self.edit
        if folded.spare:
            first = next(each for pair in folded.spare.items() for each in pair if each in self._theirs.tasks)
            what = "The spare copies were cancelled, and links to them now lead to those that stay"
            summary = f"Two clones imported the same items. {what}: {some(labels(sorted(folded.spare)))}."
            notices.tell(edit, edit.task(first), summary)
        for ours, theirs in folded.both_stay.items():
            if edit.task(ours).parent not in folded.both_stay:
                summary = f"Two clones imported it, and it differs from its copy {label(ours)}, so both stay."
                notices.tell(edit, edit.task(theirs), f"{summary} Merge or cancel one.")

    def _tell_if_claim_is_lost(self, before: Task, task: Task) -> None:
        if task.token == before.token:
            return
        if before.handed_in and (result := before.handed_in.get("result")):
            notices.tell(self.edit, task, "Its worker had handed in a result, which a note keeps.", result)
        if lost_claims.can_hand_in(self.edit, before):
            notices.tell_of_lost_claim(self.edit, task, before.holder)

    def _write_links(self) -> None:
        edit = self.edit
        wanted = {task_id: _links_of(document) for task_id, document in self._merged.items()}
        wanted = {each: links for each, links in wanted.items() if links != _links_now(edit.task(each))}
        if not wanted:
            return
        stored = {each: Links(parent, depends_on) for each, parent, depends_on in queries.structure(edit.db)}
        stored |= {task_id: _links_now(edit.task(task_id)) for task_id in self._merged}
        changed_here = set(self._changed_here)

        def remote(task_id: int) -> Links:
            changed = task_id in changed_here or task_id in self._merged
            return _links_of(self._remote.get(task_id, {})) if changed else stored[task_id]

        graph = Graph(stored | wanted, remote)
        graph.repair()
        wanted = {task_id: links for task_id, links in graph.links.items() if links != stored[task_id]}
        edit.merged.update(wanted)
        writing.write_links(edit, wanted, {task_id: len(list(graph.lineage(task_id))) for task_id in wanted})
        for repair in (*graph.moves_undone, *graph.waits_dropped):
            self._keep_as_related(edit.task(repair.task), edit.task(repair.other), repair.why)
        for repair in graph.waits_dropped:
            task, other = edit.task(repair.task), edit.task(repair.other)
            if unmet(other) and not task.contains(other):
                text = f"It no longer waits for {label(other.id)}, whose gates were not passed."
                edit.add_entry(task, "lifted", notices.AUTHOR, text=text, passed=[other.id])
                if task.open:
                    edit.set(task, review=True)
                    notices.tell(edit, task, f"It now needs a review, as it no longer waits for {label(other.id)}.")

    def _keep_as_related(self, task: Task, other: Task, why: str) -> None:
        if other is not task and other.id not in task.related:
            self.edit.set(task, related=(*task.related, other.id))
        notices.tell(self.edit, task, f"Together with another clone's changes, {why}. That became a related link.")

    def _enforce_gates(self) -> None:
        edit = self.edit
        for task_id, own in self._own.items():
            task, base = own.task, self._base.tasks.get(task_id, {})
            why = self._missed_gates.get(task_id)
            if task.approved_by and status.moved(base, self._merged[task_id]) and self._approver_worked_on(task):
                why = why or "it was approved by someone who worked on it"
            if why:
                summary = f"It was {task.state}, but {why}."
                state = "review" if task.state == "done" else "queued"
                edit.set(task, state=state, closed_at=None)
                notices.tell(edit, task, f"{summary} It is now in {'review' if state == 'review' else 'the queue'}.")
            if (
                task.open
                and not task.review
                and gates.lifted_by_an_author(base, own.document, self._theirs.tasks[task_id])
            ):
                edit.set(task, review=True)
                notices.tell(edit, task, "It now needs a review, as someone who worked on it has lifted its gate.")

    def _approver_worked_on(self, task: Task) -> bool:
        names = authors.of(self.edit, task, counting_this_change=True)
        for each in self.edit.subtree(task):
            names |= gates.workers(self._merged.get(each.id, {}))
        return not authors.plain([task.approved_by]).isdisjoint(names)

    def _join_turns(self) -> None:
        turns.cut_loops(self.edit, self.edit.tasks(list(self._merged)))
        for task_id, own in self._own.items():
            sides = (self._base.tasks.get(task_id, {}), own.document, self._theirs.tasks[task_id])
            base, ours, theirs = (side.get("next_turn") for side in sides)
            if ours and values.both_changed(base, ours, theirs):
                if theirs:
                    turns.join(self.edit, theirs, ours)
                else:
                    self.edit.set(own.task, next_turn=ours)

    def _keep_one_duplicate(self) -> None:
        """If each side has merged a task into the other, both are cancelled. Ours is taken back, so the work stays."""
        edit = self.edit
        if not any("merged_into" in document for document in self._theirs.tasks.values()):
            return
        for task in edit.tasks(self._changed_here):
            if task.state != "cancelled" or task.merged_into == self._remote.get(task.id, {}).get("merged_into"):
                continue
            line = [task]
            while (kept := edit.goal(line[-1].merged_into)) and kept not in line:
                line.append(kept)
            if kept is task:
                edit.merged.add(task.id)
                lifecycle.requeue(edit, task, "reopened")
                notices.tell(
                    edit, task, f"Two clones merged it and {label(line[1].id)} into each other. This one stays."
                )

    def _reopen_parents(self) -> None:
        """Only a task that is queued or parked may have an open child."""
        edit = self.edit
        for start in list(edit.loaded.values()):
            task: Task | None = start
            while task and task.open_children and task.state in (*CLOSED, *NO_OPEN_CHILDREN):
                child = next(each for each in edit.children(task) if each.open)
                summary = f"It was {task.state}, but its child {label(child.id)} is open. It is back in the queue."
                proofs = task.evidence if task.state in ("done", "review") else None
                notices.tell(edit, task, summary, f"Its proofs were: {task_merge.shown(proofs)}" if proofs else "")
                edit.merged.add(task.id)
                # Work that was sent to review by choice must still get one.
                edit.set(task, review=task.review or task.state == "review")
                lifecycle.requeue(edit, task, "reopened", lease_until=None, evidence=None if proofs else task.evidence)
                task = edit.parent(task)

    def _complete_parents(self) -> None:
        """Complete the parents whose last open children were closed, some here and some there."""
        edit = self.edit
        emptied = [task for task in edit.loaded.values() if _lost_last_open_child(edit, task)]
        for parent in emptied:
            for child in edit.children(parent):
                there = self._remote.get(child.id)
                if parent.open and there and files.fact(there, "state") not in CLOSED:
                    lifecycle.complete_parents(edit, child)
                    break

    def _merge_records(self) -> None:
        for name in sorted(self._base.records.keys() | self._theirs.records.keys()):
            base, theirs = self._base.records.get(name), self._theirs.records.get(name)
            ours = self._local.record(name)
            merged = values.value(base, ours, theirs)
            if values.both_changed(base, ours, theirs):
                merged = self._merge_record(name, base or {}, ours, theirs)
            if not files.same(merged, ours):
                self.edit.put_record(name, merged)
                if name.startswith("notice/") and merged and not (ours or self._is_first_pull):
                    notices.warn_of_notice(self.edit, merged)

    def _merge_record(self, name: str, base: Json, ours: Json | None, theirs: Json | None) -> Json | None:
        if ours is None or theirs is None:
            notices.tell_of_record(self.edit, name, "One clone changed it and another removed it. It stays.", None)
            return theirs if ours is None else ours

        def lost(path: tuple[str, ...], value: object) -> None:
            summary = f"Two clones changed its {'.'.join(path)}. The one that was pushed first holds."
            notices.tell_of_record(self.edit, name, summary, value)

        return values.keys(base, ours, theirs, lost, deep=True)


def _links_of(document: Json) -> Links:
    return Links(document.get("parent"), document.get("depends_on", []))


def _links_now(task: Task) -> Links:
    return Links(task.parent, list(task.depends_on))


def _lost_last_open_child(edit: Edit, task: Task) -> bool:
    if not task.open or not task.children or task.open_children:
        return False
    before = edit.before(task)
    return bool(before and before.open_children)
