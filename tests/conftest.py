import os
import shutil

import pytest

from tests.support import ROOT, Desk

pytest_plugins = ["tests.stores", "tests.llm.fixtures"]


@pytest.fixture(autouse=True)
def _no_outside_plan(monkeypatch, tmp_path):
    """No test may find the developer's own plan, settings or model."""
    for name in [name for name in os.environ if name.startswith("TASKWAVE_")]:
        monkeypatch.delenv(name)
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
