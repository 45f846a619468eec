"""Keeping replies small: no empty values, and never more than the limit."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from taskwave.model.advice import Hint, sentences
from taskwave.model.limits import REPLY_CHARS
from taskwave.model.task import Json
from taskwave.model.text import clip, compact, some

# Pages already fit when they are built. Cutting their lists would drop items that the cursor then skips.
_NEVER_CUT = frozenset({"ids", "token", "change", "cursor", "truncated", "tasks", "waves", "waves.tasks"})
# The longest text and the longest list, tried in turn.
_CUTS = [
    (12_000, 1_000),
    (8_000, 600),
    (4_000, 300),
    (2_000, 150),
    (1_000, 60),
    (400, 25),
    (160, 10),
    (60, 3),
    (24, 1),
]
_NOTICE_CHARS = 500

# The next step wherever a task's text was cut.
WHOLE_TASK = Hint("whole_task", "query_tasks with one id gets a task whole")

View = TypeVar("View", bound=Mapping[str, Any])


def size(value: Any) -> int:
    """The length of a value as JSON, in UTF-16 units, which is how JavaScript clients count."""
    text = compact(value)
    return len(text) if text.isascii() else len(text.encode("utf-16-le")) // 2


def pruned(value: Any) -> Any:
    """A copy without None values and empty lists. A user's metadata is left as it is."""
    if isinstance(value, dict):
        return {
            key: pruned(item) if isinstance(item, (dict, list)) and key != "metadata" else item
            for key, item in value.items()
            if item is not None and item != []
        }
    if isinstance(value, list) and value and not isinstance(value[0], str):
        return [pruned(item) for item in value]
    return value


def shrunk(value: View, limit: int) -> tuple[View, list[str]]:
    """Shorten texts and lists as little as needed to fit `limit`. Returns the result and the fields cut."""
    return (value, []) if size(value) <= limit else _shortened(value, limit)


def _shortened(value: View, limit: int) -> tuple[View, list[str]]:
    for chars, items in _CUTS:
        cut: dict[str, None] = {}
        smaller: View = _cut(value, "", chars, items, cut)
        if size(smaller) <= limit:
            break
    return smaller, list(cut)


def _cut(value: Any, place: str, chars: int, items: int, cut: dict[str, None]) -> Any:
    kept = place in _NEVER_CUT
    if place.rpartition(".")[2] == "metadata" and size(value) > chars:
        cut[place] = None
        return None
    if isinstance(value, dict):
        found = {key: _cut(item, f"{place}.{key}".lstrip("."), chars, items, cut) for key, item in value.items()}
        return {key: item for key, item in found.items() if item is not None or value[key] is None}
    if isinstance(value, list):
        if len(value) > items and not kept:
            cut[place] = None
            # The newest notes are the ones that matter.
            value = value[-items:] if place.endswith(("notes", "history", "attempt_log")) else value[:items]
        if set(map(type, value)) == {str} and max(map(len, value)) <= chars:
            return value  # most long lists hold only ids or paths
        return [_cut(item, place, chars, items, cut) for item in value]
    if isinstance(value, str) and len(value) > chars and not kept:
        cut[place] = None
        return clip(value, chars)
    return value


def fitted(built: Mapping[str, Any], rest: str) -> Json:
    """Prune a reply and cut it to the size limit. If it is cut, `rest` tells the reader how to get the rest."""
    reply: Json = pruned(built)
    if size(reply) <= REPLY_CHARS:
        return reply
    reply, cut = _shortened(reply, REPLY_CHARS - _NOTICE_CHARS)
    notice = sentences([reply.get("truncated"), f"Cut to fit: {clip(some(cut), 200)}.", rest])
    return reply | {"truncated": notice}


def packed(views: Iterable[View], room: int) -> tuple[list[View], list[str]]:
    """Take as many views as fit in `room`, and always at least one.

    A view that is too large by itself is cut. Returns the views and the fields that were cut.
    """
    page: list[View] = []
    cut: list[str] = []
    most = room
    for view in views:
        view, places = shrunk(pruned(view), most)
        room -= size(view) + 1
        if page and room < 0:
            break
        page.append(view)
        cut += places
    return page, list(dict.fromkeys(cut))
