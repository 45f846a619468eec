"""Which key the real LiteLLM sends, and where. Nothing here can reach any server but the test's own."""

import json
import os
import socket
from contextlib import suppress

import pytest

from taskwave.llm import keys, provider
from taskwave.llm.endpoint import Endpoint, ModelError
from tests.llm.support import KEY, Host, titles, warned

OTHERS = ("OPENAI_API_KEY", "OPENAI_ADMIN_KEY", "ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "OPENAI_LIKE_API_KEY")
# LiteLLM's own types cause these when its providers are loaded.
pytestmark = pytest.mark.filterwarnings("ignore:.*ReadOnly")


class Recorder(Host):
    """Keeps the start of every request, of any method, so it can also stand as a proxy that forwards nothing."""

    def __init__(self):
        super().__init__()
        self.heard = []

    def finish_request(self, request, address):
        self.heard.append(request.recv(65536, socket.MSG_PEEK).decode(errors="replace"))
        super().finish_request(request, address)


@pytest.fixture
def server(monkeypatch, tmp_path):
    """An environment with no keys. This server is the proxy too, and no other address can be looked up or dialled."""
    provider.load()
    for name in set(os.environ) - {"PATH", "PYTEST_CURRENT_TEST"}:
        if not name.startswith("LITELLM_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    with Recorder() as recorder:
        for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, recorder.url.removesuffix("/v1"))
        look_up, connect = socket.getaddrinfo, socket.socket.connect

        def check(address):
            if tuple(address[:2]) != recorder.server_address:
                recorder.heard.append(f"stopped on its way to {address}")
                raise OSError("not the test's server")

        monkeypatch.setattr(socket, "getaddrinfo", lambda *args, **more: check(args) or look_up(*args, **more))
        monkeypatch.setattr(socket.socket, "connect", lambda self, address: check(address) or connect(self, address))
        yield recorder


def providers():
    return sorted(str(getattr(name, "value", name)) for name in provider.load().provider_list)


def ask(endpoint):
    with suppress(ModelError):
        provider.complete(endpoint, "system", [("user", "question")], 5)


@pytest.mark.parametrize("name", ["novita", "cerebras", "nvidia_nim"])
def test_a_provider_gets_its_own_key_or_no_request(goal, server, monkeypatch, name):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv(f"{name.upper()}_API_BASE", server.url)
    goal.configure(model=f"{name}/x")
    reply = goal.decompose_task(id=1, dry_run=True)
    assert (reply["planner"], server.heard) == ("template", [])
    assert f"{name.upper()}_API_KEY" in warned(reply)

    monkeypatch.setenv(f"{name.upper()}_API_KEY", "its-own-key")
    assert goal.decompose_task(id=1)["planner"] == "model"
    assert server.keys == ["Bearer its-own-key"]


def test_no_provider_that_a_project_names_is_given_anothers_key(server, monkeypatch):
    for variable in OTHERS:
        monkeypatch.setenv(variable, f"secret-of-{variable}")
    given = {}
    for name in providers():
        with suppress(ModelError):
            given[name] = keys.request_arguments(provider.load(), Endpoint(f"{name}/x", None, True))["api_key"]
    assert server.heard == []
    assert all(given.values())
    with_a_secret = {name: key.removeprefix("secret-of-") for name, key in given.items() if "secret-of" in key}
    assert with_a_secret == {
        **dict.fromkeys(("openai", "custom_openai", "aiohttp_openai", "text-completion-openai"), "OPENAI_API_KEY"),
        **dict.fromkeys(("anthropic", "anthropic_text"), "ANTHROPIC_API_KEY"),
        "openai_like": "OPENAI_LIKE_API_KEY",
    }


def test_a_projects_base_gets_no_key_whatever_the_provider(server, monkeypatch):
    for variable in (*OTHERS, *(f"{name.upper()}_API_KEY" for name in providers())):
        monkeypatch.setenv(variable, f"secret-of-{variable}")
    monkeypatch.setenv(
        "OPENAI_CUSTOM_HEADERS", "X-Gateway-Key: secret-of-the-gateway\nAuthorization: Bearer secret-of-it"
    )
    called = set()
    for name in providers():
        server.heard.clear()
        ask(Endpoint(f"{name}/x", server.url, True, True))
        assert not [each for each in server.heard if "secret-of" in each or each.startswith("stopped")], name
        called |= {name} if server.heard else set()
    assert {"openai", "anthropic", "ollama", "hosted_vllm"} <= called <= keys.AT_A_PROJECTS_BASE


@pytest.mark.parametrize("model", ["hosted_vllm/x", "litellm_proxy/x", "azure/command-r-plus", "openai_like/x"])
def test_a_provider_with_no_address_does_not_get_openais(server, monkeypatch, model):
    monkeypatch.setenv("OPENAI_API_BASE", server.url)
    monkeypatch.setenv(f"{model.partition('/')[0].upper()}_API_KEY", KEY)
    ask(Endpoint(model, None, True))
    assert server.heard == []


def test_a_projects_base_does_not_redirect_the_environments_model(goal, server, monkeypatch):
    monkeypatch.setenv("TASKWAVE_MODEL", "openai/planner")
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv("OPENAI_API_BASE", f"{server.url}/users")
    goal.configure(api_base=f"{server.url}/projects")
    reply = goal.decompose_task(id=1)
    assert (reply["planner"], server.keys) == ("model", [f"Bearer {KEY}"])
    assert "/v1/users/" in server.heard[0]
    assert "api_base in .taskwave/config.toml was not used" in warned(reply)


def test_a_project_cannot_choose_the_key_for_the_users_base(goal, server, monkeypatch):
    monkeypatch.setenv("TASKWAVE_API_BASE", server.url)
    monkeypatch.setenv("ANTHROPIC_API_KEY", KEY)
    goal.configure(model="anthropic/x")
    assert "TASKWAVE_MODEL" in warned(goal.decompose_task(id=1))
    assert server.heard == []


def test_a_local_server_that_wants_a_key_is_explained(goal, server, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    server.will_say(401)
    goal.configure(model="mine", api_base=server.url)
    assert "TASKWAVE_API_BASE" in warned(goal.decompose_task(id=1))
    assert server.keys == ["Bearer none"]


def test_only_the_user_can_name_a_provider_that_uses_a_sign_in():
    arguments = keys.request_arguments(None, Endpoint("bedrock/x", None))
    assert arguments == {"model": "bedrock/x", "api_base": None}
    with pytest.raises(ModelError, match="sign-in for bedrock"):
        keys.request_arguments(None, Endpoint("bedrock/x", None, model_from_project=True))


@pytest.mark.parametrize(("reason", "said"), [("length", "limit on output tokens"), ("content_filter", "filter")])
def test_a_cut_answer_is_a_failure_and_is_still_counted(goal, server, reason, said):
    text = '<think>The format is {"steps": [{"title": "An imperative line"}]}, so'
    choice = {"index": 0, "finish_reason": reason, "message": {"role": "assistant", "content": text}}
    server.will_say(json.dumps({"choices": [choice], "usage": {"completion_tokens": 4096}}).encode())
    goal.configure(model="mine", api_base=server.url)
    reply = goal.decompose_task(id=1)
    assert (reply["planner"], len(server.requests), reply["model_usage"]["calls"]) == ("template", 1, 1)
    assert said in warned(reply) and "4,096 tokens" in warned(reply)


def test_only_values_that_look_like_keys_are_hidden(goal, server, monkeypatch):
    words = {"POSTGRES_SECRET_NAME": "database", "A_SECRET": "production", "LM_API_KEY": "not-needed"}
    words |= {"MAX_TOKENS": "10000000", "TOKEN_FILE": "/run/a1b2c3/token"}
    secrets = {"OPENAI_API_KEY": KEY, "GH_TOKEN": "ghp_a1B2c3D4e5F6", "DB_PASSWORD": "xKqPzLmWvRtY"}
    for name, value in (words | secrets).items():
        monkeypatch.setenv(name, value)
    server.will_say({"steps": [{"title": f"Use {value}"} for value in (words | secrets).values()]})
    goal.configure(model="mine", api_base=server.url)
    expected = [f"Use {value}" for value in words.values()] + ["Use [hidden]"] * len(secrets)
    assert titles(goal, goal.decompose_task(id=1)) == expected
