"""Match the items of a file with the tasks of an earlier import of it.

No single field identifies an item: many have no id, titles repeat, and inserting a line can renumber all that follow.
So items are paired in rounds, from the top down. The first rounds are sure. The later ones only guess, and the caller
must not let a guess carry finished work to a line.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from taskwave.formats.titles import NUMBER_ONLY, alike, name_of, reworded
from taskwave.model.status import CLOSED

# Unpaired siblings are compared in pairs, which is slow, so only this many positions up or down.
_REACH = 10


@dataclass(slots=True, eq=False)
class Sighting:
    """What matching knows about an item, either from the file now or from the last import."""

    id: str | None
    title: str
    group: bool
    state: str
    detail: str | None  # a digest of its description
    # "gone" had left the file before. "elsewhere" was only ever in another copy of the file.
    presence: Literal["here", "elsewhere", "gone"] = "here"
    task_title: str | None = None  # if the task's title is no longer the one that the file had
    parent: "Sighting | None" = None
    other_title: str | None = None  # of an item: what an earlier import may have called it
    address: str | None = None  # an issue's URL
    name: str = field(init=False)

    def __post_init__(self) -> None:
        self.name = name_of(self.title, self.group)

    @property
    def goal(self) -> "Sighting":
        """Its top ancestor, or itself if it has no parent."""
        return self.parent.goal if self.parent else self


class Match(NamedTuple):
    """The old sighting that matches a new one, for sure or in doubt."""

    was: Sighting
    sure: bool


# Two sightings can be paired in a round if their keys are equal. A key of None skips the round.
Key = Callable[[Sighting], Hashable | None]
Pairs = list[tuple[Sighting, Sighting]]


def match(
    old: Sequence[Sighting], new: Sequence[Sighting], *, lasting_ids: bool, ids_per_goal: bool
) -> dict[Sighting, Match]:
    """Map each new sighting to an old one, if any fits. Both lists are in file order, and `new` has parents first.

    `lasting_ids` says that the tool never renumbers. `ids_per_goal` says that ids are unique only within a goal.
    """
    _use_earlier_names(old, new)
    matcher = _Matcher(old, new, ids_per_goal)
    if lasting_ids:
        matcher.pair_lasting_ids()
    if matcher.free(new):
        matcher.walk(guessing=False)
    if matcher.free(new):
        matcher.walk(guessing=True)
        matcher.guess_anywhere()
        matcher.walk(guessing=True)
    return matcher.found


def _use_earlier_names(old: Sequence[Sighting], new: Sequence[Sighting]) -> None:
    """A line is the same line if only the way in which its title is read has changed."""
    if not (unclaimed := {each.title for each in old} - {each.title for each in new}):
        return
    names = {each.name for each in old}
    for each in new:
        if each.other_title and each.other_title in unclaimed and each.name not in names:
            each.name = name_of(each.other_title, each.group)


class _Matcher:
    def __init__(self, old: Sequence[Sighting], new: Sequence[Sighting], ids_per_goal: bool) -> None:
        self.old, self.new, self.ids_per_goal = old, new, ids_per_goal
        self.found: dict[Sighting, Match] = {}
        self.taken: dict[Sighting, bool] = {}  # each paired old sighting, and whether that is sure
        self.unavailable: set[Sighting] = set()
        self.children = _bucketed([*old, *new], lambda each: each.parent)
        self.old_goals, self.new_goals = ([each for each in side if not each.parent] for side in (old, new))

    @cached_property
    def only(self) -> dict[Sighting, Sighting]:
        """The lines whose name occurs once in the whole file, before and now."""
        listed = [each for each in self.old if each.presence != "gone"]
        return {now: was for was, now in _unique_pairs(listed, self.new, _name)}

    def free(self, sightings: Iterable[Sighting]) -> list[Sighting]:
        return [
            each for each in sightings if not (each in self.found or each in self.taken or each in self.unavailable)
        ]

    def pair(self, pairs: Iterable[tuple[Sighting, Sighting]], sure: bool) -> None:
        for was, now in pairs:
            if not (now in self.found or was in self.taken or now in self.unavailable or was in self.unavailable):
                self.found[now], self.taken[was] = Match(was, sure), sure

    def pair_lasting_ids(self) -> None:
        """An id is enough, unless the title has wholly changed: some tools give an archived task's id to a new one."""
        olds = sorted(self.old, key=lambda each: each.presence == "gone")
        if any(each.address for each in self.new):
            self.pair_by_id(_pairs_in_order(olds, self.new, lambda each: each.address))
            # The same number at another address is an issue of another repository.
            self.unavailable.update(each for each in olds if each.address)
        self.pair_by_id(
            _pairs_in_order(self.free(olds), self.free(self.new), lambda each: each.id and (each.id, each.title))
        )
        self.pair_by_id(_pairs_in_order(self.free(olds), self.free(self.new), lambda each: each.id))
        self.unavailable.update(each for each in (*self.old, *self.new) if each.id)

    def pair_by_id(self, pairs: Pairs) -> None:
        for was, now in pairs:
            self.pair([(was, now)], sure=alike(was.title, now.title) or was.task_title == now.title)

    def walk(self, guessing: bool) -> None:
        """Pair the children of each pair, from the top down."""
        if self.ids_per_goal:
            self.pair(_unique_pairs(self.old_goals, self.new_goals, lambda each: each.id), sure=True)
        self.pair_siblings(self.old_goals, self.new_goals, True, guessing)
        for now in self.new:
            if now not in self.found:
                self.pair_moved(now)
            if now in self.found and now in self.children:
                was, sure = self.found[now]
                self.pair_siblings(self.children.get(was, []), self.children[now], sure, guessing)

    def pair_moved(self, now: Sighting) -> None:
        """A line that occurs once has moved, if its old parent is still there. If not, both may have been replaced."""
        if (was := self.only.get(now)) is None or was.name == NUMBER_ONLY or was.presence != "here":
            return
        lost_top_heading = now.parent is None and was.parent is was.goal
        if was.parent is None or self.taken.get(was.parent) or lost_top_heading:
            self.pair([(was, now)], sure=True)

    def pair_siblings(self, olds: list[Sighting], news: list[Sighting], sure: bool, guessing: bool) -> None:
        """Pair the children of two parents. They are at most as `sure` as the parents are."""
        if not self.free(news):
            return
        here = [each for each in olds if each.presence == "here"]
        listed = [each for each in olds if each.presence != "gone"]
        # A merge may have brought in the lines of another copy.
        for side in (here, listed) if len(listed) > len(here) else (here,):
            self.pair_same(_unique_pairs(side, news, _name), sure)
            if not self.free(news):
                return
            self.pair(_unique_pairs(side, news, self.content), sure)
            if self.free(news):
                self.pair_same(_pairs_between_neighbours(side, news), sure)
        self.pair(_unique_pairs(self.free(listed), news, _task_name, _name), sure)
        if guessing:
            self.guess_siblings(olds, news)

    def pair_same(self, pairs: Pairs, sure: bool) -> None:
        for was, now in pairs:
            self.pair([(was, now)], sure and (was.name != NUMBER_ONLY or was.title == now.title))

    def content(self, each: Sighting) -> Hashable | None:
        """What tells apart siblings with one name: their descriptions and their children."""
        below = tuple(child.name for child in self.children.get(each, ()) if child.presence == "here")
        return (_name(each), each.detail, below) if each.detail or below else None

    def guess_siblings(self, olds: list[Sighting], news: list[Sighting]) -> None:
        here = [each for each in olds if each.presence == "here"]
        keys: tuple[Key, ...] = (
            lambda each: (each.id, each.title, each.state),
            lambda each: (each.name, each.state),
            lambda each: each.name,
        )
        for side in (here, olds):
            for key in keys:
                self.pair(_pairs_in_order(self.free(side), self.free(news), key), sure=False)
        self.pair(_only_fits(self.free(here), self.free(news), self.is_reworded), sure=False)
        self.pair(_only_fits(self.free(here), self.free(news), self.has_same_children), sure=False)
        news = [each for each in self.free(news) if each not in self.only]
        self.pair(_unique_pairs(self.free(here), news, lambda each: each.id), sure=False)

    def is_reworded(self, was: Sighting, now: Sighting) -> bool:
        # An open line that replaces a closed one is new work.
        still_open = was.state not in CLOSED or now.state in CLOSED or now.group
        return still_open and now not in self.only and reworded(was.title, now.title)

    def has_same_children(self, was: Sighting, now: Sighting) -> bool:
        before, after = ({child.name for child in self.children.get(each, ())} for each in (was, now))
        return 2 * len(before & after) >= min(len(before), len(after)) > 0

    def guess_anywhere(self) -> None:
        """Pair what is left by its name or its id, wherever it stands."""

        def own_id(each: Sighting) -> Hashable | None:
            return each.id and (each.id, each.goal.id if self.ids_per_goal else None)

        here = [each for each in self.old if each.presence == "here"]
        for key in (_name, own_id):
            self.pair(_unique_pairs(self.free(here), self.free(self.new), key), sure=False)


def _name(each: Sighting) -> Hashable:
    return each.name, each.group


def _task_name(each: Sighting) -> Hashable | None:
    return each.task_title and (name_of(each.task_title, each.group), each.group)


def _bucketed(sightings: Iterable[Sighting], key: Key) -> dict[Hashable, list[Sighting]]:
    buckets = defaultdict(list)
    for each in sightings:
        if (shared := key(each)) is not None:
            buckets[shared].append(each)
    return dict(buckets)


def _unique_pairs(olds: Iterable[Sighting], news: Iterable[Sighting], key: Key, new_key: Key | None = None) -> Pairs:
    """Pair the sightings whose key occurs once on each side."""
    before = _bucketed(olds, key)
    after = _bucketed(news, new_key or key) if before else {}
    return [(before[k][0], found[0]) for k, found in after.items() if len(found) == len(before.get(k, ())) == 1]


def _pairs_in_order(olds: Iterable[Sighting], news: Iterable[Sighting], key: Key) -> Pairs:
    before = _bucketed(olds, key)
    after = _bucketed(news, key) if before else {}
    return [both for k, found in after.items() for both in zip(before.get(k, ()), found, strict=False)]


def _pairs_between_neighbours(olds: list[Sighting], news: list[Sighting]) -> Pairs:
    """Pair siblings whose name repeats, where the same ones still stand between the same two landmarks.

    A landmark is a sibling whose name occurs once on each side.
    """
    landmarks = {each for both in _unique_pairs(olds, news, _name) for each in both}
    shared = {_name(each) for each in olds} & {_name(each) for each in news}
    before = _stretches(olds, landmarks)
    pairs: Pairs = []
    for ends, stretch in _stretches(news, landmarks).items():
        was, now = ([each for each in side if _name(each) in shared] for side in (before.get(ends, []), stretch))
        # If one line left and another came, the repeated lines beside them may have been replaced too.
        replaced = len(was) < len(before.get(ends, ())) and len(now) < len(stretch)
        if replaced or [_name(each) for each in was] != [_name(each) for each in now]:
            continue
        numbered = _unique_pairs(was, now, lambda each: (each.id, each.title))
        pairs += numbered if len(numbered) == len(now) else zip(was, now, strict=True)
    return pairs


def _stretches(siblings: list[Sighting], landmarks: set[Sighting]) -> dict[tuple[Hashable, Hashable], list[Sighting]]:
    """The siblings between each two landmarks, by the names of those. None stands for the start and the end."""
    found: dict[tuple[Hashable, Hashable], list[Sighting]] = {}
    start: Hashable = None
    stretch: list[Sighting] = []
    for each in siblings:
        if each in landmarks:
            found[start, _name(each)] = stretch
            start, stretch = _name(each), []
        else:
            stretch.append(each)
    return found | {(start, None): stretch}


def _only_fits(olds: list[Sighting], news: list[Sighting], fits: Callable[[Sighting, Sighting], bool]) -> Pairs:
    """Pair a removed line with a new line that it fits, if neither fits any other line."""
    pairs = [
        (was, now)
        for place, now in enumerate(news)
        for was in olds[max(0, place - _REACH) : place + _REACH]
        if was.group == now.group and fits(was, now)
    ]
    uses = Counter(each for both in pairs for each in both)
    return [(was, now) for was, now in pairs if uses[was] == uses[now] == 1]


def none_is_left(old: Sequence[Sighting], new: Sequence[Sighting]) -> bool:
    """Whether there were several tasks, and the file now has none of them. Headings do not count."""
    before, after = ([each for each in side if not each.group] for side in (old, new))
    names, numbered = {each.name for each in before}, {each.id: each.title for each in before if each.id}
    return len(before) > 1 and not any(
        each.name in names or (each.id in numbered and alike(numbered[each.id], each.title)) for each in after
    )


def shared_items(old: Sequence[Sighting], new: Sequence[Sighting], *, lasting_ids: bool) -> int:
    """How many items two plans have in common. Under different top headings they have none."""

    def heading(each: Sighting) -> str | None:
        return each.goal.name if each.goal.group else None

    if addresses := {each.address for each in new if each.address}:
        old = [each for each in old if not each.address or each.address in addresses]
    names = Counter((heading(each), each.name) for each in old)
    numbered = {(heading(each), each.id): each.title for each in old if each.id}
    shared = 0
    for each in new:
        if names[heading(each), each.name] and not lasting_ids:
            names[heading(each), each.name] -= 1
            shared += 1
        elif each.id and (title := numbered.pop((heading(each), each.id), None)):
            shared += reworded(title, each.title) or (lasting_ids and alike(title, each.title))
    return shared
