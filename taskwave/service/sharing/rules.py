"""How each fact, entry and record is shared. The files on the branch and the merge follow these tables.

A test fails if the code has a fact, a kind of entry or a kind of record that is not listed here.
"""

from typing import Any, Literal

from typing_extensions import TypedDict

from taskwave.model.sprints import Sprint
from taskwave.model.status import CLOSED
from taskwave.model.task import FACTS

# What happens when both sides have changed a fact:
Rule = Literal[
    "local",  # it is never shared
    "value",  # the remote's value wins, and ours is kept in a note
    "quiet",  # the remote's value wins. It is bookkeeping, so there is no note
    "set",  # the additions and removals of both sides apply
    "keys",  # each key of the object is merged like a value
    "sum",  # what both sides added is added up
    "status",  # these facts move together: see merging/status.py
]


def _each(rule: Rule, *names: str) -> dict[str, Rule]:
    return dict.fromkeys(names, rule)


FACT_RULES: dict[str, Rule] = {
    **_each("local", "token", "scope", "supervised", "handed_in", "work", "merge_state"),
    **_each("value", "title", "description", "parent", "priority", "estimate", "review", "max_attempts", "budget"),
    **_each("value", "assignee", "due", "joins", "checkpoint", "result", "not_before", "repeat", "points", "archived"),
    **_each("quiet", "source", "source_key", "takeovers", "stagnant", "not_before_at", "month_days", "next_turn"),
    **_each("set", "depends_on", "informed_by", "related", "criteria", "files", "tags", "artifacts"),
    **_each("set", "pinned", "merged_from"),
    **_each("quiet", "merged_into"),
    **_each("keys", "metadata", "evidence"),
    **_each("sum", "attempts", "rejections", "cost"),
    **_each("status", "state", "holder", "claimed_at", "lease_seconds", "lease_until", "retry_at", "question"),
    **_each("status", "finished_by", "approved_by", "closed_at"),
}
SHARED_FACTS = tuple(name for name in FACTS if FACT_RULES[name] != "local")

# A fact that is computed from another is taken from the same side as that one.
FOLLOWS = {"not_before_at": "not_before"}
# Facts that a task can have only in these states.
ONLY_WHILE = {"approved_by": ("done",), "archived": CLOSED, "merged_into": CLOSED}
# The facts that hold the ids of other tasks, which must exist.
TASK_IDS = ("parent", "depends_on", "informed_by", "related", "next_turn", "merged_into", "merged_from")
# The facts in which a whole text may be a path on this machine.
PATHS = ("files", "artifacts", "source", "source_key")

# Entries of all these kinds are shared, and join as a set. Each kind's body must have this text.
ENTRY_TEXT = {
    "note": "text",
    "question": "text",
    "answer": "text",
    "review": "text",
    "lifted": "text",
    "attempt": "outcome",
}


class Notice(TypedDict):
    """The body of a record of the kind "notice"."""

    at: float
    text: str
    kept: Any  # the value that lost


# Whether the records of each kind are shared. A shared record is merged key by key, with its lists as sets.
RECORD_KINDS = {
    "share": False,
    # What a merge decided about another record. A task gets a note instead.
    "notice": True,
    # Registered agents work on one machine.
    "agent": False,
    "bid": False,
    # What each checkout's copy of a plan file last said.
    "copy": False,
    "sprint": True,
}
# For each shared kind, the type that a body from the branch must have, such as a TypedDict.
RECORD_TYPES: dict[str, type] = {
    "notice": Notice,
    "sprint": Sprint,
}


def is_shared_record(name: str) -> bool:
    """Whether the record with this name, such as "agent/ada", goes to the branch."""
    return RECORD_KINDS.get(name.partition("/")[0], False)
