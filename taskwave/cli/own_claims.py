"""Remembering which claims were made from this account's command line, so that nobody has to copy a token.

A claim is remembered for one account, one agent name (or none), and one kind of caller: a terminal, or a script. So an
agent in a shell is not handed a person's token, or that of a claim made over MCP or by a runner.
Each claim is an empty file, whose name is a digest.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from taskwave.model import coerce
from taskwave.model.task import Task
from taskwave.service.core.project import Project

_KEPT_SECONDS = 90 * 24 * 3600


async def remember(project: Project, task_id: str, token: int) -> bool:
    """Note a claim that this command has just made. Return whether its token will be found again."""
    task = await project.read(lambda plan: plan.task(coerce.task_id(task_id)))
    if task.token != token or _is_worker():
        return False
    file = _file(project, task, task.holder)
    with suppress(OSError):
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        for old in file.parent.iterdir():
            if time.time() - old.stat().st_mtime > _KEPT_SECONDS:
                old.unlink()
        file.touch(0o600)
    return os.path.exists(file)


async def tokens(project: Project, ids: Iterable[int], agent: str | None) -> dict[int, int]:
    """The token of each of these tasks whose present claim was remembered for this caller."""
    if _is_worker():
        return {}
    found = await project.read(lambda plan: plan.existing(list(ids)))
    name = (agent or "").strip() or None
    return {task.id: task.token for task in found if task.token and os.path.exists(_file(project, task, name))}


def _is_worker() -> bool:
    return bool(os.environ.get("TASKWAVE_TOKEN"))


def _file(project: Project, task: Task, agent: str | None) -> Path:
    claim = (project.store.place, task.id, task.token, task.claimed_at, agent, sys.stdin.isatty())
    return user_state_path("taskwave", appauthor=False) / "claims" / hashlib.sha256(ascii(claim).encode()).hexdigest()
