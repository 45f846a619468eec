"""Copies, backups and repairs, which all move whole tables."""

import json

import pytest

from taskwave import TaskwaveError
from taskwave.service.transfer.copy import copy_plan
from taskwave.store import copying
from taskwave.store import db as points
from tests.support import Desk, cli


def live_in(desk):
    """Leaves something in each kind of table, and returns the token of a claim that is still held."""
    steps = [{"title": f"step {n}", "parent": "goal", "tags": ["api"], "estimate": 0.1 + n} for n in range(4)]
    last = {"title": "ship", "description": "nul \0 😀", "depends_on": ["goal"], "metadata": {"big": 2**70}}
    desk.create_tasks(tasks=[{"key": "goal", "title": "goal"}, *steps, last], request_id="plan")
    desk.undo(change=desk.act(2, "pause", note="waiting for the vendor")["change"])
    desk.finish_task(id=3, result="cached the lookups", cost=0.1)
    return desk.claim_task(id=4, agent="ada")["token"]


def contents(desk):
    snapshot = desk.run(desk.project.store.read(copying.take))
    return snapshot.totals, {name: set(rows) for name, rows in snapshot.tables.items()}, set(snapshot.search)


def reply(*command):
    return json.loads(cli(*command, "--json").output)


def test_a_plan_goes_to_postgresql_and_back_with_its_history_tokens_and_receipts(local, pg, postgres_url):
    token = live_in(local)
    assert reply("copy", postgres_url).items() >= {"ok": True, "tasks": 6, "changes": 5}.items()
    assert contents(pg) == contents(local)
    assert pg.get(2, history=True) == local.get(2, history=True)
    assert pg.query_tasks(text="caching")["tasks"][0]["id"] == "tw-3"
    assert pg.create_tasks(tasks=["again"], request_id="plan")["change"] == 1
    finished = pg.finish_task(id=4, token=token)["change"]

    assert "Copied 6 tasks and 6 changes" in cli("copy", postgres_url, "back.db").output
    with Desk(local.folder, "back.db") as back:
        assert contents(back) == contents(pg)
        assert back.undo(change=finished)["change"] == 7
    assert local.get(4)["status"] == "active"


def test_a_copy_never_overwrites_and_needs_a_plan(local, pg, postgres_url, tmp_path):
    assert reply("copy", postgres_url, "new.db")["error"]["code"] == "not_found"
    assert not (tmp_path / "new.db").exists()
    local.add(mine={})
    pg.add(theirs={})
    assert reply("copy", postgres_url)["error"]["code"] == "conflict"
    assert list(pg.statuses()) == ["theirs"]


def test_a_copy_that_fails_leaves_nothing_and_one_that_was_overtaken_says_so(local, pg, monkeypatch):
    def fail(point):
        if point == "before_commit":
            raise TaskwaveError("store_unavailable", "Gone.")

    def overtake(point):
        monkeypatch.setattr(points, "reach", lambda point: None)
        local.add(late={})

    local.add(a={})
    monkeypatch.setattr(points, "reach", fail)
    with pytest.raises(TaskwaveError, match="Gone"):
        pg.run(copy_plan(local.project, pg.project))
    assert pg.get_overview()["state"] == "empty"
    monkeypatch.setattr(points, "reach", overtake)
    assert "lacks what follows change 1" in pg.run(copy_plan(local.project, pg.project))["warnings"][0]


def test_a_backup_is_a_sqlite_store(pg, postgres_url):
    live_in(pg)
    with Desk(pg.folder, reply("backup", "--db", postgres_url)["path"]) as saved:
        assert contents(saved) == contents(pg)


def test_repair_keeps_the_damage_in_a_backup_and_rebuilds_from_the_log(pg, postgres, postgres_url, schema):
    live_in(pg)
    before = pg.query_tasks(ids=[1, 2, 3, 4, 5, 6])
    postgres.sql(f"UPDATE {schema}.tasks SET title = 'damaged' WHERE id = 2; DELETE FROM {schema}.search WHERE id = 3")
    found = cli("verify", "--db", postgres_url)
    assert found.exit_code == 1 and "tw-2: title" in found.output and "tw-3" in found.output
    repaired = reply("verify", "--repair", "--db", postgres_url)
    assert repaired["ok"] and len(repaired["repaired"]) == 2
    assert pg.query_tasks(ids=[1, 2, 3, 4, 5, 6]) == before and pg.query_tasks(text="lookups")["total"] == 1
    assert reply("verify", "--db", repaired["backup"])["problems"] == repaired["repaired"]
