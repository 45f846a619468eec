import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test may read or write the developer's own client settings."""
    folder = tmp_path.resolve() / "home"
    folder.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    moved = ("CLAUDE_CONFIG_DIR", "CODEX_HOME", "GEMINI_CLI_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME")
    for name in (*moved, "APPDATA", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    return folder


@pytest.fixture(autouse=True)
def project(_no_outside_plan, tmp_path, monkeypatch):
    folder = tmp_path.resolve() / "my prøject"
    (folder / ".git").mkdir(parents=True)
    monkeypatch.chdir(folder)
    return folder
