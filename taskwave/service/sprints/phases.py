"""Making a sprint, editing it, and moving it through its phases. The caller saves the sprint."""

from datetime import date, timedelta

from taskwave.model.advice import Advice, Call, Hint, Use
from taskwave.model.dates import moments
from taskwave.model.dates.reading import understood_date
from taskwave.model.errors import TaskwaveError
from taskwave.model.sprints import LONGEST_DAYS, PHASES, YEARS, Phase, Sprint
from taskwave.model.task import Json, Task
from taskwave.model.text import labels, some
from taskwave.service.core.edit import Edit
from taskwave.service.sprints import records, scope, sizes
from taskwave.service.sprints.records import TOOL

_USUAL_LENGTH = timedelta(days=13)  # from the first day to the last


def create(edit: Edit, fields: Json) -> Sprint:
    """A sprint in planning. It follows the last one, is as long, and takes over its unfinished work."""
    sprints, first, length = records.every(edit), _today(edit), _USUAL_LENGTH
    if sprints:
        last = sprints[-1]
        length = last.last_day - last.first_day
        first = first if last.ended else max(first, last.last_day + timedelta(days=1))
    sprint = Sprint(records.new_id(edit), fields["goal"], first.isoformat(), (first + length).isoformat(), edit.now)
    update(edit, sprint, fields)
    for earlier in sprints:
        if earlier.ended and earlier.unfinished and not earlier.carried_to:
            _carry(edit, earlier, sprint)
            records.save(edit, earlier)
    return sprint


def update(edit: Edit, sprint: Sprint, fields: Json) -> None:
    """Set these fields. A new `start` with no `end` keeps the sprint's length."""
    fields = dict(fields)
    if fields.keys() - {"goal"} and sprint.ended:
        cause = f"{sprint.id} has ended, so only its goal and notes can change."
        raise TaskwaveError("invalid_transition", cause, Advice("Make the next one: ", records.CREATE, "."))
    if "start" in fields and sprint.phase != "planning":
        raise TaskwaveError("invalid_transition", f"{sprint.id} started on {sprint.start}.", "Only its end can move.")
    if "start" in fields or "end" in fields:
        first = _day(edit, "start", fields["start"]) if "start" in fields else sprint.first_day
        last = _day(edit, "end", fields["end"]) if "end" in fields else first + (sprint.last_day - sprint.first_day)
        if not 0 <= (last - first).days < LONGEST_DAYS:
            cause = f"A sprint lasts from 1 to {LONGEST_DAYS} days, so it cannot run from {first} to {last}."
            raise TaskwaveError("invalid_input", cause, Advice("Give another ", _argument("end"), "."))
        fields |= {"start": first.isoformat(), "end": last.isoformat()}
    for name, value in fields.items():
        setattr(sprint, name, value)


def start(edit: Edit, sprint: Sprint) -> None:
    """Start a sprint today. Its open tasks, at their present sizes, are what it commits to."""
    _check_order(sprint, "active")
    if other := records.current(records.every(edit), ("active", "review")):
        end_it = Call(TOOL, action="complete", id=other.id)
        raise TaskwaveError("conflict", f"{other.id} has not ended.", Advice("First ", end_it, "."))
    today = _today(edit)
    if not 0 <= (sprint.last_day - today).days < LONGEST_DAYS:
        cause = f"{sprint.id} would run from today, {today}, to {sprint.end}."
        raise TaskwaveError("invalid_input", cause, Advice("Give another ", _argument("end"), "."))
    tasks = [task for task in edit.existing(sprint.tasks) if task.open]
    if not tasks:
        fill = Use(TOOL, "with action propose or add", action="propose", id=sprint.id)
        raise TaskwaveError("invalid_transition", f"{sprint.id} has no open task.", Advice("Fill it: ", fill, "."))
    if sprint.first_day != today:
        edit.warnings.append(f"{sprint.id} starts today and not on {sprint.start}. It still ends on {sprint.end}.")
    scale = sizes.scale_of(edit, tasks)
    sprint.phase, sprint.start, sprint.started_at, sprint.unit = "active", today.isoformat(), edit.now, scale.unit
    sprint.tasks = [task.id for task in tasks]
    sprint.joined = {str(task.id): {"at": edit.now, "size": scale.size(task), "added": False} for task in tasks}


def advance(edit: Edit, sprint: Sprint, phase: Phase) -> None:
    """Move a started sprint to a later phase. When its review ends, unfinished work is carried over."""
    if sprint.phase == "planning":
        begin = Call(TOOL, action="start", id=sprint.id)
        raise TaskwaveError("invalid_transition", f"{sprint.id} has not started.", Advice("First ", begin, "."))
    _check_order(sprint, phase)
    had_ended, sprint.phase = sprint.ended, phase
    if had_ended or not sprint.ended:
        return
    sprint.ended_at = edit.now
    sprint.unfinished = [task.id for task in edit.existing(sprint.tasks) if task.open]
    if sprint.unfinished:
        records.save(edit, sprint)  # frees its tasks
        following = records.current(records.every(edit), ("planning",))
        if following:
            _carry(edit, sprint, following)
            records.save(edit, following)
        target = following.id if following else "the next sprint that you make"
        edit.warnings.append(f"Unfinished, and carried over to {target}: {some(labels(sprint.unfinished))}.")


def delete(edit: Edit, sprint: Sprint) -> None:
    """Remove a sprint that has not started. Work that was carried into it waits for the next."""
    if sprint.phase != "planning":
        remedy = "" if sprint.ended else Advice("To end it: ", Call(TOOL, action="complete", id=sprint.id), ".")
        raise TaskwaveError("invalid_transition", f"{sprint.id} has started, so it cannot be deleted.", remedy or None)
    records.delete(edit, sprint)
    for earlier in records.every(edit):
        if earlier.carried_to == sprint.id:
            earlier.carried_to = None
            records.save(edit, earlier)


def _carry(edit: Edit, old: Sprint, new: Sprint) -> None:
    places = scope.Places(edit, new)
    tasks = []
    for task in edit.existing(old.unfinished):
        survivor = _survivor(edit, task)
        if survivor.open and (places.is_free(survivor) or (survivor is task and not places.of(task))):
            places.put(survivor, new)
            tasks.append(survivor)
    scope.join(edit, new, tasks)
    new.carried_in += [task.id for task in tasks]
    old.carried_to = new.id


def _survivor(edit: Edit, task: Task) -> Task:
    """The task that holds this one's work after any merges."""
    seen = {task}
    while (kept := edit.goal(task.merged_into)) and kept not in seen:
        seen.add(task := kept)
    return task


def _check_order(sprint: Sprint, phase: Phase) -> None:
    if PHASES.index(phase) <= PHASES.index(sprint.phase):
        cause = f"{sprint.id} is in the phase {sprint.phase} already."
        remedy = Advice("Phases only go forward; ", Use("undo"), " takes a step back.")
        raise TaskwaveError("invalid_transition", cause, remedy)


def _today(edit: Edit) -> date:
    return moments.today(edit.now, edit.settings.timezone)


def _day(edit: Edit, name: str, written: str) -> date:
    zone = edit.settings.timezone
    day = moments.day_of(understood_date(name, written, edit.now, zone), zone)
    if day.year not in YEARS:
        raise TaskwaveError("invalid_input", Advice(_argument(name), f" is {day}."), "Check the year.")
    return day


def _argument(name: str) -> Hint:
    return Hint("argument", name, tool=TOOL)
