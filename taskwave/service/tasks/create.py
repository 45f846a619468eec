"""Creating tasks."""

import hashlib
from collections.abc import Sequence

from taskwave.model.advice import Advice, Hint
from taskwave.model.drafts import Draft
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import clip, label, labels, some
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Once, Project
from taskwave.service.dates.conflicts import warn_if_due_before_start
from taskwave.service.dates.repeating import dates_of
from taskwave.service.reports import size_limit
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.types import CreateReply
from taskwave.service.tasks import held_work, lifecycle, links
from taskwave.store import listing

_ROOM_WITH_KEYS = 12_000


async def create_tasks(
    project: Project, drafts: Sequence[Draft], *, agent: str | None = None, request_id: str | None = None
) -> CreateReply:
    """Create tasks as one change. A repeat with the same `request_id` returns the first reply."""
    return await project.write(
        "create_tasks",
        lambda edit: report(edit, add(edit, drafts), drafts),
        agent=agent,
        once=request(request_id, *(draft.model_dump_json(exclude_unset=True) for draft in drafts)),
        create=True,
    )


def request(request_id: str | None, *arguments: object) -> Once | None:
    """The `Once` that makes a create with these arguments safe to repeat. None without a `request_id`."""
    if request_id is None:
        return None
    digest = hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
    warning = "This request_id was used before with other arguments. Nothing new was created."
    return Once(f"request/{request_id}", digest, warning)


def add(edit: Edit, drafts: Sequence[Draft], under: Task | None = None, token: int | None = None) -> list[Task]:
    """Create and link tasks, and return them in input order.

    Drafts that name no parent become children of `under`. If that task is claimed, `token` must be its token.
    """
    tasks = [edit.new(**draft.plain_facts()) for draft in drafts]
    pairs = list(zip(drafts, tasks, strict=True))
    keys = _keys(pairs)
    names = {task.id: draft.key or clip(task.title, 40) for draft, task in pairs}

    links.load_named(edit, (ref for draft in drafts for ref in (draft.parent or "0", *draft.depends_on)))
    parents = {
        task: next(iter(links.resolve(edit, [d.parent or "0"], keys if d.parent else {})), under) for d, task in pairs
    }
    for parent in dict.fromkeys(parents.values()):
        if parent and parent.id not in names:
            lifecycle.make_room(edit, parent, token)
    for task in links.in_order({task: [parent] if parent else [] for task, parent in parents.items()}):
        links.set_parent(edit, task, parents[task], names)

    prerequisites = {task: links.resolve(edit, draft.depends_on, keys) for draft, task in pairs}
    for draft, task in pairs:
        for waiter in links.resolve(edit, draft.blocks, keys) if draft.blocks else ():
            prerequisites[waiter] = list(dict.fromkeys([*prerequisites.get(waiter, edit.prerequisites(waiter)), task]))
    for task in links.in_order(prerequisites):
        if prerequisites[task]:
            links.set_prerequisites(edit, task, prerequisites[task], names)
    for draft, task in pairs:
        for name in ("informed_by", "related"):
            if refs := getattr(draft, name):
                others = links.resolve(edit, refs, keys)
                edit.set(task, None, **{name: tuple(other.id for other in others if other is not task)})
    return tasks


def _keys(pairs: Sequence[tuple[Draft, Task]]) -> dict[str, Task]:
    keys: dict[str, Task] = {}
    # One key "0" is a real key. Several are placeholders, which some models send for "not given".
    filler = sum(draft.key == "0" for draft, _ in pairs) > 1
    for draft, task in pairs:
        if draft.key in keys:
            raise TaskwaveError("invalid_input", f'Two tasks have the key "{draft.key}".', "Give each its own.")
        if draft.key is not None and not (filler and draft.key == "0"):
            keys[draft.key] = task
    return keys


def report(
    edit: Edit, tasks: Sequence[Task], drafts: Sequence[Draft] = (), *, parallel_on_purpose: bool = False
) -> CreateReply:
    """Save the edit and build the reply to a create, with warnings about likely mistakes."""
    save(edit)
    stranded = effects(edit)["stranded"]
    held_work.warn_of_new_waits(edit)
    warn_if_due_before_start(edit, tasks)
    twins = [f"{label(task.id)} ({label(twin)})" for task in tasks if (twin := listing.namesake(edit.db, task))]
    if twins:
        edit.warnings.append(f"Same title as an open sibling: {some(twins)}. Merge or cancel any duplicate.")
    steps = [task for task in tasks if not task.children]
    ready = [task.id for task in tasks if edit.status(task) == "ready"]
    unordered = len(steps) > 1 and not any(task.depends_on for task in tasks) and len(ready) == len(steps)
    if unordered and not parallel_on_purpose:
        cause = f"These {len(steps)} tasks have no dependencies, so all are ready at once."
        link = Hint("link", "update_task with add_depends_on")
        edit.warnings.append(Advice(cause, " If order matters, use ", link, "."))
    reply: CreateReply = {"ids": labels(task.id for task in tasks), "ready": labels(ready), "stranded": stranded}
    if edit.understood:
        reply["dates"] = [dates_of(task) for task in tasks if edit.understood & {task.due, task.not_before}]
    if keys := {draft.key: label(task.id) for draft, task in zip(drafts, tasks, strict=False) if draft.key}:
        if size_limit.size([reply, keys]) <= _ROOM_WITH_KEYS:
            reply["keys"] = keys
        else:
            reply["truncated"] = "There is no room for keys: ids has the new tasks in the order that you gave them."
    return reply
