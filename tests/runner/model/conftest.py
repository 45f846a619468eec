import pytest

from tests.llm.support import KEY
from tests.runner.model.support import MODELS, Model, speak


@pytest.fixture
def model(monkeypatch):
    """A scripted model that speaks OpenAI's protocol."""
    with Model() as server:
        speak(monkeypatch, server, "openai")
        monkeypatch.setenv("OPENAI_API_KEY", KEY)
        monkeypatch.setenv("NO_PROXY", "*")
        yield server
    assert server.faults == []


@pytest.fixture(params=MODELS)
def either(request, model, monkeypatch):
    """The same, once for each protocol."""
    speak(monkeypatch, model, request.param)
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.setenv(f"{request.param.upper()}_API_KEY", KEY)
    yield model
    ending = "/messages" if request.param == "anthropic" else "/chat/completions"
    assert {each["path"] for each in model.requests} == {f"/v1{ending}"}


@pytest.fixture
def task(plan):
    plan.create_tasks(tasks=[{"title": "Fix add"}])
    return plan
