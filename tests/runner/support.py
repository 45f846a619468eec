"""Real repositories and real processes for the runner's tests."""

import json
import subprocess
import time
from textwrap import dedent

import anyio
import psutil

from tests.support import cli

PATIENCE = 60


def git(folder, *arguments):
    command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout.strip()


def write(folder, files):
    """Write each file. None deletes it."""
    for name, text in files.items():
        path = folder / name
        if text is None:
            path.unlink()
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(dedent(text))


def commit(folder, files):
    write(folder, files)
    git(folder, "add", "--", *files)
    git(folder, "commit", "-m", "Change")


def make_repository(folder, files):
    folder.mkdir(exist_ok=True)
    git(folder, "init", "-b", "main")
    commit(folder, files)
    return folder


def branches(folder):
    return git(folder, "for-each-ref", "--format=%(refname:short)", "refs/heads").split()


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


async def eventually(condition):
    return await anyio.to_thread.run_sync(until, condition)


def lines(path):
    """The whole lines written to a file so far."""
    return path.read_text().split("\n")[:-1] if path.exists() else []


def awaiting(condition):
    """Shell that waits for a condition, and gives up in the end so that a failing test does too."""
    return f"n=0; until {condition}; do n=$((n+1)); [ $n -lt 6000 ] || exit 99; sleep 0.01; done"


def run(script, *flags):
    """`taskwave run` in this process with a shell script as the worker: the exit code and the summary."""
    result = cli("run", "--json", *flags, "--", "sh", "-c", script)
    return result.exit_code, json.loads(result.stdout)


def merge(*flags):
    """`taskwave merge` in this process: the exit code and the summary."""
    result = cli("merge", "--json", *flags)
    return result.exit_code, json.loads(result.stdout)


def shipped(folder, branch="taskwave/integration"):
    """The files that the integration branch has added to main, or changed."""
    return git(folder, "diff", "--name-only", "main", branch).split()
