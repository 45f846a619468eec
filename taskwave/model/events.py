"""The log: changes, their events, and the entries that pile up on a task."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from taskwave.model.task import Json

# The event that belongs to no task holds records, such as agents, keyed "kind/name".
NO_TASK = 0

EntryKind = Literal["note", "question", "answer", "review", "attempt"]


class Change(NamedTuple):
    """One call's header: who, when and why."""

    number: int
    at: float
    agent: str | None
    call: str
    why: str | None
    undoes: int | None


class Entry(NamedTuple):
    """A note or an attempt. `change` and `position` identify it within its task."""

    change: int
    position: int
    kind: EntryKind
    at: float
    agent: str | None
    body: Json


@dataclass(slots=True)
class Event:
    """What one change did to one task.

    `old` and `new` hold the facts that differ; `old` is None for a new task. Under the key
    `entries`, `new` lists the entries added and `old` those withdrawn by an undo.
    """

    change: int
    task: int
    what: str
    old: Json | None
    new: Json

    @property
    def bumps_version(self) -> bool:
        """A heartbeat is no edit: it must not make someone else's `version` stale."""
        return self.new.keys() != {"lease_until"}
