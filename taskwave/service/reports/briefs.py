"""The brief: what whoever claims a task needs to know, without asking again."""

from typing import NamedTuple

from taskwave.model.advice import Advice
from taskwave.model.events import Entry
from taskwave.model.task import Task
from taskwave.model.text import clip, label, number
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import pending_merges, task_views
from taskwave.service.reports.catching_up import decisions
from taskwave.service.reports.size_limit import WHOLE_TASK
from taskwave.service.reports.types import AncestorView, Attempt, Brief, InputView, Note
from taskwave.store import entries, links, tasks

_MOST_INPUTS = 40
_INPUT_CHARS = 9_000  # for all results together
_SHORTEST_INPUT = 120
_CONTEXT_CHARS = 1_000
_MOST_LESSONS = 5
_MOST_NOTES = 150
_FEW_ENTRIES = 40


class _Lessons(NamedTuple):
    """What earlier work on a task has left, and which of these lists are too long to show."""

    attempts: list[Attempt]
    failures: list[Attempt]
    reviews: list[Note]
    answers: list[Note]
    cut: list[str]


def brief(plan: Snapshot, task: Task) -> Brief:
    """Build the brief for a task: its content, its goal, the results it builds on, and earlier attempts."""
    found = _recent_entries(plan, task)
    attempts, failures, reviews, answers, cut = _lessons(found) if found else _Lessons([], [], [], [], [])
    ancestors = plan.ancestors(task)
    reply: Brief = {"task": task_views.content(plan, task, found), "token": task.token or 0}
    if failures and failures[-1].get("result") == task.result:
        reply["task"].pop("result", None)
    if task.children and not task.open_children:
        reply["advice"] = "All its steps are closed. Check that the whole is achieved, then finish it."
    if ancestors:
        reply["goal"] = _context(ancestors[-1], cut)
    if len(ancestors) > 1:
        reply["part_of"] = _context(ancestors[0], cut)
    reply["task"].pop("pinned", None)
    reply["decisions"], decisions_cut = decisions.for_task(task, ancestors)
    cut += [decisions_cut] if decisions_cut else []
    reply["inputs"] = _inputs(plan, task, ancestors, cut)
    reply["failures"] = _failures_above(plan, ancestors) + failures[-_MOST_LESSONS:]
    reply["review_notes"] = reviews[-_MOST_LESSONS:]
    reply["answers"] = _answers_above(plan, ancestors) + answers[-_MOST_LESSONS:]
    if attempts and attempts[-1]["outcome"] in ("released", "expired", "taken_over", "parked"):
        reply["previous_attempt"] = attempts[-1]
    if left := [(each.budget or 0) - each.spent for each in (task, *ancestors) if each.budget is not None]:
        reply["budget_left"] = number(max(0, min(left)))
    if cut:
        reply["truncated"] = Advice(f"Shortened: {', '.join(cut)}. ", WHOLE_TASK, ".")
    return reply


def _lessons(found: list[Entry]) -> _Lessons:
    """Sort a task's entries by kind. If there is one note too many, it is removed from `found`."""
    attempts = [task_views.attempt(entry) for entry in found if entry.kind == "attempt"]
    failures = [attempt for attempt in attempts if attempt["outcome"] == "failed"]
    reviews = [_lesson(entry) for entry in found if entry.kind == "review"]
    answers = [_lesson(entry) for entry in found if entry.kind == "answer"]
    counts = {"failures": len(failures), "review_notes": len(reviews), "answers": len(answers)}
    cut = [f"older {name}" for name, count in counts.items() if count > _MOST_LESSONS]
    if len(notes := [entry for entry in found if entry.kind == "note"]) > _MOST_NOTES:
        cut.append("older notes")
        found.remove(notes[0])
    return _Lessons(attempts, failures, reviews, answers, cut)


def _recent_entries(plan: Snapshot, task: Task) -> list[Entry]:
    """The entries that a brief can show, and one more of each kind if there is one. Each kind is oldest first."""
    found = entries.latest(plan.db, task.id, _FEW_ENTRIES)
    if len(found) < _FEW_ENTRIES:
        return found
    last_attempt = entries.latest(plan.db, task.id, 1, "attempt")
    failures = entries.latest_failures(plan.db, task.id, _MOST_LESSONS + 1)
    return [
        *entries.latest(plan.db, task.id, _MOST_NOTES + 1, "note"),
        *entries.latest(plan.db, task.id, _MOST_LESSONS + 1, "review"),
        *entries.latest(plan.db, task.id, _MOST_LESSONS + 1, "answer"),
        *failures,
        *(attempt for attempt in last_attempt if attempt not in failures),
    ]


def _lesson(entry: Entry) -> Note:
    """A note without its kind, which the name of its list already gives."""
    return {**task_views.note(entry), "kind": None}


def _context(task: Task, cut: list[str]) -> AncestorView:
    description = task.description and clip(task.description, _CONTEXT_CHARS)
    if description != task.description:
        cut.append(f"the description of {label(task.id)}")
    return {
        "id": label(task.id),
        "title": task.title,
        "criteria": list(task.criteria),
        "description": description,
    }


def _failures_above(plan: Snapshot, ancestors: list[Task]) -> list[Attempt]:
    """The last failures of the nearest ancestor that failed: they are why it was split into steps."""
    failed = next((task for task in ancestors if task.attempts), None)
    if failed is None:
        return []
    found = entries.latest_failures(plan.db, failed.id, _MOST_LESSONS)
    return [task_views.attempt(entry) | {"id": label(failed.id)} for entry in found]


def _answers_above(plan: Snapshot, ancestors: list[Task]) -> list[Note]:
    """The answers given on a task's ancestors, which apply to the task too."""
    # Only a task that has been edited can have an answer, so most claims need no query.
    found = entries.answers(plan.db, [task.id for task in ancestors if task.version > 1], _MOST_LESSONS)
    return [_lesson(entry) for entry in found]


def _inputs(plan: Snapshot, task: Task, ancestors: list[Task], cut: list[str]) -> list[InputView]:
    """The results that a task builds on, with the oldest shortened first.

    A parent with no result of its own is represented by its children's results.
    """
    ids = [other for each in (task, *ancestors) for other in (*each.depends_on, *each.informed_by)]
    if not (ids or task.children):
        return []
    ids = list(dict.fromkeys(ids))
    sources = plan.tasks(_worth_loading(plan, ids) if len(ids) > _MOST_INPUTS else ids)
    for parent in [task, *(source for source in sources if source.result is None)]:
        if parent.children:
            sources += plan.tasks(tasks.latest_results(plan.db, parent, _MOST_INPUTS + 1))
    sources = [source for source in dict.fromkeys(sources) if source is not task]

    newest = sorted(sources, key=lambda source: -source.changed)[:_MOST_INPUTS]
    results: dict[Task, str | None] = {}
    room = _INPUT_CHARS
    reserved = sum(map(_least_room, newest))  # for the results that are still to come
    for source in newest:
        reserved -= _least_room(source)
        results[source] = source.result and clip(source.result, max(_SHORTEST_INPUT, room - reserved))
        room -= len(results[source] or "")
    if len(newest) < len(sources):
        cut.append(f"all but the newest {_MOST_INPUTS} inputs")
    if any(result != source.result for source, result in results.items()):
        cut.append("the results of older inputs")
    unmerged = pending_merges.pending(plan) if any(source.children for source in results) else []
    return [
        {
            "id": label(source.id),
            "title": source.title,
            "status": None if source.state == "done" else plan.status(source),
            "merge": pending_merges.explain_within(plan, source, unmerged),
            "result": results[source],
            "artifacts": list(source.artifacts),
        }
        for source in sources
        if source in results
    ]


def _least_room(source: Task) -> int:
    return min(len(source.result or ""), _SHORTEST_INPUT)


def _worth_loading(plan: Snapshot, ids: list[int]) -> list[int]:
    """Of many inputs, keep the newest, and the parents that are represented by their children's results."""
    most = _MOST_INPUTS + 2  # one shows that there are more, and one may be the task itself
    changed, parents = links.as_inputs(plan.db, ids)
    kept = parents.union(sorted(ids, key=changed.__getitem__, reverse=True)[:most])
    return [task_id for task_id in ids if task_id in kept]
