"""Two clones that finish the same repeating task each make a next turn. Only one of them may go on."""

from collections.abc import Iterable

from taskwave.model.task import Task
from taskwave.model.text import label
from taskwave.service.core.edit import Edit
from taskwave.service.sharing.merging import notices
from taskwave.service.tasks import lifecycle


def cut_loops(edit: Edit, tasks: Iterable[Task]) -> None:
    """Make sure that following `next_turn` from any of these tasks comes to an end."""
    sound: set[int] = set()
    for task in tasks:
        line = {task.id}
        while task.next_turn is not None and task.next_turn not in sound:
            if task.next_turn in line:
                edit.set(task, next_turn=None)
                notices.tell(edit, task, "Its next turn led back to itself, so that link was removed.")
            else:
                task = edit.task(task.next_turn)
                line.add(task.id)
        sound |= line


def join(edit: Edit, theirs: int, ours: int) -> None:
    """Of two series of turns that begin with these tasks, keep the one that is further along. In a tie, theirs."""
    longer, shorter = sorted((_line(edit, theirs), _line(edit, ours)), key=len, reverse=True)
    kept, spare = longer[-1], shorter[-1]
    if kept is spare:
        return
    # A turn that has a next one makes no other. This also joins the lines again if someone has finished it meanwhile.
    edit.set(spare, next_turn=kept.id)
    summary = f"Two clones each made a next turn, and {label(kept.id)} is the one that goes on."
    family = edit.subtree(spare)
    if all(task.state == "queued" and task.token is None for task in family):
        edit.merged.update(task.id for task in family)
        lifecycle.close(edit, spare, "cancelled")
        notices.tell(edit, spare, f"{summary} This one was cancelled.")
    elif spare.open:
        notices.tell(edit, spare, f"{summary} Work on this one has begun, so it stays, but will not repeat.")


def _line(edit: Edit, first: int) -> list[Task]:
    """A turn and those that follow it. Cancelled turns on the way do not count."""
    found = [edit.task(first)]
    while later := edit.goal(found[-1].next_turn):
        found.append(later)
    return [task for task in found[:-1] if task.state != "cancelled"] + found[-1:]
