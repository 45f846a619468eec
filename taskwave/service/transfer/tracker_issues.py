"""Find the tasks that other listings of the same tracker made.

Each download has a new file name and its own filter, so an issue is one task whichever listing it arrives in.
"""

from collections.abc import Sequence

from taskwave.formats.plan import Item, Plan
from taskwave.formats.titles import reworded
from taskwave.model.task import Task
from taskwave.service.core.edit import Edit
from taskwave.service.transfer.bases import seen
from taskwave.store import sources


def listed_elsewhere(edit: Edit, plan: Plan, origin: str, own: Sequence[Task]) -> list[Task]:
    """Return the tasks of other origins that are issues of this plan. `own` are the tasks that `origin` has."""
    wanted = {key: item for item in plan.items if (key := _key_of_item(plan, item))}
    for task in own if wanted else ():
        wanted.pop(_key_of_task(task), None)
    found = []
    for other in sources.origins(edit.db) if wanted else ():
        for task in edit.tasks(sources.task_ids(edit.db, other)) if other != origin else ():
            item = wanted.get(key := _key_of_task(task))
            # Two Jira sites can both have a "SCRUM-1", so a key needs the title too.
            if item and (item.address or reworded(seen(task).get("title", ""), item.title)):
                found.append(task)
                del wanted[key]
    return found


def _key_of_item(plan: Plan, item: Item) -> str | None:
    return item.address or (f"{plan.format} {item.id}" if plan.tracker_keys and item.id else None)


def _key_of_task(task: Task) -> str:
    source = task.source or {}
    return seen(task).get("address") or f"{source.get('format')} {source.get('id')}"
