"""The gate rule for a merge: work stays finished only if it has passed the gates of both sides.

Each clone has judged its own changes, so an honest approval arrives as it is. This looks for what neither clone
could see: a gate, a rejection or an author that only the other side knew of.
"""

from taskwave.model.status import SATISFIED
from taskwave.model.task import Json
from taskwave.service.core.gates.authors import plain
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.branch.files import fact
from taskwave.service.sharing.merging import notices, status


def workers(document: Json) -> set[str]:
    """The names of all who have held or finished the task itself."""
    attempts = (entry["agent"] for entry in document.get("entries", ()) if entry["kind"] == "attempt")
    return plain([document.get("holder"), document.get("finished_by"), *attempts])


def _unproven(document: Json) -> set[str]:
    return set(fact(document, "criteria")) - set(document.get("evidence", ()))


def _new_lifters(base: Json, side: Json) -> set[str]:
    """The names of those who have weakened the task's gates on this side, or skipped it in spite of them."""
    known = set(map(files.identity, base.get("entries", ())))
    lifts = [entry for entry in side.get("entries", ()) if entry["kind"] == "lifted"]
    own_gates = (entry for entry in lifts if "gate" in entry["body"] or fact(side, "state") == "skipped")
    return plain(entry["agent"] for entry in own_gates if files.identity(entry) not in known)


def lifted_by_an_author(base: Json, ours: Json, theirs: Json) -> bool:
    """Whether someone lifted a gate on one side, and worked on the task on the other."""
    pairs = ((ours, theirs), (theirs, ours))
    return any(_new_lifters(base, side) & (workers(other) - workers(base)) for side, other in pairs)


def _was_reviewed(base: Json, merged: Json) -> bool:
    """Whether a done task shows any sign of a review. An approval need not have a name."""
    if fact(base, "state") in ("review", "done") or "approved_by" in merged:
        return True
    entries = merged.get("entries", ())
    return any(entry["body"].get("outcome") == "review" or entry["agent"] == notices.AUTHOR for entry in entries)


def missed_gate(base: Json, ours: Json, theirs: Json, merged: Json) -> str | None:
    """Say why a task that one side has finished or skipped must be looked at again. None if it need not be."""
    state = fact(merged, "state")
    if state not in SATISFIED or not status.moved(base, merged):
        return None
    closer, other = (ours, theirs) if status.moved(theirs, merged) else (theirs, ours)
    if fact(other, "rejections") > fact(base, "rejections") and status.moved(other, merged):
        return "it was rejected in another clone"
    if fact(merged, "review") and not fact(closer, "review"):
        return "it was given a review in another clone"
    if _unproven(merged) - _unproven(closer):
        return "it was given criteria in another clone, and they have no proof"
    if state == "done" and fact(base, "state") != "done" and _unproven(merged) & _unproven(base):
        return "its criteria have no proof"
    if state == "done" and fact(base, "review") and fact(merged, "review") and not _was_reviewed(base, merged):
        return "it was never sent to review"
    if lifted_by_an_author(base, ours, theirs) and not merged.get("approved_by"):
        return "its gate was lifted by someone who worked on it in another clone"
    return None
