"""Folding a duplicate into the task that stays: the action `merge`. For merges in git, see `merges`."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from taskwave.model.advice import Advice, Call, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import Entry
from taskwave.model.status import PRIORITIES
from taskwave.model.task import Json, Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.gates.waits import Waits, unmet
from taskwave.service.sprints import scope as sprint_scope
from taskwave.service.tasks import batches, lifecycle
from taskwave.service.tasks.relinking import Relinking
from taskwave.service.tasks.update_arguments import Item, Update
from taskwave.store import entries, listing

T = TypeVar("T")

_JOINED = ("criteria", "files", "tags", "pinned")
_TAKEN_IF_MISSING = ("description", "estimate", "due", "assignee", "points")
_KEPT_AS_TEXT = ("checkpoint", "result", "repeat", "not_before", "budget")
_SOFT_LINKS = ("informed_by", "related")
_ALLOWED_BESIDE = frozenset({"id", "action", "into", "note", "token", "version", "agent"})


def check_alone(items: Sequence[Item]) -> None:
    """Raise if a call that merges does anything else.

    The gate rule sees only the end of a change. It would miss a gate that a merge brings and another edit lifts.
    """
    sources = {update.id for _, update in items}
    for name, update in items:
        with batches.item(name):
            others = [each for each in update.model_fields_set - _ALLOWED_BESIDE if getattr(update, each) is not False]
            if update.action != "merge" or others:
                cause = "A call that merges can change nothing else."
                raise TaskwaveError("invalid_input", cause, "Make the other edits in a call of their own.")
            if update.into in sources:
                cause = f"{label(update.into or 0)} cannot both be merged away and stay."
                raise TaskwaveError("invalid_input", cause, "Merge each duplicate straight into the task that stays.")


def merge(edit: Edit, update: Update) -> None:
    """Give a duplicate's links, children, gates and notes to the task that stays, and cancel the duplicate."""
    duplicate, kept = edit.task(update.id), edit.task(update.into or 0)
    _check_statuses(edit, duplicate, kept, update.token)
    _check_gates(edit, duplicate, kept)
    _move_fields(edit, duplicate, kept)
    _warn_of_lost_rules(edit, duplicate, kept)
    _move_entries(edit, duplicate, kept, update.note)
    sprint_scope.hand_over(edit, duplicate, kept)
    _move_links(edit, duplicate, kept)
    if duplicate.question:
        edit.warnings.append(f"The open question of {label(duplicate.id)} is now a note on {label(kept.id)}.")
    if (parent := edit.parent(duplicate)) and not parent.contains(kept):
        edit.warnings.append(f"{label(parent.id)} no longer waits for this work, as {label(kept.id)} is not under it.")
    edit.heirs[duplicate.id] = [kept]
    edit.set(duplicate, "merged", merged_into=kept.id, pinned=())
    if duplicate.open:
        lifecycle.close(edit, duplicate, "cancelled", "merged")


def _check_statuses(edit: Edit, duplicate: Task, kept: Task, token: int | None) -> None:
    name, kept_name = label(duplicate.id), label(kept.id)
    other_way = Advice("Merge the other way: ", Call("update_task", id=kept_name, action="merge", into=name), ".")
    for task in (duplicate, kept):
        if task.merged_into and not task.open:
            cause = f"{label(task.id)} is merged into {label(task.merged_into)} already."
            raise TaskwaveError("invalid_transition", cause, "Name that task in its place.")
    if duplicate.contains(kept):
        raise TaskwaveError("invalid_input", f"{kept_name} is under {name}.", other_way)
    if duplicate.state in ("done", "skipped"):
        remedy = other_way if kept.open and duplicate.state == "done" else "Leave it as it is, or reopen it first."
        raise TaskwaveError("invalid_transition", f"{name} is {duplicate.state}, so it cannot be merged away.", remedy)
    if kept.state in ("failed", "cancelled", "skipped"):
        raise lifecycle.wrong_status(edit, kept, "merge into it")
    if duplicate.held(edit.now) and token is None:
        raise lifecycle.already_claimed(duplicate, other_way)


def _check_gates(edit: Edit, duplicate: Task, kept: Task) -> None:
    """Work that is handed in cannot take on new gates. Work that has started cannot be made to wait for any."""
    name, kept_name = label(duplicate.id), label(kept.id)
    if kept.state in ("done", "review") and (unmet(duplicate) or duplicate.criteria):
        action = "reopen" if kept.state == "done" else "reject"
        first = Use("update_task", f"with action {action}", id=kept_name, action=action)
        raise TaskwaveError(
            "invalid_transition",
            f"{kept_name} was finished without the {unmet(duplicate) or 'criteria'} of {name}.",
            Advice("Put it back in the queue first: ", first, "."),
        )
    if kept.state == "review" or kept.token is not None:
        waits = Waits(edit)
        awaited = [task for task in waits.behind(waits.prerequisites(duplicate)) if task is not kept]
        if gated := waits.gated(awaited):
            raise TaskwaveError(
                "invalid_transition",
                f"{name} waits for the review or criteria of {some(labels(task.id for task in gated))}, "
                f"and {kept_name} was started without them.",
                "Merge them once that work is done.",
            )


def _joined(first: Iterable[T], second: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys((*first, *second)))


def _move_fields(edit: Edit, duplicate: Task, kept: Task) -> None:
    facts: Json = {name: _joined(getattr(kept, name), getattr(duplicate, name)) for name in _JOINED}
    for name in _TAKEN_IF_MISSING:
        if getattr(kept, name) is None:
            facts[name] = getattr(duplicate, name)
    if duplicate.own_priority < kept.own_priority:
        facts["priority"] = PRIORITIES[duplicate.own_priority]
    facts["metadata"] = {**(duplicate.metadata or {}), **(kept.metadata or {})} or None
    facts["review"] = kept.review or unmet(duplicate) == "review"
    if duplicate.open and kept.open and not (kept.repeat or kept.next_turn or duplicate.next_turn):
        facts["repeat"] = duplicate.repeat
    changed = {name: value for name, value in facts.items() if value != getattr(kept, name)}
    edit.set(kept, "took in", merged_from=_joined(kept.merged_from, [duplicate.id]), **changed)


def _warn_of_lost_rules(edit: Edit, duplicate: Task, kept: Task) -> None:
    """Say which of the duplicate's rules end with it. A limit does not move, as it could stop the task that stays."""
    if not duplicate.open:
        return
    name, kept_name = label(duplicate.id), label(kept.id)
    if duplicate.repeat and not duplicate.next_turn and (kept.repeat != duplicate.repeat or not kept.open):
        edit.warnings.append(f"{name} repeated ({duplicate.repeat}), and that ends here.")
    for field in ("not_before", "budget"):
        if getattr(duplicate, field) is not None and getattr(kept, field) is None and kept.open:
            edit.warnings.append(f"The {field} of {name} does not apply to {kept_name}. Set it there if it should.")


def _move_entries(edit: Edit, duplicate: Task, kept: Task, note: str | None) -> None:
    """Copy the notes and the lifted gates, with their writers. Text that has no place of its own becomes a note."""
    for entry in entries.of_tasks(edit.db, [duplicate.id])[duplicate.id]:
        if entry.kind != "attempt":
            # That someone removed the duplicate's review says nothing about the lifts on the task that stays.
            body = {name: value for name, value in entry.body.items() if name != "review"}
            edit.restore_entry(kept, Entry(edit.number, len(edit.added[kept.id]), *entry[2:5], body))
    description = duplicate.description if duplicate.description != kept.description else None
    texts = [f"Merged from {label(duplicate.id)}: {duplicate.title}", note, description]
    texts += [f"Its {name}: {text}" for name in _KEPT_AS_TEXT if (text := getattr(duplicate, name))]
    texts += [f"Its artifact: {artifact}" for artifact in duplicate.artifacts]
    edit.add_entry(kept, "note", edit.agent, text="\n".join(filter(None, texts)))


def _move_links(edit: Edit, duplicate: Task, kept: Task) -> None:
    """The duplicate keeps its own `depends_on`, from which the gate rule reads what its dependents waited for."""
    relinking = Relinking(edit)
    for child in edit.children(duplicate):
        relinking.want_parent(child, kept)
    for dependent in edit.dependents(duplicate):
        wanted = [kept if other is duplicate else other for other in edit.prerequisites(dependent)]
        relinking.want_prerequisites(dependent, (other for other in wanted if not other.contains(dependent)))
    if kept.open or duplicate.open_children:
        wanted = [*relinking.prerequisites(kept), *edit.prerequisites(duplicate)]
        relinking.want_prerequisites(kept, (other for other in wanted if not other.contains(kept)))
    relinking.apply()

    edit.tasks(listing.maybe_linked_to(edit.db, duplicate.id))
    for name in _SOFT_LINKS:
        edit.set(kept, None, **{name: _joined(getattr(kept, name), getattr(duplicate, name))})
        for task in list(edit.loaded.values()):
            if task is kept or (task is not duplicate and duplicate.id in getattr(task, name)):
                ids = (kept.id if other == duplicate.id else other for other in getattr(task, name))
                edit.set(task, None, **{name: _joined((other for other in ids if other != task.id), ())})
