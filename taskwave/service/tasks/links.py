"""The rules for dependencies and containment: no cycles, and no nesting past the limit."""

from collections.abc import Iterable, Mapping, Sequence

from taskwave.model import coerce, limits
from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, labels, nearest
from taskwave.planner.topology import topological_order
from taskwave.planner.walks import END, START, path
from taskwave.service.core.edit import Edit


def resolve(edit: Edit, refs: Iterable[str], keys: Mapping[str, Task]) -> list[Task]:
    """Look up tasks by key or id, without repeats. The id 0 is ignored.

    A key is tried before an id. A task created in this call can be named only by its key.
    """
    found = []
    for ref in refs:
        if ref in keys:
            found.append(keys[ref])
            continue
        task_id = coerce.parse_id(ref)
        if task_id is not None and (task_id > edit.last_saved_id or _is_unsaved(edit, task_id)):
            remedy: str = Advice(Hint("list_ids", "query_tasks lists ids"), ".")
            if any(_is_unsaved(edit, each) for each in edit.loaded):
                remedy = Advice(Hint("name_by_key", 'Name a task of this call by its "key"'), ".")
            raise TaskwaveError("not_found", f"There is no task {label(task_id)}.", remedy)
        if task_id:
            found.append(edit.task(task_id))
        elif task_id is None:
            hint = f'The nearest key is "{nearest(ref, keys)}".' if keys else "Keys last for one call only."
            raise TaskwaveError(
                "not_found",
                f'{coerce.shown(ref)} is neither a key of this call nor an id such as "tw-12".',
                hint,
            )
    return list(dict.fromkeys(found))


def in_order(needs: dict[Task, list[Task]]) -> list[Task]:
    """Sort tasks so that each follows those it needs. Linking in this order keeps each cycle check short."""
    order = topological_order(needs)
    if order is None:
        return list(needs)  # there is a cycle, which linking will find and name
    return [task for task in order if task in needs]


def _is_unsaved(edit: Edit, task_id: int) -> bool:
    return task_id in edit.loaded and task_id not in edit.saved


def _is_loose_end(edit: Edit, task: Task) -> bool:
    """Whether it is new, and has no children or dependents yet. Most new tasks then need no search for a cycle."""
    return task.id not in edit.saved and not task.children and task.id not in edit.unsaved_dependents


def load_named(edit: Edit, refs: Iterable[str]) -> None:
    """Load the stored tasks that these refs name, all at once. It only saves `resolve` a query for each."""
    edit.existing(filter(None, map(coerce.parse_id, set(refs))))


def cycle(ids: Sequence[int], names: Mapping[int, str]) -> TaskwaveError:
    """The error for a cycle. Each of `ids` waits for the next, and the last equals the first.

    `names` says what to call the tasks of this call, whose ids the caller has not seen.
    """
    shown = [names.get(task_id) or label(task_id) for task_id in ids]
    brief = shown if len(shown) <= 12 else [*shown[:6], "...", *shown[-5:]]
    return TaskwaveError(
        "cycle",
        f"That makes a cycle, each waiting on the next: {' -> '.join(brief)}. A parent waits for its children, "
        "and they for its prerequisites.",
        Advice("Drop one of these links, or use ", Hint("argument", "informed_by"), ", which never blocks."),
        path=shown,
    )


def loop_through(edit: Edit, task: Task, prerequisite: Task) -> list[int] | None:
    """The cycle that would form if `task` depended on `prerequisite`, or None."""
    if prerequisite.contains(task):
        return [task.id, prerequisite.id, task.id] if prerequisite is not task else [task.id, task.id]
    parent = edit.parent(task)
    if _is_loose_end(edit, task) and (parent is None or parent.contains(prerequisite)):
        return None  # only its ancestors wait for it, and they wait for the prerequisite too
    way = path(edit, (task, START), (prerequisite, END))
    return [task.id, *way[::-1]] if way else None


def set_prerequisites(edit: Edit, task: Task, wanted: Sequence[Task], names: Mapping[int, str] = {}) -> None:
    """Replace a task's prerequisites. Raises on a cycle. Its own descendants are dropped with a warning."""
    present, kept = set(task.depends_on), []
    for other in wanted:
        if other is not task and task.contains(other):
            _warn_implied(edit, task, [other.id])
            continue
        # All the new links belong to this task, so a cycle contains at most one. Each can be checked alone.
        if other.id not in present and (loop := loop_through(edit, task, other)):
            raise cycle(loop, names)
        kept.append(other.id)
    edit.set(task, depends_on=kept)


def set_parent(edit: Edit, task: Task, parent: Task | None, names: Mapping[int, str] = {}) -> None:
    """Move a task under `parent`, or to the top for None. Raises on a cycle or if nesting gets too deep.

    It does not check the parent's status: call `lifecycle.make_room` for that.
    """
    if task.parent is not None:
        edit.set(task, parent=None)
    if parent is None:
        return
    if task.contains(parent):
        raise cycle([*parent.ancestors, parent.id, task.id], names)
    depth = parent.path.count("/") - 1 + max(each.path.count("/") - 1 for each in edit.subtree(task))
    if depth > limits.NESTING:
        raise TaskwaveError(
            "limit_exceeded",
            f"That nests tasks {depth} levels deep, and the limit is {limits.NESTING}.",
            Advice("Use ", Hint("argument", "depends_on"), " for order: its chains have no limit."),
        )
    if task.depends_on or not _is_loose_end(edit, task):
        _check_links(edit, task, parent, names)
    edit.set(task, parent=parent.id)


def _check_links(edit: Edit, task: Task, parent: Task, names: Mapping[int, str]) -> None:
    """Before a move: drop the dependencies that it implies, and raise if it would make a cycle."""
    for holder in (parent, *edit.ancestors(parent)):
        if implied := [other.id for other in edit.prerequisites(holder) if task.contains(other)]:
            edit.set(holder, depends_on=[other for other in holder.depends_on if other not in implied])
            _warn_implied(edit, holder, implied)
    if way := path(edit, (task, START), (parent, START)):
        raise cycle([task.id, *way[::-1]], names)
    if way := path(edit, (parent, END), (task, END)):
        raise cycle([parent.id, *way[::-1]], names)


def _warn_implied(edit: Edit, parent: Task, descendants: Sequence[int]) -> None:
    edit.warnings.append(
        f"{label(parent.id)} waits for its own descendant {', '.join(labels(descendants))} anyway, "
        "so that dependency was dropped."
    )
