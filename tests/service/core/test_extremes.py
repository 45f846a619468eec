"""Huge numbers and network paths work, or give an error with a code."""

import json
from dataclasses import fields, replace
from pathlib import Path

import pytest

from taskwave.cli import common
from taskwave.model.settings import Settings
from taskwave.service.core.locate import locate
from tests.support import cli

NUMBERS = [field.name for field in fields(Settings) if field.type in (int, float, int | None)]
NUMBERS.remove("hours_per_day")  # more than 24 is refused with a code: see tests/service/dates/test_deadlines.py


@pytest.mark.parametrize("huge", [1e300, 10**400], ids=["float", "integer"])
def test_a_plan_works_with_every_number_in_the_settings_huge(tw, huge):
    tw.configure(**dict.fromkeys(NUMBERS, huge))
    tw.add(a={"max_attempts": 2}, b={})
    brief = tw.claim_task(id=1, agent="ada")
    assert tw.get_overview()["active"][0]["lease_until"].startswith("2058-")
    assert tw.schedule_tasks(workers=2)["forecast"]["minutes"] > 0
    tw.finish_task(id=1, token=brief["token"], outcome="failed", result="no")
    tw.now += 10**8
    assert tw.statuses() == {"a": "waiting", "b": "ready"}
    assert "2058-" in json.dumps(tw.get(1))


def test_a_stored_time_past_the_last_date_can_be_shown(local):
    local.add(a={})
    local.refused("limit_exceeded", "claim_task", lease_seconds=1e300)
    local.claim_task()
    local.run(local.project.transact(lambda db: db.run("UPDATE tasks SET lease_until = 1e300")))
    local.check_at_exit = False
    assert local.get_overview()["active"][0]["lease_until"] == "9999-12-31T23:59:59Z"
    assert cli("status").exit_code == cli("show", "tw-1").exit_code == 0


def test_doctor_names_a_number_that_is_not_used_as_written(local):
    local.configure(lease_seconds=1e300, max_active=4.0)
    result = cli("doctor", "--json")
    (problem,) = json.loads(result.stdout)["problems"]
    assert result.exit_code == 1 and "lease_seconds is too large, so it counts as 1,000,000,000" in problem


@pytest.mark.parametrize("command", [["add", "a"], ["status"], ["doctor"]])
def test_a_store_with_a_unc_path_is_refused_with_the_way_out(tmp_path, monkeypatch, command):
    # Only Windows keeps two leading slashes when it resolves a path.
    on_a_share = replace(locate(), db=Path(f"/{tmp_path}/plan.db"))
    monkeypatch.setattr(common, "locate", lambda *_: on_a_share)
    result = cli(*command, "--json")
    assert result.exit_code == 1 and "network (UNC) path" in result.stdout and "local drive" in result.stdout
    assert list(tmp_path.iterdir()) == []
