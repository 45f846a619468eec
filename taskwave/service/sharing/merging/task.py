"""The three-way merge of one task's documents."""

from dataclasses import dataclass, field
from typing import Any

from taskwave.model.task import Json
from taskwave.model.text import compact, label
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.branch.files import fact
from taskwave.service.sharing.merging import status, values

# Where both sides changed the status, these come from the side whose status wins.
OUTCOME = ("result", "evidence", "question")


@dataclass
class Merged:
    """A merged document, and the values that lost in the merge."""

    document: Json = field(default_factory=dict)
    lost: list[tuple[str, str]] = field(default_factory=list)  # what both sides changed, and the value that lost


def merge(base: Json | None, ours: Json, theirs: Json) -> Merged:
    """Merge a task field by field. With no `base`, the two sides are joined and nothing counts as removed."""
    old = base or {}
    merged = Merged({"id": theirs["id"], "created_at": theirs["created_at"]})
    winner = status.winner(old, ours, theirs)
    for name in rules.SHARED_FACTS:
        if name in status.STATUS_FACTS:
            merged.document[name] = fact(winner, name)
        elif name in rules.FOLLOWS and not files.same(*(fact(side, rules.FOLLOWS[name]) for side in (ours, theirs))):
            theirs_won = files.same(*(fact(side, rules.FOLLOWS[name]) for side in (merged.document, theirs)))
            merged.document[name] = fact(theirs if theirs_won else ours, name)
        elif rules.FACT_RULES[name] == "sum":
            merged.document[name] = _sum(fact(base, name) if base else None, fact(ours, name), fact(theirs, name))
        else:
            merged.document[name] = _merge_fact(merged, name, *(fact(side, name) for side in (old, ours, theirs)))
    if status.moved(old, ours) and status.moved(old, theirs) and status.moved(ours, theirs):
        _keep_outcome(merged, old, winner, ours if winner is theirs else theirs)
    for name, states in rules.ONLY_WHILE.items():
        if merged.document["state"] not in states:
            del merged.document[name]
    merged.document["entries"] = values.entries(*(side.get("entries", ()) for side in (old, ours, theirs)))
    merged.document = files.tidy(merged.document)
    return merged


def _sum(base: float | None, ours: float, theirs: float) -> float:
    return max(ours, theirs) if base is None else max(0, round(ours + theirs - base, 9))


def _merge_fact(merged: Merged, name: str, base: Any, ours: Any, theirs: Any) -> Any:
    def lost(path: tuple[str, ...], value: Any) -> None:
        merged.lost.append((name, f"{path[0]}: {shown(value)}"))

    rule = rules.FACT_RULES[name]
    if rule == "set":
        return values.items(base, ours, theirs)
    if rule == "keys" and values.both_changed(base, ours, theirs):
        return values.keys(base or {}, ours or {}, theirs or {}, lost)
    if rule == "value" and values.both_changed(base, ours, theirs):
        merged.lost.append((name, label(ours) if name == "parent" and ours else shown(ours)))
    return values.value(base, ours, theirs)


def _keep_outcome(merged: Merged, base: Json, winner: Json, loser: Json) -> None:
    """Both sides moved the task. The winner's result and proofs stay with its status."""
    merged.lost = [pair for pair in merged.lost if pair[0] not in OUTCOME]
    if status.describe(loser) != status.describe(winner) or fact(loser, "state") == "active":
        merged.lost.append(("status", f'"{status.describe(winner)}" wins over "{status.describe(loser)}"'))
    for name in OUTCOME:
        merged.document[name], other = fact(winner, name), fact(loser, name)
        if other and other not in (fact(base, name), fact(winner, name)):
            merged.lost.append((name, shown(other)))


def shown(value: Any) -> str:
    """A value as a note holds it."""
    return value if isinstance(value, str) else "(empty)" if value is None else compact(value)
