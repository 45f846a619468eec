"""The record that ties a store to a shared plan. It is in the log, so a restored backup has the right one."""

from typing import NamedTuple

from taskwave.model.sharing import LINK
from taskwave.service.core.edit import Edit
from taskwave.store import entries
from taskwave.store.db import Db


class Link(NamedTuple):
    """Which shared plan this is, and what the last pull brought."""

    plan: str  # the same in every copy of the plan
    store: str  # names this store in the commits that it pushes
    commit: str | None = None  # the commit that was last merged
    clean: int = 0  # a task that no later change has touched is the same in that commit


def read(db: Db) -> Link | None:
    """The store's link, or None if its plan was never shared."""
    body = entries.record(db, LINK)
    return Link(**body) if body else None


def write(edit: Edit, link: Link) -> None:
    """Store the link as part of a change."""
    edit.put_record(LINK, link._asdict())
    edit.totals.shared = 1
