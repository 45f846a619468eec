"""Saying what a shared plan has not pushed yet."""

from taskwave.model.sharing import PULL, SHARE
from taskwave.model.text import clip
from taskwave.service.core.locate import Location
from taskwave.service.core.sharing import clone, link
from taskwave.store.db import Db
from taskwave.store.sharing import queries


def unpushed(db: Db, state: clone.State) -> int:
    """How many of this store's own changes the remote does not have."""
    linked = link.read(db)
    after = linked.clean if linked else 0
    if state.pushed and queries.time_of(db, int(state.pushed[0])) == state.pushed[1]:
        after = max(after, int(state.pushed[0]))
    return queries.count_changes(db, after, (PULL, SHARE))


def describe(db: Db, location: Location) -> str | None:
    """A few sentences for the overview of a shared plan. None if this clone does not share it."""
    found = clone.find(location)
    state = found.state() if found else None
    if not (state and state.remote):
        return None
    if count := unpushed(db, state):
        changes = "1 change is" if count == 1 else f"{count:,} changes are"
        text = f"{changes} not pushed to {state.remote} yet."
        text += "" if state.auto else " To send them, run: taskwave push"
    else:
        text = f"Everything is pushed to {state.remote}."
    lines = [text]
    if state.problem:
        lines.append(f"The last try failed: {clip(state.problem, 400)}")
    if state.notices:
        more = f" taskwave pull shows all {len(state.notices)} notices." if len(state.notices) > 1 else ""
        lines.append(f"From a pull: {clip(state.notices[-1], 200)}{more}")
    return "\n".join(lines)
