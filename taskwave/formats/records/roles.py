"""The usual names of a task's fields. A field's role is what it means, such as the title or the parent."""

from collections.abc import Iterable

from taskwave.formats.field_names import folded

# For each role, the fields that have it. The first one that has a value in a record wins, except in lists.
Roles = dict[str, list[str]]

_USUAL_NAMES = {
    "id": "uuid id key taskid issuekey issueid storyid ticket number no ref",
    "title": """title subject summary task taskname tasktitle name content todo item workitem story userstory issue
        feature action actionitem activity deliverable text""",
    "description": "description desc details detail body",
    "status": "status state",
    "done": """done isdone completed iscompleted complete passes closed checked finished completedat completedon
        closedat doneat""",
    "parent": "parent parentid parentkey parenttask parenttaskid parentissue",
    "children": "subtasks children tasks stories items steps todos",
    "depends_on": """dependson depends dependency dependencies deps blockedby blockers requires prerequisite
        prerequisites prereqs predecessors needs after waitsfor""",
    "blocks": "blocks blocking",
    "priority": "priority prio",
    "due": "due duedate dueon dueat deadline",
    "not_before": "notbefore wait deferuntil",
    "repeat": "repeat",
    "estimate": "estimateminutes estimatedminutes minutes",
    "assignee": "assignee assignees assignedto owner",
    "tags": "tags labels",
    "criteria": "acceptancecriteria acceptance criteria",
    "notes": "notes note comments comment",
    "result": "result",
}
_ROLES = {name: role for role, names in _USUAL_NAMES.items() for name in names.split()}
_RANKS = {name: rank for rank, name in enumerate(_ROLES)}


def role_of(name: str) -> str | None:
    """The role that a field of this name usually has."""
    return "id" if name.strip() == "#" else _ROLES.get(folded(name))


def guess(names: Iterable[str]) -> Roles:
    """Give a role to each of these fields that has a usual name."""
    roles: Roles = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: _RANKS.get(folded(name), len(_RANKS))):
        if role := role_of(name):
            roles.setdefault(role, []).append(name)
    return roles


def spelt(names: Iterable[str], **wanted: str) -> Roles:
    """The roles of a known format, as this file spells its fields. Each of `wanted` lists names, split by commas."""
    present = {folded(name): name for name in names}
    roles = {
        role: [present[folded(name)] for name in listed.split(",") if folded(name) in present]
        for role, listed in wanted.items()
    }
    return {role: fields for role, fields in roles.items() if fields}


def described(roles: Roles) -> dict[str, str]:
    """The roles as a reply reports them."""
    return {role: ", ".join(roles[role]) for role in _USUAL_NAMES if roles.get(role)}
