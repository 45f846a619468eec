"""Importing a plan file, and keeping a Markdown plan and the store in step."""

import asyncio
from collections import Counter
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from taskwave.formats import reading, writing
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers.checklist import TICKS
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import NESTING
from taskwave.model.task import FACTS, Task, values
from taskwave.model.text import clip, label, labels, one_line, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.transfer import identity, import_origin, merge_structure, plan_files
from taskwave.service.transfer.bases import seen
from taskwave.service.transfer.merge_fields import Merge
from taskwave.service.transfer.plan_files import PlanFile
from taskwave.service.transfer.progress_reporter import Listener, Progress
from taskwave.service.transfer.types import ImportReply, SyncReply

_GOALS_SHOWN = 20
_LINES_SHOWN = 20
# Moving to another line of the file changes only `source`, and does not count as an update.
_content = attrgetter(*(name for name in FACTS if not name.startswith("source")))


@dataclass(slots=True)
class _Outcome:
    """A merge of one file, with what it found on the way."""

    merge: Merge  # the last pass
    origin: import_origin.Origin
    missing: list[Task]  # the tasks that have just left the file
    doubts: list[str]  # a warning for each line that got a new task, though it may be an earlier one


async def import_plan(
    project: Project,
    *,
    path: str | Path | None = None,
    text: str | None = None,
    dry_run: bool = False,
    agent: str | None = None,
    encoding: str | None = None,
    confined: bool = False,
    listener: Listener | None = None,
) -> ImportReply:
    """Create or update tasks from a plan, as one change. Our own JSON Lines export is restored instead.

    Give exactly one of `path` and `text`. With `confined`, the path must be inside the project.
    """
    if (path is None) == (text is None):
        either = Hint("import_source", "Give either path, a plan file or folder, or text, a plan's content.")
        raise TaskwaveError("invalid_input", Advice(either))
    async with Progress(listener) as progress:
        if path is None:
            file = await asyncio.to_thread(plan_files.from_text, text or "", progress)
        else:
            file = await asyncio.to_thread(plan_files.load, project.location, path, encoding, confined, progress)
        if (plan := file.plan) is None:
            from taskwave.service.transfer import restore  # loads pydantic, which other imports do without

            return await restore.restore(project, file, agent, dry_run, progress)

        def work(edit: Edit) -> ImportReply:
            outcome = _merge(edit, project, file, plan, progress)
            outcome.origin.copies.save(outcome.merge.tasks.values())
            return _report(outcome, plan, dry_run)

        return await project.write("import_plan", work, agent=agent, why=file.name, create=True, dry_run=dry_run)


async def sync(
    project: Project,
    path: str | Path,
    *,
    dry_run: bool = False,
    agent: str | None = None,
    encoding: str | None = None,
    listener: Listener | None = None,
) -> SyncReply:
    """Import a Markdown plan, then tick or untick its checkboxes to match what was finished or reopened here."""
    async with Progress(listener) as progress:
        file = await asyncio.to_thread(plan_files.load, project.location, path, encoding, False, progress)
        plan, decoded, target = file.plan, file.decoded, file.path
        if not (plan and decoded and target) or not plan.checkboxes:
            raise TaskwaveError(
                "invalid_input", f"{path} is not a Markdown checklist, so it cannot be synced.", "Use taskwave import."
            )

        def work(edit: Edit) -> SyncReply:
            outcome = _merge(edit, project, file, plan, progress)
            merge, text = _tick(outcome.merge, decoded.text)
            outcome.merge = merge
            outcome.origin.copies.save(merge.tasks.values())
            changed = [now for was, now in zip(plan.items, merge.plan.items, strict=True) if was.mark != now.mark]
            reply: SyncReply = {
                **_report(outcome, plan, dry_run),
                "ticked": labels(merge.tasks[item].id for item in changed if item.mark in TICKS),
                "unticked": labels(merge.tasks[item].id for item in changed if item.mark not in TICKS),
            }
            reply["warnings"] += _without_a_box(merge)
            # Write the file before the commit. If the write fails, the import is rolled back. If the commit
            # fails, the file has only gained marks that the next sync will agree with.
            if changed and not dry_run:
                writing.replace_file(target, text.encode(decoded.encoding), expected=file.data)
            return reply

        if decoded.text.encode(decoded.encoding, "replace") != file.data:
            raise TaskwaveError(
                "invalid_input", f"{path} cannot be written back unchanged in {decoded.encoding}.", "Save it as UTF-8."
            )
        return await project.write("sync", work, agent=agent, why=file.name, create=True, dry_run=dry_run)


def _merge(edit: Edit, project: Project, file: PlanFile, plan: Plan, progress: Progress) -> _Outcome:
    """Merge the plan into the store."""
    origin = import_origin.find(edit, plan, file.name, file.copy, project.location.root)
    # If the file was read as another format before, its tasks may have ids from another field.
    formats = {(task.source or {}).get("format") for task in origin.tasks}
    plan.lasting_ids = plan.lasting_ids and (not formats or plan.format in formats)
    known = identity.identify(edit, plan, origin)
    # Text may be only a part of a plan, and so may an export. What they lack was not deleted.
    plan.complete = plan.complete and origin.same_file and not any(item.exported for item in plan.items)
    merge = Merge(edit, plan, origin.name, known.tasks)
    merge.doubts = known.doubts
    earlier = [task for task in origin.tasks if origin.copies.had(task)]
    stages = iter(((30, 50, "Adding tasks"), (50, 65, "Linking tasks")))
    merge, missing = merge_structure.apply(merge, earlier, lambda items: progress.through(items, *next(stages)))
    progress.reach(70, "Saving")
    doubts = [_doubt(merge, item, known.doubts[item]) for item in plan.items if item in known.doubts]
    return _Outcome(merge, origin, missing, doubts)


def _doubt(merge: Merge, item: Item, old: Task) -> str:
    new = label(merge.tasks[item].id)
    surplus = new if not old.open else "one of the two"
    return (
        f'{item.where}: {label(old.id)} is {merge.edit.status(old)} here as "{clip(one_line(old.title), 60)}", but '
        f"this line may be other work, so it is the new task {new}. If it is the same work, close {surplus}"
    )


def _tick(merge: Merge, text: str) -> tuple[Merge, str]:
    """Set the checkboxes in the text, and merge the new text so that it is the base of the next sync.

    That merge can complete a parent, which needs a tick too, so repeat until nothing changes.
    """
    for _round in range(NESTING):
        if not (marks := _marks(merge)):
            break
        text = writing.with_marks(text, {item.line: mark for item, mark in marks.items()})
        plan = reading.read_text(text)
        tasks = {now: merge.tasks[was] for was, now in zip(merge.plan.items, plan.items, strict=True)}
        merge, _ = merge_structure.apply(Merge(merge.edit, plan, merge.origin, tasks))
    return merge, text


def _marks(merge: Merge) -> dict[Item, str]:
    """Return the new mark of each checkbox to change. A tick is `x` or `X`, whichever the file uses more."""
    used = Counter(item.mark for item in merge.plan.items)
    marks = {}
    for item in merge.plan.items:
        task = merge.tasks[item]
        if item.group or item.mark is None or (task.id, "state") in merge.conflicts:
            continue
        if task.state == "done" and item.mark not in TICKS:
            marks[item] = "X" if used["X"] > used["x"] else "x"
        elif task.open and item.state == "done":
            marks[item] = " "
    return marks


def _without_a_box(merge: Merge) -> list[str]:
    """Warn of finished work that the file shows as open in a way that a sync cannot change, as in a heading."""
    ids = [
        task.id
        for item, task in merge.tasks.items()
        if task.state == "done" and item.open and item.mark is None and not item.group
    ]
    return [f"done here, but with no checkbox to tick in the file: {some(labels(ids))}"] if ids else []


def _report(outcome: _Outcome, plan: Plan, dry_run: bool) -> ImportReply:
    merge, missing = outcome.merge, outcome.missing
    edit, tasks = merge.edit, merge.tasks.values()
    known = [task for task in tasks if task.id in edit.original]
    changes = _changes(edit)
    edited = {task for old, task in changes if _content(old) != _content(task)}
    updated = sum(task in edited or bool(edit.added.get(task.id)) for task in known)
    warnings = [*outcome.doubts, *merge.conflicts.values(), *edit.warnings]
    edit.warnings = []
    if cancelled := [task.id for old, task in changes if old.open and not task.open and seen(task).get("deleted")]:
        warnings.append(f"deleted in the file and not begun here, so cancelled: {some(labels(cancelled))}")
    if still_open := [label(task.id) for task in missing if task.open]:
        warnings.append(f"no longer in the file, and still open here: {some(still_open)}. Cancel what is not wanted")
    reply: ImportReply = {
        "format": plan.format,
        "mapping": plan.mapping or None,
        "created": len(tasks) - len(known),
        "updated": updated,
        "unchanged": len(known) - updated,
        "left_out": dict(plan.left_out) or None,
        "left_out_lines": {kind: lines[:_LINES_SHOWN] for kind, lines in plan.left_out_lines.items()} or None,
        "repaired": plan.repaired or None,
        "conflicts": len(merge.conflicts) + len(outcome.doubts) or None,
        "missing": len(missing) or None,
        "closed": labels(task.id for old, task in changes if old.open and not task.open),
        "reopened": labels(task.id for old, task in changes if task.open and not old.open),
        "retitled": labels(task.id for old, task in changes if task.title != old.title),
        "ready_count": sum(edit.status(task) == "ready" for task in tasks),
        "warnings": warnings + plan.warnings + plan.omissions,
    }
    if dry_run:
        return reply | {"dry_run": True}
    goals = sorted({task.root for task in tasks})
    return reply | {"goals": labels(goals) if len(goals) <= _GOALS_SHOWN else None}


def _changes(edit: Edit) -> list[tuple[Task, Task]]:
    """Each stored task that the import changed in any way, as it was and as it is."""
    stored = edit.tasks(sorted(edit.original))
    return [(old, task) for task in stored if values(task) != edit.original[task.id] and (old := edit.before(task))]
