"""Codex's sandbox keeps a command from the backups. That is no fault, so it is said once and not on each write."""

import errno
import os
import sqlite3
from pathlib import Path

NOTICE = (
    "Your change is saved. Codex's sandbox keeps it from the automatic backup for now, "
    "and the next write from outside the sandbox adds it. You need not do anything."
)
_VARIABLES = ("CODEX_SANDBOX", "CODEX_SANDBOX_NETWORK_DISABLED")


def explains(error: Exception) -> bool:
    """Whether we run in the sandbox, and the error is a refusal to write."""
    if not any(map(os.environ.get, _VARIABLES)):
        return False
    if isinstance(error, sqlite3.OperationalError):
        return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY"))
    return isinstance(error, OSError) and error.errno in (errno.EROFS, errno.EACCES, errno.EPERM)


def is_news(store: Path) -> bool:
    """Whether the notice is still to be given for this store. Each command is a new process, so a file remembers."""
    if store.parent.name != ".taskwave":
        return True  # In any other folder, git would see that file.
    try:
        store.with_name(f"{store.name}-sandbox").touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True
