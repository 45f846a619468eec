"""Finding a secret, and erasing it. Each step can be run again, so a redaction that was stopped can be finished."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import NotRequired, TypedDict

from taskwave.model.errors import TaskwaveError
from taskwave.model.secret import MARK, Secret
from taskwave.model.sharing import BRANCH, REDACT
from taskwave.model.text import clip, label, one_line
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.redaction import text_files
from taskwave.service.transfer.backups import backup_files
from taskwave.store import sources, tasks
from taskwave.store.backups.folders import Backup, Folder
from taskwave.store.backups.keeper import locked
from taskwave.store.redaction import files, rows
from taskwave.store.sqlite import SqliteStore


class TaskPlace(TypedDict):
    """The parts of one task that hold the secret. Its title is given without it."""

    id: str
    title: str
    parts: list[str]


class Redaction(TypedDict):
    """Where a secret is. It never holds the secret itself."""

    tasks: list[TaskPlace]
    rows: dict[str, int]  # for each table, how many of its rows hold it
    files: list[str]
    out_of_reach: list[str]
    problems: list[str]  # places of ours that could not be read or cleaned
    erased: bool
    change: NotRequired[int]


async def find(project: Project, secret: Secret) -> Redaction:
    """Say where the secret is. Nothing is changed."""
    report = await project.read(lambda plan: _in_store(project, plan, secret))

    def look_in_files() -> None:
        def note(path: Path, holds: Callable[[Path, Secret], bool]) -> None:
            if holds(path, secret):
                report["files"].append(str(path))

        def note_users_file(path: Path) -> None:
            if text_files.holds(path, secret):
                report["out_of_reach"].append(f"{path} has it, and is yours to edit.")

        problems = report["problems"]
        _each(_backups(project), lambda path: note(path, files.backup_holds), problems)
        _each(text_files.ours(project.location), lambda path: note(path, text_files.holds), problems)
        _each(text_files.users(project.location), note_users_file, problems)

    await asyncio.to_thread(look_in_files)
    return report


def _in_store(project: Project, plan: Snapshot, secret: Secret) -> Redaction:
    parts: defaultdict[int, list[str]] = defaultdict(list)
    counts: defaultdict[str, int] = defaultdict(int)
    for table, key, cleaned in reversed(rows.find(plan.db, secret).hits):
        counts[table] += 1
        if table == "tasks":
            parts[key[0]] += cleaned
        elif table == "entries":
            parts[key[0]].append("notes")
        elif table == "events":
            parts[key[1]].append("history")
    places: list[TaskPlace] = [
        {
            "id": label(task.id),
            "title": clip(one_line(secret.replaced(task.title)), 60),
            "parts": list(dict.fromkeys(parts[task.id])),
        }
        for task in plan.existing(sorted(parts))
    ]
    beyond = [secret.replaced(text) for text in _out_of_reach(project, plan)]
    return {"tasks": places, "rows": dict(counts), "files": [], "out_of_reach": beyond, "problems": [], "erased": False}


def _out_of_reach(project: Project, plan: Snapshot) -> list[str]:
    found = ["Exports, backups that you named or moved, other copies of the plan, and the chats that saw it."]
    if sources.origins(plan.db):
        found.append("The files that you imported. If one has it, the next import can bring it back.")
    if plan.totals.shared:
        found.append(
            f"The history of the branch {BRANCH} still has any text that was pushed: on the remote, in this "
            "repository and in every clone. taskwave push removes it only from the branch's current files. "
            "Redact it in each clone too."
        )
    if (project.location.folder / "runs").exists():
        found.append("What workers made: their commits, their worktrees, and their clients' own session files.")
    if tasks.ids(plan.db, "WHERE state = 'active' LIMIT 1"):
        found.append("Agents that are at work now may write it again. Redact once more when they have finished.")
    if not isinstance(project.store, SqliteStore):
        found.append("PostgreSQL's own files and backups. Old rows stay on its disk until a VACUUM FULL.")
    return found


async def erase(project: Project, secret: Secret, report: Redaction, agent: str | None = None) -> Redaction:
    """Replace the secret everywhere. `report` is from `find`. The store comes first, so no new copy can follow."""
    mark = MARK

    def in_store(edit: Edit) -> dict[str, int]:
        nonlocal mark
        found = rows.find(edit.db, secret)
        rows.replace(edit.db, found)
        mark, edit.numbered = found.mark, bool(found.hits)
        return {}

    project.person = project.person and secret.replaced(project.person)
    written = await project.write(REDACT, in_store, agent=agent and secret.replaced(agent))
    store, wait = project.store, project.settings.lock_wait_seconds
    problems: list[str] = []
    if isinstance(store, SqliteStore):
        await asyncio.to_thread(_each, [store.path], lambda path: files.compact_store(path, wait), problems)
        keeper = project.guard and project.guard.keeper
        if keeper and (written or report["files"]):
            await store.on_reader(keeper.roll_now)  # other processes then leave the older journals alone

    def in_files() -> None:
        _clean_backups(project, secret, mark, problems)
        _each(text_files.ours(project.location), lambda path: text_files.clean(path, secret), problems)

    await asyncio.to_thread(in_files)
    done: Redaction = {**report, "problems": problems, "erased": not problems}
    if "change" in written:
        done["change"] = written["change"]
    return done


def _clean_backups(project: Project, secret: Secret, mark: str, problems: list[str]) -> None:
    wait = project.settings.lock_wait_seconds
    automatic = {path.parent for path in backup_files(project) if Backup(path.with_suffix(".db")).is_automatic}
    with ExitStack() as locks:
        _each(sorted(automatic), lambda place: locks.enter_context(locked(Folder(place))), problems)
        _each(_backups(project), lambda path: files.clean_backup(path, secret, mark, wait), problems)
        # A killed process left these, and nothing reads them.
        _each((path for path in backup_files(project) if ".partial" in path.name), Path.unlink, problems)


def _backups(project: Project) -> list[Path]:
    found = dict.fromkeys(backup_files(project))
    return [path for path in found if path.suffix in (".db", ".jsonl") and path != project.location.db]


def _each(paths: Iterable[Path], work: Callable[[Path], object], problems: list[str]) -> None:
    """Do `work` for each file that still exists. A failure is noted, and does not stop the others."""
    for path in paths:
        try:
            work(path)
        except (*files.FAILURES, TaskwaveError) as error:
            if path.exists():
                problems.append(f"{path}: {error.strerror if isinstance(error, OSError) else error}")
