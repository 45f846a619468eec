"""Finding and reading tasks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, sentences
from taskwave.model.events import Entry
from taskwave.model.limits import LARGEST_NUMBER, REPLY_CHARS
from taskwave.model.task import Task
from taskwave.model.text import clip, some
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.dates import deadlines
from taskwave.service.reports import bookmarks, history, paging, search, size_limit, task_views
from taskwave.service.reports.types import QueryReply, TaskView
from taskwave.store import entries, listing
from taskwave.store.search import excerpt

_ROOM = REPLY_CHARS - 700
_LIST_ROOM = _ROOM - 200  # a list's cursor is longer
_DEFAULT_LIMIT = 20
_RESULT_CHARS = 500  # of a search hit
_FEW_ENTRIES = 100
_MOST_A_PAGE = 400  # more than fit
_IDS_A_PAGE = REPLY_CHARS // len('"tw-1",')  # more than fit
_WHOLE_TASK = Hint("whole_task", "query_tasks with one id gets that task whole")


class Query(i.Input):
    """The arguments of `query_tasks`."""

    ids: i.Ids = Field([], description="Full detail of these")
    history: i.Flag = Field(False, description="Add who changed what, when and why")
    text: i.Text | None = Field(None, description="Search words")
    status: i.Statuses = []
    goal: i.Id | None = None
    tag: i.Name | None = None
    assignee: i.Name | None = None
    due_before: i.Date | None = None
    priority: i.Priorities = []
    archived: i.Flag = False
    limit: i.Count | None = None
    cursor: i.Name | None = None


async def query_tasks(project: Project, query: Query) -> QueryReply:
    """Run a query in a read of its own."""
    return await project.read(lambda plan: run(plan, query))


def run(plan: Snapshot, query: Query) -> QueryReply:
    """Return one page of the tasks that match. Tasks asked for by id come in full, and others as summaries."""
    ids = list(dict.fromkeys(query.ids))
    plan.tasks(ids)
    due = deadlines.due_before(plan, query.due_before) if query.due_before else None
    wanted = listing.Filter(ids, query.status, plan.goal(query.goal), query.tag, query.assignee, among=due)
    wanted = replace(wanted, priorities=query.priority, archived=_archived(query, wanted.goal))
    limit = min(query.limit or (len(ids) or _DEFAULT_LIMIT), _MOST_A_PAGE)
    text = (query.text or "").strip()
    if ids and not text and wanted != listing.Filter(ids):
        kept = {key[2] for key in listing.page(plan.db, wanted, plan.now, None, len(ids))}
        if not (ids := [task_id for task_id in ids if task_id in kept]):
            return {"tasks": [], "total": 0}
    # A later page of a list stays a list, even if only one of its ids still passes the filter.
    in_a_list = len(query.ids) > 1 and (query.cursor or "").startswith(("L", "o"))
    if len(ids) == 1 and not (text or in_a_list):
        return _one(plan, plan.task(ids[0]), query)

    bookmark = _bookmark(plan, wanted, query.cursor)
    enough = bookmark.count + limit + 1
    if text:
        order, total = search.ranked(plan, wanted, text, enough)
    elif ids:
        order, total = ids, len(ids)
    else:
        order = [key[2] for key in listing.page(plan.db, wanted, plan.now, None, enough)]
        total = _count(plan, wanted)
    found = bookmark.rest(order)

    page, cut = size_limit.packed(_views(plan, plan.tasks(found[:limit]), query, _IDS_A_PAGE), _LIST_ROOM)
    notices = [bookmarks.STARTED_AGAIN] if bookmark.started_again else []
    if cut:
        notices.append(Advice(f"Cut to fit: {some(cut)}. ", _WHOLE_TASK, "."))
    return {
        "tasks": page,
        "total": total,
        "cursor": bookmark.after("L", order, found[: len(page)]) if len(page) < len(found) else None,
        "truncated": sentences(notices) or None,
    }


def _archived(query: Query, goal: Task | None) -> bool | None:
    """A list leaves archived tasks out. A search, ids and an archived goal reach them."""
    if query.archived:
        return True
    return None if query.ids or (query.text or "").strip() or (goal and goal.archived) else False


def _count(plan: Snapshot, wanted: listing.Filter) -> int:
    if wanted == listing.Filter(archived=False):  # an index has the archived ones, so this reads no others
        return plan.totals.task_count - listing.count(plan.db, listing.Filter(archived=True), plan.now)
    return listing.count(plan.db, wanted, plan.now)


def _bookmark(plan: Snapshot, wanted: listing.Filter, cursor: str | None) -> bookmarks.Bookmark:
    """Read a list's cursor. Released ones hold an offset ("o"), or the sort key of the last task shown ("k")."""
    if cursor and cursor.startswith("o"):
        return bookmarks.Bookmark(paging.offsets(cursor, "o", 1)[0])
    if cursor and cursor.startswith("k"):
        later = listing.page(plan.db, wanted, plan.now, paging.read_cursor(cursor, "k", 3), LARGEST_NUMBER)
        return bookmarks.Bookmark(listing.count(plan.db, wanted, plan.now) - len(later))
    return bookmarks.read(cursor, "L")


def _views(plan: Snapshot, tasks: Sequence[Task], query: Query, most_ids: int) -> Iterator[TaskView]:
    found = entries.of_tasks(plan.db, [task.id for task in tasks] if query.ids or query.text else [])
    for task in tasks:
        view = task_views.detail(plan, task, found[task.id], most_ids) if query.ids else task_views.summary(plan, task)
        if query.text and not query.ids:
            view["match"] = excerpt(query.text, task, found[task.id])
            if task.result:
                view["result"] = clip(task.result, _RESULT_CHARS)
        if query.history:
            view["history"] = history.of_task(plan, task)
        yield view


def task_detail(plan: Snapshot, task: Task, *, with_history: bool = False) -> TaskView:
    """All of one task, with nothing cut and with empty values left out."""
    query = Query(ids=[task.id], history=with_history)
    view: TaskView = size_limit.pruned(next(_views(plan, [task], query, task_views.ALL_IDS)))
    return view


async def whole_task(project: Project, task_id: int, *, with_history: bool = False) -> TaskView:
    """Read `task_detail` for an id. It has no size limit, so it is for people and not for models."""
    return await project.read(lambda plan: task_detail(plan, plan.task(task_id), with_history=with_history))


def _one(plan: Snapshot, task: Task, query: Query) -> QueryReply:
    """The reply for a single task, split over pages if it is too long."""
    passed = paging.pieces_passed(query.cursor) + 1
    whole = task_views.detail(plan, task, _entries_for_page(plan, task, passed), passed + _IDS_A_PAGE)
    if query.history:
        whole["history"] = history.of_task(plan, task)
    view = size_limit.pruned(whole)
    if query.cursor is None and size_limit.size(view) <= _ROOM:
        return {"tasks": [view], "total": 1}
    part, extra = paging.task_page(view, query.cursor, _ROOM)
    if "cursor" in extra:
        again = Hint("next_page", "repeat this call with cursor", cursor=extra["cursor"])
        extra["truncated"] = Advice("The task goes on: ", again, ". Text and lists continue where they stop.")
    return {"tasks": [part], "total": 1, **extra}


def _entries_for_page(plan: Snapshot, task: Task, passed: int) -> list[Entry]:
    """A task's entries, without those notes and attempts that lie beyond the page that follows `passed` pieces."""
    found = entries.oldest(plan.db, task.id, _FEW_ENTRIES)
    if len(found) < _FEW_ENTRIES:
        return found
    found = entries.latest(plan.db, task.id, _FEW_ENTRIES, "lifted")
    for attempts, show in ((False, task_views.note), (True, task_views.attempt)):
        more = _FEW_ENTRIES
        while True:
            part = entries.oldest(plan.db, task.id, passed + more, attempts=attempts)
            ahead = size_limit.pruned([show(entry) for entry in part[passed:]])
            if len(ahead) < more or size_limit.size(ahead) > REPLY_CHARS:
                break
            more *= 2
        found += part
    return found
