"""Real repositories and real processes for the runner's tests."""

import subprocess
import time
from textwrap import dedent

import anyio
import psutil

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
