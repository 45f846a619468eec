"""Changing the fields, links and status of one task, or of several as one change."""

from collections.abc import Sequence

from taskwave.model import coerce
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import TEXT_CHARS
from taskwave.model.status import ACTIONS
from taskwave.model.task import DEFAULTS, Json, Task
from taskwave.model.text import compact, label, labels, some
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.dates.conflicts import warn_if_due_before_start
from taskwave.service.dates.repeating import dates_of
from taskwave.service.reports import task_views
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.types import BatchUpdateReply, UpdateReply
from taskwave.service.tasks import actions, batches, claim, held_work, lifecycle, links
from taskwave.service.tasks.relinking import Relinking
from taskwave.service.tasks.update_arguments import CLEAR, Changes, Item, Update
from taskwave.service.tasks.upkeep import archive, duplicates, pins
from taskwave.service.tasks.versions import check_version
from taskwave.store import listing


async def update_task(project: Project, update: Update) -> UpdateReply:
    """Update a task as one change. Raises if the update asks for nothing or contradicts itself."""
    update.check()
    return await project.write("update_task", lambda edit: apply(edit, update), agent=update.agent, why=update.note)


async def update_all(project: Project, ids: Sequence[int], changes: Changes) -> BatchUpdateReply:
    """Make the same update to several tasks, as one change. A token is for the one of them that it holds."""
    ids = list(dict.fromkeys(ids))
    changes.for_task(ids[0]).check()
    if len(ids) > 1 and (own := sorted(changes.model_fields_set & {"version", "evidence"})):
        remedy = Advice("Give each task its own in ", Hint("argument", "edits"), ".")
        raise TaskwaveError("invalid_input", f"One {own[0]} cannot serve several tasks.", remedy)

    def work(edit: Edit) -> BatchUpdateReply:
        held = batches.token_holder(edit, ids, changes.token)
        updates = [changes.for_task(each, token=changes.token if each == held else None) for each in ids]
        if changes.tags and len(ids) > 1:
            _warn_of_lost_tags(edit, ids, changes.tags)
        return _apply_batch(edit, [(batches.name(update.id), update) for update in updates])

    return await project.write("update_task", work, agent=changes.agent, why=changes.note)


def _warn_of_lost_tags(edit: Edit, ids: Sequence[int], tags: Sequence[str]) -> None:
    """One list of tags for many tasks is often meant as an addition."""
    lost = sorted({coerce.shown(tag) for task in edit.tasks(ids) for tag in task.tags if tag not in tags})
    if lost:
        remedy = Advice("To keep the old ones, undo this and use ", Hint("argument", "add_tags"), ".")
        edit.warnings.append(Advice(f"The new tags replace {some(lost)}. ", remedy))


async def update_each(project: Project, updates: Sequence[Update], agent: str | None = None) -> BatchUpdateReply:
    """Make several updates as one change."""
    items: list[Item] = [(f"edits[{n}] ({label(update.id)})", update) for n, update in enumerate(updates)]
    for name, update in items:
        with batches.item(name):
            update.check()
    agents = sorted({name for name in (agent, *(update.agent for update in updates)) if name})
    if len(agents) > 1:
        raise TaskwaveError("invalid_input", f"One call has one agent, not {some(agents)}.", "Give only your own name.")
    notes = {update.note for update in updates}
    why = notes.pop() if len(notes) == 1 else None
    return await project.write(
        "update_task", lambda edit: _apply_batch(edit, items), agent=agents[0] if agents else None, why=why
    )


async def archive_closed_goals(project: Project, agent: str | None = None) -> BatchUpdateReply:
    """Archive every closed goal as one change, however many there are."""

    def work(edit: Edit) -> BatchUpdateReply:
        if not (goals := edit.tasks(listing.closed_goals(edit.db))):
            remedy = "To archive closed tasks under an open goal, give their ids."
            raise TaskwaveError("invalid_input", "There is no closed goal to archive.", remedy)
        for goal in goals:
            archive.archive(edit, goal)
        return _batch_reply(edit, goals, [])

    return await project.write("update_task", work, agent=agent)


def apply(edit: Edit, update: Update) -> UpdateReply:
    """Update a task within an edit, and build the reply."""
    (task,) = _change(edit, [(None, update)])
    others = effects(edit, task)
    given = update.model_fields_set | ({"metadata"} if update.merge_metadata else set())
    reply: UpdateReply = {
        "task": task_views.written(edit, task, given),
        "unblocked": others["unblocked"],
        "stranded": others["stranded"],
        "completed": others["completed"],
    }
    if also_closed := _also_closed(edit, [update]):
        reply["also_closed"] = also_closed
    if update.into:
        reply["into"] = task_views.written(edit, edit.task(update.into), ["criteria"])
    return reply


def _apply_batch(edit: Edit, items: Sequence[Item]) -> BatchUpdateReply:
    tasks = _change(edit, items)
    return _batch_reply(edit, tasks, _also_closed(edit, [update for _, update in items]))


def _batch_reply(edit: Edit, tasks: Sequence[Task], also_closed: list[str]) -> BatchUpdateReply:
    others, shown = effects(edit), batches.shown(edit, tasks)
    dated = [task for task in tasks if edit.understood & {task.due, task.not_before}]
    return {
        "tasks": shown,
        "dates": [dates_of(task) for task in dated[: len(shown)]],
        "task_count": len(tasks),
        "unblocked": others["unblocked"],
        "stranded": others["stranded"],
        "completed": others["completed"],
        "also_closed": also_closed,
    }


def _change(edit: Edit, items: Sequence[Item]) -> list[Task]:
    """Make and save the updates: first all fields, then all links, then all actions. Returns their tasks."""
    if any(update.action == "merge" for _, update in items):
        duplicates.check_alone(items)
    relinking = Relinking(edit)
    for name, update in items:
        with batches.item(name):
            task = edit.task(update.id)
            _admit(edit, task, update)
            _set_fields(edit, task, update)
            _collect_links(edit, relinking, task, update, name)
    for name, update in items:  # last, so that no `depends_on` of the call replaces these links
        with batches.item(name):
            for waiter in links.resolve(edit, update.blocks, {}):
                relinking.want_prerequisites(waiter, [*relinking.prerequisites(waiter), edit.task(update.id)], name)
    relinking.apply()
    for _, update in items:
        _keep_note(edit, edit.task(update.id), update)
    actions.apply_all(edit, [(name, update) for name, update in items if update.action in ACTIONS])
    for name, update in items:
        with batches.item(name):
            _tidy_up(edit, update)

    edit.numbered = True
    save(edit)
    held_work.warn_of_new_waits(edit, by_reopening=all(update.action != "reopen" for _, update in items))
    held_work.tell_of_freed(edit)
    warn_if_due_before_start(edit, edit.tasks([update.id for _, update in items if update.due or update.not_before]))
    renewed = any(update.token is not None for _, update in items)
    if not renewed and all(task.changed != edit.number for task in edit.loaded.values()):
        cause = f"Nothing changed: the {'task' if len(items) == 1 else 'tasks'} had these values already."
        edit.warnings.append(Advice(cause, " To empty a field use ", CLEAR, "."))
    return edit.tasks(list(dict.fromkeys(update.id for _, update in items)))


def _keep_note(edit: Edit, task: Task, update: Update) -> None:
    """Add the note, unless it only names a pin to take down. A move or a merge keeps its note itself."""
    if not update.note or (update.pin is False and pins.unpin(edit, task, update.note)):
        return
    if update.pin:
        pins.pin(edit, task, update.note)
    if update.action not in (*ACTIONS, "merge"):
        edit.add_entry(task, "note", edit.agent, text=update.note)


def _tidy_up(edit: Edit, update: Update) -> None:
    match update.action:
        case "merge":
            duplicates.merge(edit, update)
        case "archive":
            archive.archive(edit, edit.task(update.id))
        case "unarchive":
            archive.unarchive(edit, edit.task(update.id))


def _admit(edit: Edit, task: Task, update: Update) -> None:
    """Check an update's token and version. A token renews its claim."""
    lifecycle.check_token(edit, task, update.token)
    check_version(task, update.version)
    if update.token is not None and edit.agent is None:
        edit.agent = task.holder
    if update.token is not None and update.action is None:
        claim.renew(edit, task)


def _set_fields(edit: Edit, task: Task, update: Update) -> None:
    given = {name: DEFAULTS[name] for name in update.clear if name not in ("parent", "depends_on")}
    given |= update.plain_facts()
    if update.metadata or update.merge_metadata:
        given["metadata"] = _new_metadata(edit, task, update)
    if update.add_tags or update.remove_tags:
        tags = dict.fromkeys((*given.get("tags", task.tags), *update.add_tags))
        given["tags"] = tuple(tag for tag in tags if tag not in update.remove_tags)
    edit.set(task, None, **given)
    if update.checkpoint not in (None, task.checkpoint):
        stagnant = None if task.takeovers >= claim.TAKEOVERS_TO_STAGNATE else task.stagnant
        edit.set(task, checkpoint=update.checkpoint, takeovers=0, stagnant=stagnant)
    lifecycle.record_proofs(edit, task, update.evidence)
    if task.state == "done" and "criteria" in given and task.unproven:
        edit.warnings.append(f"{label(task.id)} stays done, but has criteria with no proof. Reopen it if work remains.")


def _new_metadata(edit: Edit, task: Task, update: Update) -> Json | None:
    """`metadata` replaces all keys. `merge_metadata` then sets single ones, and its null removes one."""
    old, single = task.metadata or {}, update.merge_metadata or {}
    new = (update.metadata or ({} if "metadata" in update.clear else old)) | single
    if update.metadata and (dropped := [coerce.shown(key) for key in old if key not in new]):
        remedy = Advice("To set single keys, use ", Hint("argument", "merge_metadata"), ".")
        edit.warnings.append(Advice(f"The new metadata of {label(task.id)} drops {some(dropped)}. ", remedy))
    new = {key: value for key, value in new.items() if value is not None or key not in single}
    if len(compact(new)) > TEXT_CHARS:
        raise TaskwaveError("limit_exceeded", f"The metadata would pass {TEXT_CHARS:,} characters.", "Shorten it.")
    return new or None


def _collect_links(edit: Edit, relinking: Relinking, task: Task, update: Update, name: str | None) -> None:
    if update.depends_on or update.add_depends_on or update.remove_depends_on or "depends_on" in update.clear:
        current = relinking.prerequisites(task)
        removed = links.resolve(edit, update.remove_depends_on, {})
        for other in removed:
            if other not in current:
                edit.warnings.append(f"{label(task.id)} did not depend on {label(other.id)} itself.")
        kept = [] if "depends_on" in update.clear else links.resolve(edit, update.depends_on, {}) or current
        wanted = [*kept, *links.resolve(edit, update.add_depends_on, {})]
        relinking.want_prerequisites(task, (other for other in wanted if other not in removed), name)

    parent = next(iter(links.resolve(edit, [update.parent or "0"], {})), None)
    if parent or "parent" in update.clear:
        relinking.want_parent(task, parent, name)
    for field in ("informed_by", "related"):
        if others := links.resolve(edit, getattr(update, field), {}):
            edit.set(task, None, **{field: tuple(other.id for other in others if other is not task)})


def _also_closed(edit: Edit, updates: Sequence[Update]) -> list[str]:
    """The tasks that were closed because they are under one that was cancelled or skipped."""
    tops = {update.id for update in updates if update.action in ("cancel", "skip")}
    touched = edit.tasks(sorted(edit.what.keys() - tops))
    return labels(task.id for task in touched if not task.open and not tops.isdisjoint(task.ancestors))
