"""The log: changes, their events, and the notes and attempts of a task."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from taskwave.model.task import Json

# The task id of an event that changes records instead of a task. Records, such as agents, are named "kind/name".
NO_TASK = 0

EntryKind = Literal["note", "question", "answer", "review", "attempt", "lifted"]


class Change(NamedTuple):
    """The header of one write in the log: who made it, when and why."""

    number: int
    at: float
    agent: str | None
    call: str
    why: str | None
    undoes: int | None


class Entry(NamedTuple):
    """A note, an attempt or a lifted gate. `change` and `position` identify it within its task."""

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
        """False if it only renewed a lease. A renewal must not make the `version` that others read stale."""
        return self.new.keys() != {"lease_until"}
