"""A store or an export of any format opens whole, and work goes on in it."""

import json
import shutil
from pathlib import Path

import psycopg
import pytest

from taskwave.store.schema import MIGRATIONS
from tests.support import Desk

SAMPLES = [Path(__file__).with_name("stored") / f"format-{n}" for n in range(1, len(MIGRATIONS) + 1)]
each_format = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


def holds(found, expected):
    """A later release may add keys."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return json.dumps(found) == json.dumps(expected)


def check(tw, sample):
    expected = json.loads((sample / "expected.json").read_text(encoding="utf-8"))
    tw.now = expected["now"]
    assert tw.query_tasks()["total"] == len(expected["tasks"])
    assert [task["id"] for task in expected["tasks"] if not holds(tw.get(task["id"], history=True), task)] == []
    assert tw.query_tasks(text="cookie")["tasks"][0]["id"] == expected["held"]["id"]
    assert tw.manage_agents()["agents"][0]["skills"]
    (tw.folder / "TODO.md").write_text(expected["file"], encoding="utf-8")
    assert tw.import_plan(path="TODO.md")["created"] == 0
    return expected


def opened(sample, folder):
    return Desk(folder, str(shutil.copy(sample / "tasks.db", folder / "old.db")))


@each_format
def test_a_store_opens_whole_and_its_tokens_and_receipts_hold(sample, tmp_path, db, request):
    if db.startswith("postgres"):
        schema = f"taskwave_{db.rpartition('project=')[2]}"
        with psycopg.connect(request.getfixturevalue("postgres").url) as connection:
            connection.execute((sample / "postgres.sql").read_text(encoding="utf-8").replace("taskwave_sample", schema))
    else:
        shutil.copy(sample / "tasks.db", db)
    with Desk(tmp_path, db) as tw:
        expected = check(tw, sample)
        assert tw.create_tasks(**expected["create"])["change"] == 1
        finished = tw.finish_task(**expected["held"])
        assert tw.undo(change=finished["change"])["tasks"][0]["id"] == expected["held"]["id"]


@each_format
def test_an_export_restores_whole(sample, tw):
    shutil.copy(sample / "export.jsonl", tw.folder)
    tw.import_plan(path="export.jsonl")
    check(tw, sample)


@each_format
def test_a_migrated_store_has_the_schema_of_a_new_one(sample, tmp_path, local):
    def schema(tw):
        rows = tw.run(tw.project.store.read(lambda db: db.rows("SELECT name, sql FROM sqlite_master")))
        return {name: sql and " ".join(sql.split()) for name, sql in rows}

    local.add(task={})
    with opened(sample, tmp_path) as old:
        assert schema(old) == schema(local)
