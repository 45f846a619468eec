"""Which side's status a merged task gets. A state and its claim only make sense together, so they move together."""

from typing import Any

from taskwave.model.task import Json
from taskwave.service.sharing.branch.files import fact
from taskwave.service.sharing.rules import FACT_RULES

STATUS_FACTS = tuple(name for name, rule in FACT_RULES.items() if rule == "status")
# Where both sides changed the status, the later state in this list wins.
_STRENGTH = ("queued", "failed", "active", "paused", "needs_input", "skipped", "cancelled", "review", "done")


def moved(base: Json, side: Json) -> bool:
    """Whether two documents of a task differ in status. A renewed lease does not count."""
    return _standing(base) != _standing(side)


def _standing(document: Json) -> list[Any]:
    return [fact(document, name) for name in STATUS_FACTS if name != "lease_until"]


def winner(base: Json, ours: Json, theirs: Json) -> Json:
    """The side whose status holds."""
    if not moved(ours, theirs):
        return ours if ours.get("lease_until", 0) > theirs.get("lease_until", 0) else theirs
    if not moved(base, theirs):
        return ours
    if not moved(base, ours):
        return theirs
    if fact(ours, "state") == fact(theirs, "state") == "active":
        first, second = sorted((theirs, ours), key=lambda side: side["claimed_at"])
        return first if first["lease_until"] > second["claimed_at"] else second
    return max((theirs, ours), key=lambda side: (_STRENGTH.index(fact(side, "state")), fact(side, "rejections")))


def describe(document: Json) -> str:
    """A status in a few words, such as "done by ada"."""
    state = fact(document, "state")
    if state == "active":
        return f"claimed by {document.get('holder', 'someone')}"
    if state in ("done", "review", "failed") and "finished_by" in document:
        return f"{'sent to review' if state == 'review' else state} by {document['finished_by']}"
    return {"queued": "back in the queue", "needs_input": "needs input"}.get(state, str(state))
