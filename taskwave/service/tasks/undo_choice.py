"""Choosing the change for an undo that names none."""

from collections.abc import Collection, Iterator

from taskwave.model.advice import Advice, Call
from taskwave.model.errors import TaskwaveError
from taskwave.model.events import Change
from taskwave.model.sharing import REDACT
from taskwave.model.text import one_line
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import log

_MOST_READ = 500


def latest_own(plan: Snapshot, names: Collection[str | None]) -> int:
    """The latest change that is still in force. Raises if it is someone else's: the caller may not know of it."""
    found = list(_in_force(plan))
    if not found:
        raise TaskwaveError("not_found", "There is no recent change left to undo.")
    latest = found[0]
    if log.has_call(plan.db, REDACT, latest.number):
        remedy = Advice("To take back the change before it: ", Call("undo", change=latest.number))
        raise TaskwaveError("conflict", "The last change was a redaction, which cannot be undone.", remedy)
    if latest.agent is None or latest.agent in names:
        return latest.number
    remedy = Advice("To take that back: ", Call("undo", change=latest.number))
    if own := next((change for change in found if change.agent and change.agent in names), None):
        remedy = Advice(remedy, "\nTo take back your own last change: ", Call("undo", change=own.number))
    raise TaskwaveError("conflict", f"The last change was made by {one_line(latest.agent)}, not by you.", remedy)


def _in_force(plan: Snapshot) -> Iterator[Change]:
    """Yield the recent changes, newest first, without undos and what they took back."""
    numbers = log.touching(plan.db, None, 0, _MOST_READ, newest_first=True)
    changes, undone = log.changes(plan.db, numbers), set()
    for change in (changes[number] for number in numbers):
        if change.number in undone:
            continue
        if not change.undoes:
            yield change
            continue
        undone.add(change.undoes)
        # An undo of an undo brings a change back. Only that undo can be undone, so it stands for the change.
        if _brings_back(plan, change):
            yield change


def _brings_back(plan: Snapshot, change: Change) -> bool:
    in_force = True
    while change.undoes:
        change, in_force = log.changes(plan.db, [change.undoes])[change.undoes], not in_force
    return in_force
