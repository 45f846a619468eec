"""Build the tool call for a parsed request."""

import re
from typing import NamedTuple

from taskwave.model import inputs as i
from taskwave.model.language.sentences import READS, Reading
from taskwave.model.status import ACTIONS, CLOSED, OPEN, Status
from taskwave.model.task import Json, Task
from taskwave.model.text import label, number
from taskwave.service.core.snapshot import Snapshot
from taskwave.store import log

_OUTCOMES = {"finish": "done", "fail": "failed", "review": "review"}
_SOURCES: dict[str, tuple[Status, ...]] = {
    **{action: move.sources for action, move in ACTIONS.items()},
    **dict.fromkeys(_OUTCOMES, ("ready", "active")),
    **dict.fromkeys(("prioritize", "raise", "lower", "assign", "depend", "estimate", "due"), OPEN),
    "claim": ("ready",),
    "decompose": ("ready", "waiting", "active", "paused", "needs_input", "failed"),
}
_PUBLIC = {"raise": "prioritize", "lower": "prioritize", "claim_next": "claim", "untag": "tag"}
# Each way to create a task, and the field that gets the other task that the sentence names.
_LINKED_BY = {"create": "parent", "create_after": "depends_on", "create_before": "blocks"}
_ONESELF = ("me", "myself", "i", "we", "us")


class Intent(NamedTuple):
    """A tool call that would carry out a request."""

    action: str
    tool: str
    arguments: Json
    needs: list[str]  # arguments that the sentence could not give


def public(action: str) -> str:
    """Return the name that replies use for an action. For example, "raise" is shown as "prioritize"."""
    return "create" if action in _LINKED_BY else _PUBLIC.get(action, action)


def sources(action: str) -> tuple[Status, ...]:
    """Return the statuses in which a task allows this action."""
    return _SOURCES.get(action, OPEN + CLOSED)


def applies(plan: Snapshot, action: str, task: Task) -> bool:
    """Say whether the task's status allows the action. A waiting goal can be claimed: that claims its next step."""
    status = plan.status(task)
    if action == "claim" and status == "waiting" and task.open_children:
        return True
    return status in sources(action)


def intent(
    plan: Snapshot, reading: Reading, task: Task | None, other: Task | None, goal: Task | None, agent: str | None
) -> Intent:
    """Build the call for one reading of a request.

    `task` and `other` are the tasks that the sentence names, as in "TASK depends on OTHER".
    """
    action, slots = reading.action, dict(reading.slots)
    needs = []
    if "assignee" in slots:
        slots["assignee"] = slots["assignee"].removeprefix("@")
        if slots["assignee"].lower() in _ONESELF:
            slots["assignee"] = agent or ""
            needs += [] if agent else ["assignee"]
    if action in READS:
        tool, arguments = _read(action, slots, task, goal)
    else:
        tool, arguments = _edit(action, slots, task, other) if task else _write(plan, action, slots, other, goal)
        arguments["agent"] = agent
    if task and task.held(plan.now) and action in (*_OUTCOMES, "release", "decompose"):
        needs.append("token")
    if task and action == "finish" and task.unproven:
        needs.append("evidence")
    if action in ("ask", "reject") and "note" not in slots:
        needs.append("note")
    return Intent(public(action), tool, {k: v for k, v in arguments.items() if v not in (None, "")}, needs)


def _read(action: str, slots: dict[str, str], task: Task | None, goal: Task | None) -> tuple[str, Json]:
    """Return the tool and arguments for an action that only reads."""
    scope: Json = {"goal": label(within.id) if (within := task or goal) else None}
    match action:
        case "overview":
            return "get_overview", scope
        case "next":
            return "query_tasks", {"status": ["ready"], "limit": 5, **scope}
        case "search":
            return "query_tasks", {"text": slots["text"], **scope}
        case "schedule":
            return "schedule_tasks", {**scope, "workers": int(slots["workers"]) if "workers" in slots else None}
        case "list" if "assignee" in slots:
            return "query_tasks", {"assignee": slots["assignee"], "status": ["open"], **scope}
        case "list":
            return "query_tasks", {"status": [_status(slots["status"])] if "status" in slots else None, **scope}
        case "show" if task and task.children:
            return "get_overview", scope
    return "query_tasks", {"ids": [scope["goal"]], "history": action == "history" or None}


def _status(word: str) -> str:
    word = word.lower()
    return "open" if word in ("open", "left", "remaining") else word if word == "closed" else i.read_status(word)


def _write(
    plan: Snapshot, action: str, slots: dict[str, str], other: Task | None, goal: Task | None
) -> tuple[str, Json]:
    """Return the tool and arguments for a write that names no task: undo, create, or claim the next one."""
    if action == "undo":
        latest = log.touching(plan.db, None, 0, 1, newest_first=True)  # ignores heartbeats
        return "undo", {"change": int(slots["change"]) if "change" in slots else max(latest, default=0)}
    within = other or goal
    if action in _LINKED_BY:
        parent = within if action == "create" else goal
        draft: Json = {"title": slots["title"], **({"parent": label(parent.id)} if parent else {})}
        if other and action != "create":
            draft[_LINKED_BY[action]] = [label(other.id)]
        return "create_tasks", {"tasks": [draft]}
    return "claim_task", {"goal": label(within.id) if within else None}


def _edit(action: str, slots: dict[str, str], task: Task, other: Task | None) -> tuple[str, Json]:
    """Return the tool and arguments for a write to `task`."""
    own, linked = {"id": label(task.id)}, label(other.id) if other else None
    if action in _OUTCOMES:
        return "finish_task", {**own, "outcome": _OUTCOMES[action], "result": slots.get("note")}
    if action == "claim":
        return "claim_task", {"goal": label(task.id)} if task.open_children else own
    if action == "decompose":
        return "decompose_task", own
    fields: Json
    match action:
        case "note":
            fields = {"note": slots["note"]}
        case "prioritize":
            fields = {
                "priority": "critical" if slots["priority"].lower() == "top" else i.read_priority(slots["priority"])
            }
        case "raise":
            fields = {"priority": "critical" if task.own_priority <= 1 else "high"}
        case "lower":
            fields = {"priority": "low"}
        case "assign":
            fields = {"assignee": slots["assignee"]}
        case "unassign":
            fields = {"clear": ["assignee"]}
        case "depend" | "undepend":
            fields = {"add_depends_on" if action == "depend" else "remove_depends_on": [linked]}
        case "move":
            fields = {"parent": linked}
        case "rename":
            fields = {"title": slots["title"]}
        case "estimate":
            fields = {"estimate": _minutes(slots["duration"])}
        case "due":
            fields = {"due": slots["date"]}
        case "tag":
            fields = {"tags": list(dict.fromkeys((*task.tags, slots["tag"])))}
        case "untag":
            kept = [tag for tag in task.tags if tag != slots["tag"]]
            fields = {"tags": kept} if kept else {"clear": ["tags"]}
        case _:
            fields = {"action": action, "note": slots.get("note")}
    return "update_task", own | fields


def _minutes(duration: str) -> float:
    text = duration.lower()
    digits = re.match(r"[\d.]+", text)
    amount = float(digits[0]) if digits else 0.5 if text.startswith("half") else 1
    return number(amount * (60 if re.search(r"(?:h|hrs?|hours?)$", text) else 1))
