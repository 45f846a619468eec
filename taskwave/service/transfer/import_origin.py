"""Recognise a plan that was imported before.

A plan's origin is its file name, or "text:" and a number. Where one file name has held several plans, as on two
branches, the later ones have "//2", "//3" and so on after the name.
"""

from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath

from taskwave.formats.matching import Sighting, none_is_left, shared_items
from taskwave.formats.plan import Plan
from taskwave.model.status import CLOSED
from taskwave.model.task import Task
from taskwave.model.text import labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.transfer.bases import place_in_file, seen, sight_items, sight_tasks
from taskwave.service.transfer.file_copies import PASTED, Copies, Copy
from taskwave.service.transfer.tracker_issues import listed_elsewhere
from taskwave.store import sources

_TEXT = "text:"
_ANOTHER = "//"


@dataclass(slots=True)
class Origin:
    """Where a plan comes from, and the tasks that earlier imports made from it."""

    name: str
    tasks: list[Task]
    copies: Copies
    same_file: bool = False  # they came from this very file, so a line that it lacks was removed


def file_of(origin: str) -> str | None:
    """Return the name of an origin's file, or None for text."""
    return None if origin.startswith(_TEXT) else origin.partition(_ANOTHER)[0]


def find(edit: Edit, plan: Plan, file: str | None, copy: Copy, root: Path) -> Origin:
    """Find the plan's origin. It takes over the plan's issues that other listings of a tracker brought in."""
    origin = _by_name(edit, plan, file, copy, root)
    if issues := listed_elsewhere(edit, plan, origin.name, origin.tasks):
        for task in issues:
            task.source_key = sources.key(origin.name, task.id)
        origin.tasks = sorted({*origin.tasks, *issues}, key=lambda task: task.id)
        origin.copies.add(issues)
    return origin


def _by_name(edit: Edit, plan: Plan, file: str | None, copy: Copy, root: Path) -> Origin:
    """If no tasks came from this file name, look for an origin with similar content."""
    earlier: list[Origin] = []
    name = file
    while name and (ids := sources.task_ids(edit.db, name)):
        tasks = edit.tasks(ids)
        earlier.append(Origin(name, tasks, Copies(edit, name, copy, tasks), same_file=True))
        name = f"{file}{_ANOTHER}{len(earlier) + 1}"
    if not (name and earlier):
        return _by_content(edit, plan, file, copy, root)
    if found := _same_plan(plan, earlier):
        return found
    goals = labels(sorted({task.root for origin in earlier for task in origin.tasks}))
    plan.warnings.insert(0, f"{file} held another plan before, so this is a new one. Left as it was: {some(goals)}")
    return Origin(name, [], Copies(edit, name, copy, []))


def _listed(tasks: list[Task]) -> dict[Sighting, Task]:
    return {each: task for each, task in sight_tasks(tasks).items() if each.presence != "gone"}


def _same_plan(plan: Plan, earlier: list[Origin]) -> Origin | None:
    """Choose among the plans that came from this file name."""
    if len(earlier) > 1 or not earlier[0].copies.known:
        new = list(sight_items(plan.items))
        likeness = [_likeness(plan, list(sight_tasks(origin.tasks)), new) for origin in earlier]
        best = max(range(len(earlier)), key=lambda n: (likeness[n], earlier[n].copies.known, n))
        if likeness[best] >= 0.5:
            return earlier[best]
    for origin in reversed(earlier):
        if origin.copies.known:
            return None if _is_replaced(origin, plan) else origin
    return None


def _is_replaced(origin: Origin, plan: Plan) -> bool:
    """Whether the file now holds a different plan: its top heading changed and none of the old tasks is left."""
    listed = [task for task in origin.tasks if not seen(task).get("gone")]
    if not (listed and (plan.checkboxes or plan.often_replaced)):
        return False
    [was], [now] = sight_tasks([min(listed, key=place_in_file)]), sight_items(plan.items[:1])
    if not (was.group and now.group) or was.name == now.name:
        return False
    return none_is_left(list(sight_tasks(listed)), list(sight_items(plan.items)))


def _likeness(plan: Plan, old: list[Sighting], new: list[Sighting]) -> float:
    """The share of the smaller plan's tasks that the other has too. Headings do not count: templates share them."""
    tasks = [each for each in new if not each.group]
    before = [each for each in old if not each.group]
    size = min(len(tasks), sum(each.presence != "gone" for each in before))
    return shared_items(before, tasks, lasting_ids=plan.lasting_ids) / max(size, 1)


def _by_content(edit: Edit, plan: Plan, file: str | None, copy: Copy, root: Path) -> Origin:
    """Text has no name, and files get moved. A copy of a file that still exists counts as a different plan."""
    origins = sources.origins(edit.db)
    candidates = [name for name in origins if not (file and (was := file_of(name)) and (root / was).exists())]
    new = list(sight_items(plan.items)) if candidates else []
    best: tuple[float, str, list[Task]] | None = None
    for origin in candidates:
        tasks = edit.tasks(sources.task_ids(edit.db, origin))
        old = _listed(tasks)
        shared = shared_items(list(old), new, lasting_ids=plan.lasting_ids)
        likeness = 2 * shared / (len(old) + len(new))
        if file and (former := file_of(origin)):
            enough = likeness >= 0.8 and (plan.lasting_ids or _may_have_moved(former, file, old, new))
        else:
            enough = likeness >= 0.5 or shared == min(len(old), len(new)) > 1
        if enough and (best is None or likeness > best[0]):
            best = likeness, origin, tasks
    if best is None:
        name = file or next(name for n in count(1) if (name := f"{_TEXT}{n}") not in origins)
        return Origin(name, [], Copies(edit, name, copy, []))
    _, origin, tasks = best
    if file and file_of(origin):
        plan.warnings.insert(0, f"{file_of(origin)} is gone and this file is much the same, so its tasks were kept")
    name = file or origin
    for task in tasks:
        task.source_key = sources.key(name, task.id)
    return Origin(name, tasks, Copies(edit, name, PASTED if file_of(name) and not file else copy, tasks))


def _may_have_moved(former: str, file: str, old: dict[Sighting, Task], new: list[Sighting]) -> bool:
    """Whether a file may be `former` in a new place, rather than the next plan made from the same template.

    Where finished work would go to lines that are open, the content must be just what it was.
    """
    finished = {each.name for each, task in old.items() if not (each.group or task.state in ("queued", "paused"))}
    if not any(each.name in finished and each.state not in CLOSED for each in new):
        return True
    was, now = PurePosixPath(former), PurePosixPath(file)
    next_folder = was.parent != now.parent and len(was.parts) == len(now.parts) > 1 and was.name == now.name
    next_folder = next_folder and was.parent.name != now.parent.name
    return not next_folder and [(each.name, each.state) for each in old] == [(each.name, each.state) for each in new]
