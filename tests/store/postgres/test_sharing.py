"""What lets many machines share one database: its clock, its lock, its notifications and its schemas."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from taskwave import TaskwaveError, tools
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.store import db as points
from taskwave.store.postgres import store
from tests.support import Desk


def until(postgres, query):
    deadline = time.monotonic() + 60
    while not postgres.sql(query):
        assert time.monotonic() < deadline, query
        time.sleep(0.005)


@contextmanager
def holding_the_lock(desk, monkeypatch):
    """Keeps a write of the desk's just short of its commit."""
    held, free = threading.Event(), threading.Event()

    def reach(point):
        if point == "before_commit" and not held.is_set():
            held.set()
            assert free.wait(60)

    monkeypatch.setattr(points, "reach", reach)
    with ThreadPoolExecutor() as pool:
        write = pool.submit(desk.add, slow={})
        assert held.wait(60)
        try:
            yield pool
        finally:
            free.set()
        write.result()


async def test_leases_follow_the_databases_clock_and_not_this_machines(postgres, postgres_url, schema, monkeypatch):
    def now():
        return postgres.sql("SELECT date_part('epoch', clock_timestamp())")[0][0]

    async with Project(locate(postgres_url)) as project:
        await tools.call(project, "create_tasks", {"tasks": ["a"]})
        before = now()
        monkeypatch.setattr(time, "time", lambda: before - 86_400)
        await tools.call(project, "claim_task", {"lease_seconds": 600})
        ((lease_until,),) = postgres.sql(f"SELECT lease_until FROM {schema}.tasks")
        assert before - 0.001 <= lease_until - 600 <= now() + 0.001
        monkeypatch.setattr(time, "time", lambda: before + 86_400)
        assert (await tools.call(project, "query_tasks", {}))["tasks"][0]["status"] == "active"


def test_a_watcher_is_woken_by_notify_before_and_after_its_connection_breaks(pg, relayed, relay, monkeypatch):
    monkeypatch.setattr(store, "POLL_SECONDS", 3600)
    monkeypatch.setattr(store, "_BUSY_SECONDS", 0)

    async def hear():
        async with asyncio.timeout(60):
            for _ in range(3):  # a new connection wakes its watchers once, so the others take a NOTIFY
                await asyncio.gather(relayed.project.store.wait_for_change(), write())

    async def write():
        await asyncio.to_thread(pg.add, a={})

    relayed.run(hear())
    relay.cut()
    relayed.run(hear())
    assert relayed.query_tasks()["total"] == 6


def test_no_later_change_is_seen_before_an_earlier_one_commits(pg, postgres, postgres_url, monkeypatch):
    pg.add(first={})
    with Desk(pg.folder, postgres_url) as second, Desk(pg.folder, postgres_url) as reader:
        with holding_the_lock(pg, monkeypatch) as pool:
            later = pool.submit(second.add, quick={})
            until(postgres, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
            assert reader.get_overview()["change"] == 1
        assert later.result()["change"] == 3
        assert list(reader.statuses()) == ["first", "slow", "quick"]


def test_a_writer_gives_up_on_a_lock_that_stays_held(pg, postgres_url, monkeypatch):
    pg.add(first={})
    pg.configure(lock_wait_seconds=0.05)
    with Desk(pg.folder, postgres_url) as second:
        with holding_the_lock(pg, monkeypatch):
            assert "locked by another process" in second.refused("store_unavailable", "claim_task").message
        assert second.claim_task()["change"] == 3


def test_projects_in_one_database_share_no_ids_no_search_and_no_lock(pg, postgres, monkeypatch):
    pg.add(apples={})
    with postgres.project() as url, Desk(pg.folder, url) as other:
        with holding_the_lock(pg, monkeypatch):
            assert other.add(pears={})["ids"] == ["tw-1"]
        assert [desk.query_tasks(text="pears")["total"] for desk in (pg, other)] == [0, 1]
    assert list(pg.statuses()) == ["apples", "slow"]


def test_only_a_write_that_lands_makes_the_project(pg, postgres, schema):
    made = f"SELECT 1 FROM pg_namespace WHERE nspname = '{schema}'"
    assert pg.get_overview()["state"] == pg.claim_task()["state"] == "empty"
    pg.refused("not_found", "create_tasks", tasks=[{"title": "a", "depends_on": [9]}])
    assert not postgres.sql(made)
    pg.add(a={})
    assert postgres.sql(made)


def test_a_newer_format_is_refused_untouched_by_old_and_new_connections(pg, postgres, postgres_url, schema):
    pg.add(a={})
    pg.get_overview()
    postgres.sql(f"UPDATE {schema}.taskwave SET format = format + 1")
    state = f"SELECT taskwave.xmin::text, tasks.xmin::text FROM {schema}.taskwave, {schema}.tasks"
    before = postgres.sql(state)
    with Desk(pg.folder, postgres_url) as fresh:
        for desk in (pg, fresh):
            for tool in ("get_overview", "claim_task"):
                with pytest.raises(TaskwaveError, match="Upgrade Taskwave"):
                    desk.call(tool)
        assert postgres.sql(state) == before
        postgres.sql(f"UPDATE {schema}.taskwave SET format = format - 1")


def test_another_programs_schema_is_left_alone(pg, postgres, schema):
    postgres.sql(f"CREATE SCHEMA {schema} CREATE TABLE tasks (name TEXT)")
    with pytest.raises(TaskwaveError, match="another program's tables"):
        pg.add(a={})
    assert postgres.sql("SELECT tablename FROM pg_tables WHERE schemaname = %s", [schema]) == [("tasks",)]
    pg.check_at_exit = False
