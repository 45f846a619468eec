"""The Markdown pages of the MCP resources. Models and people read them. Users' text is always escaped or fenced."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from taskwave.model.task import Task
from taskwave.model.text import clip, compact, label, printable
from taskwave.model.text import markdown_text as text
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import words as date_words
from taskwave.service.reports import history, lookups, mermaid, size_limit
from taskwave.service.reports.overview import HEADINGS
from taskwave.service.reports.overview import overview as overview_of
from taskwave.service.reports.query import task_detail
from taskwave.service.reports.stuck import strands
from taskwave.service.reports.types import Progress, Stuck
from taskwave.service.sprints import words as sprint_words
from taskwave.service.sprints.types import SprintView
from taskwave.service.tasks.ready_queue import Queue

_LISTED = 100
_DRAWN = 100
_FENCE = re.compile(r"^`{3,}", re.MULTILINE)
_FACTS = (
    *("parent", "depends_on", "waits_for", "why_waiting", "priority", "estimate", "assignee", "holder", "due"),
    *("not_before", "repeat", "points", "sprint"),
    *("tags", "files", "cost", "budget", "question", "stagnant", "merge", "artifacts"),
)
_SECTIONS = {"goals": "Goals", **HEADINGS}


def _page(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def _section(title: str, lines: Iterable[str]) -> str:
    body = "\n".join(f"- {line}" for line in lines)
    return body and f"## {title}\n\n{body}"


def _fenced(body: str, language: str = "text") -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    return f"{fence}{language}\n{printable(body).rstrip()}\n{fence}"


def cut(page: str, limit: int) -> str:
    """Shorten a page to `limit` characters, and close any code fence that the cut leaves open."""
    kept, fence = page[: limit - 300], ""
    for mark in _FENCE.findall(kept):
        fence = "" if mark == fence else fence or mark
    return f"{kept}\n{fence}\n\n*Cut to fit. The commands `taskwave show` and `taskwave plan` give the rest.*\n"


def _progress(progress: Progress) -> str:
    return f"{progress['done']} of {progress['total']} done ({progress['percent']}%)"


def _name(task: Task) -> str:
    return f"{label(task.id)} {text(clip(task.title, 120))}"


def _line(view: Mapping[str, Any]) -> str:
    about = [_progress(view["progress"])] if "progress" in view else []
    about += map(text, date_words.about(view))
    about += [text(view[key]) for key in ("holder", "question", "merge", "result", "stagnant") if view.get(key)]
    return f"{view['id']} {text(view['title'])}{': ' if about else ''}{'; '.join(about)}"


def _sprint(sprint: SprintView | None) -> str:
    if sprint is None:
        return ""
    lines = [sprint_words.standing(sprint), sprint.get("notice")]
    return _section(f"Sprint {sprint['id']}: {text(sprint['goal'])}", filter(None, lines))


def _stuck(reply: Stuck) -> str:
    causes = reply.get("stuck", ())
    return _section(
        "Stuck",
        (
            f"{c['id']} {text(c['title'])} ({c.get('reason') or c['status']}) strands {strands(c)}. Fix: `{c['fix']}`"
            for c in causes
        ),
    )


def _change(change: Mapping[str, Any]) -> str:
    done = change.get("what") or "; ".join(f"{what} {', '.join(ids)}" for what, ids in (change["tasks"] or {}).items())
    edits = (
        f" ({', '.join(sorted({*change.get('old', ()), *change.get('new', ())}))})"
        if "old" in change or "new" in change
        else ""
    )
    who = f" by {text(change['agent'])}" if change["agent"] else ""
    why = f": {text(clip(change['why'], 300))}" if change["why"] else ""
    return f"{change['at']}, change {change['change']}: {done or change['call']}{edits}{who}{why}"


def _remark(note: Mapping[str, Any]) -> str:
    return f"{note['at']} {text(note.get('agent') or '')}: {text(note['text'])}"


def overview(plan: Snapshot, goal: Task | None) -> str:
    """The page of goals, progress, active work and stuck tasks, for one goal or for the whole plan."""
    reply = size_limit.pruned(overview_of(plan, goal))
    return _page(
        "# Plan overview",
        f"**{reply['state']}**: {_progress(reply['progress'])}.",
        f"Today is {reply['today']}." if "today" in reply else "",
        _sprint(reply.get("sprint")),
        _stuck(reply),
        _section("Standing decisions", (f"{each['id']}: {text(each['text'])}" for each in reply.get("decisions", ()))),
        *(_section(title, map(_line, reply.get(key, ()))) for key, title in _SECTIONS.items()),
    )


def ready(plan: Snapshot, goal: Task | None) -> str:
    """The page of tasks that can be claimed now, in the order in which they would be given out."""
    tasks = list(islice(Queue(plan).ready(goal), _LISTED + 1))
    lines = "\n".join(f"{n}. {_name(task)}" for n, task in enumerate(tasks[:_LISTED], 1))
    more = "There are more: `taskwave list --status ready`." if len(tasks) > _LISTED else ""
    return _page("# Ready", lines or "Nothing is ready.", more)


def events(plan: Snapshot, goal: Task | None) -> str:
    """The page of the latest changes, newest first."""
    changes, _ = history.digest(plan, goal, 0, 50, latest=True)
    return _page("# Changes", _section("Newest first", map(_change, changes[::-1])) or "Nothing has happened yet.")


def task(plan: Snapshot, subject: Task | None) -> str:
    """The page of one task in full. `subject` must not be None."""
    assert subject
    view: Mapping[str, Any] = task_detail(plan, subject)
    facts = [
        f"status: {view['status']}",
        *([f"progress: {_progress(view['progress'])}"] if "progress" in view else []),
    ]
    for key in (key for key in _FACTS if key in view):
        value = ", ".join(view[key][:_LISTED]) if isinstance(view[key], list) else view[key]
        facts.append(f"{key.replace('_', ' ')}: {text(value if isinstance(value, str) else compact(value))}")
    proofs = subject.evidence or {}
    criteria = (f"[x] {text(c)}: {text(proofs[c])}" if c in proofs else f"[ ] {text(c)}" for c in subject.criteria)
    steps = plan.children(subject) if subject.children <= 10 * _LISTED else []
    return _page(
        f"# {label(subject.id)} {text(subject.title)}",
        "\n".join(f"- {fact}" for fact in facts),
        _section("Criteria", criteria),
        _section("Gates lifted", map(_remark, view.get("gates_lifted", ()))),
        *(
            f"## {key.title()}\n\n{_fenced(view[key])}"
            for key in ("description", "checkpoint", "result")
            if key in view
        ),
        _section("Notes", map(_remark, view.get("notes", ()))),
        _section("Steps", (f"{_name(step)} ({plan.status(step)})" for step in steps)),
    )


def schedule(plan: Snapshot, goal: Task | None) -> str:
    """The page of a goal's waves and critical path. `goal` must not be None."""
    from taskwave.service.reports.schedule import figures

    assert goal
    reply, waves, _ = figures(plan, goal, None)
    path = reply["critical_path"]
    sections, room = [], _LISTED
    for wave, ids in waves.items():
        if room > 0:
            lines = [f"{_name(each)} ({plan.status(each)})" for each in plan.tasks(ids[:room])]
            sections.append(_section(f"Wave {wave}", lines))
        room -= len(ids)
    route = " → ".join(path["ids"][:_LISTED]) + (" → …" if len(path["ids"]) > _LISTED else "")
    return _page(
        f"# Plan for {_name(goal)}",
        f"**{reply['state']}**: {_progress(reply['progress'])}.",
        route and f"Critical path, {path['minutes']} minutes: {route}",
        _stuck(reply),
        *sections,
        f"{-room} more tasks follow: `taskwave plan {label(goal.id)}`." if room < 0 else "",
    )


def graph(plan: Snapshot, goal: Task | None) -> str:
    """The page with a goal's Mermaid diagram. `goal` must not be None."""
    assert goal
    tasks = lookups.subtree(plan, goal, _DRAWN)
    # Also draw prerequisites outside the goal. Without them, a task would seem to wait for nothing.
    outside = plan.tasks(list(dict.fromkeys(other for each in tasks for other in each.depends_on))[:_DRAWN])
    drawn = list(dict.fromkeys([*tasks, *outside]))
    while len(chart := mermaid.mermaid(plan, drawn)) > 14_000:
        drawn = drawn[: len(drawn) * 3 // 4]
    partial = len(tasks) == _DRAWN or len(drawn) < len(tasks)
    more = "Only the first tasks are drawn: `taskwave export --format mermaid` draws all." if partial else ""
    return _page(f"# Graph of {_name(goal)}", _fenced(chart, "mermaid"), more)


def task_history(plan: Snapshot, subject: Task | None) -> str:
    """The page of one task's changes, newest first. `subject` must not be None."""
    assert subject
    return _page(
        f"# History of {_name(subject)}",
        _section("Newest first", map(_change, history.of_task(plan, subject)[::-1])),
    )
