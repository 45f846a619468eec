"""Work that a Markdown plan has dropped or put off in words, as under "## Won't do" or in "Task 2 (deferred)"."""

import re

from taskwave.formats.plan import Item, Plan
from taskwave.model.status import State
from taskwave.model.text import clip

_SURELY_DROPPED = (
    r"won['\u2019]?t (?:do|fix|implement)|out[- ]of[- ]scope|not in scope|de-?scoped"
    r"|not (?:doing|planned)|non-?goals"
)
# In a single line these may be part of the work, as in "Show the order's state (cancelled)".
_DROPPED = r"cancell?ed|dropped|abandoned|obsolete|superseded|(?:not|no longer) needed"
_PUT_OFF = r"deferred|postponed|on hold|someday|icebox"
_WORDS = rf"(?:(?P<sure>{_SURELY_DROPPED})|(?P<dropped>{_DROPPED})|{_PUT_OFF})"
_REASON = r"(?:(?:\s*[:,;\u2013\u2014](?!:)|\s-|\s(?:to|until|by|for)\b)[^()\[\]]*)?"

_WHOLE_HEADING = re.compile(rf"[\W\d_]*{_WORDS}(?: (?:tasks|items|work|ideas))?\W*(?:\(.*\))?", re.IGNORECASE)
_LAST_REMARK = re.compile(rf"\s(?:[(\[]|[-\u2013\u2014]\s)[^\w(\[]{{0,6}}{_WORDS}\**{_REASON}\W*$", re.IGNORECASE)
_STATUS_LINE = re.compile(rf"[-*> ]*Status[*_]*:\W*{_WORDS}\**{_REASON}\W*(?:\(.*)?", re.IGNORECASE)
_STATUS_LINES_READ = 5
# In "Remove the cache (no longer needed)", the remark is about the cache.
_REMOVAL = re.compile(r"\b(?:remove|delete|drop|deprecate|retire|clean ?up)\b", re.IGNORECASE)


def state_in(title: str, *, heading: bool, description: str | None = None) -> State | None:
    """Return "cancelled" or "paused" if the words set the work aside, and otherwise None."""
    found = _LAST_REMARK.search(title)
    if found and found["dropped"] and _REMOVAL.search(title):
        found = None
    if heading and not found:
        opening = (description or "").partition("```")[0].split("\n")[:_STATUS_LINES_READ]
        found = _WHOLE_HEADING.fullmatch(title) or next(filter(None, map(_STATUS_LINE.fullmatch, opening)), None)
    if not found:
        return None
    return "cancelled" if found["sure"] or (found["dropped"] and heading) else "paused"


def apply(plan: Plan, items: list[Item]) -> None:
    """Cancel or pause each of these items that is open and set aside, by its own words or by those above it."""
    said: dict[Item, State] = {}
    for item in plan.items:
        if item.exported or not (item.open or item.group):
            continue
        if item.group and item.struck:
            said[item] = "cancelled"
        elif state := state_in(item.title, heading=item.group or item.heading, description=item.description):
            said[item] = state
    for item in items if said else ():
        if item.state != "queued" or (cause := _nearest(item, said)) is None:
            continue
        if item.group:
            # Its state will follow from its children. Until then, this keeps it out of the order of work.
            item.state = "cancelled" if said[cause] == "cancelled" else item.state
            continue
        item.state = said[cause]
        why = "its words set it aside" if cause is item else f'"{clip(cause.title, 40)}", above it, is set aside'
        plan.repair_all(item, f"{why}; it arrives {item.state}")


def _nearest(item: Item, said: dict[Item, State]) -> Item | None:
    """The item itself, or the nearest one above it, that is set aside. Parent links may still have a loop."""
    visited: set[Item] = set()
    above: Item | None = item
    while above and above not in visited:
        if above in said:
            return above
        visited.add(above)
        above = above.parent
    return None
