"""Find, check, start and save workflows."""

import asyncio
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from taskwave import workflows
from taskwave.formats import decoding
from taskwave.formats.plan import LineError, broken, named
from taskwave.formats.writing import replace_file
from taskwave.model.advice import Advice
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import TASKS_PER_CREATE
from taskwave.model.task import Task
from taskwave.model.text import label, labels, nearest, some
from taskwave.service.core.edit import Edit
from taskwave.service.core.locate import Location
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.planning.types import (
    LoadError,
    StartReply,
    WorkflowList,
    WorkflowSaved,
    WorkflowStep,
    WorkflowView,
)
from taskwave.service.reports import task_views
from taskwave.service.tasks import create, lifecycle
from taskwave.workflows import expanding, parameters, reading, writing
from taskwave.workflows.workflow import Workflow

SUFFIXES = (".yaml", ".yml")
_SHIPPED = Path(workflows.__file__).with_name("shipped")
_NAME = re.compile(r"[^\W_][\w.-]{0,99}")


@dataclass(frozen=True)
class Source:
    """A workflow's file."""

    path: Path
    shown: str  # the file's name in messages
    inside: Path | None = None  # if set, the file must be in this folder once symbolic links are followed

    @property
    def is_shipped(self) -> bool:
        """Whether it comes with Taskwave."""
        return self.path.parent == _SHIPPED

    def load(self) -> Workflow:
        """Read and check the file. Errors and warnings begin with the file's name."""
        try:
            if self.inside and not self.path.resolve().is_relative_to(self.inside.resolve()):
                raise broken(None, "it links to a file outside the project.", remedy="Copy that file here.")
            if self.path.exists() and not self.path.is_file():
                raise broken(None, "this is not a regular file.", remedy="Give a workflow's YAML file.")
            decoded = decoded_file(decoding.read_bytes(self.path))
            workflow = reading.read(decoded.text)
        except TaskwaveError as error:
            raise named(error, self.shown) from None
        workflow.warnings[:] = [f"{self.shown}, {text}." for text in (decoded.warning, *workflow.warnings) if text]
        return workflow


def decoded_file(data: bytes) -> decoding.Decoded:
    """Decode a workflow's file, which must be UTF-8 or another encoding that can be detected."""
    try:
        return decoding.decode(data)
    except TaskwaveError as error:
        raise broken(error.details.get("line"), "this is not UTF-8 text.", remedy="Save the file as UTF-8.") from None


def _files(folder: Path) -> list[Path]:
    try:
        found = sorted(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise TaskwaveError(
            "invalid_input", f"{folder} cannot be read ({error.strerror}).", "Check its rights."
        ) from None
    return [path for path in found if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]


def _shown(location: Location, path: Path) -> str:
    return path.relative_to(location.root).as_posix() if path.is_relative_to(location.root) else str(path)


def sources(location: Location, confined: bool = False) -> dict[str, Source]:
    """Return every workflow by its name in lower case.

    A project's workflow overrides a shipped one of the same name, and .yaml overrides .yml.
    With `confined`, a file that links to somewhere outside the project will not load.
    """
    found = {path.stem: Source(path, path.name) for path in _files(_SHIPPED)}
    for folder in filter(None, (location.checked_out, location.folder)):
        for path in reversed(_files(folder / "workflows")):
            found[path.stem.lower()] = Source(path, _shown(location, path), folder.parent if confined else None)
    return dict(sorted(found.items()))


def find(location: Location, name: str, confined: bool = False) -> Source:
    """Return the workflow with this name, ignoring case and a .yaml or .yml ending. Raises `not_found`."""
    known = sources(location, confined)
    for spelling in (name.lower(), *(name.lower().removesuffix(suffix) for suffix in SUFFIXES)):
        if spelling in known:
            return known[spelling]
    raise TaskwaveError(
        "not_found",
        f"There is no workflow {shown(name)}.",
        f'The nearest is "{nearest(name, known)}", of: {some(list(known), 20)}. '
        f"Add your own as a YAML file in {_shown(location, location.folder / 'workflows')}.",
    )


def describe(name: str, source: Source) -> WorkflowView:
    """Return a workflow's summary and parameters or, if its file is invalid, the first error."""
    view: WorkflowView = {"name": name, "source": "shipped" if source.is_shipped else source.shown}
    try:
        workflow = source.load()
    except TaskwaveError as error:
        return view | {"error": cast(LoadError, error.reply()["error"])}
    return view | {
        "summary": workflow.summary,
        "step_count": len(workflow.steps) - 1,
        "parameters": [parameter.view() for parameter in workflow.parameters.values()],
        "warnings": workflow.warnings,
    }


async def listing(project: Project, confined: bool = False) -> WorkflowList:
    """Describe every workflow, including the invalid ones."""

    def read() -> WorkflowList:
        return {"workflows": [describe(*pair) for pair in sources(project.location, confined).items()]}

    return await asyncio.to_thread(read)


async def start(
    project: Project,
    source: Source,
    given: Mapping[str, Any],
    *,
    parent: int | None = None,
    token: int | None = None,
    agent: str | None = None,
    request_id: str | None = None,
    dry_run: bool = False,
) -> StartReply:
    """Create a workflow's goal and steps as one change. Steps whose condition is false are created as skipped.

    `given` must have a value for every parameter that has no default.
    """
    workflow = await asyncio.to_thread(source.load)
    try:
        planned = await asyncio.to_thread(expanding.expand, workflow, given)
    except TaskwaveError as error:
        raise named(error, source.shown) from None

    def work(edit: Edit) -> StartReply:
        tasks = create.add(edit, [each.draft for each in planned], edit.goal(parent), token)
        for each, task in zip(planned, tasks, strict=True):
            edit.set(task, joins=each.step.joins)
        # Parents come first, and closing one closes all inside it.
        for each, task in zip(planned, tasks, strict=True):
            if each.skipped and task.open:
                lifecycle.close(edit, task, "skipped")
        reply = create.report(edit, tasks, parallel_on_purpose=True)
        edit.warnings[:] = [*workflow.warnings, *edit.warnings]
        if not tasks[0].open_children:
            edit.warnings.append("With these parameters every step is skipped, so the goal itself is the only work.")
        keys = {task.id: each.step.key for each, task in zip(planned, tasks, strict=True)}
        steps = [_step(edit, task, keys, dry_run) for task in tasks]
        if dry_run:
            return {"steps": steps}
        skipped = labels(task.id for task in tasks if not task.open)
        return {"goal": label(tasks[0].id), **reply, "skipped": skipped, "steps": steps}

    name = source.path.stem
    return await project.write(
        "start_workflow",
        work,
        agent=agent,
        why=f"workflow {name}",
        once=None if dry_run else create.request(request_id, name, sorted(given.items()), parent),
        create=True,
        dry_run=dry_run,
    )


def _step(plan: Snapshot, task: Task, keys: Mapping[int, str], dry_run: bool) -> WorkflowStep:
    """Describe a created step. A dry run has no ids, so its links use the steps' keys."""

    def name(task_id: int) -> str:
        return keys[task_id] if dry_run else label(task_id)

    stub = task_views.stub(plan, task)
    return {
        "id": None if dry_run else stub["id"],
        "title": stub["title"],
        "status": stub["status"],
        "key": keys[task.id],
        "parent": name(task.parent) if task.parent and task.parent in keys else None,
        "depends_on": [name(other) for other in task.depends_on],
        "assignee": task.assignee,
        "joins": "any" if task.joins == "any" else None,
    }


async def save(
    project: Project, goal: int, name: str, replacing: Mapping[str, str], force: bool = False
) -> WorkflowSaved:
    """Save a goal as a workflow file in the project. The goal must have steps.

    `replacing` maps each parameter's name to the text in the tasks that it replaces.
    """
    name = checked_name(name)
    for parameter, text in replacing.items():
        if not parameters.is_name(parameter):
            raise TaskwaveError(
                "invalid_input", f"{shown(parameter)} cannot name a parameter:", f"{parameters.NAME_RULE}."
            )
        if not text.strip() or list(replacing.values()).count(text) > 1:
            raise TaskwaveError("invalid_input", f"The parameter {parameter} needs text of its own to stand for.")

    tasks = await project.read(lambda plan: _reusable(plan, plan.task(goal)))
    text, warnings = writing.written(tasks, replacing)
    try:
        reading.read(text)
    except TaskwaveError as error:
        # The text was never written to a file, so a line number would not help.
        fault = error.fault if isinstance(error, LineError) else error.cause
        cause = Advice(f"{label(goal)} does not fit in a workflow: ", fault)
        raise TaskwaveError(error.code, cause, error.remedy) from None

    old = sources(project.location).get(name.lower())
    if old and old.is_shipped:
        warnings.append(f"In this project it takes the place of the shipped workflow {name.lower()}.")
    elif old and not force:
        raise TaskwaveError("conflict", f"{old.shown} exists.", "Choose another name, or replace it with --force.")
    target = old if old and not old.is_shipped else new_source(project.location, name)
    replace_file(target.path, text.encode())
    return {"name": name, "path": target.shown, "step_count": len(tasks) - 1, "warnings": warnings}


def checked_name(name: str) -> str:
    """Return a workflow's name without a .yaml or .yml ending. Raises if no file may be named so."""
    name = next((name[: -len(suffix)] for suffix in SUFFIXES if name.lower().endswith(suffix)), name)
    if not _NAME.fullmatch(name):
        raise TaskwaveError("invalid_input", f"{shown(name)} cannot name a workflow:", "use letters, digits, - and _.")
    return name


def new_source(location: Location, name: str) -> Source:
    """Return the file for a new workflow of the project, and make its folder."""
    path = location.folder / "workflows" / f"{name}.yaml"
    location.make_folder()
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise TaskwaveError("invalid_input", f"{path.parent} cannot be made ({error.strerror}).", "Check it.") from None
    return Source(path, _shown(location, path))


def _reusable(plan: Snapshot, goal: Task) -> list[Task]:
    """Return the goal and its descendants, without cancelled steps. If the goal itself is cancelled, keep them all."""
    kept = {goal.id: goal}
    for task in plan.subtree(goal)[1:]:
        if task.parent in kept and (task.state != "cancelled" or goal.state == "cancelled"):
            kept[task.id] = task
    if len(kept) == 1:
        raise TaskwaveError(
            "invalid_input", f"{label(goal.id)} has no steps to save.", "Name a task that has children."
        )
    if len(kept) > TASKS_PER_CREATE:
        cause = f"{label(goal.id)} has {len(kept):,} tasks, and a workflow makes at most {TASKS_PER_CREATE:,}."
        raise TaskwaveError("limit_exceeded", cause, "Save a part of it.")
    return list(kept.values())
