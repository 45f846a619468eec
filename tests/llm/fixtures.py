"""Fixtures for any test that involves a model. tests/conftest.py loads them."""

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


@pytest.fixture
def words_alone(_no_outside_plan, monkeypatch):
    """No embedding model, as in the base install. A test of meaning turns it back on."""
    monkeypatch.setenv("TASKWAVE_SEMANTIC", "off")
