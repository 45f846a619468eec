import json
import os
import subprocess
import sys

import pytest

from tests.support import TASKWAVE, cli


def reply(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


@pytest.fixture
def planned():
    cli("add", "Ship it")
    cli("add", "Design", "--parent", 1, "--estimate", 10, "--criterion", "drawn", "--criterion", "x=1 agreed")
    cli("add", "Build", "--parent", "tw-1", "--after", 2, "--estimate", 20, "--tag", "code", "-p", "high")


def test_a_person_plans_and_works_a_goal(planned, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ada")
    plan = cli("plan", "--workers", 2).stdout
    for expected in ("0% (0 of 2)", "Wave 2", "* Critical path, 30 min: tw-2 > tw-3", "sequential", "Forecast: 30 min"):
        assert expected in plan
    refused = cli("done", 2)
    assert refused.exit_code == 1 and "--proof" in refused.stderr
    assert "Unblocked: tw-3" in cli("done", 2, "--proof", "a=b sketch", "--proof", "2=minutes", "-m", "boxes").stdout
    assert "1. [x] drawn: a=b sketch" in cli("show", 2, "--history").stdout

    token = reply("claim", "--agent", "ada")["token"]
    assert reply("done", 3)["error"]["code"] == "already_claimed"
    cli("done", 3, "--token", token, "--outcome", "failed")
    assert "Fix: taskwave act tw-3 retry" in cli("status").stdout
    change = reply("act", 3, "skip", "not needed")["change"]
    assert reply("status")["state"] == "done"
    assert "skipped tw-3; completed tw-1  ada (command line): not needed" in cli("log").stdout
    cli("undo", change)
    assert [task["id"] for task in reply("list", "--status", "failed")["tasks"]] == ["tw-3"]


def test_each_reading_command_has_json(planned):
    assert reply("list", "--tag", "code", "--goal", 1)["total"] == 1
    assert reply("search", "design")["tasks"][0]["id"] == "tw-2"
    assert reply("show", "#3")["waits_for"] == ["tw-2"]
    assert reply("plan", 1)["critical_path"] == {"minutes": 30, "ids": ["tw-2", "tw-3"]}
    assert [change["change"] for change in reply("log", "--since", 1)["changes"]] == [2, 3]
    assert reply("call", "query_tasks", "-", input='{"ids": 1}')["total"] == 1
    assert os.path.exists(reply("backup")["path"])


def test_a_list_is_not_held_to_a_models_reply_limit(local):
    local.create_tasks(tasks=[f"A task with a title of some length {n}" for n in range(700)])
    assert (
        len(reply("list", "--limit", 1000)["tasks"]) == len(reply("plan", "--limit", 1000)["waves"][0]["tasks"]) == 700
    )


def test_a_workers_token_is_used_for_its_own_task_only(local):
    local.add(mine={}, other={})
    worker = {"TASKWAVE_TASK": "tw-1", "TASKWAVE_TOKEN": str(local.claim_task(id=1)["token"])}
    assert [reply("done", task, env=worker)["task"]["status"] for task in (2, 1)] == ["done", "done"]


def test_titles_cannot_style_or_drive_the_terminal():
    cli("add", "[bold]x[/bold] :smile: \x1b[2J\x9b\u202e\rend", "-d", "\x1b]0;t\x07")
    for command in (["list"], ["show", 1], ["status"], ["plan"], ["call", "query_tasks"]):
        printed = cli(*command).stdout
        assert "[bold]x[/bold] :smile:" in printed and not set(printed) & set("\x1b\x9b\u202e\r\x07")


def test_commands_for_people_load_neither_mcp_nor_networkx(planned):
    commands = [
        ["status"],
        ["list"],
        ["show", "1"],
        ["plan"],
        ["add", "x"],
        ["act", "4", "pause"],
        ["done", "9"],
        ["--help"],
    ]
    script = f"""
import contextlib, sys
from taskwave.cli import main
for command in {commands}:
    with contextlib.suppress(SystemExit):
        main(command)
print([name for name in ("mcp", "networkx", "litellm", "psycopg", "numpy") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("\n[]\n")


def test_status_loads_no_heavy_module():
    cli("add", "Ship it")
    command = [sys.executable, "-X", "importtime", "-m", "taskwave", "status"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Ship it" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    # An environment's own start-up files may load anything.
    bare = subprocess.run([*command[:3], "-c", "pass"], capture_output=True, text=True)
    loaded -= {line.rpartition("|")[2].strip() for line in bare.stderr.splitlines()}
    assert "taskwave.service.reports.overview" in loaded
    libraries = {
        "pydantic",
        "mcp",
        "networkx",
        "yaml",
        "markdown_it",
        "dateutil",
        "platformdirs",
        "hashlib",
        "tempfile",
        "_ssl",
    }
    parts = {"tools", "formats", "llm", "runner", "server", "board", "workflows", "store.backups", "store.postgres"}
    parts |= {"service.transfer", "service.planning", "service.sharing", "service.reports.schedule"}
    assert not loaded & (libraries | {f"taskwave.{part}" for part in parts})


def test_a_small_import_loads_no_library_that_it_does_not_use():
    command = [sys.executable, "-X", "importtime", "-m", "taskwave", "import", "-"]
    done = subprocess.run(command, input="- [ ] Ship it\n", capture_output=True, text=True)
    assert "1 created" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "markdown_it" in loaded
    assert not loaded & {"pydantic", "rich.progress", "yaml", "networkx"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_bare_on_a_terminal_prints_help():
    ours, theirs = os.openpty()
    printed = subprocess.run(TASKWAVE, stdin=theirs, capture_output=True, text=True, timeout=60).stdout
    os.close(ours), os.close(theirs)
    assert "Usage: taskwave" in printed
    assert "Flags follow the command" in cli("--db", "x", "status").stderr


def test_the_demo_shows_waves_a_deadlock_its_fix_and_the_goal_reached(tmp_path):
    printed = subprocess.run([*TASKWAVE, "demo"], capture_output=True, text=True, check=True).stdout
    places = [printed.index(mark) for mark in ("Wave 3", "deadlocked", "act tw-4 retry", "100% (5 of 5)")]
    assert places == sorted(places) and list(tmp_path.iterdir()) == []
