import pytest

from tests.llm.support import KEY, Host


@pytest.fixture
def host(monkeypatch):
    """A model on this machine, named by the environment."""
    with Host() as server:
        monkeypatch.setenv("TASKWAVE_MODEL", "openai/planner")
        monkeypatch.setenv("TASKWAVE_API_BASE", server.url)
        monkeypatch.setenv("OPENAI_API_KEY", KEY)
        monkeypatch.setenv("NO_PROXY", "*")
        yield server


@pytest.fixture
def goal(local):
    """A plan whose one task, tw-1, is waiting to be broken up."""
    local.create_tasks(tasks=[{"title": "Build the shop", "description": "It sells teapots."}])
    return local
