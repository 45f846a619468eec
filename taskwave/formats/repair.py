"""Make the items of any format fit to store: within the limits, without cycles, and with consistent states."""

from collections.abc import Iterable

from taskwave.formats.cycles import closing_edges
from taskwave.formats.field_names import report_unread
from taskwave.formats.plan import Item, Plan, broken, children_of
from taskwave.model.limits import NESTING, TEXT_CHARS, TITLE_CHARS
from taskwave.model.status import State
from taskwave.model.text import clip, one_line


def repair(plan: Plan) -> Plan:
    """Repair the plan in place and return it. Each repair adds a warning. Raises if a limit is exceeded."""
    for item in plan.items:
        _fit(plan, item)
    report_unread(plan)
    _report_shared_ids(plan)
    _put_parents_first(plan)
    _release_dependents(plan)
    _break_cycles(plan)
    _settle_states(plan)
    return plan


def closed_state(children: Iterable[State]) -> State:
    """Return the state of a heading or tag, given the states of its children, which are all closed."""
    states = set(children)
    return "done" if "done" in states else "skipped" if "skipped" in states else "cancelled"


def _fit(plan: Plan, item: Item) -> None:
    """Give the item a title of a legal length, and refuse a text that is too long."""
    if not item.title:
        lines = (item.description or "").split("\n")
        first = next((line for line in lines if line.strip() and not line.startswith("## ")), "")
        item.title = clip(one_line(first), 120) or item.id or "Untitled"
        plan.repair(item, f"has no title; it is called {item.title!r}")
    if len(item.title) > TITLE_CHARS:
        item.description = "\n\n".join(filter(None, (item.title, item.description)))
        item.title = clip(item.title, TITLE_CHARS)
        plan.repair(item, f"its title passes {TITLE_CHARS:,} characters; all of it is in the description")
    for text in (item.description, item.result, *item.criteria, *item.notes):
        if text and len(text) > TEXT_CHARS:
            cause = f"a text of {len(text):,} characters, where {TEXT_CHARS:,} is the limit."
            raise broken(None, f"{item.where}: {cause}", "limit_exceeded", remedy="Shorten it.")


def _report_shared_ids(plan: Plan) -> None:
    first: dict[tuple[Item | None, str], Item] = {}
    for item in plan.items:
        if item.id and not item.group:
            # Task Master numbers each tag apart.
            scope = item.parent if plan.format == "taskmaster" else None
            if (other := first.setdefault((scope, item.id), item)) is not item:
                place = other.file or f"line {other.line}"
                plan.repair(item, f"a different task, at {place}, has the same id; both are kept")


def _put_parents_first(plan: Plan) -> None:
    """Move each parent before its children. A parent link that makes a loop becomes a related link."""
    depths: dict[Item | None, int] = {None: 0}
    ordered: list[Item] = []
    for item in plan.items:
        lineage: dict[Item, None] = {}
        above: Item | None = item
        while above is not None and above not in depths:
            lineage[above] = None
            if above.parent in lineage and above.parent:
                plan.repair(above, f"its parent {above.parent.name} is inside it; that became a related link")
                above.related, above.parent = (*above.related, above.parent), None
            above = above.parent
        for member in reversed(lineage):
            depths[member] = depths[member.parent] + 1
            if depths[member] > NESTING:
                cause = f"nested more than {NESTING} levels deep."
                raise broken(None, f"{member.where}: {cause}", "limit_exceeded", remedy="Flatten it.")
            ordered.append(member)
    plan.items = ordered


def _release_dependents(plan: Plan) -> None:
    """Let no open task wait for one that the file has closed, even if that is cancelled or has open children."""
    unfinished: set[Item | None] = set()
    for item in reversed(plan.items):
        if item in unfinished or (item.open and not item.group):
            unfinished.add(item.parent)
    for item in plan.items:
        for other in dict.fromkeys(item.depends_on) if item.open else ():
            if not other.open and (other.state == "cancelled" or other in unfinished):
                item.depends_on = tuple(each for each in item.depends_on if each is not other)
                item.related += (other,)
                plan.repair(item, f"depends on {other.name}, which is {other.state}; that became a related link")


def _inside(item: Item | None, other: Item) -> bool:
    """Whether `item` is `other` or one of its descendants."""
    while item is not None and item is not other:
        item = item.parent
    return item is other


def _break_cycles(plan: Plan) -> None:
    """Drop or weaken the dependencies that close a cycle. Written ones win over those that order implies."""
    number = {item: n for n, item in enumerate(plan.items)}
    parents = {n: number[item.parent] if item.parent else None for item, n in number.items()}
    edges = [(n, number[other]) for item, n in number.items() for other in item.depends_on]
    edges += [(n, number[other]) for item, n in number.items() for other in item.follows]
    closing = closing_edges(parents, edges)
    for item, n in number.items():
        kept = []
        for other in dict.fromkeys(item.depends_on + item.follows):
            if (n, number[other]) not in closing:
                kept.append(other)
            elif other is item:
                plan.repair(item, "depends on itself; that was dropped")
            elif _inside(other, item):
                plan.repair(item, f"depends on {other.name}, which is inside it; that is implied already")
            elif other not in item.depends_on:
                item.related += (other,)
                plan.repair(item, f"stands after {other.name}, which waits for it; that order became a related link")
            else:
                item.related += (other,)
                why = "which contains it" if _inside(item, other) else "which closes a cycle"
                plan.repair(item, f"depends on {other.name}, {why}; that became a related link")
        item.depends_on, item.follows = tuple(kept), ()
        if item.related or item.informed_by:
            item.related = tuple(other for other in dict.fromkeys(item.related) if other is not item)
            item.informed_by = tuple(other for other in dict.fromkeys(item.informed_by) if other is not item)


def _settle_states(plan: Plan) -> None:
    """Derive the states of groups, reopen parents of open work, and pause what the source would not offer."""
    children = children_of(plan.items)
    reopened: list[tuple[Item, str]] = []
    for item in reversed(plan.items):
        below = children.get(item, ())
        unfinished = next((child for child in below if child.open), None)
        if item.group:
            item.state = "queued" if unfinished or not below else closed_state(c.state for c in below)
        elif unfinished and (not item.open or item.state == "review"):
            reopened.append((item, f"is {item.state}, but its child {unfinished.name} is open; it arrives open"))
            item.state = "queued"
        elif item.not_offered and item.state == "queued" and not unfinished:
            item.state = "paused"
    for item, what in reversed(reopened):
        plan.repair(item, what)
    waiting: set[Item | None] = set()
    for item in plan.items:
        if item.parent in waiting or any(other.open for other in item.depends_on):
            waiting.add(item)
        elif item.blocked and item.open:
            item.state = "paused"
