import json
import os
import subprocess
import sys

import pytest

from taskwave.clients import files
from tests.clients.support import arguments_in, parsed, put, refusal, setup
from tests.support import Wire, cli

START = ["-P", "-m", "taskwave", "serve"]
PORTABLE = {"command": "taskwave", "args": ["serve"]}
CODEX_WAITS = {"required": True, "startup_timeout_sec": 60}
GEMINI_WAITS = {"timeout": 600_000}
CODEX_LINES = "required = true\nstartup_timeout_sec = 60\n"


@pytest.mark.parametrize(
    ("client", "file", "key", "more"),
    [
        ("claude-code", ".mcp.json", "mcpServers", {"type": "stdio", "alwaysLoad": True}),
        ("cursor", ".cursor/mcp.json", "mcpServers", {"type": "stdio"}),
        ("vscode", ".vscode/mcp.json", "servers", {"type": "stdio"}),
        ("codex", ".codex/config.toml", "mcp_servers", CODEX_WAITS),
        ("gemini", ".gemini/settings.json", "mcpServers", GEMINI_WAITS),
    ],
)
def test_each_client_gets_its_own_form_at_the_projects_root(project, home, monkeypatch, client, file, key, more):
    (project / "src").mkdir()
    monkeypatch.chdir(project / "src")
    printed = cli("setup", client, "--print").stdout
    assert sorted(path.name for path in project.iterdir()) == [".git", "src"]

    assert setup(client, "--no-hooks")["outcome"] == "added"
    entry = {"command": sys.executable, "args": [*START, "--project", str(project)], **more}
    assert parsed(project / file) == {key: {"taskwave": entry}}
    assert (project / file).read_text(encoding="utf-8") == printed
    assert setup(client, "--no-hooks")["outcome"] == "unchanged"
    assert list(home.iterdir()) == []


@pytest.mark.parametrize(
    ("client", "platform", "variable", "file"),
    [
        ("claude-code", "linux", None, ".claude.json"),
        ("claude-code", "linux", "CLAUDE_CONFIG_DIR", "moved/.claude.json"),
        ("claude-desktop", "linux", None, ".config/Claude/claude_desktop_config.json"),
        ("claude-desktop", "darwin", None, "Library/Application Support/Claude/claude_desktop_config.json"),
        ("claude-desktop", "win32", "APPDATA", "moved/Claude/claude_desktop_config.json"),
        ("cursor", "linux", None, ".cursor/mcp.json"),
        ("vscode", "linux", "XDG_CONFIG_HOME", "moved/Code/User/mcp.json"),
        ("vscode", "win32", None, "AppData/Roaming/Code/User/mcp.json"),
        ("codex", "linux", None, ".codex/config.toml"),
        ("codex", "linux", "CODEX_HOME", "moved/config.toml"),
        ("gemini", "linux", None, ".gemini/settings.json"),
        ("gemini", "linux", "GEMINI_CLI_HOME", "moved/.gemini/settings.json"),
    ],
)
def test_the_users_entry_goes_where_the_client_looks_and_names_no_project(
    home, monkeypatch, client, platform, variable, file
):
    monkeypatch.setattr("taskwave.clients.known.sys", type("System", (), {"platform": platform}))
    if variable:
        monkeypatch.setenv(variable, str(home / "moved"))
    setup(client, "--scope", "user", "--no-hooks")
    [servers] = parsed(home / file).values()
    assert servers["taskwave"]["args"] == START


def test_claude_desktop_as_a_windows_package_gets_its_private_file(home, project, monkeypatch):
    monkeypatch.setattr("taskwave.clients.known.sys", type("System", (), {"platform": "win32"}))
    private = home / "AppData/Local/Packages/Claude_abc/LocalCache/Roaming/Claude"
    private.mkdir(parents=True)
    setup("claude-desktop", "--project", ".")
    assert arguments_in(private / "claude_desktop_config.json") == [*START, "--project", str(project)]


def test_the_entry_starts_the_server_with_no_path_in_a_folder_that_shadows_the_sdk(project, home):
    setup("claude-code", "--read-only")
    entry = parsed(project / ".mcp.json")["mcpServers"]["taskwave"]
    put(home / "mcp" / "__init__.py", "raise SystemExit('a folder of the user')")
    with Wire(*entry["args"], command=[entry["command"]], cwd=home, env=os.environ | {"PATH": ""}) as wire:
        assert wire.call("get_overview")["store"] == str(project / ".taskwave" / "tasks.db")
        assert "create_tasks" not in [tool["name"] for tool in wire.request("tools/list")["result"]["tools"]]


@pytest.mark.parametrize(("mark", "line_end"), [("", "\n"), ("\ufeff", "\r\n")])
@pytest.mark.parametrize(
    ("client", "file", "before", "after"),
    [
        (
            "vscode",
            ".vscode/mcp.json",
            '// Ours\n{\n\t"servers": {\n\t\t"a": {"url": "http://a/*"} // café\n\t},\n\t"n": 1.50,\n}',
            '// Ours\n{\n\t"servers": {\n\t\t"a": {"url": "http://a/*"}, // café\n\t\t"taskwave": {\n'
            '\t\t\t"type": "stdio",\n\t\t\t"command": "taskwave",\n\t\t\t"args": ["serve"]\n\t\t}\n'
            '\t},\n\t"n": 1.50,\n}',
        ),
        (
            "codex",
            ".codex/config.toml",
            "model = 'm'  # café\n[mcp_servers.a]\ncommand = 'a'\n\n# Looks\n[tui]\nn = 1_0",
            "model = 'm'  # café\n[mcp_servers.a]\ncommand = 'a'\n\n# Looks\n[tui]\nn = 1_0\n\n"
            '[mcp_servers.taskwave]\ncommand = "taskwave"\nargs = ["serve"]\n' + CODEX_LINES,
        ),
        (
            "codex",
            ".codex/config.toml",
            '[mcp_servers.taskwave]\ncommand = "old" # mine\nargs = [\n  "x", # why\n]\nenv.KEY = \'k\'\n',
            '[mcp_servers.taskwave]\ncommand = "taskwave" # mine\nargs = [\n  "serve", # why\n]\nenv.KEY = \'k\'\n'
            + CODEX_LINES,
        ),
    ],
)
def test_everything_else_in_the_file_stays_byte_for_byte(project, client, file, before, after, mark, line_end):
    path = put(project / file, mark + before.replace("\n", line_end))
    setup(client, "--portable")
    assert path.read_bytes().decode() == mark + after.replace("\n", line_end)


@pytest.mark.parametrize(
    "text",
    [
        'mcp_servers = { a = { command = "a" } }\n',
        'mcp_servers.a.command = "a"\n',
        '[mcp_servers]\na = { command = "a" }\ntaskwave = { command = "old" }\n',
        '[mcp_servers.taskwave]\ncommand = "old"\n[tui]\n[mcp_servers.a]\ncommand = "a"\n',
        '[mcp_servers]\ntaskwave.command = "old"\na.command = "a"\n',
    ],
)
def test_each_way_to_write_a_toml_table_is_edited(project, text):
    path = put(project / ".codex/config.toml", text)
    setup("codex", "--portable")
    assert parsed(path)["mcp_servers"] == {"a": {"command": "a"}, "taskwave": PORTABLE | CODEX_WAITS}
    setup("codex", "--remove")
    assert parsed(path)["mcp_servers"] == {"a": {"command": "a"}}


def test_carriage_returns_alone_stay_the_line_end(project):
    path = put(project / ".gemini/settings.json", '{\r  "a": 1 // one\r}\r')
    setup("gemini", "--portable")
    assert path.read_bytes().startswith(b'{\r  "a": 1, // one\r  "mcpServers": {\r    "taskwave": {\r')
    assert b"\n" not in path.read_bytes()


def test_a_path_with_quotes_and_backslashes_replaces_a_literal_toml_string(project, monkeypatch):
    program = 'C:\\Users\\O\'Neil "x"\\python.exe'
    monkeypatch.setattr(sys, "executable", program)
    path = put(project / ".codex/config.toml", "[mcp_servers.taskwave]\ncommand = 'old'\nargs = ['serve']\n")
    setup("codex")
    entry = {"command": program, "args": [*START, "--project", str(project)]}
    assert parsed(path)["mcp_servers"]["taskwave"] == entry | CODEX_WAITS


@pytest.mark.parametrize("text", ["", " \n", "// nothing yet", "{}", '{"mcpServers": {}}'])
def test_an_empty_file_is_filled(project, text):
    path = put(project / ".gemini/settings.json", text)
    setup("gemini", "--portable", "--no-hooks")
    assert parsed(path) == {"mcpServers": {"taskwave": PORTABLE | GEMINI_WAITS}}


def test_setting_up_again_keeps_the_users_fields_and_flags(project):
    old = {"command": "gone", "args": ["serve", "--db=/x.db", "--read-only", "--project", "/old"], "env": {"K": "k"}}
    path = put(project / ".mcp.json", json.dumps({"mcpServers": {"taskwave": old}}))
    assert setup("claude-code", "--tools", "all")["outcome"] == "updated"
    assert arguments_in(path) == [*START, "--db", "/x.db", "--read-only", "--project", str(project), "--tools", "all"]
    setup("claude-code", "--no-read-only", "--portable")
    assert arguments_in(path) == ["serve", "--db", "/x.db", "--tools", "all"]
    assert parsed(path)["mcpServers"]["taskwave"]["env"] == {"K": "k"}


def test_a_portable_entry_tells_cursor_its_folder(project):
    setup("cursor", "--portable")
    assert arguments_in(project / ".cursor/mcp.json") == ["serve", "--project", "${workspaceFolder}"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{\n"a": 1\n"b": 2}', "line 3"),
        ("[]", "one object"),
        ('{"mcpServers": []}', '"mcpServers" must hold'),
        ('{"mcpServers": {"taskwave": {"url": "http://127.0.0.1/mcp"}}}', "connects to a URL"),
        ("{}".encode("utf-16"), "UTF-16"),
        ('{\n"a": "é"}'.encode("cp1252"), "line 2 is in another encoding"),
    ],
)
def test_a_file_that_cannot_be_edited_safely_is_left_alone(project, content, cause):
    before = put(project / ".mcp.json", content).read_bytes()
    error = refusal("claude-code")
    assert error["code"] == "invalid_input"
    assert cause in error["message"]
    assert (project / ".mcp.json").read_bytes() == before


def test_an_edit_made_meanwhile_is_not_overwritten(project, monkeypatch):
    path, replace = put(project / ".mcp.json", "{}"), files.replace_file
    monkeypatch.setattr(files, "replace_file", lambda *a, **k: (put(path, '{"theirs": 1}'), replace(*a, **k)))
    assert refusal("claude-code")["code"] == "conflict"
    assert parsed(path) == {"theirs": 1}
    assert sorted(path.name for path in project.iterdir()) == [".git", ".mcp.json"]


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_a_linked_private_file_stays_linked_and_private(home):
    real = put(home / "dotfiles" / "claude.json", "{}")
    real.chmod(0o600)
    (home / ".claude.json").symlink_to(real)
    setup("claude-code", "--scope", "user")
    assert arguments_in(real) == START
    assert real.stat().st_mode & 0o777 == 0o600


def test_a_worktree_gets_its_own_file_and_the_main_checkouts_plan(project, monkeypatch):
    git = ["git", "-c", "user.name=t", "-c", "user.email=t@example.com"]
    for words in ("init", "commit --allow-empty -m first", "worktree add ../side"):
        subprocess.run([*git, *words.split()], check=True, capture_output=True)
    monkeypatch.chdir(project.parent / "side")
    setup("claude-code")
    assert arguments_in(project.parent / "side" / ".mcp.json")[-1] == str(project)


def test_the_store_is_named_in_full_and_only_when_asked(project, monkeypatch):
    monkeypatch.setenv("TASKWAVE_DB", "elsewhere.db")
    assert "TASKWAVE_DB" in setup("claude-code")["warnings"][0]
    assert "--db" not in arguments_in(project / ".mcp.json")
    setup("claude-code", "--db", "plan.db")
    assert arguments_in(project / ".mcp.json")[-2:] == ["--db", str(project / "plan.db")]


@pytest.mark.parametrize("url", ["postgresql://me:secret@db/plans", "postgres://db/plans?password=secret"])
def test_a_password_is_not_written_down(project, url):
    assert "secret" not in refusal("claude-code", "--db", url)["message"]
    assert not (project / ".mcp.json").exists()


def test_a_project_file_needs_a_project_and_a_client_that_has_one(home, monkeypatch):
    assert "no file for a project" in refusal("claude-desktop", "--scope", "project")["message"]
    monkeypatch.chdir(home)
    assert "--scope user" in refusal("cursor")["message"]
    assert list(home.iterdir()) == []
