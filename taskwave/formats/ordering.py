"""Dependencies in Markdown plans: those that the order implies, and those that are written out."""

import re
from collections.abc import Callable, Collection, Container, Mapping

from taskwave.formats.plan import Item, Plan, children_of

_NUMBER = r"\d+[a-z]?(?:\.\d+)*"
_KIND = r"(task|phase|step|story|epic|milestone|part|stage)"
_NUMBERED = re.compile(rf"[\W_]*{_KIND}\s+#?({_NUMBER})\b", re.IGNORECASE)
_DEPENDS_LINE = re.compile(r"^[ \t>*_-]*(?:depends on|blocked by|dependencies)[*_]*:(.*)", re.I | re.MULTILINE)
_NAMED = re.compile(rf"\b{_KIND}s?\s+#?({_NUMBER}(?:(?:[\s,&\u2013-]|and|to|through)+{_NUMBER}\b)*)", re.IGNORECASE)
_RANGE = re.compile(rf"({_NUMBER})(?:\s*(?:[-\u2013]|to|through)\s*({_NUMBER}))?")
_ASIDE = re.compile(r"\([^()]*\)")
_NOTHING = re.compile(r"[\W_]*(?:none|nothing|no|n/a)\b", re.IGNORECASE)


def follow_stated_order(plan: Plan) -> None:
    """Run siblings called "Step 1", "Step 2" in turn, and read lines such as "Depends on: Task 1, Phase 2"."""
    labels = {item: label for item in plan.items if (label := _NUMBERED.match(item.title))}
    by_label: dict[tuple[str, str], list[Item]] = {}
    for item, label in labels.items():
        by_label.setdefault((label[1].lower(), label[2]), []).append(item)
    for item in plan.items:
        for line in _DEPENDS_LINE.findall(item.description or ""):
            for kind, number in _named_in(line):
                if found := by_label.get((kind, number)):
                    item.depends_on += (_nearest(item, found),)
                else:
                    plan.dangling(item, "depends on", f"{kind} {number}")
    if steps := {item for item, label in labels.items() if label[1].lower() == "step"}:
        run_in_order(plan.items, (), steps.__contains__)


def run_in_turn(plan: Plan, numbered: Collection[Item], stand_ins: Mapping[Item, Item] | None = None) -> None:
    """Make each of these items follow the one before it, unless it has a line that says what it depends on.

    `stand_ins` maps an item that holds the work to the one of `numbered` that stands for it.
    """
    run_in_order(plan.items, (), numbered.__contains__)
    for item in numbered:
        if _says_what_it_needs(item):
            item.follows = ()
    for item, stand_in in (stand_ins or {}).items():
        if _says_what_it_needs(item):
            stand_in.follows = ()
        item.follows += stand_in.follows


def _says_what_it_needs(item: Item) -> bool:
    return any(_NOTHING.match(line) or _named_in(line) for line in _DEPENDS_LINE.findall(item.description or ""))


def _named_in(line: str) -> list[tuple[str, str]]:
    """The kind and number of each task in a text such as "Tasks 1-3 and Phase 2 (for its schema)"."""
    found: list[tuple[str, str]] = []
    for kind, numbers in () if _NOTHING.match(line) else _NAMED.findall(_ASIDE.sub("", line)):
        for first, last in _RANGE.findall(numbers):
            whole = first.isdecimal() and last.isdecimal() and len(first + last) < 8
            names = map(str, range(int(first), int(last) + 1)) if whole else filter(None, (first, last))
            found += [(kind.lower(), name) for name in names]
    return found


def _nearest(item: Item, candidates: list[Item]) -> Item:
    """Numbers may start again in each section, so prefer a sibling of the item or of one of its ancestors."""
    above: Item | None = item
    while above:
        if sibling := next((other for other in candidates if other.parent is above.parent), None):
            return sibling
        above = above.parent
    return candidates[0]


def run_in_order(
    items: list[Item], parallel: Container[Item], ordered: Callable[[Item], bool], joining: Container[Item] = ()
) -> None:
    """Make each sibling follow the step before it. A run of parallel siblings is one step, which `joining` ones join.

    Optional and cancelled tasks hold nothing up, and a step that is already closed does not
    let the next one overtake open work before it.
    """
    children = children_of(items)
    exits: dict[Item, list[Item]] = {}  # the items that must close for all the required work of an item to be done
    pending: dict[Item, bool] = {}
    downward = list(children.get(None, ()))
    for item in downward:
        downward += children.get(item, ())
    for item in reversed(downward):
        below = children.get(item, [])
        pending[item] = (item.open and not item.group) or any(pending[child] for child in below)
        if "optional" in item.tags or item.state == "cancelled":
            exits[item] = []
        elif all(exits[child] == [child] or child.state == "cancelled" for child in below):
            exits[item] = [] if item.group and not any(exits[child] for child in below) else [item]
        else:
            exits[item] = [end for child in below for end in exits[child]] or ([] if item.group else [item])

    for siblings in children.values():
        steps: list[list[Item]] = []
        for item in filter(ordered, siblings):
            if steps and (item in joining or (item in parallel and steps[-1][-1] in parallel)):
                steps[-1].append(item)
            else:
                steps.append([item])
        chain(steps, exits, pending)


def chain(steps: list[list[Item]], exits: dict[Item, list[Item]], pending: dict[Item, bool]) -> None:
    """Make the items of each step follow the step before it.

    `exits` maps an item to the items that must close for it to be done. `pending` says whether it has open work. Open
    work also follows the last step that is still open, so it cannot start early past a closed step.
    """
    before: list[Item] = []
    unfinished: list[Item] = []
    for step in steps:
        for item in step:
            item.follows += tuple(dict.fromkeys(before + unfinished if pending.get(item) else before))
        ends = [end for item in step for end in exits.get(item, ())]
        before = ends or before
        unfinished = [end for end in ends if pending[end]] or unfinished


def link_named(plan: Plan, phrase: re.Pattern[str], one_id: str, fold: Callable[[str], str]) -> None:
    """Add the dependencies that the items' texts name, such as "depends on T001, T003-T005".

    `phrase` finds the list, `one_id` is the pattern of one id, and `fold` gives equal ids one spelling.
    """
    tasks = [item for item in plan.items if item.id]
    places: dict[str, int] = {}
    for place, item in enumerate(tasks):
        for name in _covered(item.id or ""):
            places.setdefault(fold(name), place)
    reference = re.compile(rf"({one_id})(?:\s*(?:[-\u2013\u2014~]|\.\.+|to|through)\s*({one_id}|\d+))?")
    for item in plan.items:
        if item.group:
            continue
        for listed in phrase.findall(f"{item.title}\n{item.description or ''}"):
            for start, end in reference.findall(listed):
                low, high = places.get(fold(start)), places.get(fold(end or start))
                for name in dict.fromkeys((start, end or start)):
                    if fold(name) not in places:
                        plan.dangling(item, "depends on", name)
                found = sorted(place for place in (low, high) if place is not None)
                named = tasks[found[0] : found[-1] + 1] if found else []
                item.depends_on += tuple(other for other in named if other is not item or not end)


def _covered(name: str) -> list[str]:
    """The ids that an id such as T024-T027 stands for."""
    if span := re.fullmatch(r"T(\d{1,6})[-\u2013]T?(\d{1,6})", name):
        return [f"T{number}" for number in range(int(span[1]), int(span[2]) + 1)[:1000]]
    return [name]
