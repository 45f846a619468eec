"""Finding the last state that a store and the branch had in common.

A pull records its commit in the store. A push changes nothing in the store: its commit's message names the change
that it was made from. So a kill at any moment, or a restored backup, still leaves the right base to be found.
"""

import re
from typing import NamedTuple

from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.service.core.sharing.link import Link
from taskwave.service.sharing.branch.git import Git
from taskwave.store.db import Db
from taskwave.store.sharing import queries

_TRAILER = "Taskwave-Store:"


class Base(NamedTuple):
    """A commit whose content the store has merged. A task that no change after `clean` touched is the same there."""

    commit: str | None = None
    clean: int = 0


def trailer(link: Link, change: int, at: float) -> str:
    """The last line of the message of a commit that holds the plan as it was after this change."""
    return f"{_TRAILER} {link.store} {change} {at!r}"


def find_base(db: Db, git: Git, link: Link, head: str) -> Base:
    """The newest commit up to `head` that this store has pulled or pushed."""
    words = f"{_TRAILER} {link.store} "
    # The newest push is nearly always the one. It is not if the store was restored or copied.
    for most in (1, -1) if head != link.commit else ():
        pushes = git.commits_saying(words, head, link.commit, most)
        for commit, message in pushes:
            found = re.search(rf"^{re.escape(words)}([0-9]{{1,15}}) (\S+)$", message, re.MULTILINE)
            if found and repr(queries.time_of(db, int(found[1]))) == found[2]:
                return Base(commit, int(found[1]))
        if not pushes:
            break
    return Base(link.commit, link.clean)


def require_unbroken(git: Git, remote: str, known: list[str], head: str | None) -> None:
    """Raise unless the branch still holds every commit that this clone knows it had."""
    if all(head and git.is_ancestor(commit, head) for commit in known):
        return
    what = "was rewritten, and lacks commits that it had" if head else "was deleted"
    raise TaskwaveError(
        "conflict",
        f"The branch {BRANCH} on {remote} {what}. Nothing was changed.",
        f"To go on with the remote as it is, and add all that this clone has, run: taskwave share {remote} --rejoin",
    )
