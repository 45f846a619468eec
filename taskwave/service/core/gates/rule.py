"""The gate rule, which every change must pass, and the steps that let a write stay within it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import starmap
from operator import attrgetter, itemgetter

from taskwave.model.advice import Advice, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import Entry
from taskwave.model.status import SATISFIED
from taskwave.model.task import FIELDS, Json, Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates import authors, lifts
from taskwave.service.core.gates.waits import Waits
from taskwave.store import authorship, log

# The step in a task's history that says that it was made as the next turn of another.
REPEATED = "repeated"

_GATES_AND_LINKS = ("review", "criteria", "parent", "depends_on")
_gates_and_links = attrgetter(*_GATES_AND_LINKS)
_WATCHED = ("state", *_GATES_AND_LINKS)
_watched_now = attrgetter(*_WATCHED)
_watched_before = itemgetter(*map(FIELDS.index, _WATCHED))


def enforce(edit: Edit) -> None:
    """Raise if the change takes the caller's own work around a gate. Record the gates that it lifts for others."""
    changed = list(_changed(edit))
    if edit.undoes or not all(starmap(_is_plain_step, changed)):
        _check_lifts(edit, changed)
    for old, task in changed:
        # An undo brings back a task that was done before. `undo` refuses if its gates have changed since.
        if task.state == "done" and old.state not in ("done", "review") and not edit.undoes:
            _require_passed(edit, task)


def _is_plain_step(old: Task, task: Task) -> bool:
    """Whether work only started, ended or was parked, with the same gates and links. That can lift nothing."""
    if old.state not in ("queued", "active") or task.state in ("skipped", "cancelled"):
        return False
    return _gates_and_links(old) == _gates_and_links(task)


def _check_lifts(edit: Edit, changed: Sequence[tuple[Task, Task]]) -> None:
    waits = Waits(edit)
    found = [lift for old, task in changed for lift in lifts.find(edit, waits, old, task)]
    if _undoes_own_change(edit):
        # This returns to a state that others had left. A skip is the exception: it may be the caller's own.
        found = [lift for lift in found if lift.task.state == "skipped"]
    else:
        _show_given_up(edit, changed)
    by_work = {lift.work: lift for lift in reversed(found)}
    if authors.caller_is_author(edit, *by_work):
        raise _refusal(edit, next(lift for work, lift in by_work.items() if authors.caller_is_author(edit, work)))
    for lift in found:
        if lift.record:
            _record(edit, lift.task, lift.record, lift.facts)
    _show_going_ahead(edit, found)
    for old, task in changed:
        _note_if_dropped(edit, task)
        if task.open and (old.state == "cancelled" or (edit.undoes and old.review)):
            reinstate(edit, task, ending=False)


def _changed(edit: Edit) -> Iterator[tuple[Task, Task]]:
    """The tasks whose state, gates or links differ, each as it was and as it is. New tasks are nobody's work yet."""
    for task_id, original in edit.original.items():
        if _watched_before(original) != _watched_now(task := edit.loaded[task_id]) and task_id not in edit.merged:
            yield edit.before(task) or task, task


def _undoes_own_change(edit: Edit) -> bool:
    if edit.undoes is None:
        return False
    return bool(authors.plain([log.changes(edit.db, [edit.undoes])[edit.undoes].agent]) & authors.plain([edit.agent]))


def _refusal(edit: Edit, lift: lifts.Lift) -> TaskwaveError:
    old, name = edit.before(lift.work) or lift.work, label(lift.work.id)
    remedy: str = "Another agent or a person must."
    if lift.instead:
        remedy += f" {lift.instead}"
    elif old.state == "review":
        remedy += " Leave it in review, and tell your user that it waits."
    elif old.state in ("queued", "active"):
        ask = Use("update_task", "with action ask", id=name, action="ask")
        remedy = Advice(remedy, " Do the work as it is written, or say what is wrong with it: ", ask, ".")
    elif old.open:
        remedy += " Tell your user what is wrong with it."
    return TaskwaveError(
        "conflict" if edit.undoes else "invalid_transition",
        f"{edit.agent or 'The holder of this token'} worked on {name} and cannot {lift.attempt}.",
        remedy,
    )


def _require_passed(edit: Edit, task: Task) -> None:
    if task.review or task.unproven or lifted_by_an_author(edit, task, ending=True):
        finish = Use("finish_task", "with outcome review", id=label(task.id), outcome="review")
        raise TaskwaveError(
            "criteria_unmet" if task.unproven else "invalid_transition",
            f"{label(task.id)} cannot become done without {'proofs' if task.unproven else 'a review'}.",
            Advice("Have someone else judge it: ", finish, "."),
        )


def _record(edit: Edit, task: Task, text: str, facts: Json) -> None:
    if not any((entry.agent, entry.body.get("text")) == (edit.agent, text) for entry in edit.added.get(task.id, ())):
        edit.add_entry(task, "lifted", edit.agent, text=text, **facts)


def _show_going_ahead(edit: Edit, found: Sequence[lifts.Lift]) -> None:
    """Record on each task which gated work it has stopped waiting for."""
    passed: defaultdict[Task, set[int]] = defaultdict(set)
    for lift in found:
        for waiter in lift.waiters:
            passed[waiter].add(lift.work.id)
    for waiter, gated in passed.items():
        ids = sorted(gated)
        in_review = len(ids) == 1 and edit.task(ids[0]).state == "review"
        why = "which was in review" if in_review else "whose gates were not passed"
        _record(edit, waiter, f"It no longer waits for {some(labels(ids))}, {why}.", {"passed": ids})
    if passed:
        names = some(labels(sorted(set[int]().union(*passed.values()))))
        waiters = some(labels(task.id for task in passed))
        edit.warnings.append(f"The review or criteria of {names} no longer hold back {waiters}.")


def _show_given_up(edit: Edit, changed: Sequence[tuple[Task, Task]]) -> None:
    """Record on its ancestors that gated work was skipped or cancelled. For its authors, see `_note_if_dropped`."""
    for state in ("skipped", "cancelled"):
        closed = [(old, task) for old, task in changed if old.open and task.state == state and lifts.unmet(old)]
        given_up: list[int] = []
        missing: defaultdict[Task, list[int]] = defaultdict(list)
        for old, task in closed:
            if not (lifts.replaced_in_place(edit, task) or authors.caller_is_author(edit, task)):
                if not lifts.handed_on(edit, task):
                    given_up.append(task.id)
                for above in edit.tasks(old.ancestors):
                    missing[above].append(task.id)
        for above, ids in missing.items():
            _record(edit, above, f"{state.capitalize()} {some(labels(sorted(ids)))}, whose gates were not passed.", {})
        if given_up:
            edit.warnings.append(
                f"{state.capitalize()} without the review or criteria that it needed: {some(labels(sorted(given_up)))}."
            )


# Lifts that are allowed when they are made, but do not count in favour of whoever made them


def note_dropped(edit: Edit, top: Task) -> None:
    """After a cancel, and before any parent completes: note the gates that the caller dropped with its own work."""
    for task in edit.subtree(top) if top.state == "cancelled" else ():
        _note_if_dropped(edit, task)


def _note_if_dropped(edit: Edit, task: Task) -> None:
    """An author may give up gated work. The parent that needed it is then not done at that author's word."""
    old = edit.before(task) if task.state == "cancelled" else None
    if not (old and old.open and (gate := lifts.unmet(old))) or lifts.replaced_in_place(edit, task):
        return
    if task.parent is None or not authors.caller_is_author(edit, task):
        return
    # Ancestors that are cancelled with it get the record too, because they may be reopened without it.
    for above in edit.ancestors(task):
        _record(edit, above, f"Cancelled its own work on {label(task.id)} without its {gate}.", {"dropped": task.id})
        if above.open:
            _require_review(edit, above, f"{label(task.id)} was cancelled by an agent that worked on it")
        if above.state != "cancelled":
            return


def lifted_by_an_author(edit: Edit, task: Task, *, ending: bool) -> bool:
    """Whether a gate of this task was lifted by someone who has worked on it, before the lift or after.

    A cut link counts only when the task is `ending`, because the gated work may still be finished first.
    That is settled once someone else removes the task's review.
    """
    if task.id not in edit.original or not edit.totals.has_lifts:
        return False
    records = authorship.lifts(edit.db, task.id)
    workers = authors.of(edit, task, counting_this_change=True) if records else set()
    for entry in reversed(records):
        if "dropped" in entry.body:
            if edit.task(entry.body["dropped"]).state == "cancelled":
                return True
        elif "passed" in entry.body:
            if ending and _went_ahead(edit, entry, workers):
                return True
        elif authors.plain([entry.agent]) & workers:
            if "gate" in entry.body and not _was_drafting(edit, entry, entry.body["gate"]):
                return True
        elif entry.body.get("review"):
            return False
    return False


def _went_ahead(edit: Edit, entry: Entry, workers: set[str]) -> bool:
    """Whether a cut link led to work that is still unfinished, and whoever cut it has worked on either side."""
    lifter = authors.plain([entry.agent])
    for gated in edit.tasks(entry.body["passed"]):
        if gated.state in SATISFIED or _was_drafting(edit, entry, gated.id):
            continue
        if lifter & (workers | authors.of(edit, gated, counting_this_change=True)):
            return True
    return False


def _was_drafting(edit: Edit, entry: Entry, gated: int) -> bool:
    """Whether the lift only took back a gate that the same agent had made up."""
    family = authors.with_duplicates(edit, [edit.task(gated)])
    events = [event for task in family for event in log.history(edit.db, task.id)]
    if events and events[0].what == REPEATED and _sets_a_gate(events[0].new):
        return False  # whoever finished the turn before did not write its gates
    numbers = [event.change for event in events if event.change < entry.change and _sets_a_gate(event.new)]
    lifter = authors.plain([entry.agent])
    return all(authors.plain([change.agent]) == lifter for change in log.changes(edit.db, numbers).values())


def _sets_a_gate(facts: Json) -> bool:
    return bool(facts.get("review") or facts.get("criteria"))


def reinstate(edit: Edit, task: Task, *, ending: bool = True) -> None:
    """As work on a task starts or ends: it and its ancestors get a review where an author has lifted a gate."""
    if not edit.totals.has_lifts:
        return
    for each in edit.tasks(authorship.with_lifts(edit.db, [*task.ancestors, task.id])):
        if not each.review and lifted_by_an_author(edit, each, ending=ending and each is task):
            _require_review(edit, each, "an agent had lifted a gate and then did the work")


def _require_review(edit: Edit, task: Task, cause: str) -> None:
    if not task.review:
        edit.set(task, review=True)
        edit.warnings.append(f"{label(task.id)} now needs someone else's review, because {cause}.")


def hand_on(edit: Edit, old: Task, heirs: Sequence[Task]) -> None:
    """Let `heirs` take the place of a task. If it is the caller's work, the last of them gets its gates."""
    edit.heirs[old.id] = list(heirs)
    if heirs and lifts.unmet(old) and not lifts.handed_on(edit, old) and authors.caller_is_author(edit, old):
        last = heirs[-1]
        review = last.review or lifts.unmet(old) == "review"
        edit.set(last, review=review, criteria=tuple(dict.fromkeys((*last.criteria, *old.criteria))))
        edit.set(last, finished_by=edit.agent)  # makes the caller an author of this step too
        edit.warnings.append(f"{label(last.id)} keeps the {lifts.unmet(old)} of {label(old.id)}, which it replaces.")


def may_skip(edit: Edit, top: Task) -> bool:
    """Whether the caller may skip a task with its open descendants."""
    gated = (task for task in edit.subtree(top, open_only=True) if lifts.unmet(task))
    return not authors.caller_is_author(edit, *(task for task in gated if not lifts.handed_on(edit, task)))
