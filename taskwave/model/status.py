"""Statuses and the moves between them.

A task stores a *state*. Its *status* is that state, except that `queued`, and `active` past its
lease, read as `ready` or `waiting`. `Task.status` is the one definition of that.
"""

from typing import Literal, NamedTuple

Status = Literal[
    "ready", "waiting", "active", "review", "paused", "needs_input", "failed", "done", "skipped", "cancelled"
]
State = Literal["queued", "active", "review", "paused", "needs_input", "failed", "done", "skipped", "cancelled"]
Action = Literal["release", "pause", "ask", "resume", "retry", "approve", "reject", "cancel", "skip", "reopen"]
# The other actions of an update are not simple changes of status, so `ACTIONS` does not have them.
UpdateAction = Literal[Action, "merge", "archive", "unarchive"]
Outcome = Literal["done", "review", "failed"]
Priority = Literal["critical", "high", "medium", "low"]
PlanState = Literal["empty", "done", "ready", "busy", "held", "deadlocked"]

OPEN: tuple[Status, ...] = ("ready", "waiting", "active", "review", "paused", "needs_input", "failed")
CLOSED: tuple[Status, ...] = ("done", "skipped", "cancelled")
# The two statuses of a task whose state is `queued`.
QUEUED: tuple[Status, ...] = ("ready", "waiting")
# A prerequisite in one of these lets its dependents start.
SATISFIED = ("done", "skipped")
# A prerequisite in one of these strands its dependents: they cannot start until someone steps in.
STRANDING = ("failed", "cancelled")
# Set aside, together with its descendants, until someone resumes it.
PARKED: tuple[State, ...] = ("paused", "needs_input")
# Waiting for someone's decision, the most pressing first.
HELD: tuple[State, ...] = ("needs_input", "review", "paused")
# Work is under way or delivered, so it has used the results of its prerequisites.
STARTED = ("active", "review", "done")
# Someone has worked on it, with or without success.
ATTEMPTED = (*STARTED, "failed")
# Work on it has stopped, so it has no claim.
ENDED = ("review", "failed", *CLOSED)
# No descendant of such a task can be reopened, because its own work began after they had all closed.
NO_OPEN_CHILDREN = ("active", "review", "failed")

# Most urgent first: a priority's index is its level.
PRIORITIES: tuple[Priority, ...] = ("critical", "high", "medium", "low")
MEDIUM = PRIORITIES.index("medium")
LOWEST = PRIORITIES.index("low")


class Move(NamedTuple):
    """An action: the statuses that allow it, the state that it leads to, and its name in a task's history."""

    sources: tuple[Status, ...]
    target: State
    past: str


ACTIONS: dict[Action, Move] = {
    "release": Move(("active",), "queued", "released"),
    "pause": Move(("ready", "waiting", "active"), "paused", "paused"),
    "ask": Move(("ready", "waiting", "active"), "needs_input", "asked"),
    "resume": Move(("paused", "needs_input"), "queued", "resumed"),
    "retry": Move(("failed",), "queued", "retried"),
    "approve": Move(("review",), "done", "approved"),
    "reject": Move(("review",), "queued", "rejected"),
    "cancel": Move(OPEN, "cancelled", "cancelled"),
    "skip": Move(OPEN, "skipped", "skipped"),
    "reopen": Move(CLOSED, "queued", "reopened"),
}


def actions_from(status: Status) -> list[Action]:
    """The actions that a task with this status allows."""
    return [action for action, move in ACTIONS.items() if status in move.sources]
