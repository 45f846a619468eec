"""Recognise a file that was imported before, and find the task for each of its items.

A plan's origin is its file name, or "text:" and a number. `task.source["seen"]` holds what the file said about the
task at the last import. That is the base of the three-way merge. Long values are kept as digests.
"""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import count
from pathlib import Path
from typing import Any

from taskwave.formats.matching import Sighting, match, shared_items
from taskwave.formats.plan import Item, Plan
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json, Task
from taskwave.model.text import compact, one_line, printable
from taskwave.service.core.edit import Edit
from taskwave.store import sources

# The origin of a plan that came as text, followed by a number.
TEXT = "text:"


def digest(value: Any) -> str | None:
    """Return a short hash of a value, or None if there is no value."""
    if value is None or value == ():
        return None
    return blake2b((value if isinstance(value, str) else compact(value)).encode(), digest_size=6).hexdigest()


def seen(task: Task) -> Json:
    """Return what the file said about the task at the last import. Empty for a task that was not imported."""
    base: Json = (task.source or {}).get("seen", {})
    return base


def earlier_tasks(edit: Edit, plan: Plan, file: str | None, root: Path) -> tuple[str, list[Task]]:
    """Return the plan's origin, and the tasks that earlier imports created from it.

    If no tasks came from this file name, look for an origin with similar content: text has no name, and files get
    moved. A copy of a file that still exists counts as a different plan.
    """
    if file and (ids := sources.task_ids(edit.db, file)):
        return file, edit.tasks(ids)
    origins = sources.origins(edit.db)
    candidates = [name for name in origins if not file or name.startswith(TEXT) or not (root / name).exists()]
    new = _sight_items(plan.items) if candidates else []
    best: tuple[float, str, list[Task]] | None = None
    for origin in candidates:
        tasks = edit.tasks(sources.task_ids(edit.db, origin))
        old = [each for each in _sight_tasks(tasks) if not each.gone]
        shared = shared_items(old, new, lasting_ids=plan.lasting_ids)
        likeness = 2 * shared / (len(old) + len(new))
        pasted = not file or origin.startswith(TEXT)
        enough = likeness >= 0.5 or shared == min(len(old), len(new)) > 1 if pasted else likeness >= 0.8
        if enough and (best is None or likeness > best[0]):
            best = likeness, origin, tasks
    if best is None:
        return file or next(name for n in count(1) if (name := f"{TEXT}{n}") not in origins), []
    _, origin, tasks = best
    if file and not origin.startswith(TEXT):
        plan.warnings.insert(0, f"{origin} is gone and this file is much the same, so its tasks were kept")
    return file or origin, tasks


def identify(plan: Plan, earlier: Sequence[Task]) -> dict[Item, Task]:
    """Map each item that was imported before to its task."""
    if not earlier:
        return {}
    tasks = sorted(earlier, key=lambda task: ((task.source or {}).get("line", 0), task.id))
    old, new = _sight_tasks(tasks), _sight_items(plan.items)
    found = match(old, new, lasting_ids=plan.lasting_ids, ids_per_goal=plan.format == "taskmaster")
    task_of = dict(zip(old, tasks, strict=True))
    return {item: task_of[found[now]] for item, now in zip(plan.items, new, strict=True) if now in found}


def claim_exported(edit: Edit, plan: Plan, known: dict[Item, Task]) -> dict[Item, Task]:
    """If the plan is a Markdown export of this store, map its items to the tasks that their ids name.

    Each such task gets the file's content as its merge base. Raises if one was imported from another file.
    """
    marked = {item: int(item.id[3:]) for item in plan.items if item.id and item.exported and item not in known}
    named = {item: edit.task(number) for item, number in marked.items() if 0 < number <= edit.totals.last_id}
    if 2 * sum(item.title == printable(one_line(task.title)) for item, task in named.items()) <= len(marked):
        return {}  # another store's export, whose ids mean nothing here
    # A copied line is a new task. So is a line whose import was undone: its task has a source but no source key.
    taken = set(known.values())
    free = {task: item for item, task in reversed(named.items()) if task not in taken}
    found = {item: task for task, item in free.items() if task.source_key or not task.source}
    for item, task in found.items():
        if task.source_key:
            origin = task.source_key.rpartition("#")[0]
            raise TaskwaveError(
                "conflict",
                f"{item.where} is an export of a task that this store imported from {origin}, and a task follows "
                "one file only.",
                "Import or sync that plan, or export other work with --goal.",
            )
        parent = item.parent and (found.get(item.parent) or known.get(item.parent))
        base = {"title": item.title, "description": digest(item.description), "parent": parent and parent.id}
        task.source = {"seen": base}
    return found


def _sight_items(items: Sequence[Item]) -> list[Sighting]:
    found: dict[Item | None, Sighting] = {}
    for item in items:
        found[item] = Sighting(item.id, item.title, item.group, item.state, digest(item.description))
        found[item].parent = found.get(item.parent)
    return list(found.values())


def _sight_tasks(tasks: Sequence[Task]) -> list[Sighting]:
    found: dict[int, Sighting] = {}
    for task in tasks:
        base = seen(task)
        found[task.id] = Sighting(
            (task.source or {}).get("id"),
            base.get("title", task.title),
            base.get("group", False),
            base.get("state", "queued"),
            base.get("description"),
            base.get("gone", False),
        )
    for task in tasks:
        # Bases from different imports can each say that the other task is the parent. Avoid that loop.
        parent = found.get(seen(task).get("parent", 0))
        if parent and parent.goal is not found[task.id]:
            found[task.id].parent = parent
    return list(found.values())
