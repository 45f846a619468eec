"""The part of a merge that involves other tasks: parents, links and states."""

from collections.abc import Callable, Iterable, Sequence

from taskwave.formats.cycles import closing_edges
from taskwave.formats.plan import Item, broken
from taskwave.formats.repair import closed_state
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import NESTING
from taskwave.model.status import CLOSED, SATISFIED
from taskwave.model.task import LINKS, Task
from taskwave.model.text import label
from taskwave.service.core.gates import authors, lifts
from taskwave.service.core.gates import rule as gates
from taskwave.service.tasks import lifecycle, links
from taskwave.service.transfer.bases import amend, digest, seen
from taskwave.service.transfer.identity import untouched
from taskwave.service.transfer.merge_fields import Merge, merged

# Iterates over items, and may report progress as it does.
Pace = Callable[[Sequence[Item]], Iterable[Item]]


def apply(merge: Merge, earlier: Sequence[Task] = (), pace: Pace = iter) -> tuple[Merge, list[Task]]:
    """Merge the whole plan. Returns the last pass, and those of the `earlier` tasks that have now left the file."""
    missing = _pass(merge, earlier, pace)
    # A later item may have closed or moved the task that caused a conflict, so try again until stable.
    for _ in range(NESTING):
        if not (conflicts := merge.conflicts.keys()):
            break
        merge = Merge(merge.edit, merge.plan, merge.origin, merge.tasks)
        _pass(merge, (), iter)
        if merge.conflicts.keys() == conflicts:
            break
    return merge, missing


def _pass(merge: Merge, earlier: Sequence[Task], pace: Pace) -> list[Task]:
    items = merge.plan.items
    for item in pace(items):
        merge.fields(item)
    # Remove links before the moves and add links after them, so that a removed link cannot block a move.
    waited = {item: merge.tasks[item].depends_on for item in merge.bases}
    wanted = {item: _drop_links(merge, item) for item in items}
    for item in pace(items):
        _place(merge, item)
    _add_prerequisites(merge, wanted)
    missing = _mark_missing(merge, earlier)
    if merge.bases:
        _close(merge)
        _keep_gated_links(merge, waited)
    merge.remember()
    return missing


def _drop_links(merge: Merge, item: Item) -> list[int]:
    """Merge the links, except for new prerequisites, which are returned."""
    task, base = merge.tasks[item], merge.bases.get(item, {})
    added: list[int] = []
    for name in LINKS:
        if not (getattr(item, name) or name in base):
            continue
        merge.next_bases[item][name] = theirs = [merge.tasks[other].id for other in getattr(item, name)]
        if theirs == base.get(name):
            continue
        ours = getattr(task, name)
        result = merged(ours, base.get(name, ()), theirs) if base else tuple(theirs)
        if name == "depends_on":
            present = set(ours)
            added = [other for other in result if other not in present]
            result = result[: len(result) - len(added)]
        if result != ours:
            merge.edit.set(task, None, **{name: result})
    return added


def _place(merge: Merge, item: Item) -> None:
    """Set a task's parent, and its state if it is new or reopened. Its parent must have been placed already."""
    edit, task, after = merge.edit, merge.tasks[item], merge.next_bases[item]
    parent = merge.tasks[item.parent] if item.parent else None
    after["parent"], after["state"] = parent and parent.id, item.state
    base = merge.bases.get(item)
    if base is None:
        state = _first_state(merge, item)
        if state != "queued":
            edit.set(task, state=state, closed_at=edit.now if state in CLOSED else None)
        if parent:
            _adopt(merge, item, parent)
        return
    if after["parent"] not in (base.get("parent"), task.parent):
        _move(merge, item, parent)
    if item.open and item.state != "review" and _takes_state(merge, item):
        if holder := _refusing(merge, edit.parent(task)):
            merge.conflict(item, "state", f"the file opens it, but {_why(merge, holder)}", "status: open")
        else:
            facts = {} if task.open else {"evidence": None, "attempts": 0, "rejections": 0}
            lifecycle.requeue(edit, task, "updated" if task.open else "reopened", lease_until=None, **facts)
            edit.set(task, state=item.state)
            _open_above(merge, task)


def _first_state(merge: Merge, item: Item) -> str:
    """The state of a new task. If it may be gated work under other words, it needs a review."""
    edit, task, old = merge.edit, merge.tasks[item], merge.doubts.get(item)
    if old is None or not (_is_gated(old) if old.open else old.review and item.open):
        return item.state
    edit.set(task, review=True)
    if item.state not in SATISFIED:
        return item.state
    edit.set(task, finished_by=edit.agent)
    return "review"


def _is_gated(task: Task) -> bool:
    return task.needs_wrap_up or task.state == "review"


def _has_own_gate(task: Task) -> bool:
    """Whether it has a gate that did not come from the file."""
    return task.review or bool(task.criteria and digest(task.criteria) != seen(task).get("criteria"))


def _adopt(merge: Merge, item: Item, parent: Task) -> None:
    """Put a new task under its parent. If that cannot take open work now, put it under the nearest task that can."""
    edit, task = merge.edit, merge.tasks[item]
    holder = _refusing(merge, parent) if task.open and merge.bases else None
    place = edit.parent(holder) if holder else parent
    if holder:
        why = f"{_why(merge, holder)}, so it stands beside that until a later import can move it"
        merge.conflict(item, "parent", why, f"parent: {label(parent.id)}")
        merge.next_bases[item]["parent"] = holder.parent
    if place:
        if place.path.count("/") > NESTING:
            raise broken(
                None,
                f"{item.where} would lie over {NESTING} levels deep.",
                "limit_exceeded",
                remedy="Move its goal up.",
            )
        edit.set(task, parent=place.id)
        if merge.bases or merge.doubts:
            _open_above(merge, task)


def _move(merge: Merge, item: Item, parent: Task | None) -> None:
    """Move a task to the parent that the file now gives it, or record a conflict."""
    edit, task = merge.edit, merge.tasks[item]
    previous, theirs = task.parent, f"parent: {label(parent.id) if parent else 'none'}"
    if previous != merge.bases[item].get("parent"):
        merge.conflict(item, "parent", "it was moved both here and in the file", theirs)
    elif holder := _refusing(merge, parent) if task.open else None:
        merge.conflict(item, "parent", f"the file moves it, but {_why(merge, holder)}", theirs)
    else:
        try:
            links.set_parent(edit, task, parent)
        except TaskwaveError as error:
            edit.set(task, parent=previous)
            fault = "make a cycle" if error.code == "cycle" else "nest too deep"
            merge.conflict(item, "parent", f"the file moves it, which would {fault} here", theirs)
        else:
            _open_above(merge, task)


def _refusing(merge: Merge, parent: Task | None) -> Task | None:
    """Return the highest of `parent` and its ancestors that cannot take open work from an import, if any.

    Such a task is claimed, is in review, or was cancelled or skipped in the store.
    """
    for task in [*merge.edit.ancestors(parent)[::-1], parent] if parent else ():
        dropped_here = task.state in ("cancelled", "skipped") and seen(task).get("state", task.state) != task.state
        if task.held(merge.edit.now) or task.state == "review" or dropped_here:
            return task
    return None


def _why(merge: Merge, holder: Task) -> str:
    status = merge.edit.status(holder)
    return f"{label(holder.id)}, above it, is {'in review' if status == 'review' else status} here"


def _open_above(merge: Merge, task: Task) -> None:
    """If the task is open, requeue its ancestors that are closed, failed, or active with an expired lease."""
    for above in merge.edit.ancestors(task) if task.open else ():
        if above.state in (*CLOSED, "failed"):
            lifecycle.requeue(merge.edit, above, "reopened", evidence=above.evidence if above.open else None)
            if above.id in merge.edit.original and not seen(above).get("group"):
                merge.edit.warnings.append(f"{label(above.id)} is open again, since {label(task.id)} is open under it")
        elif above.state == "active":  # its lease has run out
            lifecycle.requeue(merge.edit, above, "decomposed", lease_until=None)


def _takes_state(merge: Merge, item: Item) -> bool:
    """Whether to take the file's state, because only the file changed it. Records a conflict if both did."""
    task, base = merge.tasks[item], merge.bases[item].get("state", "queued")
    ours = "queued" if task.state == "active" and not task.held(merge.edit.now) else task.state
    if item.group or item.state in (base, ours):
        return False
    if ours == base:
        return True
    # "Open" does not contradict work in progress. Neither it nor "paused" contradicts work closed here meanwhile.
    closed_meanwhile = not task.open and base not in CLOSED and item.state in ("queued", "paused")
    if not (closed_meanwhile or (item.state == "queued" and task.open)):
        theirs = "open" if item.state == "queued" else item.state
        what = f"it is {theirs} in the file but {merge.edit.status(task)} here"
        merge.conflict(item, "state", what, f"status: {theirs}")
    return False


def _add_prerequisites(merge: Merge, wanted: dict[Item, list[int]]) -> None:
    edit = merge.edit
    closing = set()
    added = [(merge.tasks[item].id, other) for item, others in wanted.items() for other in others]
    # The file has no cycle of its own, but can close one with links that were made here.
    if added and merge.bases:
        near = list(dict.fromkeys([*merge.tasks.values(), *edit.tasks([other for _, other in added])]))
        known = set(near)
        for task in near:
            around = (*edit.prerequisites(task), *edit.children(task), edit.parent(task) or task)
            near += (fresh := [other for other in dict.fromkeys(around) if other not in known])
            known.update(fresh)
        present = [(task.id, other) for task in near for other in task.depends_on]
        closing = closing_edges({task.id: task.parent for task in near}, present + added)
    for item, others in wanted.items():
        task = merge.tasks[item]
        for other in others if closing else ():
            if (task.id, other) in closing:
                task.related = tuple(dict.fromkeys((*task.related, other)))
                merge.plan.repair(item, f"depends on {label(other)}, which closes a cycle here; it is a related link")
        if others:
            kept = [other for other in others if (task.id, other) not in closing] if closing else others
            edit.set(task, depends_on=[*task.depends_on, *kept])


def _keep_gated_links(merge: Merge, waited: dict[Item, tuple[int, ...]]) -> None:
    """Deleting or closing gated work in the file frees nothing, as long as its gate is not passed here."""
    present = set(merge.tasks.values())
    kept: dict[Item, list[int]] = {}
    for item, before in waited.items():
        task = merge.tasks[item]
        if before == task.depends_on or not task.open:
            continue
        for other in merge.edit.tasks(sorted(set(before) - set(task.depends_on))):
            gated = _is_gated(other) if other.open else other.state == "cancelled" and _has_own_gate(other)
            if gated and (other not in present or other.id in task.related):
                kept.setdefault(item, []).append(other.id)
                merge.edit.warnings.append(
                    f"{item.where}: {label(task.id)} still waits for {label(other.id)}, which has a gate to pass"
                )
    _add_prerequisites(merge, kept)


def _mark_missing(merge: Merge, earlier: Sequence[Task]) -> list[Task]:
    """Mark and return the tasks that have just left the file, and cancel those that it has deleted.

    A heading that has left the file is closed if nothing under it is open.
    """
    present, missing = set(merge.tasks.values()), []
    absent = sorted((task for task in earlier if task not in present), key=lambda task: -len(task.path))
    deleted = untouched(merge.edit, [task for task in absent if _is_deleted(merge, task)])
    for task in absent:
        if task in deleted and not task.open_children:
            _set_closed(merge, task, "cancelled")
            amend(task, deleted=True, state="cancelled")  # so that the line, if it comes back, reopens the task
        if not seen(task).get("gone"):
            amend(task, gone=True)
            if seen(task).get("group"):
                _close_group(merge, task)
            else:
                missing.append(task)
    return sorted(missing, key=lambda task: task.id)


def _is_deleted(merge: Merge, task: Task) -> bool:
    """Whether the file has deleted this open task. The file cannot delete one with a gate that was added here."""
    plan, base = merge.plan, seen(task)
    if not task.open or base.get("group") or base.get("deleted") or base.get("state") in CLOSED:
        return False
    if _has_own_gate(task):
        return False
    if (task.source or {}).get("id") in plan.deleted:
        return True
    return plan.complete and not base.get("gone") and not any(base["title"] in text for text in plan.missed_text)


def _close_group(merge: Merge, task: Task) -> None:
    edit = merge.edit
    if task.state == "queued" and not (task.open_children or task.needs_wrap_up):
        gates.reinstate(edit, task)
        if not task.review:
            # An empty heading counts as skipped, so that it strands nothing.
            _set_closed(merge, task, closed_state([child.state for child in edit.children(task)] or ["skipped"]))


def _set_closed(merge: Merge, task: Task, state: str) -> None:
    edit = merge.edit
    lifecycle.end_claim(edit, task, state)
    closed_at = None if state == "review" else edit.now
    edit.set(task, state, state=state, closed_at=closed_at, retry_at=None, question=None, stagnant=None)
    gates.note_dropped(edit, task)


def _take_closed_state(merge: Merge, item: Item) -> None:
    """Close a task as the file says, or send it to review. A mark in a file passes no gate."""
    edit, task = merge.edit, merge.tasks[item]
    if item.state == "skipped" and not gates.may_skip(edit, task):
        what = f"the file skips it, but whoever worked on it cannot pass over its {lifts.unmet(task)}"
        merge.conflict(item, "state", what, "status: skipped")
        return
    state = item.state
    if state == "done" and _needs_approval(merge, task):
        state = "review"
        edit.warnings.append(f"{item.where}: {label(task.id)} is done in the file, and waits for a review here")
        # A task in review is open, so it cannot be under one that takes no open work.
        if holder := _refusing(merge, edit.parent(task)):
            merge.conflict(item, "state", f"it needs a review, but {_why(merge, holder)}", "status: done")
            return
    if state != task.state:
        _set_closed(merge, task, state)
        _open_above(merge, task)


def _needs_approval(merge: Merge, task: Task) -> bool:
    """Whether a task that the file calls done must wait in review. Whoever imports the file is finishing it."""
    edit = merge.edit
    if task.state == "review":
        return task.needs_wrap_up or authors.caller_is_author(edit, task)
    edit.set(task, finished_by=edit.agent)
    gates.reinstate(edit, task)
    old = edit.before(task) or task
    return task.needs_wrap_up or not set(task.criteria).issuperset(old.criteria)


def _close(merge: Merge) -> None:
    """Close what the file closed, children first, and then the parents that this completes."""
    edit = merge.edit
    closed: list[Task] = []
    for item in reversed(merge.plan.items):
        task = merge.tasks[item]
        open_until_now = task.open
        if item.group:
            was = edit.before(task) if task.open else None
            if was is None or was.open_children or not was.open:
                _close_group(merge, task)
        elif item in merge.bases and (item.state == "review" or not item.open) and _takes_state(merge, item):
            holder = _refusing(merge, edit.parent(task)) if item.open else None
            if task.open_children or holder:
                why = _why(merge, holder) if holder else "it has open children here"
                merge.conflict(item, "state", f"it is {item.state} in the file, but {why}", f"status: {item.state}")
            else:
                _take_closed_state(merge, item)
        if open_until_now and not task.open and (old := edit.before(task)) and old.open:
            closed.append(task)
    for task in closed:
        lifecycle.complete_parents(edit, task)
