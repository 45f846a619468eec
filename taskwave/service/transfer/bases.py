"""What a file said about a task at the last import: the base of the three-way merge.

It is kept in `task.source["seen"]`. Long values are kept as digests.
"""

from collections.abc import Container, Sequence
from hashlib import blake2b
from typing import Any

from taskwave.formats.matching import Sighting
from taskwave.formats.plan import Item
from taskwave.model.task import Json, Task
from taskwave.model.text import compact


def digest(value: Any) -> str | None:
    """Return a short hash of a value, or None if there is no value."""
    if value is None or value == ():
        return None
    return blake2b((value if isinstance(value, str) else compact(value)).encode(), digest_size=6).hexdigest()


def seen(task: Task) -> Json:
    """Return what the file said about the task at the last import. Empty for a task that was not imported."""
    base: Json = (task.source or {}).get("seen", {})
    return base


def amend(task: Task, **values: Any) -> None:
    """Change part of what the file is taken to have said."""
    task.source = (task.source or {}) | {"seen": seen(task) | values}


def place_in_file(task: Task) -> tuple[int, int]:
    """A key that sorts tasks as the file last had them."""
    return (task.source or {}).get("line", 0), task.id


def sight_items(items: Sequence[Item]) -> dict[Sighting, Item]:
    """Describe a file's items for matching."""
    found: dict[Item | None, Sighting] = {}
    for item in items:
        found[item] = each = Sighting(item.id, item.title, item.group, item.state, digest(item.description))
        each.parent, each.other_title, each.address = found.get(item.parent), item.other_title, item.address
    return {found[item]: item for item in items}


def sight_tasks(tasks: Sequence[Task], elsewhere: Container[Task] = ()) -> dict[Sighting, Task]:
    """Describe tasks for matching, as the file last had them and in its order."""
    tasks = sorted(tasks, key=place_in_file)
    found: dict[int, Sighting] = {}
    for task in tasks:
        base = seen(task)
        title = base.get("title", task.title)
        found[task.id] = Sighting(
            (task.source or {}).get("id"),
            title,
            base.get("group", False),
            base.get("state", "queued"),
            base.get("description"),
            "gone" if base.get("gone") else "elsewhere" if task in elsewhere else "here",
            None if task.title == title else task.title,
            address=base.get("address"),
        )
    for task in tasks:
        # Bases from different imports can each say that the other task is the parent. Avoid that loop.
        parent = found.get(seen(task).get("parent", 0))
        if parent and parent.goal is not found[task.id]:
            found[task.id].parent = parent
    return {found[task.id]: task for task in tasks}
