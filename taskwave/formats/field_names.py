"""The names that tools give to links, parents and states. Ignoring such a field gives a warning."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from taskwave.formats.plan import Plan
from taskwave.model.text import clip, one_line, some

_LINKS = """dependson depends dependency dependencies deps blockedby blockers blocks blocking requires prerequisites
    prereqs predecessors needs after waitsfor"""
_PARENTS = "parent parentid parenttask parenttaskid parentissue epic epicid children subtasks"
_STATES = "status state done isdone completed iscompleted complete passes closed checked finished archived deleted"
_TELLING = frozenset(f"{_LINKS} {_PARENTS} {_STATES}".split())
_TITLES = frozenset(("title", "name", "subject"))


def folded(name: Any) -> str:
    """Give `blockedBy`, `blocked_by` and `Blocked by` one spelling."""
    return "".join(filter(str.isalnum, str(name).lower()))


def is_own(records: Iterable[Any], marks: Collection[str], read: Collection[str]) -> bool:
    """Whether a reader may claim these records.

    It may if one has a field in `marks`, which only its tool writes. Without such a field, every title, link,
    parent and state must be in a field that it reads.
    """
    names = {name for record in records if isinstance(record, dict) for name in record}
    if not names.isdisjoint(marks):
        return True
    return (_TELLING | _TITLES).isdisjoint(folded(name) for name in names.difference(read))


def report_unread(plan: Plan) -> None:
    """Warn, once for the file, of the fields in `metadata` that look like links, parents or states."""
    counts = Counter(name for item in plan.items for name in item.metadata or ())
    names = [
        f"{clip(one_line(name), 40)} ({count})"
        for name, count in counts.items()
        if folded(name) in _TELLING and name not in plan.read_fields
    ]
    if names:
        plan.warnings.insert(
            0, f"these fields look like links, parents or states, but were only kept in metadata: {some(names)}"
        )
