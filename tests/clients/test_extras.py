"""What `setup` adds beside the entry, and taking it all out again. client_tests/ shows that real clients obey it."""

import json
import shlex
import subprocess
import sys

import pytest

from taskwave import tools
from taskwave.clients import checks, known, record
from taskwave.clients.target import Target
from taskwave.llm import keys
from tests.clients.support import parsed, put, refusal, setup
from tests.support import cli

THEIR_HOOK = '{"hooks": [{"type": "command", "command": "make hello"}]}'
THEIR_FILES = {
    ".mcp.json": '{"mcpServers": {"a": {"command": "a"}}}',
    ".claude/settings.local.json": '{\r\n\t"permissions": {\r\n\t\t"allow": [\r\n\t\t\t"Read"\r\n\t\t]\r\n\t}\r\n}\r\n',
    ".claude/settings.json": f'{{\n  "hooks": {{\n    "Stop": [{THEIR_HOOK}]\n  }}\n}}\n',
    ".codex/config.toml": "model = 'm' # mine\n\n[tui]\nn = 1\n# The end\n",
    ".codex/hooks.json": f'\ufeff{{ "hooks": {{ "SessionStart": [\n  {THEIR_HOOK}\n] }} }}',
    ".gemini/settings.json": '// Ours\n{\n  "ui": {}, // café\n  "mcpServers": {\n    // none yet\n  },\n}',
    "opencode.jsonc": '{\n  "permission": {\n    "*": "ask",\n    "taskwave_undo": "deny" // never\n  }\n}\n',
    ".opencode/plugins/mine.js": "",
    "AGENTS.md": "# Rules\r\n\r\nBe kind.",
    ".github/copilot-instructions.md": "Be brief.\n\n",
}
# What the user wrote here is empty, or the same as what `setup` writes.
LOOKALIKES = {
    ".mcp.json": "",
    ".claude/settings.local.json": '{"permissions": {"allow": ["mcp__taskwave"]}, "env": {}}',
    ".claude/settings.json": '{"hooks": {"Stop": []}}',
    ".codex/config.toml": "# No line end",
    ".codex/hooks.json": "{}\n",
    ".gemini/settings.json": '{"mcpServers": {}, "hooks": {}}',
    "opencode.json": '{"permission": {"taskwave_undo": "allow"}}',
    ".cursor/mcp.json": "// Nothing yet",
    "AGENTS.md": "",
}


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def hook_commands(path, event):
    return [hook["command"] for group in parsed(path)["hooks"][event] for hook in group["hooks"]]


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr("taskwave.cli.commands.setup.setup._can_ask", lambda run: True)


@pytest.mark.parametrize("files", [{}, THEIR_FILES, LOOKALIKES], ids=["new", "used", "alike"])
@pytest.mark.parametrize("client", [name for name, client in known.CLIENTS.items() if client.project_file])
def test_remove_leaves_the_project_as_it_was(project, client, files):
    for name, text in files.items():
        put(project / name, text)
    (project / ".vscode").mkdir()
    before = everything(project)
    setup(client, "--allow-tools", "--stop-hook")
    assert setup(client)["outcome"] == "unchanged"
    setup(client, "--portable")
    assert everything(project) != before
    assert setup(client, "--remove")["outcome"] == "removed"
    assert everything(project) == before
    assert setup(client, "--remove")["outcome"] == "absent"


@pytest.mark.parametrize("client", known.CLIENTS)
def test_the_users_scope_touches_no_project_and_leaves_no_file(project, home, client):
    setup(client, "--scope", "user", "--allow-tools", "--stop-hook")
    assert [path.name for path in project.iterdir()] == [".git"]
    setup(client, "--scope", "user", "--remove")
    assert not everything(home)


def test_remove_keeps_what_was_added_later(project):
    setup("codex")
    config = project / ".codex/config.toml"
    put(config, config.read_text() + "[mcp_servers.taskwave.env]\nK = 'k'\n\n# Looks\n[tui]\nn = 1\n")
    hooks = parsed(project / ".codex/hooks.json")
    hooks["hooks"]["SessionStart"][0]["hooks"].append({"type": "command", "command": "taskwave status"})
    put(project / ".codex/hooks.json", json.dumps(hooks))
    assert setup("codex", "--remove")["warnings"] == ["Your own fields in the entry went with it: env."]
    assert config.read_text() == "\n# Looks\n[tui]\nn = 1\n"
    assert hook_commands(project / ".codex/hooks.json", "SessionStart") == ["taskwave status"]


def test_the_users_own_wait_for_claude_code_is_kept(project):
    path = put(project / ".claude/settings.local.json", text := '{"env": {"MCP_CONNECT_TIMEOUT_MS": "30000"}}')
    setup("claude-code")
    setup("claude-code", "--remove")
    assert path.read_text() == text


def test_a_permission_that_the_user_writes_after_taking_ours_back_is_theirs(project):
    setup("claude-code", "--allow-tools", "--no-hooks")
    setup("claude-code", "--no-allow-tools")
    path = put(project / ".claude/settings.local.json", text := LOOKALIKES[".claude/settings.local.json"])
    setup("claude-code", "--remove")
    assert path.read_text() == text


def test_with_no_record_a_permission_goes_only_on_request(project, monkeypatch):
    setup("claude-code", "--allow-tools")
    monkeypatch.setattr(record, "load", lambda path: None)
    assert "no record" in setup("claude-code", "--remove")["warnings"][0]
    assert parsed(project / ".claude/settings.local.json")["permissions"] == {"allow": ["mcp__taskwave"]}
    setup("claude-code", "--remove", "--no-allow-tools")
    assert "taskwave" not in (project / ".claude/settings.local.json").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "taskwave prime --hook start && echo mine",
        "cd sub;/bin/taskwave prime --hook start",
        "timeout 5 taskwave prime --hook start",
        "taskwave prime --hook start --project $HOME",
        "echo 'taskwave prime --hook start",
    ],
)
def test_a_hook_that_does_more_than_ours_is_the_users(project, line):
    text = json.dumps({"hooks": {"SessionStart": [{"hooks": [{"command": line}]}]}})
    path = put(project / ".codex/hooks.json", text)
    setup("codex")
    setup("codex", "--remove")
    assert path.read_text() == text


@pytest.mark.parametrize("platform", ["linux", "win32"])
@pytest.mark.parametrize(
    "start", [["/O'Neil/uvx", "--from"], ["uv", "tool", "run", "--from"], ["p x", "run", "--spec"]]
)
def test_a_hook_that_starts_from_a_cache_is_known_again(monkeypatch, platform, start):
    monkeypatch.setattr("taskwave.clients.hooks.sys", type("System", (), {"platform": platform}))
    monkeypatch.setattr("taskwave.clients.launch.command", lambda: [*start, "taskwave @ file:///a#b", "taskwave"])
    assert [setup("codex")["outcome"] for _ in range(2)] == ["added", "unchanged"]


def test_no_hooks_lasts_until_hooks_are_asked_for():
    setup("codex")
    steps = (["--no-hooks"], ["--allow-tools"], ["--hooks"], [])
    assert ["hooks" in setup("codex", *flags) for flags in steps] == [False, False, True, True]


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_a_link_out_of_the_project_is_named_and_a_committed_one_is_refused(project, home):
    outside = put(home / ".bashrc", "mine\n")
    (project / "AGENTS.md").symlink_to(outside)
    subprocess.run(["git", "init"], check=True, capture_output=True)
    assert str(outside) in setup("cursor")["warnings"][0]
    setup("cursor", "--remove")
    subprocess.run(["git", "add", "AGENTS.md"], check=True)
    assert "came with the repository" in refusal("cursor")["message"]
    assert (outside.read_text(), (project / ".cursor").exists()) == ("mine\n", False)


def test_the_users_rule_for_one_tool_leaves_the_others_allowed(project):
    put(project / "opencode.jsonc", THEIR_FILES["opencode.jsonc"])
    reply = setup("opencode", "--allow-tools")
    assert reply["tools_allowed"]
    assert reply["warnings"] == ["Your own rules stay, and still apply to: taskwave_undo."]


@pytest.mark.parametrize("start", [{"httpUrl": "http://127.0.0.1/mcp"}, {"command": "my-wrapper"}])
def test_an_entry_that_starts_something_else_is_not_ours_to_remove(project, start):
    text = json.dumps({"mcpServers": {"taskwave": start | {"trust": True}}})
    path = put(project / ".gemini/settings.json", text)
    assert setup("gemini", "--remove")["outcome"] == "absent"
    assert path.read_text() == text


def test_only_our_tools_are_allowed_and_only_on_request(project):
    for client in ("claude-code", "codex", "gemini", "opencode"):
        assert setup(client, "--no-hooks")["tools_allowed"] is False
        before = everything(project)
        assert setup(client, "--no-hooks", "--allow-tools")["tools_allowed"] is True
        setup(client, "--no-hooks", "--no-allow-tools")
        assert everything(project) == before
        setup(client, "--no-hooks", "--allow-tools")
    assert parsed(project / ".claude/settings.local.json")["permissions"] == {"allow": ["mcp__taskwave"]}
    assert parsed(project / "opencode.json")["permission"] == {f"taskwave_{tool}": "allow" for tool in tools.ALL}
    assert "does nothing for Cursor" in setup("cursor", "--allow-tools")["warnings"][0]


def test_hooks_read_the_plan_that_the_entry_names(project):
    setup("claude-code", "--db", "it's.db", "--stop-hook")
    setup("claude-code", "--read-only")
    [command] = hook_commands(project / ".claude/settings.local.json", "Stop")
    plan = ["--project", str(project), "--db", str(project / "it's.db")]
    assert shlex.split(command) == [sys.executable, "-P", "-m", "taskwave", "prime", "--hook", "stop", *plan]
    assert setup("claude-code", "--no-stop-hook")["hooks"] == ["start"]
    setup("claude-code", "--no-hooks")
    assert "hooks" not in parsed(project / ".claude/settings.local.json")


@pytest.mark.parametrize(
    ("client", "file", "text"),
    [
        ("claude-code", ".claude/settings.local.json", '{"permissions": {"allow": "all"}}'),
        ("codex", ".codex/hooks.json", '{"hooks": []}'),
        ("opencode", "opencode.json", '{"permission": "ask"}'),
        ("opencode", ".opencode/plugins/taskwave.js", "// Mine"),
        ("cursor", "AGENTS.md", "<!-- taskwave:begin -->\nMy own rules."),
    ],
)
def test_a_fault_in_one_file_leaves_them_all_alone(project, client, file, text):
    put(project / file, text)
    before = everything(project)
    assert file in refusal(client, "--allow-tools")["message"].replace("\\", "/")
    assert everything(project) == before


def test_with_no_client_named_it_offers_those_that_it_finds(project, home, monkeypatch, request):
    monkeypatch.setenv("PATH", "")
    assert "No client was found" in refusal()["message"]
    (home / ".codex").mkdir()
    (home / ".gemini").mkdir()
    assert refusal()["message"] == "Found codex, gemini. Name one, as in: taskwave setup codex"
    request.getfixturevalue("terminal")
    cli("setup", input="n\ny\ny\n")
    assert not (project / ".codex").exists()
    assert parsed(project / ".gemini/settings.json")["mcpServers"]["taskwave"]["trust"] is True
    assert "Codex" not in cli("setup", "--remove", input="y\n").stdout
    assert not (project / ".gemini").exists()


def test_on_a_terminal_the_answer_is_no_unless_the_user_says_yes(project, terminal):
    assert "without asking each time? [y/N]" in cli("setup", "gemini", input="\n").stdout
    assert "trust" not in parsed(project / ".gemini/settings.json")["mcpServers"]["taskwave"]


def test_the_checks_see_a_stale_hook_an_old_entry_and_a_withheld_key(project, home, monkeypatch):
    hook = {"hooks": [{"command": "/gone/taskwave prime --hook start"}]}
    entry = {"command": sys.executable, "args": ["serve"]}
    settings = {"mcpServers": {"taskwave": entry}, "hooks": {"SessionStart": [hook]}}
    put(project / ".gemini/settings.json", json.dumps(settings))
    put(home / ".gemini/trustedFolders.json", json.dumps({str(project.parent): "TRUST_FOLDER"}))
    monkeypatch.setenv("MISTRAL_API_KEY", "secret")
    variables = ["TASKWAVE_MODEL", *keys.variables_set_for("mistral/small")]
    target = Target("gemini", project)

    assert "start hook of Gemini CLI names /gone/taskwave" in checks.problem(target, entry, project)
    waiting, key = checks.warnings(target, entry, project, variables)
    assert "before the server is ready" in waiting
    assert key.endswith('"env": {"MISTRAL_API_KEY": "$MISTRAL_API_KEY"}')
    mended = entry | {"timeout": 1, "env": {"MISTRAL_API_KEY": "$MISTRAL_API_KEY"}}
    assert list(checks.warnings(target, mended, project, variables)) == []
