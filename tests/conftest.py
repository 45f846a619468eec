import os
import shutil
import sys

import pytest

from tests.support import ROOT, Desk

pytest_plugins = ["tests.stores", "tests.llm.fixtures"]


@pytest.fixture(autouse=True, scope="session")
def _no_outside_backups(tmp_path_factory):
    """Fixtures that outlive one test must not write in the developer's data folder either."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TASKWAVE_BACKUPS", str(tmp_path_factory.mktemp("backups")))
        yield


@pytest.fixture(autouse=True)
def _no_outside_plan(monkeypatch, tmp_path):
    """No test may find the developer's own plan, backups, settings or model."""
    for name in [name for name in os.environ if name.startswith(("TASKWAVE_", "CLAUDE_PROJECT_DIR"))]:
        monkeypatch.delenv(name)
    monkeypatch.delenv("COLUMNS", raising=False)  # pytest's workers inherit one, which would wrap the commands' output
    monkeypatch.setenv("TASKWAVE_BACKUPS", str(tmp_path.with_name(f"backups-of-{tmp_path.name}")))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path.with_name(f"state-of-{tmp_path.name}")))
    # The MCP client passes on only a few variables to a server that it starts.
    if stdio := sys.modules.get("mcp.client.stdio"):
        passed = [*stdio.DEFAULT_INHERITED_ENV_VARS, "TASKWAVE_BACKUPS"]
        monkeypatch.setattr(stdio, "DEFAULT_INHERITED_ENV_VARS", passed)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tw(tmp_path, db):
    """A plan on each kind of store."""
    with Desk(tmp_path, db) as desk:
        yield desk


@pytest.fixture
def local(tmp_path):
    """A plan on SQLite alone, in the project's own folder, for tests that no database affects."""
    with Desk(tmp_path) as desk:
        yield desk


@pytest.fixture(scope="session")
def node_modules():
    """The packages of tests/node/package.json. Outside CI, a test that needs them skips without them."""
    folder = ROOT / "tests" / "node" / "node_modules"
    if not (folder.is_dir() and shutil.which("node")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Node and `npm install` in tests/node")
    return folder
