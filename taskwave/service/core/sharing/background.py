"""Starting a pull and a push in another process, so that no call waits for the network."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from taskwave.service.core.locate import Location
from taskwave.service.core.sharing import clone

# A call that only reads starts a pull if the last one is older than this.
STALE_SECONDS = 60
# A process that has not begun after this long was killed.
_LONGEST_START = 120


def queue_mark(found: clone.Clone) -> Path:
    """The file that exists from the start of a background process until it begins to read the plan."""
    return found.folder / "queued"


def start(location: Location, *, if_stale: bool = False) -> bool:
    """Pull and push in the background, if this clone has `share --auto` on. Returns whether a process was started.

    It never raises. One process serves all the changes that are made before it begins.
    """
    found = clone.find(location)
    state = found.state() if found else None
    if not (found and state and state.auto and state.remote):
        return False
    if if_stale and abs(time.time() - state.tried_at) < STALE_SECONDS:
        return False
    mark = queue_mark(found)
    with suppress(OSError):
        if abs(time.time() - mark.stat().st_mtime) > _LONGEST_START:
            mark.unlink()
    try:
        mark.touch(exist_ok=False)
        process = _spawn(location)
    except OSError:
        return False
    threading.Thread(target=process.wait, daemon=True).start()  # or a server would collect ended processes
    return True


def _spawn(location: Location) -> "subprocess.Popen[bytes]":
    environment = {name: value for name, value in os.environ.items() if name != "TASKWAVE_DB"}
    if location.store_named:
        environment["TASKWAVE_DB"] = str(location.db)  # an argument would show a URL's password to other users
    return subprocess.Popen(
        # Without -P, Python would run a folder named taskwave that came with the repository.
        [sys.executable, "-P", "-m", "taskwave", "push", "--background", "--project", str(location.root)],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
