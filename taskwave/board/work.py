"""The pages that show a runner's work: the changes of a task in review, and the output of a running worker.

They read git and the runner's files, so they are served only over HTTP, where every request needs a token.
"""

from typing import TypedDict

from anyio.to_thread import run_sync

from taskwave.model import inputs as i
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import label, whole
from taskwave.runner import live
from taskwave.runner.git.changes import ChangedFile, Changes, Commit
from taskwave.service.core.project import Project
from taskwave.service.tasks.versions import check_version

_MOST_COMMITS, _MOST_FILES = 100, 500
# A patch comes with the list if it is small, and while the page is small. The reader can ask for any other.
_SMALL_LINES, _SMALL_CHARS = 400, 60_000
_PAGE_LINES, _PAGE_PATCHES = 2_000, 50
# A file beyond these is only summarised.
_MOST_LINES, _MOST_BYTES = 10_000, 2 * 2**20
_OUTPUT_CHARS = 20_000


class OutputQuery(i.Input):
    """The query of the "output" page."""

    id: i.Id


class ChangesQuery(i.Input):
    """The query of the "changes" page. `version` ties the changes to the task as the reader sees it."""

    id: i.Id
    version: i.Count


class PatchQuery(ChangesQuery):
    """The query of the "patch" page. The file is named by its `key`, so no path comes from the request."""

    file: i.Name


class FileView(TypedDict):
    key: str
    path: str
    old_path: str | None
    status: str
    added: int
    removed: int
    modes: list[str | None]  # before and after, as are the next two
    sizes: list[int | None]
    objects: list[str | None]
    summary: str | None  # why it has no patch: "binary", "submodule" or "too_large"
    patch: str | None


class ChangesPage(TypedDict):
    branch: str
    into: str
    base: str
    commit: str
    includes: list[str]
    commits: list[Commit]
    commit_count: int
    files: list[FileView]
    file_count: int
    added: int
    removed: int


class PatchPage(TypedDict):
    patch: str


class OutputPage(TypedDict, total=False):
    """Empty if no runner on this machine works on the task."""

    branch: str | None
    client: str | None
    cost: float | None
    tokens: int
    output: str


async def changes(project: Project, query: ChangesQuery) -> ChangesPage:
    """List the commits and files of the work that waits to be merged, with the patches of small files."""
    task = await _with_pending_work(project, query)
    return await run_sync(lambda: _changes_page(Changes(project.location.root, task), task))


async def patch(project: Project, query: PatchQuery) -> PatchPage:
    """Return one patch that the "changes" page left out."""
    task = await _with_pending_work(project, query)

    def read() -> PatchPage:
        found = Changes(project.location.root, task)
        for file in found.files():
            if _key(file) == query.file and not _summary(file):
                return {"patch": found.patch(file)}
        raise TaskwaveError("not_found", "The work has no such patch.", "Open the review again.")

    return await run_sync(read)


async def output(project: Project, query: OutputQuery) -> OutputPage:
    """Return what the task's worker has printed and spent so far."""
    task = await project.read(lambda plan: plan.task(query.id))
    found = await run_sync(live.read, project, task, _OUTPUT_CHARS) if task.state == "active" else None
    if found is None:
        return {}
    usage = found.usage
    tokens = usage.input_tokens + usage.output_tokens
    return {
        "branch": found.branch,
        "client": usage.client,
        "cost": usage.cost,
        "tokens": tokens,
        "output": found.output,
    }


async def _with_pending_work(project: Project, query: ChangesQuery) -> Task:
    task = await project.read(lambda plan: plan.task(query.id))
    check_version(task, query.version)
    # Work that was rejected stays on the task, but no approval would merge it.
    if not task.work or task.merge_state != "pending":
        raise TaskwaveError("not_found", f"{label(task.id)} has no work that waits to be merged.")
    return task


def _changes_page(found: Changes, task: Task) -> ChangesPage:
    assert task.work
    files = found.files()
    views = [_file_view(file) for file in files[:_MOST_FILES]]
    lines_left, patches_left = _PAGE_LINES, _PAGE_PATCHES
    for file, view in zip(files, views, strict=False):
        lines = view["added"] + view["removed"]
        if not view["summary"] and lines <= min(_SMALL_LINES, lines_left) and patches_left:
            patches_left -= 1
            if len(text := found.patch(file)) <= _SMALL_CHARS:
                view["patch"] = text
                lines_left -= lines
    return {
        "branch": whole(found.branch),
        "into": found.into,
        "base": found.base,
        "commit": found.commit,
        "includes": [label(other) for other in task.work["includes"]],
        "commits": found.commits(_MOST_COMMITS),
        "commit_count": found.count_commits(),
        "files": views,
        "file_count": len(files),
        "added": sum(file.lines[0] for file in files if file.lines),
        "removed": sum(file.lines[1] for file in files if file.lines),
    }


def _key(file: ChangedFile) -> str:
    """Name a change by its content. Two files with the same key have the same patch."""
    return "-".join(side.blob if side else "none" for side in (file.old, file.new))


def _summary(file: ChangedFile) -> str | None:
    if file.is_submodule:
        return "submodule"
    if file.lines is None:
        return "binary"
    size = max(side.size for side in (file.old, file.new) if side)
    return "too_large" if sum(file.lines) > _MOST_LINES or size > _MOST_BYTES else None


def _file_view(file: ChangedFile) -> FileView:
    sides = (file.old, file.new)
    paths = [whole(side.path) for side in sides if side]
    added, removed = file.lines or (0, 0)
    return {
        "key": _key(file),
        "path": paths[-1],
        "old_path": paths[0] if file.status == "renamed" else None,
        "status": file.status,
        "added": added,
        "removed": removed,
        "modes": [side.mode if side else None for side in sides],
        "sizes": [side.size if side else None for side in sides],
        "objects": [side.blob if side else None for side in sides],
        "summary": _summary(file),
        "patch": None,
    }
