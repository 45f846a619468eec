"""How a task appears in a reply: its id, title and status, and what differs from the default."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, cast

from taskwave.model.advice import Advice, Use
from taskwave.model.events import Entry
from taskwave.model.status import PARKED, SATISFIED
from taskwave.model.task import DEFAULTS, LINKS, Task, Totals
from taskwave.model.text import compact, label, labels, number, some, timestamp
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates.repeating import shown_turn
from taskwave.service.reports import pending_merges
from taskwave.service.reports.types import (
    Attempt,
    AttemptBody,
    LiftedGate,
    Note,
    NoteBody,
    Progress,
    TaskDetails,
    TaskStub,
    TaskView,
)
from taskwave.store import links

_SHORT = (
    *("parent", "depends_on", "priority", "estimate", "points", "tags", "assignee"),
    *("due", "not_before", "repeat", "review", "files", "joins", "archived", "merged_into"),
)
_COUNTS = ("attempts", "max_attempts", "cost", "budget", "stagnant", "question")
_LONG = (
    "description",
    "checkpoint",
    "result",
    "evidence",
    "artifacts",
    "informed_by",
    "related",
    "metadata",
    "source",
    "pinned",
    "merged_from",
)
_ECHO_CHARS = 300
_LIFTS_SHOWN = 10
_NAMED = 8  # tasks in one reason for waiting
_FEW_LINKS = 40
ALL_IDS = 2**31 - 1


def stagnant_advice(task: Task) -> Advice:
    """How the `stagnant` text of a task ends."""
    decompose = Use("decompose_task", id=label(task.id))
    return Advice("Break it up with ", decompose, ", or replan, rather than trying again.")


def stagnant(task: Task) -> str | None:
    """A task's `stagnant` text. The store keeps only text, so this makes it an `Advice` again."""
    if task.stagnant and task.stagnant.endswith(advice := stagnant_advice(task)):
        return Advice(task.stagnant.removesuffix(advice), advice)
    return task.stagnant


def progress(scope: Task | Totals) -> Progress:
    """How many of the tasks without children are done or skipped, in a subtree or the whole plan."""
    done, total = scope.leaves_done, scope.leaves
    # Rounding never claims that a plan is complete before it is.
    percent = min(round(100 * done / total), 100 if done == total else 99) if total else 0
    return {"done": done, "total": total, "percent": percent}


def _shown(task: Task, name: str) -> Any:
    value = getattr(task, name)
    if name in ("parent", "merged_into"):
        return label(value)
    if name in (*LINKS, "merged_from"):
        return labels(value)
    if name == "stagnant":
        return stagnant(task)
    if name == "evidence":
        return [{"criterion": n, "proof": value[text]} for n, text in enumerate(task.criteria, 1) if text in value]
    if name == "source":
        return {key: value[key] for key in ("format", "file", "line", "id") if value.get(key) is not None}
    return list(value) if isinstance(value, tuple) else number(value) if isinstance(value, float) else value


def _facts(task: Task, names: Iterable[str]) -> TaskDetails:
    shown = {name: _shown(task, name) for name in names if getattr(task, name) not in (DEFAULTS[name], None)}
    return cast(TaskDetails, shown)  # fields are picked by name, which mypy cannot follow


def stub(plan: Snapshot, task: Task) -> TaskStub:
    """The least that is shown of a task: its id, title and status."""
    return {"id": label(task.id), "title": task.title, "status": plan.status(task)}


def _work_state(plan: Snapshot, task: Task) -> TaskDetails:
    view = _facts(task, _COUNTS)
    if task.held(plan.now):
        view |= {"holder": task.holder, "lease_until": timestamp(task.lease_until or 0)}
    if task.open and (task.retry_at or 0) > plan.now:
        view["retry_at"] = timestamp(math.ceil(task.retry_at or 0))
    if turn := shown_turn(plan, task):
        view["next_turn"] = turn
    if task.spent != task.cost:
        view["spent"] = number(task.spent)
    if task.children and not task.archived:
        view["progress"] = progress(task)
    if merge := pending_merges.explain(plan, task):
        view["merge"] = merge
    return view


def summary(plan: Snapshot, task: Task) -> TaskView:
    """A task in a list: no long text."""
    view: TaskView = {**stub(plan, task), **_facts(task, _SHORT), **_work_state(plan, task)}
    if task.priority == "medium":
        del view["priority"]
    return view


def finished(plan: Snapshot, task: Task) -> TaskView:
    """A task after a finish: its stub, and where the work on it stands."""
    return {**stub(plan, task), **_work_state(plan, task)}


def pending_merge(plan: Snapshot, goal: Task | None) -> list[TaskView]:
    """The done tasks whose work is not merged yet, each with what it waits for."""
    return [finished(plan, task) for task in pending_merges.pending(plan, goal)]


def written(plan: Snapshot, task: Task, given: Collection[str]) -> TaskView:
    """A task after an update. Long text is not sent back to the caller who just wrote it."""
    echoed = _facts(task, (name for name in ("criteria", *_LONG) if name in given))
    short = [name for name, value in echoed.items() if len(compact(value)) <= _ECHO_CHARS]
    return {**summary(plan, task), **_facts(task, short), "version": task.version}


def content(plan: Snapshot, task: Task, entries: Sequence[Entry]) -> TaskView:
    """All that a worker needs of a task, criteria first."""
    view: TaskView = {**stub(plan, task), **_facts(task, ["criteria"]), **summary(plan, task), **_facts(task, _LONG)}
    if notes := [note(entry) for entry in entries if entry.kind == "note"]:
        view["notes"] = notes
    if work := task.work:
        view["work"] = {
            "branch": work["branch"],
            "base": work["base"],
            "commit": work["commit"],
            "into": work["into"],
            "state": task.merge_state,
        }
    view["version"] = task.version
    return view


def detail(plan: Snapshot, task: Task, entries: Sequence[Entry], most_ids: int = ALL_IDS) -> TaskView:
    """Everything about a task: its content, all notes and attempts, what it waits for, and its times.

    Only the first `most_ids` of its dependents and of its open children are listed.
    """
    view = content(plan, task, entries)
    view["notes"] = [note(entry) for entry in entries if entry.kind not in ("attempt", "lifted")]
    view["gates_lifted"] = [_lifted(entry) for entry in entries if entry.kind == "lifted"][-_LIFTS_SHOWN:]
    view["attempt_log"] = [attempt(entry) for entry in entries if entry.kind == "attempt"]
    view["dependents"] = labels(links.first_dependents(plan.db, task.id, most_ids))
    if task.open:
        unmet = _unmet(plan, task)
        children = links.first_open_children(plan.db, task, plan.totals, most_ids) if task.open_children else []
        view["waits_for"] = labels(unmet + children)
        if view["status"] == "waiting" and (task.blocked or task.open_children or not task.unmet):
            view["why_waiting"] = _reasons(plan, task, unmet, children, task.open_children)
    if task.state in ("review", "done"):
        view["finished_by"] = task.finished_by
    if plan.totals.has_sprints:
        from taskwave.service.sprints.scope import sprint_of

        view["sprint"] = sprint_of(plan, task)
    view["created_at"] = timestamp(task.created_at)
    view["updated_at"] = timestamp(task.updated_at)
    if task.closed_at is not None:
        view["closed_at"] = timestamp(task.closed_at)
    return view


def note(entry: Entry) -> Note:
    """A note, question, answer or review as replies show it."""
    kind = None if entry.kind == "note" else entry.kind
    return {"kind": kind, "agent": entry.agent, "at": timestamp(entry.at), **cast(NoteBody, entry.body)}


def _lifted(entry: Entry) -> LiftedGate:
    return {"agent": entry.agent, "at": timestamp(entry.at), "text": entry.body["text"]}


def attempt(entry: Entry) -> Attempt:
    """An attempt as replies show it."""
    view: Attempt = {"agent": entry.agent, **cast(AttemptBody, entry.body), "ended": timestamp(entry.at)}
    if "started" in view:
        view["started"] = timestamp(entry.body["started"])
    return view


def _unmet(plan: Snapshot, task: Task) -> list[int]:
    if not (task.unmet or task.blocked):
        return []
    holders = [task, *plan.ancestors(task)] if task.blocked else [task]
    ids = list(dict.fromkeys(other for holder in holders if holder.unmet for other in holder.depends_on))
    if len(ids) <= _FEW_LINKS:
        return [other.id for other in plan.tasks(ids) if other.state not in SATISFIED]
    stored, loaded = links.satisfied(plan.db, ids), plan.loaded  # a loaded task may have changed since it was saved
    return [i for i in ids if not (loaded[i].state in SATISFIED if i in loaded else i in stored)]


def _open_children(plan: Snapshot, task: Task) -> list[int]:
    return plan.open_child_ids(task) if task.open_children else []


def waits_for(plan: Snapshot, task: Task) -> list[int]:
    """Unmet prerequisites, its own and its ancestors', then its open children."""
    return _unmet(plan, task) + _open_children(plan, task)


def why_waiting(plan: Snapshot, task: Task) -> str:
    """Why a task is waiting, as a clause such as "it needs tw-3 (active)"."""
    children = _open_children(plan, task)
    return _reasons(plan, task, _unmet(plan, task), children, len(children))


def _reasons(plan: Snapshot, task: Task, unmet: list[int], first_children: list[int], child_count: int) -> str:
    reasons = []
    if unmet:
        named = [f"{label(other.id)} ({plan.status(other)})" for other in plan.tasks(unmet[:_NAMED])]
        reasons.append(f"it needs {some(named, total=len(unmet))}")
    if task.blocked:
        reasons += [f"its ancestor {label(a.id)} is {a.state}" for a in plan.ancestors(task) if a.state in PARKED]
    if task.open_children:
        reasons.append(f"it has open children: {some(labels(first_children[:_NAMED]), total=child_count)}")
    if (task.retry_at or 0) > plan.now:
        reasons.append(f"it can be retried in {math.ceil((task.retry_at or 0) - plan.now)} s")
    if task.waits_until > plan.now:
        reasons.append(f"it does not start before {not_before(plan, task)}")
    return "; ".join(reasons)


def not_before(plan: Snapshot, task: Task) -> str | None:
    """The `not_before` that holds a task back longest: its own, or an ancestor's."""
    family = (task, *plan.ancestors(task))
    return next((each.not_before for each in family if each.not_before_at == task.waits_until), None)
