"""Beads' issues.jsonl: one issue a line."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from taskwave.model.task import Json
from taskwave.model.text import some
from taskwave.plans import values
from taskwave.plans.documents import json_lines
from taskwave.plans.outline import criteria
from taskwave.plans.plan import Item, Plan, broken

_NOT_WORK = ("event", "message", "agent", "gate", "memory")
_BLOCKING = ("blocks", "waits-for", "conditional-blocks")
_BOOKKEEPING = ("created_at", "updated_at", "closed_at", "content_hash")


@dataclass(slots=True, eq=False)
class _Issue:
    line: int
    fields: Json
    sides: str  # "<" and "=" for the sides of a git conflict that hold it


def recognises(first: Json) -> bool:
    return "_type" in first or "issue_type" in first or ("id" in first and "title" in first)


def read(source: str) -> Plan:
    plan = Plan("beads", lasting_ids=True)
    by_id: dict[str, list[tuple[Item, str]]] = {}
    edges: list[tuple[Item, str, list[Any]]] = []
    for issue in _issues(plan, source):
        links = values.many(issue.fields.pop("dependencies", None))
        item = _item(plan, issue.line, issue.fields)
        plan.items.append(item)
        by_id.setdefault(item.id or "", []).append((item, issue.sides))
        edges.append((item, issue.sides, links))

    def find(name: str, sides: str) -> Item | None:
        """Where two tasks share an id, a link means the one on its own side of the conflict."""
        found = by_id.get(name) if name else None
        return next((item for item, held in found if sides[:1] in held), found[0][0]) if found else None

    parents: dict[Item, list[Item]] = {}
    for item, sides, links in edges:
        for link in links:
            link = link if isinstance(link, dict) else {"depends_on_id": link}
            name = values.text(link.get("depends_on_id") or link.get("id")) or "an issue with no id"
            kind = (values.text(link.get("type") or link.get("dependency_type")) or "blocks").lower()
            _link(plan, item, kind.replace("_", "-"), name, find(name, sides), parents)
    _turn_reversed(plan, parents)
    for item, sides, _ in edges:
        dotted = find((item.id or "").rpartition(".")[0], sides)
        named = list(dict.fromkeys(parents.get(item, ())))
        item.parent = dotted if dotted in named or not named else named[0]
        for other in named:
            if other is not item.parent:
                item.related += (other,)
                plan.repair(item, f"has several parents; {other.name} became a related link")
    return plan


def _issues(plan: Plan, source: str) -> list[_Issue]:
    """The live work, each issue once."""
    issues: list[_Issue] = []
    by_id: dict[str | None, list[_Issue]] = {}
    side = ""
    for line, fields in json_lines(source):
        if isinstance(fields, str):
            side = "" if fields == ">" else fields
            if side == "<":
                plan.repaired += 1
                plan.warnings.append(f"line {line}: an unresolved git conflict; both sides were read")
            continue
        kinds = (fields.get("_type"), fields.get("issue_type"), fields.get("type"))
        if side == "|":
            plan.leave_out("older copy")
        elif str(fields.get("status")).lower() == "tombstone":
            plan.leave_out("tombstone")
        elif kind := next((kind for kind in kinds if kind in _NOT_WORK), None):
            plan.leave_out(kind)
        elif "id" not in fields and "title" not in fields:
            if not any(str(key).startswith("_") for key in fields):
                raise broken(line, "this record has neither an id nor a title. Mend or remove it.")
            plan.leave_out("other record", f"line {line}: a record that is no issue was left out")
        else:
            issue = _Issue(line, fields, side)
            name = values.text(fields.get("id"))
            twins = by_id.setdefault(name, []) if name else []
            if twin := next((other for other in twins if _same(other.fields, fields)), None):
                _merge(plan, twin, issue)
            else:
                twins.append(issue)
                issues.append(issue)
    return issues


def _same(a: Json, b: Json) -> bool:
    """Whether two records with one id are versions of one issue."""
    return any(a.get(name) and a.get(name) == b.get(name) for name in ("title", "created_at"))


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
    plan.leave_out("older copy", warning if lost else None)
    kept.line, kept.fields, kept.sides = newer.line, fields, newer.sides + older.sides


def _gist(value: Any) -> Any:
    if isinstance(value, list):
        return [_gist(entry) if isinstance(entry, dict) else entry for entry in value]
    if isinstance(value, dict):
        return {name: inner for name, inner in value.items() if not name.startswith("created_")}
    return value


def _item(plan: Plan, line: int, fields: Json) -> Item:
    item = Item(values.text(fields.pop("title", None)) or "", line, values.text(fields.pop("id", None)))
    item.description = values.sections(fields.pop("description", None), ("Design", fields.pop("design", None)))
    values.set_status(plan, item, fields.pop("status", None))
    # Beads leaves out a zero, which is its highest priority.
    level = values.text(fields.pop("priority", None)) or "0"
    values.set_priority(plan, item, f"P{level}" if level.isdigit() else level)
    values.set_estimate(item, "estimated_minutes", fields.pop("estimated_minutes", None))
    values.set_due(item, "due_at", fields.pop("due_at", None))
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
    """Turn round the edges on which a parent names its child as its parent."""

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
