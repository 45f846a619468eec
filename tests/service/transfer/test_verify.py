import json
from pathlib import Path

import pytest

from taskwave import TaskwaveError
from taskwave.service.transfer.verify import backup, verify
from tests.support import Desk, cli


@pytest.fixture
def worked(tw):
    tw.add(goal={}, a={"parent": "goal", "tags": ["t"]}, b={"parent": "goal", "depends_on": "a"})
    tw.update_task(id=2, note="kept")
    tw.finish_task(id=2, result="fine", cost=2)
    return tw


def tamper(tw, sql):
    tw.run(tw.project.transact(lambda db: db.run(sql)))


@pytest.mark.parametrize(
    ("sql", "told"),
    [
        ("UPDATE tasks SET title = 'forged' WHERE id = 2", 'tw-2: title is "forged", but the log gives "a"'),
        ("UPDATE tasks SET unmet = 1 WHERE id = 3", "tw-3: unmet"),
        ("UPDATE tasks SET tags = '[broken' WHERE id = 2", "tw-2: tags"),
        ("DELETE FROM tasks WHERE id = 3", "tw-3 is in the log"),
        ("DELETE FROM dependencies", "tw-3: its rows in dependencies"),
        ("DELETE FROM entries WHERE kind = 'note'", "tw-2: its rows in entries"),
        ("DELETE FROM search", "its rows in search"),
        ("UPDATE taskwave SET leaves_done = 2", "totals"),
    ],
)
def test_verify_catches_a_tampered_row_and_repair_rebuilds_it_after_a_backup(worked, sql, told):
    before = worked.query_tasks(ids=[1, 2, 3], history=True)
    tamper(worked, sql)
    report = worked.run(verify(worked.project))
    assert not report["ok"] and told in report["problems"][0]
    repaired = worked.run(verify(worked.project, repair=True))
    assert repaired["ok"] and Path(repaired["backup"]).stat().st_size
    assert worked.query_tasks(ids=[1, 2, 3], history=True) == before


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM changes WHERE number = 2",
        "DELETE FROM changes WHERE number = 3",
        "UPDATE events SET new = 'garbage' WHERE change = 2",
    ],
)
def test_a_damaged_log_is_reported_and_never_used_for_a_repair(worked, sql):
    worked.check_at_exit = False
    tamper(worked, sql)
    assert not worked.run(verify(worked.project))["ok"]
    with pytest.raises(TaskwaveError, match="log itself is damaged"):
        worked.run(verify(worked.project, repair=True))
    assert worked.statuses()["a"] == "done"


def test_a_backup_of_an_open_store_is_whole_and_never_overwrites(worked, tmp_path):
    target = tmp_path / "copy.db"
    worked.run(backup(worked.project, target))
    with Desk(tmp_path, str(target)) as copy:
        assert copy.query_tasks(ids=[1, 2, 3], history=True) == worked.query_tasks(ids=[1, 2, 3], history=True)
    with pytest.raises(TaskwaveError, match="never overwrites"):
        worked.run(backup(worked.project, target))


def test_the_verify_command_exits_1_on_a_fault(local):
    local.add(a={})
    tamper(local, "UPDATE tasks SET title = 'forged'")
    result = cli("verify", "--json")
    assert (result.exit_code, json.loads(result.stdout)["ok"]) == (1, False)
    assert "Repaired: tw-1: title" in cli("verify", "--repair").stdout
    assert cli("verify").exit_code == 0
