import json

import pytest

from taskwave.server.http import streams
from tests.server.http.support import serving


def test_the_stream_resumes_after_a_number_and_goes_on_with_another_writers_changes(tw, db):
    for name in "abc":
        tw.add(**{name: {}})
    with serving(tw.folder, db) as server, server.reader.events("?since=1") as stream:
        assert stream.response.headers["content-type"].startswith("text/event-stream")
        assert stream.frame() == {"id": "1", "event": "start", "data": '{"change":3}'}
        assert [stream.frame()["id"] for _ in range(2)] == ["2", "3"]
        tw.claim_task(agent="ada")
        frame = stream.frame()
        assert (frame["id"], frame["event"]) == ("4", "change")
        assert json.loads(frame["data"]) == {
            "change": 4,
            "at": "2027-01-15T08:00:00Z",
            "agent": "ada",
            "call": "claim_task",
            "events": [{"id": "tw-1", "what": "claimed"}],
        }


@pytest.mark.parametrize(
    ("query", "headers", "start", "first"),
    [
        ("", {}, {"change": 2}, 3),
        ("?since=0", {}, {"change": 2}, 1),
        ("?since=0", {"last-event-id": "1"}, {"change": 2}, 2),
        ("?since=99", {}, {"change": 2, "reset": True}, 3),
    ],
)
def test_where_the_stream_starts(server, query, headers, start, first):
    server.api("create_tasks", tasks=["a"])
    server.api("create_tasks", tasks=["b"])
    with server.events(query, headers) as stream:
        assert stream.next("start") == start
        server.api("create_tasks", tasks=["c"])
        assert stream.next("change")["change"] == first


def test_a_start_that_is_no_number_is_refused(server):
    for since in ("-1", "1.5", "latest", "9" * 30):
        answer = server.request("GET", f"/events?since={since}")
        assert answer.status == 400 and "change's number" in answer.json["error"]["message"]


def test_a_lease_that_runs_out_is_announced_though_nothing_was_written(server):
    server.api("create_tasks", tasks=["a"])
    with server.events() as stream:
        stream.next("start")
        server.api("claim_task", lease_seconds=2)
        assert stream.next("expiry") == {"change": 2}
    assert server.api("get_overview")["state"] == "ready"


def test_a_users_text_cannot_break_a_frame(server):
    note = "a\n\nevent: start\r\ndata: {}\u2028b"
    server.api("create_tasks", tasks=["a"])
    server.api("update_task", id=1, action="pause", note=note)
    with server.events("?since=1") as stream:
        stream.next("start")
        data = stream.frame()["data"]
    assert len(data.splitlines()) == 1 and json.loads(data)["why"] == note


def test_a_quiet_stream_is_pinged(server, monkeypatch):
    monkeypatch.setattr(streams, "PING_SECONDS", 0.01)
    with server.events() as stream:
        stream.next("start")
        assert stream.frame() == {"": "ping"}


def test_the_stream_ends_when_its_plan_is_dropped_and_the_next_one_says_so(tmp_path, postgres, postgres_url):
    with serving(tmp_path, postgres_url) as server:
        server.api("create_tasks", tasks=["a"])
        with server.events() as stream:
            stream.next("start")
            postgres.sql(f"DROP SCHEMA taskwave_{postgres_url.rpartition('=')[2]} CASCADE")
            assert stream.frame() == {}
        with server.events("?since=1") as stream:
            assert stream.next("start") == {"change": 0, "reset": True}
