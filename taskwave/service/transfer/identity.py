"""Decide which task each item of a file is.

One rule: work that was begun or closed goes to a line only if the match is sure. In doubt the line gets a new task.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from taskwave.formats.matching import Sighting, match
from taskwave.formats.plan import Item, Plan
from taskwave.formats.titles import reworded
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import CLOSED
from taskwave.model.task import Task
from taskwave.model.text import one_line, printable
from taskwave.service.core.edit import Edit
from taskwave.service.transfer.bases import amend, digest, seen, sight_items, sight_tasks
from taskwave.service.transfer.import_origin import Origin, file_of
from taskwave.store import entries, log


@dataclass(slots=True)
class Identities:
    """The items that have a task already, and those that only may be an earlier task."""

    tasks: dict[Item, Task] = field(default_factory=dict)
    doubts: dict[Item, Task] = field(default_factory=dict)


def untouched(edit: Edit, tasks: Sequence[Task]) -> set[Task]:
    """Those of these tasks that nobody has begun or closed. One that an import cancelled as deleted is among them."""
    waiting = [
        task
        for task in tasks
        if (task.state in ("queued", "paused") or (task.state == "cancelled" and seen(task).get("deleted")))
        and not (task.token or task.checkpoint or task.cost or task.done_children)
    ]
    history = entries.of_tasks(edit.db, [task.id for task in waiting])
    return {task for task in waiting if not any(entry.kind == "attempt" for entry in history[task.id])}


def identify(edit: Edit, plan: Plan, origin: Origin) -> Identities:
    """Find the task of each item that was imported before, or that this store exported."""
    found = Identities()
    if origin.tasks:
        origin.copies.recall(plan)
        _match(edit, plan, origin, found)
        for item, task in found.tasks.items():
            if not origin.copies.had(task):
                _assume_base(edit, item, task)
    found.tasks |= _claim_exported(edit, plan, found)
    return found


def _match(edit: Edit, plan: Plan, origin: Origin, found: Identities) -> None:
    old, new = sight_tasks(origin.tasks, origin.copies.elsewhere), sight_items(plan.items)
    matches = match(list(old), list(new), lasting_ids=plan.lasting_ids, ids_per_goal=plan.format == "taskmaster")
    guesses: list[tuple[Sighting, Sighting]] = []
    for now, (was, sure) in matches.items():
        task = old[was]
        other_wording = not plan.lasting_ids and now.title != task.title and origin.copies.retitled_elsewhere(task)
        if sure and not other_wording:
            found.tasks[new[now]] = task
        elif origin.copies.had(task) or _is_similar(was, now):
            guesses.append((was, now))

    free = untouched(edit, [old[was] for was, _ in guesses])
    headings = []
    for was, now in guesses:
        task, item = old[was], new[now]
        if was.group and now.group:
            headings.append((was, now))
        elif task in free or _has_nothing_to_gain(was, now, task):
            found.tasks[item] = task
        else:
            found.doubts[item] = task
    # A heading does no work itself. But one with a wholly new name must not take over the work done under the old.
    above_doubts = {above for task in found.doubts.values() for above in task.ancestors}
    for was, now in headings:
        task = old[was]
        holds_work = task.id in above_doubts or (not task.open and now.state not in CLOSED)
        if task.needs_wrap_up or task.budget is not None or _is_similar(was, now) or not holds_work:
            found.tasks[new[now]] = task
    found.tasks = {item: found.tasks[item] for item in plan.items if item in found.tasks}


def _is_similar(was: Sighting, now: Sighting) -> bool:
    return was.name == now.name or reworded(was.title, now.title)


def _has_nothing_to_gain(was: Sighting, now: Sighting, task: Task) -> bool:
    """Whether the line is closed like the task already, and gets no result that was written for other words."""
    if task.open or now.state != task.state:
        return False
    return was.name == now.name or (reworded(was.title, now.title) and not (task.result or task.evidence))


def _assume_base(edit: Edit, item: Item, task: Task) -> None:
    """This copy may never have had the line. Then an empty box reopens nothing, and a tick may be old."""
    was_closed = seen(task).get("state") in CLOSED
    if item.group or was_closed != item.open or (was_closed and seen(task).get("deleted")):
        return
    if item.open or (task.open and any(event.what == "reopened" for event in log.history(edit.db, task.id))):
        amend(task, state=item.state)


def _claim_exported(edit: Edit, plan: Plan, known: Identities) -> dict[Item, Task]:
    """If the plan is a Markdown export of this store, map its items to the tasks that their ids name.

    Each such task gets the file's content as its merge base. Raises if one was imported from another file.
    """
    marked = {
        item: int(item.id[3:])
        for item in plan.items
        if item.id and item.exported and item not in known.tasks and item not in known.doubts
    }
    by_id = {task.id: task for task in edit.existing(marked.values())}
    existing = {item: by_id[number] for item, number in marked.items() if number in by_id}
    named: dict[Item, Task] = {}
    for item, task in existing.items():
        parent_is_foreign = item.parent in marked and item.parent not in named and task.parent == marked[item.parent]
        if not parent_is_foreign and _was_called(edit, task, item.title):
            named[item] = task
    if 2 * len(named) <= len(marked):
        return {}  # another store's export, whose ids mean nothing here
    # A copied line is a new task. So is a line whose import was undone: its task has a source but no source key.
    taken = set(known.tasks.values())
    free = {task: item for item, task in reversed(named.items()) if task not in taken}
    found = {item: task for task, item in free.items() if task.source_key or not task.source}
    for item, task in found.items():
        if task.source_key:
            origin = task.source_key.rpartition("#")[0]
            raise TaskwaveError(
                "conflict",
                f"{item.where} is an export of a task that this store imported from {file_of(origin) or origin}, "
                "and a task follows one file only.",
                "Import or sync that plan, or export other work with --goal.",
            )
        parent = item.parent and (found.get(item.parent) or known.tasks.get(item.parent))
        base = {"title": item.title, "description": digest(item.description), "parent": parent and parent.id}
        task.source = {"seen": base}
    return found


def _was_called(edit: Edit, task: Task, title: str) -> bool:
    """Whether the task ever had this title. Another store gives the same id to other work."""
    if printable(one_line(task.title)) == title:
        return True
    titles = (event.new.get("title") for event in log.history(edit.db, task.id))
    return any(printable(one_line(each)) == title for each in titles if each)
