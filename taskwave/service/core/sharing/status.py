"""Saying what a shared plan has not pushed yet."""

from taskwave.model.sharing import PULL, SHARE
from taskwave.model.text import clip, labels
from taskwave.service.core.locate import Location
from taskwave.service.core.sharing import clone, link
from taskwave.store.db import Db
from taskwave.store.sharing import queries

_NOT_OUR_OWN = (PULL, SHARE)
_TASKS_NAMED = 5
_EVENTS_READ = 200


def _last_pushed(db: Db, state: clone.State) -> int:
    """The number of the last change that the remote is known to have."""
    linked = link.read(db)
    clean = linked.clean if linked else 0
    if state.pushed and queries.time_of(db, int(state.pushed[0])) == state.pushed[1]:
        return max(clean, int(state.pushed[0]))
    return clean


def may_be_missing(location: Location) -> str | None:
    """A warning for an empty store in a clone that cannot see whether the repository has a shared plan."""
    found = None if location.store_named else clone.find(location)
    if not found or found.state() or not found.fetches_some_branches():
        return None
    return "This clone has only some branches. If the project shares its plan, run taskwave pull before adding a task."


def describe(db: Db, location: Location) -> str | None:
    """A few sentences for the overview of a shared plan. None if this clone does not share it."""
    found = clone.find(location)
    state = found.state() if found else None
    if not (state and state.remote):
        return None
    after = _last_pushed(db, state)
    if count := queries.count_changes(db, after, _NOT_OUR_OWN):
        tasks = labels(queries.first_tasks_changed(db, after, _NOT_OUR_OWN, _EVENTS_READ))
        named = ", ".join(tasks[:_TASKS_NAMED]) + (" and more" if len(tasks) > _TASKS_NAMED else "")
        changes = "1 change is" if count == 1 else f"{count:,} changes are"
        text = f"{changes} not pushed to {state.remote} yet" + (f": {named}." if tasks else ".")
        text += "" if state.auto else " Run: taskwave push"
    else:
        text = f"Everything is pushed to {state.remote}."
    lines = [text]
    if state.problem:
        lines.append(f"The last try failed: {clip(state.problem, 400)}")
    if state.notices:
        more = f" taskwave pull shows all {len(state.notices)} notices." if len(state.notices) > 1 else ""
        lines.append(f"From a pull: {clip(state.notices[-1], 200)}{more}")
    return "\n".join(lines)
