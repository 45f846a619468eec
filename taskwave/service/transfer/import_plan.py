"""Importing a plan file, and keeping a Markdown plan and the store in step."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from taskwave.formats import reading, writing
from taskwave.formats.plan import Item, Plan
from taskwave.formats.readers.checklist import TICKS
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import NESTING
from taskwave.model.task import FACTS, Task
from taskwave.model.text import label, labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.transfer import import_origin, merge_structure, plan_files, restore
from taskwave.service.transfer.merge_fields import Merge
from taskwave.service.transfer.plan_files import PlanFile
from taskwave.service.transfer.progress_reporter import Listener, Progress
from taskwave.service.transfer.types import ImportReply, SyncReply

_GOALS_SHOWN = 20
_CONTENT = tuple(name for name in FACTS if not name.startswith("source"))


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
            return await restore.restore(project, file, agent, dry_run, progress)

        def work(edit: Edit) -> ImportReply:
            merge, missing = _merge(edit, project, file, plan, progress)
            return _report(merge, plan, missing, dry_run)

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
            merge, missing = _merge(edit, project, file, plan, progress)
            merge, text = _tick(merge, decoded.text)
            changed = [now for was, now in zip(plan.items, merge.plan.items, strict=True) if was.mark != now.mark]
            reply: SyncReply = {
                **_report(merge, plan, missing, dry_run),
                "ticked": labels(merge.tasks[item].id for item in changed if item.mark in TICKS),
                "unticked": labels(merge.tasks[item].id for item in changed if item.mark not in TICKS),
            }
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


def _merge(edit: Edit, project: Project, file: PlanFile, plan: Plan, progress: Progress) -> tuple[Merge, list[Task]]:
    """Merge the plan into the store. Also return the tasks that are no longer in the file."""
    origin, earlier = import_origin.earlier_tasks(edit, plan, file.name, project.location.root)
    known = import_origin.identify(plan, earlier)
    merge = Merge(edit, plan, origin, known | import_origin.claim_exported(edit, plan, known))
    stages = iter(((30, 50, "Adding tasks"), (50, 65, "Linking tasks")))
    merge, missing = merge_structure.apply(merge, earlier, lambda items: progress.through(items, *next(stages)))
    progress.reach(70, "Saving")
    return merge, missing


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
        if item.group or (task.id, "state") in merge.conflicts:
            continue
        if task.state == "done" and item.mark not in TICKS:
            marks[item] = "X" if used["X"] > used["x"] else "x"
        elif task.open and item.state == "done":
            marks[item] = " "
    return marks


def _report(merge: Merge, plan: Plan, missing: Sequence[Task], dry_run: bool) -> ImportReply:
    edit, tasks = merge.edit, merge.tasks.values()
    known = [task for task in tasks if task.id in edit.original]
    updated = sum(_edited(edit, task) for task in known)
    warnings = [*merge.conflicts.values(), *edit.warnings]
    edit.warnings = []
    if still_open := [label(task.id) for task in missing if task.open]:
        warnings.append(f"no longer in the file, and still open here: {some(still_open)}. Cancel what is not wanted")
    reply: ImportReply = {
        "format": plan.format,
        "created": len(tasks) - len(known),
        "updated": updated,
        "unchanged": len(known) - updated,
        "left_out": dict(plan.left_out) or None,
        "repaired": plan.repaired or None,
        "conflicts": len(merge.conflicts) or None,
        "missing": len(missing) or None,
        "ready_count": sum(edit.status(task) == "ready" for task in tasks),
        "warnings": warnings + plan.warnings + plan.omissions,
    }
    if dry_run:
        return reply | {"dry_run": True}
    goals = sorted({task.root for task in tasks})
    return reply | {"goals": labels(goals) if len(goals) <= _GOALS_SHOWN else None}


def _edited(edit: Edit, task: Task) -> bool:
    """Whether the import changed the task. Moving to another line of the file does not count."""
    old = edit.before(task)
    return bool(edit.added.get(task.id)) or any(getattr(old, name) != getattr(task, name) for name in _CONTENT)
