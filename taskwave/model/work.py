"""Where a task's work is in git, and whether it has reached the integration branch."""

from typing import Literal

# pydantic checks this type in exports, and on Python 3.11 it cannot read the TypedDict of `typing`.
from typing_extensions import TypedDict

# pending: it is merged once the task is done and approved. dropped: it was rejected, cancelled or reopened first.
MergeState = Literal["pending", "merged", "dropped"]


class Work(TypedDict):
    """The commit that a runner checked. `git diff BASE COMMIT` shows what merging it would bring."""

    branch: str
    base: str
    commit: str
    into: str  # the integration branch
    includes: list[int]  # other tasks whose unmerged work is in this commit
