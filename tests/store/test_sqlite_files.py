"""The store's files: checkpoints, files that go missing under a server, and users who may only read."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from taskwave import TaskwaveError
from taskwave.store import db as points
from taskwave.store.sqlite import checkpoints, files
from tests.support import ROOT, Desk, Wire, cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and permissions")
LARGE = [{"title": "t", "description": "word " * 20_000}] * 3


def can_write(path):
    with closing(sqlite3.connect(path, timeout=0)) as connection:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return False
    return True


def test_checkpoints_shut_writers_out_and_keep_the_wal_small(local, monkeypatch):
    path, connect, writable = local.project.location.db, files.connect, []

    def watched(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda sql: "wal_checkpoint" in sql and writable.append(can_write(path)))
        return connection

    monkeypatch.setattr(files, "connect", watched)
    for _ in range(15):
        local.create_tasks(tasks=LARGE)
        assert files.size(files.wal(path)) < 1.5 * checkpoints.WAL_BYTES
    assert len(writable) >= 2 and not any(writable)
    assert local.run(local.project.transact(lambda db: db.rows("PRAGMA wal_autocheckpoint"))) == [(0,)]


def test_a_process_that_ends_does_not_checkpoint_beside_another(tmp_path):
    path = tmp_path / ".taskwave" / "tasks.db"
    with Wire() as wire:
        wire.call("create_tasks", tasks=["First"])
        before = path.read_bytes()
        cli("add", "Second")
        assert path.read_bytes() == before
    cli("status")
    assert not files.wal(path).exists() and path.read_bytes() != before


def test_which_versions_have_the_reset_bug():
    assert all(map(checkpoints.has_reset_bug, [(3, 40, 1), (3, 44, 5), (3, 45, 0), (3, 50, 6), (3, 51, 2)]))
    assert not any(map(checkpoints.has_reset_bug, [(3, 44, 6), (3, 50, 7), (3, 51, 3), (3, 53, 0)]))


def test_a_write_is_refused_if_the_file_is_deleted_in_the_middle_of_it(local, monkeypatch):
    local.add(first={})
    local.check_at_exit = False
    monkeypatch.setattr(points, "reach", lambda point: point == "begun" and local.project.location.db.unlink())
    with pytest.raises(TaskwaveError, match="deleted or replaced during this call"):
        local.add(second={})


@pytest.mark.parametrize("pattern", ["tasks.db-wal", "tasks.db-*"])
def test_a_wal_deleted_under_a_server_loses_nothing(tmp_path, pattern):
    with Wire() as wire:
        wire.call("create_tasks", tasks=["First"])
        wire.call("get_overview")
        for file in (tmp_path / ".taskwave").glob(pattern):
            file.unlink()
        assert wire.call("create_tasks", tasks=["Second"])["ids"] == ["tw-2"]
    with Desk(tmp_path) as tw:
        assert list(tw.statuses()) == ["First", "Second"]


def test_a_file_moved_over_a_running_store_is_not_mixed_with_the_old_wal(tmp_path):
    path = tmp_path / ".taskwave" / "tasks.db"
    cli("add", "Other", "--db", "other.db")
    with Wire() as wire:
        wire.call("create_tasks", tasks=["First", "Second"])
        Path("other.db").replace(path)
        assert "Delete tasks.db-wal and tasks.db-shm" in wire.call("get_overview")["error"]["message"]
        files.wal(path).unlink()
        files.wal_index(path).unlink()
        assert [task["title"] for task in wire.call("query_tasks")["tasks"]] == ["Other"]


# Root ignores permissions, so the child gives that up once it has loaded what it needs.
GUEST = """
import asyncio, encodings.utf_16_le, json, os, sys
import taskwave, taskwave.store.sqlite.read_only, taskwave.store.backups.keeper
from taskwave.store import schema

async def main():
    async with taskwave.open(sys.argv[1], db="absent.db") as warm_up:
        await warm_up.call("query_tasks")
        await warm_up.call("claim_task")
    if sys.argv[2] == "newer":
        schema.MIGRATIONS.append(lambda db: db.run("CREATE TABLE later (n)"))
    if os.geteuid() == 0:
        os.setgid(65534)
        os.setuid(65534)
    async with taskwave.open(sys.argv[1]) as plan:
        for line in sys.stdin:
            try:
                print(json.dumps(await plan.call(line.strip())), flush=True)
            except taskwave.TaskwaveError as error:
                print(json.dumps(error.reply()), flush=True)

asyncio.run(main())
"""


@pytest.fixture
def shared():
    """A project that every user can reach, unlike pytest's own folders."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@contextmanager
def guest(project, release="same", folder_mode=0o555):
    """Yield a function that calls a tool as a user who may read the project's store but not write it."""
    folder = project / ".taskwave"
    for file in folder.iterdir():
        file.chmod(0o444)
    folder.chmod(folder_mode)
    command = [sys.executable, "-c", GUEST, project, release]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def call(tool):
            print(tool, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield call


@pytest.mark.parametrize(
    ("left", "release", "folder_mode"),
    [
        ("nothing", "same", 0o555),
        ("nothing", "same", 0o777),
        ("wal and index", "same", 0o555),
        ("wal", "same", 0o555),
        ("wal and index", "newer", 0o555),
    ],
)
def test_a_user_who_may_not_write_can_read(shared, left, release, folder_mode):
    folder = shared / ".taskwave"
    with Wire("--project", shared) as wire:  # it is killed, so its WAL stays
        wire.call("create_tasks", tasks=["First", "Second"])
    if left == "nothing":
        cli("status", "--project", shared)
    elif left == "wal":
        (folder / "tasks.db-shm").unlink()
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert (folder / "tasks.db-wal" in before) == (left != "nothing")
    with guest(shared, release, folder_mode) as call:
        assert call("query_tasks")["total"] == 2
        assert "is read-only" in call("claim_task")["error"]["message"]
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_such_a_user_can_read_the_first_format(shared):
    sample = ROOT / "tests" / "contract" / "stored" / "format-1"
    (shared / ".taskwave").mkdir()
    shutil.copy(sample / "tasks.db", shared / ".taskwave")
    with guest(shared, "newer") as call:
        assert call("query_tasks")["total"] == len(json.loads((sample / "expected.json").read_bytes())["tasks"])


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="needs two users")
def test_such_a_user_sees_the_owners_later_writes(shared):
    cli("add", "First", "--project", shared)
    with guest(shared) as call:
        assert call("query_tasks")["total"] == 1
        cli("add", "Second", "--project", shared)
        assert call("query_tasks")["total"] == 2
        with Desk(shared) as owner:
            for total in (3, 4):
                owner.add(more={})
                assert call("query_tasks")["total"] == total
