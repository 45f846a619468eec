import json
import sys

from taskwave import tools
from taskwave.clients import launch
from tests.support import cli


def doctor(*arguments):
    result = cli("doctor", "--json", *arguments)
    reply = json.loads(result.stdout)
    assert result.exit_code == (0 if reply["ok"] else 1)
    return reply


def test_it_says_which_store_and_why_and_creates_nothing(project):
    result = cli("doctor")
    assert result.exit_code == 0
    assert f"{project / '.taskwave' / 'tasks.db'} (the first task will create it)" in result.stdout
    assert "its project is the git root" in result.stdout
    assert f"listed {len(tools.DEFAULT)} tools" in result.stdout
    assert [path.name for path in project.iterdir()] == [".git"]


def test_the_server_reads_the_store_that_the_environment_names(project, monkeypatch):
    monkeypatch.setenv("TASKWAVE_DB", "other.db")
    cli("add", "Write it")
    cli("setup", "codex")
    reply = doctor()
    assert (reply["ok"], reply["store"], reply["reason"]) == (True, str(project / "other.db"), "TASKWAVE_DB names it")
    assert reply["server"]["progress"]["total"] == 1
    file = str(project / ".codex" / "config.toml")
    assert reply["clients"] == [{"client": "codex", "file": file, "hooks": ["start"], "tools_allowed": False}]
    trust, hooks, variables = reply["warnings"]
    assert "until you trust this folder" in trust
    assert "/hooks" in hooks
    assert 'env_vars = ["TASKWAVE_DB", "TASKWAVE_BACKUPS"]' in variables


def test_a_file_that_is_no_store_is_a_fault(project):
    (project / "notes.db").write_text("Not a database. " * 100)
    [problem] = doctor("--db", "notes.db")["problems"]
    assert "notes.db" in problem


def test_a_server_that_dies_is_a_fault_with_its_last_words(monkeypatch):
    monkeypatch.setattr(launch, "command", lambda: [sys.executable, "-c", "raise SystemExit('no ' + 'luck')"])
    [problem] = doctor()["problems"]
    assert "The server did not start (no luck)" in problem


def test_broken_settings_and_stale_entries_are_all_reported(project, home):
    (project / ".taskwave").mkdir()
    (project / ".taskwave" / "config.toml").write_text("lease_second = 1")
    (project / ".mcp.json").write_text(json.dumps({"mcpServers": {"taskwave": {"command": str(home / "gone")}}}))
    moved = {"command": sys.executable, "args": ["serve", "--project", str(home / "moved")]}
    (home / ".claude.json").write_text(json.dumps({"mcpServers": {"taskwave": moved}}))
    (project / ".cursor").mkdir()
    (project / ".cursor" / "mcp.json").write_text("{")
    reply = doctor()
    settings, program, folder = reply["problems"]
    assert "lease_second" in settings
    assert "gone, which is not there. Run: taskwave setup claude-code --scope project" in program
    assert "moved, which is not there. Run: taskwave setup claude-code --scope user --project FOLDER" in folder
    assert "line 1" in reply["clients"][-1]["unreadable"]
