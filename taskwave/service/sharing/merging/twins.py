"""Two clones that import the same file each make a task for every item. Only one of these twins should stay.

A twin is spare if the other has all of its content. So the one that was worked on stays.
This works on documents, before they are written. The merge's other repairs then apply to the result.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from taskwave.model.task import LINKS, Json
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.branch.files import fact

# These differ between two imports of one file.
_NOT_COMPARED = ("parent", *LINKS, "source", "source_key", "closed_at")


@dataclass
class Folded:
    """What became of the twins."""

    documents: dict[int, Json] = field(default_factory=dict)  # those that changed
    spare: dict[int, int] = field(default_factory=dict)  # each cancelled twin, and the one that stays
    both_stay: dict[int, int] = field(default_factory=dict)  # our twin, and theirs


def pairs(ours: dict[int, Json], theirs: dict[int, Json]) -> dict[int, int]:
    """For each of our new tasks that has a twin among their new ones: that twin."""
    arrived = {name: task_id for task_id, name in _names(theirs).items()}
    return {task_id: arrived[name] for task_id, name in _names(ours).items() if name in arrived}


def _names(documents: dict[int, Json]) -> dict[int, str]:
    """Name each imported task by what its file said: its origin, its own id and title, and the items above it."""
    imported = {task_id: each for task_id, each in sorted(documents.items()) if "source_key" in each}
    names: dict[int, str] = {}
    counts: Counter[str] = Counter()
    for level in _levels({task_id: _seen(each).get("parent") for task_id, each in imported.items()}):
        for task_id in level:
            each = imported[task_id]
            origin, seen = each["source_key"].rpartition("#")[0], _seen(each)
            above = names.get(parent, parent) if isinstance(parent := seen.get("parent"), int) else None
            name = files.identity([origin, each.get("source", {}).get("id"), seen.get("title", each["title"])])
            name = f"{above} {name}"
            counts[name] += 1  # a list may have the same line twice
            names[task_id] = f"{name} {counts[name]}"
    return names


def _seen(document: Json) -> Json:
    """What the file said of a task when it was last imported."""
    return dict(document.get("source", {}).get("seen", {}))


def _levels(parents: dict[int, Any]) -> Iterator[list[int]]:
    """Yield the tasks a level at a time, parents first."""
    pending = {task_id: parent if isinstance(parent, int) else None for task_id, parent in parents.items()}
    while level := [task_id for task_id, parent in pending.items() if parent not in pending]:
        yield level
        for task_id in level:
            del pending[task_id]


def fold(documents: dict[int, Json], twins: dict[int, int], now: float) -> Folded:
    """Cancel the spare twins. `documents` must hold every task that links to a twin."""
    folded = _choose(documents, twins)
    spare = folded.spare
    took_in = {kept: task_id for task_id, kept in spare.items()}
    for task_id, document in documents.items():
        if task_id in spare:
            closed = {"state": "cancelled", "closed_at": now, "merged_into": spare[task_id], "source_key": None}
            changed = document | closed | {"approved_by": None, "question": None}
        else:
            twin = documents[took_in[task_id]] if task_id in took_in else {}
            changed = document | {"parent": spare.get(fact(document, "parent"), fact(document, "parent"))}
            for name in LINKS:
                changed[name] = _redirected([*fact(document, name), *fact(twin, name)], spare, task_id)
            if seen := _seen(document):
                changed["source"] = document["source"] | {"seen": _redirected_base(seen, spare)}
        if task_id in folded.both_stay:
            changed["source_key"] = None  # or the next import would close one of the two as missing from the file
        if not files.same(changed := files.tidy(changed), document):
            folded.documents[task_id] = changed
    return folded


def _choose(documents: dict[int, Json], twins: dict[int, int]) -> Folded:
    """Parents come first. Twins under two parents that both stay are not folded, or a parent would lose a step."""
    folded = Folded()
    for level in _levels({ours: fact(documents[ours], "parent") for ours in twins}):
        for ours in level:
            theirs = twins[ours]
            parents = (fact(documents[each], "parent") for each in (ours, theirs))
            same_place = len({folded.spare.get(parent, parent) for parent in parents}) == 1
            if same_place and _adds_nothing(documents[ours], documents[theirs]):
                folded.spare[ours] = theirs
            elif same_place and _adds_nothing(documents[theirs], documents[ours]):
                folded.spare[theirs] = ours
            else:
                folded.both_stay[ours] = theirs
    return folded


def _adds_nothing(twin: Json, other: Json) -> bool:
    names = (name for name in rules.SHARED_FACTS if name in twin and name not in _NOT_COMPARED)
    return all(files.same(twin[name], fact(other, name)) for name in names) and _entries(twin) <= _entries(other)


def _entries(document: Json) -> Counter[str]:
    """A task's entries without their times."""
    return Counter(files.identity(entry | {"at": None}) for entry in document.get("entries", ()))


def _redirected_base(seen: Json, spare: dict[int, int]) -> Json:
    """Without this, the next import would take the new links for changes that someone made."""

    def redirect(value: Any) -> Any:
        return spare.get(value, value) if isinstance(value, int) else value

    links = {name: value for name, value in seen.items() if name in ("parent", *LINKS)}
    return seen | {name: list(map(redirect, v)) if isinstance(v, list) else redirect(v) for name, v in links.items()}


def _redirected(ids: Iterable[int], spare: dict[int, int], own_id: int) -> list[int]:
    return [other for other in dict.fromkeys(spare.get(each, each) for each in ids) if other != own_id]
