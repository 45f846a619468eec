"""Writing merged documents into the store."""

from collections import Counter
from collections.abc import Mapping

from taskwave.model.events import Entry
from taskwave.model.task import NO_CLAIM, Json, Task, as_fact
from taskwave.service.core.edit import Edit
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.local import Own
from taskwave.service.sharing.merging import notices
from taskwave.service.sharing.merging.structure import Links

_LOCAL_CLAIM = {name: value for name, value in NO_CLAIM.items() if rules.FACT_RULES[name] == "local"}


def write_facts(edit: Edit, task_id: int, own: Own | None, merged: Json) -> None:
    """Make a task match its merged document, apart from its parent and prerequisites. `own` is None for a new one."""
    task = own.task if own else edit.insert(Task(task_id, created_at=merged["created_at"]))
    ours, wanted = (own.document, own.restored(merged)) if own else ({}, merged)
    facts = {
        name: as_fact(files.fact(wanted, name))
        for name in rules.SHARED_FACTS
        if (name in ours or name in merged) and name not in Links._fields
        if not files.same(files.fact(ours, name), files.fact(merged, name))
    }
    if "holder" in facts or "claimed_at" in facts:
        # A token is good in one store only. Another clone's claim gets one here that no claim has handed out.
        facts |= _LOCAL_CLAIM | {"token": edit.number if "claimed_at" in merged else None}
    edit.set_exactly(task, facts)
    if own:
        edit.name_step(task_id, "pulled")
    if not files.same(ours.get("entries", []), merged.get("entries", [])):
        _write_entries(edit, task, own, merged.get("entries", []))


def _write_entries(edit: Edit, task: Task, own: Own | None, wanted: list[Json]) -> None:
    missing = Counter(map(files.identity, wanted))
    for entry, shared in own.entries() if own else ():
        key = files.identity(shared)
        if missing[key]:
            missing[key] -= 1
        else:
            edit.withdraw_entry(task, entry)
    for found in wanted:
        key = files.identity(found)
        if missing[key]:
            missing[key] -= 1
            position, at = len(edit.added[task.id]), float(found["at"])
            edit.restore_entry(task, Entry(edit.number, position, found["kind"], at, found["agent"], found["body"]))
            if own:
                notices.pass_on(edit, task, found)


def write_links(edit: Edit, links: Mapping[int, Links], depths: Mapping[int, int]) -> None:
    """Set parents and prerequisites. Moved tasks are taken out first, so that no step on the way makes a loop."""
    tasks = edit.tasks(sorted(links, key=lambda task_id: depths.get(task_id, 0)))
    moved = [task for task in tasks if task.parent != links[task.id].parent]
    for task in moved:
        if task.parent is not None:
            edit.set(task, parent=None)
    for task in moved:
        edit.set(task, parent=links[task.id].parent)
    for task in tasks:
        if list(task.depends_on) != links[task.id].depends_on:
            edit.set(task, depends_on=links[task.id].depends_on)
