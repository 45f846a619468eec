"""Remembering the check that a task's work passed, so that its later merge runs the same one.

The command is kept inside `.git`, and never in the plan or the project's files. So no clone, import or shared store
can choose a command that this machine runs.
"""

import json
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.judging.checks import Check
from taskwave.runner.preparation import Preparation


def _file(repository: Repository, branch: str) -> Path:
    # The name may come from an imported file, so it is quoted and cannot lead out of the folder.
    return repository.common / "taskwave" / "checks" / f"{quote(branch, safe='')}.json"


def save(repository: Repository, branch: str, check: Check | None) -> None:
    """Remember the check of a task's branch. None forgets it."""
    file = _file(repository, branch)
    if check is None:
        file.unlink(missing_ok=True)
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    saved = {"argv": list(check.argv), "timeout": check.timeout, "subfolder": repository.subfolder.as_posix()}
    saved["withheld"] = list(check.withheld)
    preparation = {"preparation": asdict(check.preparation)} if check.preparation else {}
    file.write_text(json.dumps(saved | preparation), encoding="utf-8")


def load(repository: Repository, branch: str) -> Check | None:
    """Return the check that was saved for a task's branch, or None."""
    file = _file(repository, branch)
    try:
        saved = json.loads(file.read_text(encoding="utf-8"))
        preparation = Preparation(**saved["preparation"]) if "preparation" in saved else None
        return Check(saved["argv"], saved["timeout"], Path(saved["subfolder"]), preparation, saved.get("withheld", ()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"The check that was saved in {file} cannot be read: {error}."
        raise TaskwaveError("invalid_input", cause, "Use taskwave merge with --check or --no-check.") from None
