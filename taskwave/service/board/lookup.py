"""The board's "task", "titles" and "search" pages."""

from typing import Annotated

from pydantic import BeforeValidator

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.status import actions_from
from taskwave.model.task import Task
from taskwave.service.board.activity import undo_facts
from taskwave.service.board.context import cause_id, claim_token, link
from taskwave.service.board.filters import is_late
from taskwave.service.board.types import SearchHit, SearchPage, TaskPageFields, TitlesPage
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import history, task_views
from taskwave.service.reports import search as searching
from taskwave.service.reports.stuck import stuck
from taskwave.service.reports.types import TaskStub
from taskwave.store import board, entries, listing, tasks

_LINKS = 50
_CAUSES = 10
_HITS = 20
_MOST_WORDS = 10
_SEARCH_CHARS = 500
# Releasing needs the claim's token, and only agents ask questions.
_NOT_FOR_PEOPLE = ("release", "ask")


class TaskQuery(i.Input):
    """The query of the "task" page."""

    id: i.Id


class TitlesQuery(i.Input):
    """The query of the "titles" page."""

    ids: i.Ids = []


class SearchQuery(i.Input):
    """The query of the "search" page."""

    # Not a Name, which refuses blank text: a search box may be blank while someone types.
    text: Annotated[str, BeforeValidator(lambda value: coerce.text(value, _SEARCH_CHARS).strip())] = ""


def task(plan: Snapshot, query: TaskQuery) -> dict[str, object]:
    """Build the page for one task: its full `TaskView`, with `TaskPageFields` on top."""
    found = plan.task(query.id)
    view = task_views.detail(plan, found, entries.of_tasks(plan.db, [found.id])[found.id])
    proofs = found.evidence or {}
    inherited = [other for ancestor in plan.ancestors(found) if ancestor.unmet for other in ancestor.depends_on]
    relatives = {
        "needs": list(dict.fromkeys([*found.depends_on, *inherited])),
        "steps": tasks.child_ids(plan.db, found.id),
        "unblocks": tasks.dependent_ids(plan.db, found.id),
        "informed_by": list(found.informed_by),
        "related": list(found.related),
    }
    changes = history.of_task(plan, found)
    undo = undo_facts(plan, [change["change"] for change in changes])
    added: TaskPageFields = {
        "waits_for": None,
        "changed": found.changed,
        "token": claim_token(plan, found),
        "late": (found.open and is_late(plan, found.due)) or None,
        "priority": found.priority,
        "stranded_by": _stranded_by(plan, found) if view["status"] == "waiting" else None,
        "trail": [link(plan, ancestor) for ancestor in plan.tasks(found.ancestors)],
        "criteria": [{"text": text, "proof": proofs.get(text)} for text in found.criteria],
        "relatives": {
            name: {"count": len(ids), "tasks": [link(plan, other) for other in plan.tasks(ids[:_LINKS])]}
            for name, ids in relatives.items()
            if ids
        },
        "open_children": found.open_children,
        "actions": [action for action in actions_from(view["status"]) if action not in _NOT_FOR_PEOPLE],
        "history": [{**change, **undo[change["change"]]} for change in reversed(changes)],
    }
    return {**view, **added}


def _stranded_by(plan: Snapshot, found: Task) -> list[TaskStub]:
    causes = stuck(plan, found, _CAUSES)["stuck"]
    return [link(plan, plan.task(cause_id(cause))) for cause in causes if cause["strands"] and "reason" not in cause]


def titles(plan: Snapshot, query: TitlesQuery) -> TitlesPage:
    """Name some tasks, such as those on the path of a cycle."""
    return {"tasks": [link(plan, found) for found in plan.tasks(list(dict.fromkeys(query.ids)))]}


def search(plan: Snapshot, query: SearchQuery) -> SearchPage:
    """Find tasks while someone types: by id first, then by title, then by words in any of their text."""
    if not (parts := query.text.split()[:_MOST_WORDS]):
        return {}
    named = coerce.parse_id(query.text)
    ids = [task.id for task in plan.existing([named or 0])]
    ids += board.titled(plan.db, parts, _HITS + 1)
    ids += listing.matching(plan.db, listing.Filter(), plan.now, query.text, _HITS + 1)[0]
    # Search by meaning loads a model and would guess at every half-typed word, so it is the last resort.
    ids = list(dict.fromkeys(ids)) or searching.ranked(plan, listing.Filter(), query.text, _HITS + 1)[0]
    return {"tasks": [_hit(plan, found) for found in plan.tasks(ids[:_HITS])], "more": len(ids) > _HITS}


def _hit(plan: Snapshot, found: Task) -> SearchHit:
    parent = plan.parent(found)
    return {**link(plan, found), "parent": link(plan, parent) if parent else None}
