"""Finding and saving sprints."""

import os

from taskwave.model.advice import Advice, Call, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import KIND, Phase, Sprint
from taskwave.model.text import clip, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import entries

TOOL = "manage_sprints"
CREATE = Use(TOOL, "with action create and a goal", action="create")
# Which sprint is meant when none is named.
CURRENT: tuple[Phase, ...] = ("active", "review", "retrospective", "planning", "completed")


def every(plan: Snapshot, phase: Phase | None = None) -> list[Sprint]:
    """All sprints, or those in a phase, the earliest first. A plan with none makes no query."""
    if not plan.totals.has_sprints:
        return []
    bodies = [body for name, body in entries.records(plan.db, KIND).items() if body["id"] == name]
    found = [Sprint(**body) for body in bodies if phase in (None, body.get("phase"))]
    return sorted(found, key=lambda each: (each.started_at is None, each.started_at, each.start, _number(each.id)))


def current(sprints: list[Sprint], phases: tuple[Phase, ...] = CURRENT) -> Sprint | None:
    """The sprint in the first of these phases that has one: the next to be planned, or else the latest."""
    for phase in phases:
        if found := [each for each in sprints if each.phase == phase]:
            return found[0] if phase == "planning" else found[-1]
    return None


def find(plan: Snapshot, name: str | None, phases: tuple[Phase, ...] = CURRENT) -> Sprint:
    """The sprint with this id. With no id, the current one, preferring `phases`. Raises if there is none."""
    sprints = every(plan)
    if name is None:
        if found := current(sprints, (*phases, *CURRENT)):
            return found
        raise TaskwaveError("not_found", "There is no sprint yet.", Advice("Make one: ", CREATE, "."))
    wanted = "s" + name.lower().removeprefix("sprint").strip(" -#").removeprefix("s")
    matches = [each for each in sprints if each.id == wanted]
    matches = matches or [each for each in sprints if each.id.startswith(f"{wanted}-")]
    if len(matches) == 1:
        return matches[0]
    if matches:
        cause = f"{wanted} can mean {some([each.id for each in matches])}."
        raise TaskwaveError("invalid_input", cause, "Give the whole id.")
    remedy = Advice(Call(TOOL, action="list"), " shows the ids.")
    raise TaskwaveError("not_found", f"There is no sprint {clip(name, 40)!r}.", remedy)


def new_id(edit: Edit) -> str:
    """The next id. In a shared plan it has a random ending, because another clone may take the same number."""
    name = f"s{max((_number(each.id) for each in every(edit)), default=0) + 1}"
    return f"{name}-{os.urandom(3).hex()}" if edit.totals.shared else name


def save(edit: Edit, sprint: Sprint) -> None:
    """Store a sprint."""
    edit.put_record(f"sprint/{sprint.id}", sprint.body())


def delete(edit: Edit, sprint: Sprint) -> None:
    """Remove a sprint. The log still holds it."""
    edit.put_record(f"sprint/{sprint.id}", None)


def _number(sprint_id: str) -> int:
    return int(sprint_id[1:].partition("-")[0])
