"""Where a key may be sent."""

import pytest

from taskwave.llm.endpoint import Endpoint, ModelError, configured
from taskwave.model.settings import Settings
from tests.llm.support import warned


def test_no_model_is_no_endpoint():
    assert configured(Settings(api_base="https://llm.example/v1"), trusted=False) is None


@pytest.mark.parametrize("base", ["http://localhost:11434", "http://127.0.0.1:8000/v1", "https://[::1]:8443/a/b"])
def test_a_project_may_name_this_machine(base):
    assert configured(Settings(model="m", api_base=base), trusted=False) == Endpoint("m", base, True, True)


@pytest.mark.parametrize(
    "base",
    [
        "https://llm.example/v1",
        "http://localhost.example/v1",
        "http://127.0.0.1.example",
        "http://localhost:80@llm.example/",
        "http://localhost\\@llm.example/",
        "http://llm.example/http://localhost",
    ],
)
def test_another_host_needs_the_users_own_word(base, monkeypatch):
    settings = Settings(model="m", api_base=base)
    assert configured(settings, trusted=True) == Endpoint("m", base)
    with pytest.raises(ModelError, match="TASKWAVE_API_BASE"):
        configured(settings, trusted=False)
    monkeypatch.setenv("TASKWAVE_MODEL", "mine")
    assert configured(settings, trusted=False).api_base is None
    monkeypatch.setenv("TASKWAVE_API_BASE", base)
    assert configured(settings, trusted=False) == Endpoint("mine", base)


@pytest.mark.parametrize("model", ["huggingface/https://llm.example", "bedrock/arn:aws:bedrock:llm.example/:1:model/m"])
def test_a_project_cannot_put_a_host_in_the_models_name(model, monkeypatch):
    with pytest.raises(ModelError, match="TASKWAVE_MODEL"):
        configured(Settings(model=model), trusted=False)
    monkeypatch.setenv("TASKWAVE_MODEL", model)
    assert configured(Settings(), trusted=False) == Endpoint(model, None)


def test_an_address_without_a_scheme_is_explained():
    with pytest.raises(ModelError, match="must start with http"):
        configured(Settings(model="m", api_base="localhost:8000"), trusted=False)


def test_settings_alone_reach_a_local_model_and_a_refused_address_gets_no_request(goal, host, monkeypatch):
    monkeypatch.delenv("TASKWAVE_MODEL")
    monkeypatch.delenv("TASKWAVE_API_BASE")
    # It leads to the test's own server, but does not plainly say so.
    goal.configure(model="openai/planner", api_base=host.url.replace("//", "//user:hunter2@"))
    reply = goal.decompose_task(id="tw-1")
    assert (reply["planner"], host.requests) == ("template", [])
    assert "TASKWAVE_API_BASE" in warned(reply)
    assert "hunter2" not in warned(reply)

    goal.configure(model="openai/planner", api_base=host.url)
    assert goal.decompose_task(id="tw-1")["planner"] == "model"
