"""The reads and writes of `manage_sprints`."""

from typing import Literal, NamedTuple, TypeVar

from taskwave.model.advice import Advice, Hint
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import Phase
from taskwave.model.task import Json
from taskwave.model.text import labels
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import phases, progress, proposal, records, scope, views
from taskwave.service.sprints.progress import Progress
from taskwave.service.sprints.types import SprintReply

Read = Literal["show", "list", "velocity", "burndown"]
Write = Literal[
    "create", "update", "propose", "add", "remove", "start", "review", "retrospective", "complete", "delete"
]
Row = TypeVar("Row")

_NEXT_PHASE: dict[str, Phase] = {"review": "review", "retrospective": "retrospective", "complete": "completed"}
# With no id, an action means a sprint in the first of these phases that has one.
_MEANT: dict[str, tuple[Phase, ...]] = {
    **dict.fromkeys(("propose", "start", "delete"), ("planning",)),
    **dict.fromkeys(("add", "remove", "update"), ("active", "review", "planning")),
    "retrospective": ("review", "active"),
    "complete": ("retrospective", "review", "active"),
    "burndown": ("active", "review", "retrospective", "completed"),
}
_TASKS_A_PAGE = 60
_SPRINTS_A_PAGE = 20
_DAYS_A_PAGE = 120
_OUTSIDE_SHOWN = 20


class Request(NamedTuple):
    """A write. `fields` are those of `Sprint` that the caller sets."""

    action: Write
    name: str | None
    fields: Json
    tasks: list[int]
    note: str | None = None


def read(plan: Snapshot, action: Read, name: str | None, cursor: str | None = None) -> SprintReply:
    """Read one page of a sprint, its burndown, or the list of sprints."""
    sprints, reply = records.every(plan), SprintReply()
    if not sprints and name is None:
        return {"message": Advice("There is no sprint yet. Make one: ", records.CREATE, ".")}
    if action in ("list", "velocity"):
        shown = [each for each in reversed(sprints) if action == "list" or each.ended]
        reply["sprints"] = [views.line(Progress(plan, each)) for each in _page(shown, _SPRINTS_A_PAGE, cursor, reply)]
        reply["velocity"] = progress.velocity(plan, sprints)
        return reply
    found = Progress(plan, records.find(plan, name, _MEANT.get(action, ())))
    if action == "burndown":
        reply["sprint"] = views.line(found)
        reply["burndown"] = _page(found.burndown(), _DAYS_A_PAGE, cursor, reply)
        return reply
    reply = _described(found)
    reply["tasks"] = _page(views.tasks(found), _TASKS_A_PAGE, cursor, reply)
    return reply


def preview(plan: Snapshot, request: Request) -> SprintReply:
    """A proposal that changes nothing."""
    sprint = records.find(plan, request.name, _MEANT["propose"])
    sprint.capacity = request.fields.get("capacity", sprint.capacity)
    return {"sprint": views.line(Progress(plan, sprint)), "proposal": proposal.propose(plan, sprint)[0]}


def write(edit: Edit, request: Request) -> SprintReply:
    """Carry out a write, and describe the sprint as it then is."""
    action, reply = request.action, SprintReply()
    if action == "create":
        sprint = phases.create(edit, request.fields)
    else:
        sprint = records.find(edit, request.name, _MEANT.get(action, ()))
        phases.update(edit, sprint, request.fields)
    if action == "delete":
        phases.delete(edit, sprint)
        return {"deleted": sprint.id}
    if action in ("create", "add"):
        scope.add(edit, sprint, edit.tasks(request.tasks))
    elif action == "remove":
        scope.remove(edit, sprint, request.tasks)
    elif action == "propose":
        reply["proposal"], chosen = proposal.propose(edit, sprint)
        scope.join(edit, sprint, chosen)
    elif action == "start":
        phases.start(edit, sprint)
    elif action in _NEXT_PHASE:
        phases.advance(edit, sprint, _NEXT_PHASE[action])
    if request.note and request.note not in sprint.notes:
        sprint.notes.append(request.note)
    records.save(edit, sprint)
    found = Progress(edit, sprint)
    if action in ("create", "add", "start"):
        _warn_if_too_full(edit, found)
    return _described(found) | reply


def _described(found: Progress) -> SprintReply:
    outside = [] if found.sprint.ended else scope.waits_outside(found.plan, found.sprint)
    return {"sprint": views.whole(found), "waits_outside": labels(outside[:_OUTSIDE_SHOWN])}


def _warn_if_too_full(edit: Edit, found: Progress) -> None:
    sprint = found.sprint
    known, figures = progress.capacity(edit, sprint, records.every(edit), found.unit), found.figures()
    if known and (total := figures["done"] + figures["remaining"]) > known[0]:
        edit.warnings.append(f"{sprint.id} holds {total:g} {found.unit}, and {known[0]:g} fit. {known[1]}")


def _page(rows: list[Row], size: int, cursor: str | None, reply: SprintReply) -> list[Row]:
    """The rows from `cursor` on. If more follow, the reply gets the next cursor."""
    if cursor is not None and not (cursor[0] == "r" and cursor[1:].isdecimal()):
        raise TaskwaveError("invalid_input", "That cursor is not from this tool.", "Leave it out to start again.")
    first = int(cursor[1:]) if cursor else 0
    if first + size < len(rows):
        reply["cursor"] = f"r{first + size}"
        again = Hint("next_page", "repeat this call with cursor", cursor=reply["cursor"])
        reply["truncated"] = Advice(f"{len(rows) - first - size} more follow: ", again, ".")
    return rows[first : first + size]
