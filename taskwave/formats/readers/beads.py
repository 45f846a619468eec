"""Beads' issues.jsonl: one issue a line. `bd list --json` gives the same records as a list."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from taskwave.formats import values
from taskwave.formats.field_names import is_own
from taskwave.formats.outline import criteria
from taskwave.formats.plan import Item, Plan, broken
from taskwave.formats.source import Source
from taskwave.model.task import Json
from taskwave.model.text import some

NAME = "Beads"

_MARKS = {"_type", "issue_type", "content_hash", "close_reason"}
_READ = ("title", "status", "dependencies")
_NOT_WORK = ("event", "message", "agent", "memory", "role", "rig")
# `bd ready` lists no issue of these types, and none with these flags.
_UNOFFERED_TYPES = {"gate", "molecule", "merge-request"}
_UNOFFERED_FLAGS = {"pinned", "ephemeral", "wisp", "is_template"}
_BLOCKING = ("blocks", "waits-for", "conditional-blocks")
_BOOKKEEPING = ("created_at", "updated_at", "closed_at", "content_hash")


@dataclass(slots=True, eq=False)
class _Issue:
    line: int
    fields: Json
    sides: str  # "<" and "=" for the sides of a git conflict that hold it


def recognises(source: Source) -> bool:
    """Whether the text holds Beads issues."""
    records = [record for _, record in source.records if isinstance(record, dict)]
    if not source.is_json_lines:
        return any("issue_type" in record for record in records)
    titled = any("id" in record and "title" in record for record in records)
    return _has_marks(records) or (titled and is_own(records, _MARKS, _READ))


def _has_marks(records: Iterable[Any]) -> bool:
    return any(not _MARKS.isdisjoint(record) for record in records)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    # `bd list --json` leaves out closed issues, and whatever its filters do not match.
    plan = Plan("beads", lasting_ids=True, complete=source.is_json_lines)
    # Beads leaves out a zero, which is its highest priority. Other tools that write such lines do not mean that.
    usual_priority = "0" if _has_marks(record for _, record in source.records) else None
    by_id: dict[str, list[tuple[Item, str]]] = {}
    edges: list[tuple[Item, str, list[Any]]] = []
    for issue in _without_idle_gates(plan, _issues(plan, source.records)):
        links = values.many(issue.fields.pop("dependencies", None))
        item = _item(plan, issue.line, issue.fields, usual_priority)
        plan.items.append(item)
        by_id.setdefault(item.id or "", []).append((item, issue.sides))
        edges.append((item, issue.sides, links))

    def find(name: str, sides: str) -> Item | None:
        """Where two tasks share an id, a link means the one on its own side of the conflict."""
        if not (name and (found := by_id.get(name))):
            return None
        for item, held in found:
            if sides[:1] in held:
                return item
        return found[0][0]

    parents: dict[Item, list[Item]] = {}
    for item, sides, links in edges:
        for link in links:
            link = link if isinstance(link, dict) else {"depends_on_id": link}
            name = _target(link) or "an issue with no id"
            kind = (values.text(link.get("type") or link.get("dependency_type")) or "blocks").lower()
            target, owner = find(name, sides), item
            if target is item:  # the link is listed on its target, not on its source
                owner = find(values.text(link.get("issue_id")) or "", sides) or item
            _link(plan, owner, kind.replace("_", "-"), name, target, parents)
    _turn_reversed(plan, parents)
    for item, sides, _ in edges:
        stem = (item.id or "").rpartition(".")[0]
        while stem and stem not in by_id:
            stem = stem.rpartition(".")[0]
        dotted = find(stem, sides)
        named = list(dict.fromkeys(parents.get(item, ())))
        item.parent = dotted if dotted in named or not named else named[0]
        for other in named:
            if other is not item.parent:
                item.related += (other,)
                plan.repair(item, f"has several parents; {other.name} became a related link")
    return plan


def _target(link: Any) -> str | None:
    return values.text(link.get("depends_on_id") or link.get("id") if isinstance(link, dict) else link)


def _types(fields: Json) -> list[str]:
    return [str(fields[name]).strip().lower() for name in ("_type", "issue_type", "type") if name in fields]


def _without_idle_gates(plan: Plan, issues: list[_Issue]) -> list[_Issue]:
    """A Beads gate is not work. It is imported only so that the issues behind it wait."""
    if not (gates := {issue for issue in issues if "gate" in _types(issue.fields)}):
        return issues
    linked = {_target(link) for issue in issues for link in values.many(issue.fields.get("dependencies"))}
    kept = []
    for issue in issues:
        if issue in gates and values.text(issue.fields.get("id")) not in linked:
            plan.leave_out("gate", issue.line)
        else:
            kept.append(issue)
    return kept


def _issues(plan: Plan, records: Iterable[tuple[int, Any]]) -> list[_Issue]:
    """Return the issues to import, with the versions of each merged into one."""
    issues: list[_Issue] = []
    known: dict[tuple[str, str, str], _Issue] = {}
    side = ""
    for line, fields in records:
        if isinstance(fields, str):
            side = "" if fields == ">" else fields
            if side == "<":
                plan.repaired += 1
                plan.warnings.append(f"line {line}: an unresolved git conflict; both sides were read")
            continue
        if side == "|":
            plan.leave_out("older copy", line)
        elif str(fields.get("status")).strip().lower() == "tombstone":
            plan.leave_out("tombstone", line)
            plan.deleted.update(values.texts(fields.get("id")))
        elif kind := next((kind for kind in _types(fields) if kind in _NOT_WORK), None):
            plan.leave_out(kind, line)
        elif "id" not in fields and "title" not in fields:
            if not any(str(key).startswith("_") for key in fields):
                raise broken(line, "this record has neither an id nor a title.", remedy="Mend or remove it.")
            plan.leave_out("other record", line, f"line {line}: a record that is no issue was left out")
        else:
            issue = _Issue(line, fields, side)
            signs = _signs(fields)
            if twin := next((known[sign] for sign in signs if sign in known), None):
                _merge(plan, twin, issue)
            else:
                issues.append(issue)
            known.update(dict.fromkeys(signs, twin or issue))
    return issues


def _signs(fields: Json) -> list[tuple[str, str, str]]:
    """Return the keys that identify an issue. Records that share one are versions of it. An id alone is not enough."""
    own = values.text(fields.get("id"))
    return [(own, name, str(fields[name])) for name in ("title", "created_at") if own and fields.get(name)]


def _updated(issue: _Issue) -> float:
    try:
        return datetime.fromisoformat(str(issue.fields.get("updated_at"))).timestamp()
    except (ValueError, OverflowError, OSError):
        return 0


def _merge(plan: Plan, kept: _Issue, again: _Issue) -> None:
    """Make `kept` the newer of two versions. Where neither is newer, each adds what the other lacks."""
    older, newer = sorted((kept, again), key=_updated)
    fields = older.fields | newer.fields if _updated(older) == _updated(newer) else newer.fields
    lost = [
        name
        for name, value in older.fields.items()
        if name not in _BOOKKEEPING and _gist(value) != _gist(fields.get(name))
    ]
    warning = (
        f"line {older.line} ({values.text(fields.get('id'))}): "
        f"line {newer.line} is a newer copy, and differs in {some(lost)}"
    )
    plan.leave_out("older copy", older.line, warning if lost else None)
    kept.line, kept.fields, kept.sides = newer.line, fields, newer.sides + older.sides


def _gist(value: Any) -> Any:
    if isinstance(value, list):
        return [_gist(entry) if isinstance(entry, dict) else entry for entry in value]
    if isinstance(value, dict):
        return {name: inner for name, inner in value.items() if not name.startswith("created_")}
    return value


def _item(plan: Plan, line: int, fields: Json, usual_priority: str | None) -> Item:
    item = Item(values.text(fields.pop("title", None)) or "", line, values.text(fields.pop("id", None)))
    item.description = values.sections(fields.pop("description", None), ("Design", fields.pop("design", None)))
    values.set_status(plan, item, fields.pop("status", None))
    flagged = any(fields[name] in (True, "true") for name in _UNOFFERED_FLAGS.intersection(fields))
    item.not_offered = flagged or not _UNOFFERED_TYPES.isdisjoint(_types(fields))
    level = values.text(fields.pop("priority", None)) or usual_priority
    values.set_priority(plan, item, f"P{level}" if level in ("0", "1", "2", "3", "4") else level)
    values.set_estimate(item, "estimated_minutes", fields.pop("estimated_minutes", None))
    values.set_due(item, "due_at", fields.pop("due_at", None))
    values.set_not_before(item, "defer_until", fields.pop("defer_until", None))
    values.add_criteria(item, criteria(fields.pop("acceptance_criteria", None)))
    item.tags = values.texts(fields.pop("labels", None))
    item.assignee = values.text(fields.pop("assignee", None))
    item.result = values.text(fields.pop("close_reason", None))
    comments = [_comment(comment) for comment in values.many(fields.pop("comments", None))]
    item.notes = values.texts([fields.pop("notes", None), *comments])
    values.keep(item, fields)
    return item


def _comment(comment: Any) -> Any:
    said = isinstance(comment, dict) and values.text(comment.get("text") or comment.get("body"))
    if not said:
        return comment
    credit = ", ".join(values.texts([comment.get("author"), comment.get("created_at")]))
    return f"{credit}: {said}" if credit else said


def _link(plan: Plan, item: Item, kind: str, name: str, target: Item | None, parents: dict[Item, list[Item]]) -> None:
    if target is None:
        relation = "is a child of" if kind == "parent-child" else f"has a {kind} link to"
        plan.dangling(item, "depends on" if kind in _BLOCKING else relation, name)
    elif kind == "parent-child":
        parents.setdefault(item, []).append(target)
    elif kind in _BLOCKING:
        item.depends_on += (target,)
        if kind == "conditional-blocks":
            item.notes += (f"In its source it is needed only if {name} fails.",)
            plan.repair(item, f"is needed only if {name} fails; it became a plain dependency, with a note")
    elif kind == "discovered-from":
        item.informed_by += (target,)
    else:
        item.related += (target,)
        if kind not in ("related", "relates-to"):
            item.notes += (f"In its source it has a {kind} link to {name}.",)


def _turn_reversed(plan: Plan, parents: dict[Item, list[Item]]) -> None:
    """Reverse the links in which a parent wrongly names its child as its parent."""

    def kind(item: Item) -> Any:
        return (item.metadata or {}).get("issue_type")

    for item, named in list(parents.items()):
        several = len(named) > 1
        for other in list(named):
            mutual = item in parents.get(other, ())
            epic_under_task = kind(item) == "epic" != kind(other) and (several or mutual or kind(other) != "feature")
            if epic_under_task or (other.id or "").startswith(f"{item.id}."):
                named.remove(other)
                parents.setdefault(other, []).append(item)
                plan.repair(item, f"names its child {other.name} as its parent; the edge was turned round")
