"""Match the items of a file with the tasks of an earlier import of it.

No single field identifies an item: many have no id, titles repeat, and inserting a line can renumber all that follow.
So items are paired in rounds, on the strongest evidence first.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import pairwise


@dataclass(slots=True, eq=False)
class Sighting:
    """What matching knows about an item, either from the file now or from the last import."""

    id: str | None
    title: str
    group: bool
    state: str
    detail: str | None  # a digest of its description
    gone: bool = False  # it was already missing from the file at the last import
    parent: "Sighting | None" = None
    before: str = ""
    after: str = ""

    @property
    def place(self) -> tuple[str, ...]:
        """The titles of its ancestors, from the top down."""
        return (*self.parent.place, self.parent.title) if self.parent else ()

    @property
    def goal(self) -> "Sighting":
        """Its top ancestor, or itself if it has no parent."""
        return self.parent.goal if self.parent else self


# Two sightings can be paired in a round if their keys are equal. A key of None skips the round.
Key = Callable[[Sighting], Hashable | None]

# Unpaired siblings are compared in pairs, which is slow, so only this many positions up or down.
_REACH = 10

_NEIGHBOURS: tuple[Key, ...] = (
    lambda each: (each.state, each.before, each.after),
    lambda each: (each.state, each.before),
    lambda each: (each.state, each.after),
    lambda each: each.state,
)


def match(
    old: Sequence[Sighting], new: Sequence[Sighting], *, lasting_ids: bool, ids_per_goal: bool
) -> dict[Sighting, Sighting]:
    """Map each new sighting to the old one that is the same task, if any. Both lists must be in file order.

    `lasting_ids` says that the tool never renumbers. `ids_per_goal` says that ids are unique only within a goal.
    """
    for side in (old, new):
        for first, second in pairwise(side):
            first.after, second.before = second.title, first.title
    found: dict[Sighting, Sighting] = {}
    if not (lasting_ids or ids_per_goal) and _replaced(old, new):
        return found

    def pair(key: Key, accept: Callable[[Sighting, Sighting], bool] = lambda was, now: True) -> None:
        taken = set(found.values())
        olds = _bucketed([each for each in old if each not in taken], key)
        for shared, news in _bucketed([each for each in new if each not in found], key).items() if olds else ():
            found.update((now, was) for was, now in _pairs(olds.get(shared, []), news) if accept(was, now))

    def same_id(each: Sighting) -> Hashable | None:
        if each.id is None or (each.gone and not lasting_ids):
            return None
        return each.id, each.goal.id if ids_per_goal else None

    pair(lambda each: None if each.gone else (each.id, each.title, each.place))
    pair(lambda each: (each.id, each.title, each.place))
    pair(lambda each: each.id and (each.id, each.title))
    if lasting_ids or ids_per_goal:
        pair(same_id)
    if not lasting_ids:
        # People renumber by hand, so the same title with another id is the same task.
        pair(lambda each: None if each.gone else (each.title, each.place))
        pair(same_id, lambda was, now: _reworded(was.title, now.title))
        _pair_reworded(old, new, found, lambda was, now: bool(was.id and now.id) and was.state == now.state)
        pair(same_id)
        pair(lambda each: None if each.gone else (each.title, each.parent and each.parent.title), _either_unnumbered)
        pair(lambda each: None if each.gone else each.title, _either_unnumbered)
        _pair_by_children(old, new, found)
        # An open line that replaces a closed one is probably new work, so it is not paired.
        _pair_reworded(old, new, found, lambda was, now: was.state == "queued" or was.state == now.state)
        _pair_by_children(old, new, found)
    return found


def alike(a: str, b: str) -> bool:
    """Whether two titles are equal or similar."""
    return a == b or SequenceMatcher(None, a[:200], b[:200]).ratio() >= 0.6


def _reworded(a: str, b: str) -> bool:
    """Whether words were only added, only dropped, or respelt. A different word or number means a different task."""
    old, new = (re.findall(r"[\u3040-\u9fff]|[^\W\u3040-\u9fff]+", title[:300].casefold()) for title in (a, b))
    fewer, more = sorted((old, new), key=len)
    if len(fewer) == len(more):
        return bool(old) and all(x == y or _respelt(x, y) for x, y in zip(old, new, strict=True))
    rest = iter(more)
    return len(fewer) > 1 and all(word in rest for word in fewer)


def _respelt(a: str, b: str) -> bool:
    return (a + b).isalpha() and a[0] == b[0] and SequenceMatcher(None, a, b).ratio() >= 0.8


def _pair_reworded(
    old: Sequence[Sighting],
    new: Sequence[Sighting],
    found: dict[Sighting, Sighting],
    accept: Callable[[Sighting, Sighting], bool],
) -> None:
    """Pair a removed line with a similar new line under the same parent, if neither fits any other line."""
    taken = set(found.values())
    olds = _bucketed([each for each in old if not (each in taken or each.gone)], lambda each: (each.parent,))
    news = _bucketed(
        [each for each in new if each not in found],
        lambda each: (found.get(each.parent, each.parent) if each.parent else None,),
    )
    fits = [
        (was, now)
        for parent, arrived in news.items()
        for place, now in enumerate(arrived)
        for was in olds.get(parent, [])[max(0, place - _REACH) : place + _REACH]
        if was.group == now.group and accept(was, now) and _reworded(was.title, now.title)
    ]
    uses = Counter(each for both in fits for each in both)
    found.update((now, was) for was, now in fits if uses[was] == uses[now] == 1)


def _replaced(old: Sequence[Sighting], new: Sequence[Sighting]) -> bool:
    """Whether the file now holds a different plan: its top heading changed and none of the old tasks is left."""
    before, after = ([each for each in side if not each.gone] for side in (old, new))
    if not (before and before[0].group and after[0].group) or before[0].title == after[0].title:
        return False
    before, after = ([each for each in side if not each.group] for side in (before, after))
    titles, numbered = {each.title for each in before}, {each.id: each.title for each in before if each.id}
    return len(before) > 1 and not any(
        each.title in titles or (each.id in numbered and alike(numbered[each.id], each.title)) for each in after
    )


def _either_unnumbered(was: Sighting, now: Sighting) -> bool:
    return was.id is None or now.id is None


def _bucketed(sightings: Sequence[Sighting], key: Key) -> dict[Hashable, list[Sighting]]:
    buckets = defaultdict(list)
    for each in sightings:
        if (shared := key(each)) is not None:
            buckets[shared].append(each)
    return buckets


def _pairs(olds: list[Sighting], news: list[Sighting]) -> list[tuple[Sighting, Sighting]]:
    """Pair sightings that have the same key, in order. If one was added or removed, their neighbours show which."""
    pairs: dict[Sighting, Sighting] = {}
    if olds and len(olds) + len(news) > 2:
        for key in (lambda each: each.detail, *(_NEIGHBOURS if len(olds) != len(news) else ())):
            others = _bucketed(news, key)
            for shared, twins in _bucketed(olds, key).items():
                if len(twins) == len(others.get(shared, ())):
                    pairs.update(zip(twins, others[shared], strict=True))
            taken = set(pairs.values())
            olds, news = [each for each in olds if each not in pairs], [each for each in news if each not in taken]
    return [*pairs.items(), *zip(olds, news, strict=False)]


def _pair_by_children(old: Sequence[Sighting], new: Sequence[Sighting], found: dict[Sighting, Sighting]) -> None:
    """Pair a reworded heading or parent with the old one that had the same children."""
    free = set(old) - set(found.values())
    votes: defaultdict[Sighting, Counter[Sighting]] = defaultdict(Counter)
    for now in reversed(new):
        if now not in found:
            fitting = (was for was, _ in votes[now].most_common() if was in free and was.group == now.group)
            if was := next((was for was in fitting if now.group or _either_unnumbered(was, now)), None):
                found[now] = was
                free.remove(was)
        if now.parent and now in found and (parent := found[now].parent):
            votes[now.parent][parent] += 1


def shared_items(old: Sequence[Sighting], new: Sequence[Sighting], *, lasting_ids: bool) -> int:
    """How many items two plans have in common. Under different top headings they have none."""

    def heading(each: Sighting) -> str | None:
        return each.goal.title if each.goal.group else None

    titles = Counter((heading(each), each.title) for each in old)
    numbered = {(heading(each), each.id): each.title for each in old if each.id}
    shared = 0
    for each in new:
        if titles[heading(each), each.title] and not lasting_ids:
            titles[heading(each), each.title] -= 1
            shared += 1
        elif each.id and (title := numbered.pop((heading(each), each.id), None)):
            shared += lasting_ids or alike(title, each.title)
    return shared
