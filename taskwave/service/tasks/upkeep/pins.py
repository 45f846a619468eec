"""Pinning a note as a standing decision, and unpinning it. `catching_up.decisions` shows the pinned notes."""

from taskwave.model.task import Task
from taskwave.model.text import label, one_line
from taskwave.service.core.edit import Edit


def pin(edit: Edit, task: Task, text: str) -> None:
    """Pin a text on a task, unless it is pinned there already."""
    if not any(_plain(text) == _plain(pinned) for pinned in task.pinned):
        edit.set(task, "pinned", pinned=(*task.pinned, text))


def unpin(edit: Edit, task: Task, text: str) -> bool:
    """Unpin the note with this text. Returns whether there was one.

    Some models send `pin: false` with every note. So a text that is not pinned is not an error.
    """
    if found := [pinned for pinned in task.pinned if _names(text, pinned)]:
        edit.set(task, "unpinned", pinned=tuple(pinned for pinned in task.pinned if pinned != found[0]))
        return True
    if above := [each for each in edit.ancestors(task) if any(_names(text, pinned) for pinned in each.pinned)]:
        edit.warnings.append(f"That text is pinned on {label(above[0].id)}, and stays so. Take it down there.")
    elif task.pinned:
        edit.warnings.append(f"No pinned note of {label(task.id)} has that text, so it was added as a plain note.")
    return False


def _plain(text: str) -> str:
    return one_line(text).casefold().rstrip(".!")


def _names(given: str, pinned: str) -> bool:
    """Whether `given` is a pinned text, or its start as a reply has cut it."""
    given, pinned = _plain(given), _plain(pinned)
    return given == pinned or (len(given) > 1 and given.endswith("…") and pinned.startswith(given[:-1]))
