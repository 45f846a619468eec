"""PostgreSQL as it is usually hosted: over TCP with a password, and often behind PgBouncer in transaction mode."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest

from taskwave import TaskwaveError
from taskwave.service.reports import watch
from taskwave.store.postgres import store
from tests.stores import Postgres
from tests.support import Desk

PASSWORD = "s3cret-word"
# Fewer server connections than clients, handed out in turn, so that every client meets every one.
POOL_SIZE = 2
_POOLER = """\
[databases]
work = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {folder}/users.txt
pool_mode = transaction
default_pool_size = {size}
server_round_robin = 1
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def url_at(port):
    return f"postgresql://ada:{PASSWORD}@127.0.0.1:{port}/work"


def new_project(port):
    return f"{url_at(port)}?project={uuid4().hex}"


@contextmanager
def running(command, port, user):
    """Run a server until the block ends. The block starts when the server accepts a login."""
    with subprocess.Popen(command, user=user, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 60
            while True:
                try:
                    psycopg.connect(url_at(port)).close()
                    break
                except psycopg.OperationalError:
                    assert process.poll() is None and time.monotonic() < deadline, f"{command} did not start"
                    time.sleep(0.05)
            yield
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def direct():
    """The port of a PostgreSQL server that asks for a password."""
    with closing(Postgres()) as server:
        server.sql(f"CREATE ROLE ada LOGIN PASSWORD '{PASSWORD}'")
        server.sql("CREATE DATABASE work OWNER ada")
        ((folder,),), port = server.sql("SHOW data_directory"), free_port()
        ((programs,),) = server.sql("SELECT setting FROM pg_config WHERE name = 'BINDIR'")
        Path(folder, "pg_hba.conf").write_text("local all postgres trust\nhost all ada 127.0.0.1/32 scram-sha-256\n")
        command = [Path(programs, "postgres"), "-D", folder, "-h", "127.0.0.1", "-p", str(port), "-k", folder]
        with server.down("fast"), running(command, port, Path(folder).owner() if os.getuid() == 0 else None):
            yield port


@pytest.fixture(scope="module")
def pgbouncer():
    program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pgbouncer")
    return program


@contextmanager
def pooling(pgbouncer, server_port, port):
    # PgBouncer refuses to run as root, and pytest's folder is closed to other users.
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        Path(folder, "users.txt").write_text(f'"ada" "{PASSWORD}"\n')
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(_POOLER.format(server_port=server_port, port=port, folder=folder, size=POOL_SIZE))
        with running([pgbouncer, settings], port, "nobody" if os.getuid() == 0 else None):
            yield port


@pytest.fixture(scope="module")
def pooled(pgbouncer, direct):
    """The port of a PgBouncer in front of that server."""
    with pooling(pgbouncer, direct, free_port()) as port:
        yield port


@pytest.fixture(params=["direct", "pooled"])
def port(request):
    return request.getfixturevalue(request.param)


def test_clients_of_two_projects_work_at_once_and_each_task_is_done_once(tmp_path, port):
    projects = {"apples": new_project(port), "pears": new_project(port)}

    def work(fruit):
        with Desk(tmp_path, projects[fruit]) as tw:
            tw.create_tasks(tasks=[f"{fruit} {n}" for n in range(10)])
            with pytest.raises(TaskwaveError, match="tw-999"):  # a rollback, between the others' transactions
                tw.create_tasks(tasks=[{"title": "never", "depends_on": [999]}])
            finished = []
            while task := (brief := tw.claim_task()).get("task"):
                tw.finish_task(id=task["id"], token=brief["token"], result="picked")
                assert tw.get(task["id"])["title"].startswith(fruit)
                finished.append((fruit, task["id"]))
            assert tw.query_tasks(text=fruit, status="done")["total"] >= len(finished)
            return finished

    with ThreadPoolExecutor(4) as pool:
        finished = [task for share in pool.map(work, [*projects] * 2) for task in share]
    assert sorted(finished) == sorted((fruit, f"tw-{n}") for fruit in projects for n in range(1, 21))


def test_a_wrong_password_is_a_coded_error_that_does_not_show_it(tmp_path, port):
    with Desk(tmp_path, new_project(port).replace(PASSWORD, "wr0ng-word")) as tw:
        tw.check_at_exit = False
        with pytest.raises(TaskwaveError, match="refuses the login") as caught:
            tw.get_overview()
    assert caught.value.code == "store_unavailable" and "wr0ng-word" not in caught.value.message


def test_a_watcher_hears_of_changes_without_the_slow_poll_and_no_session_keeps_anything(tmp_path, pooled, monkeypatch):
    monkeypatch.setattr(store, "POLL_SECONDS", 3600)
    url = new_project(pooled)
    with Desk(tmp_path, url) as writer, Desk(tmp_path, url) as watcher:

        async def hear():
            pulses = watch.pulses(watcher.project, 0)
            async with asyncio.timeout(60):
                for _ in range(6):
                    await asyncio.gather(anext(pulses), asyncio.to_thread(writer.add, a={}))
            await pulses.aclose()

        watcher.run(hear())
        assert watcher.query_tasks()["total"] == 6

    left = """SELECT name FROM pg_prepared_statements UNION ALL SELECT pg_listening_channels()
        UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'
        UNION ALL SELECT name FROM pg_settings WHERE source = 'session'
            AND name NOT IN ('application_name', 'client_encoding')"""  # PgBouncer sets these two itself
    # Each open transaction holds one of the pool's sessions.
    others = [psycopg.connect(url_at(pooled)) for _ in range(POOL_SIZE)]
    found = [other.execute(left).fetchall() for other in others]
    for other in others:
        other.close()
    assert found == [[]] * POOL_SIZE


def test_a_direct_connection_still_prepares_its_statements(tmp_path, direct):
    with Desk(tmp_path, new_project(direct)) as tw:
        for _ in range(8):
            tw.add(a={})
        assert tw.run(tw.project.transact(lambda db: db.rows("SELECT name FROM pg_prepared_statements")))


def test_calls_go_on_after_the_pooler_restarts(tmp_path, pgbouncer, direct):
    port = free_port()
    with Desk(tmp_path, new_project(port)) as tw:
        tw.check_at_exit = False
        for expected in ("tw-1", "tw-2"):
            with pooling(pgbouncer, direct, port):
                assert tw.add(a={})["ids"] == [expected]
