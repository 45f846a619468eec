"""What every reader returns: a list of items, and warnings about what could not be kept as written."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from taskwave.model.advice import Advice
from taskwave.model.errors import Code, TaskwaveError
from taskwave.model.status import CLOSED, Priority, State
from taskwave.model.task import Json
from taskwave.model.text import clip, one_line, some


@dataclass(slots=True, eq=False, repr=False)
class Item:
    """One task as it is written in a file."""

    title: str
    line: int
    id: str | None = None
    address: str | None = None  # an issue's URL, which no other issue has
    file: str | None = None  # within the folder, for a plan of many files
    state: State = "queued"
    other_title: str | None = None  # what an earlier import may have called the same line
    group: bool = False  # a heading or tag: its state follows from its children
    blocked: bool = False  # the file marks it as blocked, with or without a reason
    not_offered: bool = False  # its tool never offers it as work, but does offer its children
    mark: str | None = None  # the character in its checkbox
    heading: bool = False  # it is a Markdown heading
    struck: bool = False  # its whole title is struck through
    exported: bool = False  # its id is that of a task in the store that wrote the file

    parent: "Item | None" = None
    depends_on: tuple["Item", ...] = ()
    follows: tuple["Item", ...] = ()  # prerequisites that only the file's order implies
    informed_by: tuple["Item", ...] = ()
    related: tuple["Item", ...] = ()

    description: str | None = None
    priority: Priority | None = None
    estimate: float | None = None
    criteria: tuple[str, ...] = ()
    proven: tuple[str, ...] = ()  # the criteria that the file has ticked
    files: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    assignee: str | None = None
    due: str | None = None
    not_before: str | None = None
    repeat: str | None = None
    result: str | None = None
    notes: tuple[str, ...] = ()
    metadata: Json | None = None

    @property
    def open(self) -> bool:
        """Whether the file shows it as unfinished."""
        return self.state not in CLOSED

    @property
    def name(self) -> str:
        """How messages name it: its id, or else the start of its title."""
        return clip(self.id, 60) if self.id else f'"{clip(one_line(self.title), 40)}"'

    @property
    def where(self) -> str:
        """Its file or line, and its name, for the start of a message."""
        return f"{self.file or f'line {self.line}'} ({self.name})"


@dataclass(slots=True)
class Plan:
    """The items of one file or folder, and what the reader has to report."""

    format: str
    items: list[Item] = field(default_factory=list)  # once repaired, a parent precedes its children
    lasting_ids: bool = False  # the tool never renumbers, so an id identifies a task better than a title
    tracker_keys: bool = False  # an id names the same issue in every export of the tracker
    warnings: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)  # warnings about what was left out, which matter less
    left_out: Counter[str] = field(default_factory=Counter)
    left_out_lines: dict[str, list[int]] = field(default_factory=dict)
    repaired: int = 0
    checkboxes: bool = False  # a sync can set the mark of each item that has one
    complete: bool = True  # False for a listing that may be filtered, where a missing task was not deleted
    often_replaced: bool = False  # its tool writes each new plan over the last one
    mapping: dict[str, str] = field(default_factory=dict)  # the fields that a tolerant reader took for each role
    deleted: set[str] = field(default_factory=set)  # the ids that the file marks as deleted
    read_fields: set[str] = field(default_factory=set)  # kept in metadata, but also understood or warned of
    missed_text: list[str] = field(default_factory=list)  # the lines given to `miss`
    advice: dict[str, str] = field(default_factory=dict)  # for each kind given to `miss`
    repeats: dict[str, tuple[int, int]] = field(default_factory=dict)  # a repair -> its warning's index, its count

    def repair(self, item: Item, what: str) -> None:
        """Count and report something that had to be changed in an item."""
        self.repaired += 1
        self.warnings.append(f"{item.where}: {what}")

    def repair_all(self, item: Item, what: str) -> None:
        """Like `repair`, but all items with the same `what` share one warning."""
        index, count = self.repeats.get(what, (len(self.warnings), 0))
        self.repeats[what] = index, count + 1
        if count:
            self.repaired += 1
        else:
            self.repair(item, what)

    def leave_out(self, kind: str, line: int | None = None, warning: str | None = None) -> None:
        """Count something of this kind that is not imported. For what looks like open work, use `miss`."""
        self.left_out[kind] += 1
        if line:
            self.left_out_lines.setdefault(kind, []).append(line)
        if warning:
            self.omissions.append(warning)

    def miss(self, kind: str, line: int, text: str, advice: str | None = None) -> None:
        """Count a line that looks like work and is not imported. With `advice`, its kind gets one warning.

        An earlier task whose title is in `text` does not count as deleted.
        """
        self.leave_out(kind, line)
        self.missed_text.append(text)
        if advice:
            self.advice[kind] = advice

    def sum_up(self) -> None:
        """Write the warnings that stand for many lines. Call it once, when the reader has finished."""
        for index, count in self.repeats.values():
            if count > 1:
                self.warnings[index] += f" (and {count - 1} more like it)"
        for kind, advice in self.advice.items():
            lines = self.left_out_lines[kind]
            where = f"{'line' if len(lines) == 1 else 'lines'} {some([str(line) for line in lines])}"
            self.warnings.append(f"{where}: left out, though it looks like work ({kind}). {advice}")

    def dangling(self, item: Item, relation: str, target: str) -> None:
        """Turn a link whose target is not in the plan into a note, and report it."""
        fact = f"{relation} {clip(target, 200)}, which is not in the plan"
        item.notes += (f"In its source it {fact}.",)
        self.repair(item, f"{fact}; kept as a note")


class LineError(TaskwaveError):
    """A fault on one line of a file. `cause` begins with the line number, and `fault` is the same text without it."""

    def __init__(self, code: Code, line: int, fault: str, remedy: str | None = None, **details: Any) -> None:
        super().__init__(code, Advice(f"line {line}: ", fault), remedy, line=line, **details)
        self.line = line
        self.fault = fault


def broken(line: int | None, cause: str, code: Code = "invalid_input", *, remedy: str | None = None) -> TaskwaveError:
    """Build the error for a fault in a file. A caller that knows the file's name adds it with `named`."""
    if line is None:
        return TaskwaveError(code, cause, remedy)
    return LineError(code, line, cause, remedy)


def named(error: TaskwaveError, file: str) -> TaskwaveError:
    """Return the same error with the file's name in front of its cause."""
    separator = ", " if error.cause.startswith("line ") else ": "
    return TaskwaveError(error.code, Advice(file, separator, error.cause), error.remedy, **error.details)


def children_of(items: list[Item]) -> dict[Item | None, list[Item]]:
    """Each parent's children in order. The goals are under None."""
    children: dict[Item | None, list[Item]] = {}
    for item in items:
        children.setdefault(item.parent, []).append(item)
    return children
