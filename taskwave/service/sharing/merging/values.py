"""Three-way merges of single values, sets, objects and entries. `base` is what both sides started from."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from taskwave.model.task import Json
from taskwave.service.sharing.branch.files import identity, same

# Called with the keys that lead to a value of ours that has lost, and that value.
Lost = Callable[[tuple[str, ...], Any], None]
_ABSENT = object()


def both_changed(base: Any, ours: Any, theirs: Any) -> bool:
    """Whether each side has changed a value, in different ways."""
    return not (same(ours, base) or same(theirs, base) or same(ours, theirs))


def value(base: Any, ours: Any, theirs: Any) -> Any:
    """The value of the side that changed it. If both did, theirs."""
    return ours if same(theirs, base) else theirs


def items(base: Sequence[Any], ours: Sequence[Any], theirs: Sequence[Any]) -> list[Any]:
    """Their items without those that we removed, and then those that we added."""
    if not both_changed(base, ours, theirs):
        return list(value(base, ours, theirs))
    before, mine, others = (set(map(identity, side)) for side in (base, ours, theirs))
    removed, known = before - mine, before | others
    kept = [item for item in theirs if identity(item) not in removed]
    return kept + [item for item in ours if identity(item) not in known]


def keys(base: Json, ours: Json, theirs: Json, lost: Lost, *, deep: bool = False) -> Json:
    """Merge an object key by key. With `deep`, so are the objects inside it, and its lists are sets."""
    merged = {}
    for name in theirs | ours:
        old, mine, other = sides = [side.get(name, _ABSENT) for side in (base, ours, theirs)]
        kinds = {type(side) for side in sides if side is not _ABSENT}
        if not both_changed(*sides):
            merged[name] = value(*sides)
        elif deep and kinds == {list}:
            merged[name] = items(*([] if side is _ABSENT else side for side in sides))
        elif deep and kinds == {dict}:
            old, mine, other = ({} if side is _ABSENT else side for side in sides)
            merged[name] = keys(old, mine, other, _inside(name, lost), deep=True)
        else:
            merged[name] = other
            lost((name,), None if mine is _ABSENT else mine)
    return {name: inner for name, inner in merged.items() if inner is not _ABSENT}


def _inside(name: str, lost: Lost) -> Lost:
    return lambda path, mine: lost((name, *path), mine)


def entries(base: Sequence[Json], ours: Sequence[Json], theirs: Sequence[Json]) -> list[Json]:
    """Join notes and attempts. They have no ids, so equal ones are counted: the same note may be there twice."""
    found = {identity(entry): entry for entry in (*ours, *theirs)}
    before, mine, others = (Counter(map(identity, side)) for side in (base, ours, theirs))
    added, removed = (mine - before) | (others - before), (before - mine) | (before - others)
    return [found[key] for key in (before + added - removed).elements()]
