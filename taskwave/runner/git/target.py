"""Checking that a branch can be the integration branch, before any task is claimed."""

import re

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git.client import Git

# Git would read these as something other than a branch, or they are the names of the tasks' own branches.
_RESERVED = re.compile(
    r"-.*|@|([a-z]+_)*head|(refs|heads|remotes|tags)/.*|taskwave(/(tw-[0-9].*|(kept|peers)(/.*)?))?", re.I
)
_ANOTHER = "Give --into another."


def check_name(git: Git, branch: str) -> None:
    """Raise `invalid_input` unless git can make or move this branch, and the tasks' branches beside it."""
    ref = f"refs/heads/{branch}"
    if _RESERVED.fullmatch(branch) or not git.succeeds("check-ref-format", ref):
        raise TaskwaveError("invalid_input", f"{branch!r} cannot name a branch to merge into.", _ANOTHER)
    if git.succeeds("symbolic-ref", "--quiet", ref):
        raise TaskwaveError("invalid_input", f"{branch} is only another name for a branch.", _ANOTHER)
    names = git("for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads/").split("\n")
    if branch not in names and git.commit_of(f"refs/remotes/{branch}"):
        raise TaskwaveError("invalid_input", f"{branch} is a remote's branch, and the runner never pushes.", _ANOTHER)
    for name in names:
        if name == "taskwave":
            cause = "There is a branch named taskwave, so git cannot make the tasks' branches, such as taskwave/tw-1."
            raise TaskwaveError("invalid_input", cause, "Rename it: git branch -m taskwave NEW-NAME")
        if name.startswith(f"{branch}/") or branch.startswith(f"{name}/"):
            raise TaskwaveError("invalid_input", f"Git cannot have a branch {branch} beside {name}.", _ANOTHER)
        if branch not in names and name.casefold() == branch.casefold():
            raise TaskwaveError("invalid_input", f"{branch} differs from the branch {name} only in case.", _ANOTHER)


def check_free(git: Git, branch: str) -> None:
    """Raise `invalid_input` if a checkout is using the branch."""
    if use := git.branches_in_use().get(branch):
        raise TaskwaveError(
            "invalid_input",
            f"{branch} is {use.how} in {use.folder}, and merging would change that checkout.",
            "Switch that checkout to another branch. For new work, you can also give --into another.",
        )
