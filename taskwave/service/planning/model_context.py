"""Gather what a model needs to know about a task before it plans the steps."""

from typing import NamedTuple

from taskwave.model.events import Entry
from taskwave.model.task import Json, Task
from taskwave.model.text import clip, label, labels, one_line
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.planning import replace_steps
from taskwave.service.reports import briefs, size_limit, task_views
from taskwave.store import entries

_MOST_CHARS = 40_000
_MOST_STEPS = 200
_MOST_FAILURES = 3
_OF_THE_TASK = ("id", "title", "description", "criteria", "files", "estimate", "tags", "notes", "checkpoint")
_OF_THE_BRIEF = ("goal", "part_of", "inputs", "failures", "review_notes", "answers")


class Situation(NamedTuple):
    """A task and its surroundings at the moment when planning began."""

    task: Task
    context: Json  # goes into the prompt
    failed: frozenset[int]  # the ids of its failed children
    failures: list[str]  # one line per failure, for the template's description
    known_ids: frozenset[str]  # the existing tasks that new steps may link to
    children: int  # how many children it had


def situation(plan: Snapshot, task: Task) -> Situation:
    """Describe the task, its brief, and its failed and existing steps, cut to fit in a prompt."""
    brief = briefs.brief(plan, task)
    failed = replace_steps.failed_children(plan, task)
    replaceable = {*failed, *replace_steps.placeholders(plan, task)}
    others = [child for child in plan.children(task) if child not in replaceable][-_MOST_STEPS:]
    log = entries.of_tasks(plan.db, [child.id for child in (*failed, *others)])

    context: Json = {"task": {name: brief["task"].get(name) for name in _OF_THE_TASK}}
    context |= {name: brief.get(name) for name in _OF_THE_BRIEF}
    context["failed_steps"] = [_failed_step(plan, child, log[child.id]) for child in failed]
    context["existing_steps"] = [_other_step(plan, child, log[child.id]) for child in others]
    # A step that depends on a cancelled task could never start.
    usable = [*(child.id for child in (*failed, *others) if child.state != "cancelled"), *task.depends_on]
    return Situation(
        task,
        size_limit.shrunk(size_limit.pruned(context), _MOST_CHARS)[0],
        frozenset(child.id for child in failed),
        [_failure_line(each) for each in (task, *failed[:10]) if each.state == "failed"],
        frozenset(labels([*usable, *task.informed_by])),
        task.children,
    )


def _failures(log: list[Entry]) -> list[str]:
    failures = [entry for entry in log if entry.body.get("outcome") == "failed"]
    return [entry.body.get("result", "no reason given") for entry in failures[-_MOST_FAILURES:]]


def _failure_line(task: Task) -> str:
    return f"{label(task.id)}, {clip(task.title, 200)}: {clip(one_line(task.result or 'no reason given'), 500)}"


def _failed_step(plan: Snapshot, task: Task, log: list[Entry]) -> Json:
    content = task_views.content(plan, task, log)
    waiting = [task_views.stub(plan, other) for other in plan.dependents(task) if other.open]
    return {name: content.get(name) for name in _OF_THE_TASK} | {"failed_because": _failures(log), "holds_up": waiting}


def _other_step(plan: Snapshot, task: Task, log: list[Entry]) -> Json:
    """Describe an existing step, with its failures so that the model avoids the same approach.

    The results of finished steps are left out, because the brief's inputs already have them.
    """
    failures = [] if task.state == "done" else _failures(log)
    return {**task_views.stub(plan, task), "depends_on": labels(task.depends_on), "failed_because": failures}
