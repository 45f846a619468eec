import pytest

from client_tests.harness import isolation
from client_tests.harness.clients import CLIENTS
from client_tests.harness.model import ScriptedModel
from client_tests.harness.workspace import Workspace


@pytest.fixture(autouse=True, scope="session")
def _isolated():
    if not isolation.is_isolated():
        pytest.exit("Real clients run only in isolation. Start these tests with: python -m client_tests", 2)
    isolation.adopt_orphans()


@pytest.fixture
def workspace(tmp_path):
    yield Workspace(tmp_path)
    isolation.end_descendants()


@pytest.fixture
def model(tmp_path):
    scripted = ScriptedModel(tmp_path / "requests.jsonl")
    yield scripted
    scripted.close()
    assert not scripted.faults, scripted.faults[0]


@pytest.fixture(params=CLIENTS)
def client(request, workspace, model):
    """Each client in turn. For only one: `@pytest.mark.parametrize("client", ["codex"], indirect=True)`."""
    return CLIENTS[request.param](workspace, model)
