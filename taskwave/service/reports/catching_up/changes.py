"""The changes since a given point, with repeats folded."""

from taskwave.model.advice import Advice, Hint
from taskwave.model.dates import since as reading
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json, Task
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history, size_limit
from taskwave.service.reports.types import ChangeEntry
from taskwave.store import log

_MOST_ENTRIES = 25
_MOST_READ = 200  # ends a long run of repeats; the next page goes on with it
_ROOM = 7_000


def change_before(plan: Snapshot, since: int | str) -> int:
    """The number of the last change to leave out, for a `since` that is a number, a time or a span."""
    if isinstance(since, str):
        first = log.first_from(plan.db, reading.instant(since, plan.now, plan.settings.timezone))
        return plan.totals.change if first is None else first - 1
    if since > plan.totals.change:
        raise TaskwaveError(
            "not_found",
            f"There is no change {since}: the latest is {plan.totals.change}.",
            Advice(Hint("omit_since", "Leave since out"), "."),
        )
    return since


def after(plan: Snapshot, goal: Task | None, number: int) -> tuple[list[ChangeEntry], bool]:
    """The first changes after a number that fit in an overview, oldest first, and whether there are more."""
    folded: list[ChangeEntry] = []
    more, read = True, 0
    while more and len(folded) <= _MOST_ENTRIES and read < _MOST_READ:
        found, more = history.digest(plan, goal, number, _MOST_ENTRIES + 1)
        read += len(found)
        for entry in found:
            number = entry["change"]
            if folded and _shape(folded[-1]) == _shape(entry):
                folded[-1] = _folded(folded[-1], entry)
            else:
                folded.append(entry)
    page, _ = size_limit.packed(folded[:_MOST_ENTRIES], _ROOM)
    return page, more or len(page) < len(folded)


def _shape(entry: ChangeEntry) -> object:
    """Equal for two changes in which one agent, for one reason, edited the same fields of the same task."""
    edits = entry["edits"]
    if entry["tasks"] != {"updated": [edit["id"] for edit in edits]} or len(edits) != 1:
        return entry["change"]
    fields = {*edits[0].get("old", ()), *edits[0].get("new", ())}
    return entry["agent"], entry["call"], entry["why"], edits[0]["id"], fields


def _folded(first: ChangeEntry, last: ChangeEntry) -> ChangeEntry:
    """The later change, with the old values of the earlier one."""
    edit = last["edits"][0].copy()
    edit.pop("old", None)
    old: Json | None = first["edits"][0].get("old")
    if old:
        edit["old"] = old
    return last | {"edits": [edit], "repeats": (first["repeats"] or 1) + 1}
