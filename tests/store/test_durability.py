import asyncio
import sys
import threading

import pytest

from taskwave import tools
from taskwave.store import db as points
from tests.store.soak import crash, drain
from tests.support import Desk, Wire

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def test_eight_servers_create_a_store_and_drain_it_with_nothing_lost_or_doubled(tmp_path, db):
    assert sum(drain(tmp_path, db, servers=8, size=400)) == 400


@posix
def test_a_kill_at_any_point_loses_nothing_acknowledged_and_leaves_nothing_partial(tmp_path, db):
    assert sum(crash(tmp_path, db, kills=8, seed=1).values()) == 8


@posix
def test_a_file_that_cannot_grow_refuses_the_write_whole_and_recovers(tmp_path):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs prlimit")
    batch, acknowledged = [{"title": "t", "description": "word " * 2000}] * 10, 0
    with Wire("--project", tmp_path) as wire:
        resource.prlimit(wire.process.pid, resource.RLIMIT_FSIZE, (900_000, resource.RLIM_INFINITY))
        while "error" not in (reply := wire.call("create_tasks", tasks=batch)):
            acknowledged += 10
            assert acknowledged < 1000
        assert reply["error"]["code"] == "store_unavailable" and "space" in reply["error"]["message"]
        assert wire.call("query_tasks")["total"] == acknowledged > 0
        resource.prlimit(wire.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert wire.call("create_tasks", tasks=batch)["ids"][0] == f"tw-{acknowledged + 1}"
    with Desk(tmp_path) as tw:
        assert tw.query_tasks()["total"] == acknowledged + 10


def test_a_full_database_refuses_the_write_whole(local):
    local.add(kept={})
    local.run(local.project.transact(lambda db: db.rows("PRAGMA max_page_count = 1")))
    error = local.refused("store_unavailable", "create_tasks", tasks=[{"title": "t", "description": "x" * 100_000}])
    assert "full disk" in error.message


@pytest.mark.parametrize("point", ["begun", "before_commit", "after_commit"])
def test_a_call_cancelled_in_mid_write_lands_whole_and_its_repeat_finds_it(tw, monkeypatch, point):
    reached, cancelled = threading.Event(), threading.Event()
    arguments = {"tasks": ["a", "b", "c"], "request_id": "once"}

    def reach(name):
        if name == point:
            reached.set()
            assert cancelled.wait(30)

    async def cancel_in_mid_write():
        call = asyncio.create_task(tools.call(tw.project, "create_tasks", arguments))
        assert await asyncio.to_thread(reached.wait, 30)
        call.cancel()
        await asyncio.sleep(0)
        cancelled.set()
        with pytest.raises(asyncio.CancelledError):
            await call

    monkeypatch.setattr(points, "reach", reach)
    tw.run(cancel_in_mid_write())
    assert tw.claim_task()["task"]["title"] == "a"
    assert tw.create_tasks(**arguments)["ids"] == ["tw-1", "tw-2", "tw-3"]
    assert tw.query_tasks()["total"] == 3
