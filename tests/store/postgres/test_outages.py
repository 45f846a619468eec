"""A database that restarts, and connections that break at the worst moment."""

import pytest

from benchmarks.team import soak
from taskwave import TaskwaveError
from taskwave.store import db as points
from taskwave.store.postgres import connection
from tests.server.http.support import serving


def test_two_servers_and_32_clients_drain_a_plan_through_a_crash_with_nothing_lost_or_doubled(postgres):
    (finished_before,) = soak(postgres, clients=32, size=300)["crashed_after"]
    assert 150 <= finished_before < 300


def test_connections_that_died_while_idle_are_replaced_even_with_no_time_to_wait(relayed, relay):
    relayed.configure(lock_wait_seconds=0.001)
    relayed.add(a={})
    assert relayed.statuses() == {"a": "ready"}
    relay.cut()
    assert relayed.claim_task()["change"] == 2
    assert relayed.statuses() == {"a": "active"}


@pytest.mark.parametrize("point", ["begun", "before_commit"])
def test_a_write_that_loses_its_connection_is_made_again_once(relayed, relay, monkeypatch, caplog, point):
    relayed.add(a={}, b={})
    cuts = [relay.cut]
    monkeypatch.setattr(points, "reach", lambda name: name == point and cuts and cuts.pop()())
    assert relayed.claim_task()["change"] == 2
    assert not cuts and relayed.statuses() == {"a": "active", "b": "ready"}
    assert caplog.text == ""


@pytest.mark.parametrize("lost", ["commit", "answer"])
@pytest.mark.parametrize("first", [True, False])
def test_a_commit_in_doubt_lands_once_with_no_request_id(relayed, relay, lost, first):
    before = [] if first else relayed.add(earlier={})["ids"]
    relay.lose = lost
    assert relayed.add(a={})["ids"] == [f"tw-{len(before) + 1}"]
    assert relay.lose is None and relayed.query_tasks()["total"] == len(before) + 1


def test_a_commit_that_stays_in_doubt_says_so_and_its_repeat_finds_it(relayed, relay, monkeypatch):
    monkeypatch.setattr(connection, "_LEAST_DOUBT_SECONDS", 0)
    relayed.configure(lock_wait_seconds=0.05)
    relay.lose, relay.stays_down = "answer", True
    with pytest.raises(TaskwaveError, match="may or may not have landed") as caught:
        relayed.create_tasks(tasks=["a"], request_id="once")
    assert caught.value.reply()["error"]["outcome"] == "unknown"
    relay.down = False
    assert relayed.query_tasks()["total"] == 1
    assert relayed.create_tasks(tasks=["a"], request_id="once")["ids"] == ["tw-1"]


def test_a_server_reports_an_outage_and_its_event_stream_outlives_it(pg, relay):
    pg.configure(lock_wait_seconds=0.05)
    pg.add(a={})
    with serving(pg.folder, relay.url) as server, server.events() as stream:
        stream.next("start")
        relay.down = True
        relay.cut()
        refused = server.request("POST", "/api/claim_task")
        assert refused.status == server.request("GET", "/health").status == 503
        assert "Nothing was changed" in refused.json["error"]["message"]
        pg.add(b={})
        relay.down = False
        assert stream.next("change")["change"] == 2
        assert server.request("GET", "/health").status == 200
        assert server.api("claim_task")["change"] == 3
