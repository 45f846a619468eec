"""The shape of each reply about moving or checking a plan.

As in `reports.types`, every None and every empty list is dropped before a reply is sent.
"""

from typing import Literal, NotRequired, Required, TypedDict

from taskwave.service.reports.types import WriteReply

Format = Literal["markdown", "mermaid", "jsonl", "csv"]


class ImportReply(WriteReply, total=False):
    """The reply to an import. Restoring an export sets only the counts of tasks, `restored` and `dry_run`."""

    format: Required[str]
    mapping: dict[str, str] | None  # for a home-made list or table: the fields taken as the title, the status, ...
    created: Required[int]
    updated: Required[int]
    unchanged: int
    left_out: dict[str, int] | None  # how many of each kind of thing were not imported
    left_out_lines: dict[str, list[int]] | None  # the first lines of each kind
    repaired: int | None
    conflicts: int | None
    missing: int | None  # tasks that have just left the file
    # What the import did to tasks that were there before.
    closed: list[str]
    reopened: list[str]
    retitled: list[str]
    ready_count: int
    goals: list[str] | None  # None if there are too many to list
    restored: int  # the number of changes in the restored history
    dry_run: bool | None


class SyncReply(ImportReply):
    """An import, and the tasks whose checkboxes were changed in the file."""

    ticked: list[str]
    unticked: list[str]


class FoundPlan(TypedDict):
    path: str
    format: str
    tasks: int | None  # None for our own export
    open: int | None
    imported: bool


class FoundPlans(TypedDict):
    """The plan files of a project."""

    root: str
    plans: list[FoundPlan]
    warnings: list[str]


class ExportReply(TypedDict):
    format: Format
    tasks: int
    path: str


class CopyReply(TypedDict):
    source: str
    destination: str
    tasks: int
    changes: int
    warnings: NotRequired[list[str]]


class BackupReply(TypedDict):
    path: str


class BackupView(TypedDict):
    number: int  # its place in this list
    path: str
    store: str  # the store that it was taken from
    kind: Literal["automatic", "before upgrade", "copy"]
    former_plan: Literal["replaced", "before --fresh"] | None  # why it is no longer the store's plan
    saved_at: str
    tasks: int | None  # None if the backup cannot be read
    changes: int | None


class BackupList(TypedDict):
    store: str
    backups: list[BackupView]


class RestoreReply(TypedDict):
    store: str
    tasks: int
    changes: int
    restored: NotRequired[str]  # the backup; left out after a fresh start
    previous: NotRequired[str]  # where the store that was replaced is kept


class StoreSafety(TypedDict, total=False):
    backups: str  # the folder of the automatic backups; left out if they are off
    backed_up_to: int  # the last change in the newest one
    checkpoints: str  # how checkpoints are kept apart from writes


class VerifyReply(TypedDict):
    changes: int
    tasks: int
    ok: bool
    problem_count: int
    problems: list[str]  # the first hundred
    repaired: NotRequired[list[str]]  # the problems that were found before a repair
    backup: NotRequired[str]  # the copy that was saved before a repair
