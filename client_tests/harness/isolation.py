"""Keeping the clients away from the network, and from the developer's keys and settings."""

import ctypes
import os
import shutil
import socket
import sys
from contextlib import suppress

import psutil

from client_tests.harness.installation import TESTS, VARIABLE

_SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin"
_PR_SET_CHILD_SUBREAPER = 36


def run_tests(clients, arguments):
    """Replace this process with pytest, in a new network namespace and with nothing from our environment."""
    if missing := [name for name in ("unshare", "ip", "git") if not shutil.which(name, path=_SYSTEM_PATH)]:
        sys.exit(f"These tests need Linux with {', '.join(missing)}.")
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    with_loopback = ["sh", "-c", 'ip link set lo up && exec "$0" "$@"']
    pytest = [sys.executable, "-m", "pytest", "-o", f"testpaths={TESTS.name}", *arguments]
    os.chdir(TESTS.parent)
    command = ["unshare", "--net", *as_root, *with_loopback, *pytest]
    os.execvpe(command[0], command, {"PATH": _SYSTEM_PATH, "LANG": "C.UTF-8", VARIABLE: str(clients)})


def is_isolated():
    return VARIABLE in os.environ and [name for _, name in socket.if_nameindex()] == ["lo"]


def adopt_orphans():
    """Become the parent of whatever a client leaves behind, so that `descendants` finds it."""
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants():
    return psutil.Process().children(recursive=True)


def environment_of(*words):
    """The environment of the first descendant that has all these words in its command."""
    for process in descendants():
        with suppress(psutil.NoSuchProcess):  # clients keep starting short commands, and one may have just ended
            if set(words) <= set(process.cmdline()):
                return process.environ()
    raise AssertionError(f"No process has {words} in its command")


def end_descendants():
    """End every process that the tests have started."""
    started = descendants()
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(started, timeout=10)
