"""A store that cannot be used says what to do, and is left as it was."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from taskwave import TaskwaveError
from taskwave.store import schema
from tests.support import Desk, cli


@pytest.fixture
def path(tmp_path):
    with Desk(tmp_path, str(tmp_path / "plan.db")) as tw:
        tw.add(**{f"t{n}": {} for n in range(100)})
    return tmp_path / "plan.db"


def execute(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE invoices (n)")


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda path: path.write_text("not a database, " * 100), "Restore a backup"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "Restore a backup"),
        (lambda path: execute(path, "UPDATE taskwave SET format = 99"), "Upgrade Taskwave"),
        (foreign, "another program's tables"),
    ],
    ids=["garbage", "cut short", "too new", "foreign"],
)
def test_an_unusable_file_is_refused_untouched(path, spoil, told):
    spoil(path)
    before = path.read_bytes()
    with Desk(path.parent, str(path)) as tw:
        tw.check_at_exit = False
        for call in (tw.get_overview, lambda: tw.add(more={})):
            with pytest.raises(TaskwaveError, match=told) as caught:
                call()
            assert caught.value.code == "store_unavailable"
    assert path.read_bytes() == before


def test_a_locked_store_can_be_read_and_works_again_once_freed(path):
    with Desk(path.parent, str(path)) as tw, closing(sqlite3.connect(path)) as other:
        tw.configure(lock_wait_seconds=0.05)
        other.execute("BEGIN IMMEDIATE")
        assert "locked by another process" in tw.refused("store_unavailable", "claim_task").message
        other.rollback()
        assert "token" in tw.claim_task()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_store_says_so(path):
    # Root ignores permissions, so the child gives that up once it has loaded what it needs.
    script = f"""
import os
import taskwave.store.sqlite.read_only
from taskwave.store.sqlite import SqliteStore
import asyncio, pathlib
store = SqliteStore(pathlib.Path({str(path)!r}), 1)
if os.geteuid() == 0:
    os.seteuid(65534)
async def main():
    try:
        await store.write(lambda db: db.run("DELETE FROM tasks"))
    finally:
        await store.close()
asyncio.run(main())
"""
    before = path.read_bytes()
    path.chmod(0o444)
    modes = {folder: folder.stat().st_mode for folder in path.parents[:4] if folder.stat().st_uid == os.getuid()}
    try:
        for folder, mode in modes.items():
            folder.chmod(mode | 0o011)
        failure = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    finally:
        for folder, mode in modes.items():
            folder.chmod(mode)
    assert "is read-only. Make the file and its folder writable" in failure
    assert path.read_bytes() == before


def test_a_store_deleted_under_a_running_server_is_not_written_to_in_vain(path):
    with Desk(path.parent, str(path)) as tw:
        tw.claim_task()
        for file in path.parent.glob("plan.db*"):
            file.unlink()
        with pytest.raises(TaskwaveError, match="is gone"):
            tw.add(lost={})
        assert not path.exists()
        cli("restore", "--fresh", "--db", path)
        tw.add(fresh={})
        assert execute(path, "SELECT title FROM tasks") == [("fresh",)]


def test_a_store_that_a_newer_release_migrates_meanwhile_is_refused(path):
    with Desk(path.parent, str(path)) as tw:
        tw.claim_task()
        execute(path, "UPDATE taskwave SET format = format + 1")
        with pytest.raises(TaskwaveError, match="newer Taskwave"):
            tw.claim_task()
        execute(path, "UPDATE taskwave SET format = format - 1")


def test_a_migration_is_all_or_nothing(path, monkeypatch):
    def add_column(db):
        db.run("ALTER TABLE tasks ADD COLUMN extra TEXT")

    def break_off(db):
        raise RuntimeError("halfway")

    current = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, add_column, break_off])
    with Desk(path.parent, str(path)) as tw:
        with pytest.raises(RuntimeError, match="halfway"):
            tw.get_overview()
        assert execute(path, "SELECT format FROM taskwave") == [(current,)]
        schema.MIGRATIONS.pop()
        assert tw.query_tasks()["total"] == 100
    assert execute(path, "SELECT format, count(extra) FROM taskwave, tasks") == [(current + 1, 0)]


def test_every_commit_is_synced(local):
    local.add(task={})
    pragmas = local.run(
        local.project.transact(lambda db: db.rows("PRAGMA journal_mode") + db.rows("PRAGMA synchronous"))
    )
    assert pragmas == [("wal",), (2,)]
