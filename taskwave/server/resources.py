"""The resources: which there are, and which page each URI means."""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import unquote

import mcp.types as t

from taskwave.model import coerce
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import REPLY_CHARS
from taskwave.model.task import Task
from taskwave.model.text import clip, label, one_line, printable
from taskwave.server import documents
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import lookups

MARKDOWN = "text/markdown"
_TASK_URI = re.compile(r"taskwave://task/([^/]+)(/\w+)?/?")
_MOST_GOALS = 50


class Page(NamedTuple):
    """One kind of resource, and the function that renders it."""

    name: str
    description: str
    render: Callable[[Snapshot, Task | None], str]
    # Whether it is cheap to render and compare. Other pages count as changed whenever the plan is.
    small: bool = False


_FIXED = {
    "taskwave://overview": Page("overview", "Goals, progress, active work and what is stuck", documents.overview),
    "taskwave://ready": Page("ready", "The tasks that can be claimed now, in order", documents.ready),
    "taskwave://events": Page("events", "The latest changes", documents.events),
}
_OF_A_TASK = {
    "": Page("task", "A task in full", documents.task, small=True),
    "/plan": Page("plan", "A task's subtree in waves, with its critical path", documents.schedule),
    "/graph": Page("graph", "A task's subtree as a Mermaid diagram", documents.graph),
    "/history": Page("history", "Who changed a task, when and why", documents.task_history, small=True),
}


def parse(uri: str) -> tuple[Page, int | None]:
    """Return the page that a URI names, and the task id in it, if any. Raises `not_found` for any other URI."""
    if page := _FIXED.get(uri.rstrip("/")):
        return page, None
    if (
        (match := _TASK_URI.fullmatch(uri))
        and (task_id := coerce.parse_id(unquote(match[1])))
        and (match[2] or "") in _OF_A_TASK
    ):
        return _OF_A_TASK[match[2] or ""], task_id
    raise TaskwaveError(
        "not_found",
        f"There is no resource {coerce.shown(uri)}.",
        "Try taskwave://overview or taskwave://task/tw-1.",
    )


def templates() -> list[t.ResourceTemplate]:
    """The URI templates of the pages about one task."""
    return [
        t.ResourceTemplate(
            uri_template=f"taskwave://task/{{id}}{suffix}",
            name=page.name,
            description=page.description,
            mime_type=MARKDOWN,
        )
        for suffix, page in _OF_A_TASK.items()
    ]


async def listed(project: Project) -> list[t.Resource]:
    """The resources to list: the fixed pages, and one for each open goal."""
    goals = await project.read(lambda plan: lookups.open_goals(plan, _MOST_GOALS))
    found = [(uri, page.name, page.description) for uri, page in _FIXED.items()]
    found += [
        (
            f"taskwave://task/{label(goal.id)}",
            clip(printable(one_line(goal.title)), 120),
            f"The goal {label(goal.id)}",
        )
        for goal in goals
    ]
    return [t.Resource(uri=uri, name=name, description=about, mime_type=MARKDOWN) for uri, name, about in found]


async def contents(project: Project, uri: str) -> t.TextResourceContents:
    """Render the resource at `uri`, shortened to the reply limit if necessary."""
    page, task_id = parse(uri)
    text = await project.read(lambda plan: page.render(plan, plan.goal(task_id)))
    if page.render is documents.overview and (note := project.location.note):
        text = f"{printable(one_line(note))}\n\n{text}"
    if len(text) > REPLY_CHARS:
        text = documents.cut(text, REPLY_CHARS)
    return t.TextResourceContents(uri=uri, mime_type=MARKDOWN, text=text)


async def stamp(project: Project, uri: str) -> object:
    """Return a value to compare with an earlier one. If they are equal, the resource has not changed."""
    page, task_id = parse(uri)

    def read(plan: Snapshot) -> object:
        if page.small:
            return hash(page.render(plan, plan.goal(task_id)))
        return plan.totals.change, lookups.next_deadline(plan)

    return await project.read(read)


async def complete_id(project: Project, typed: str) -> list[str]:
    """The task ids that complete `typed`. MCP allows 100, and one more is returned to show that others exist."""
    return await project.read(lambda plan: lookups.complete_id(plan, typed, 101))
