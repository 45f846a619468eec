"""After `taskwave setup` and the client's own trust step, and nothing else, a chat knows the plan and can work it."""

import json
import re
from dataclasses import replace

import pytest

from client_tests.harness import isolation
from client_tests.harness.protocols import Text
from client_tests.harness.workspace import update_json, write

PLAN = [
    {"title": "Light the harbour", "key": "goal"},
    {"title": "Buy the lamp", "key": "lamp", "parent": "goal"},
    {"title": "Mount the lamp", "parent": "goal", "depends_on": ["lamp"]},
]


def set_up(client, *flags):
    client.workspace.call("create_tasks", tasks=PLAN)
    client.workspace.run("taskwave", "setup", client.name, *flags)
    client.trust()


def token_in(request):
    return int(re.search(r"token\W+(\d+)", request.last_result)[1])


def slow_down_the_server(workspace):
    """Make the server start late, as it does on a busy machine. Codex does not pass the variable on."""
    folder = workspace.root / "slow"
    write(folder / "sitecustomize.py", 'import sys, time\ntime.sleep(6 if "serve" in sys.orig_argv else 0)\n')
    workspace.env["PYTHONPATH"] = str(folder)


def test_the_first_request_holds_the_plan_and_the_loop_reaches_done(client, workspace, model):
    variables = {"TASKWAVE_MODEL": "mistral/unused", "MISTRAL_API_KEY": "not-a-real-key"}
    passed_on = set()

    def script(request):
        # Gemini offers this argument with every tool, and sends it on.
        added = {"wait_for_previous": True} if client.name == "gemini" else {}
        request = yield client.taskwave(request, "claim_task", **added)
        passed_on.update(isolation.environment_of("taskwave", "serve"))
        request = yield client.taskwave(request, "finish_task", id="tw-2", token=token_in(request), claim_next=True)
        request = yield client.taskwave(request, "finish_task", id="tw-3", token=token_in(request))
        yield Text("The harbour is lit.")

    set_up(client, "--allow-tools")
    slow_down_the_server(workspace)
    workspace.env.update(variables)
    model.follow(script)
    client.chat("Go on.")

    assert "Buy the lamp" in model.requests[0].text
    assert workspace.call("get_overview")["state"] == "done", model.requests[-1].results
    # doctor warns of exactly the variables that the server did not get, and of nothing else.
    warnings = workspace.run("taskwave", "doctor").stderr
    assert {name for name in variables if name in warnings} == variables.keys() - passed_on
    assert warnings.count("Warning") == bool(variables.keys() - passed_on), warnings


@pytest.mark.parametrize("client", ["claude-code", "codex", "gemini"], indirect=True)
def test_an_agent_that_stops_is_reminded_once_of_its_own_task(client, workspace, model):
    def script(request):
        yield client.taskwave(request, "claim_task", id="tw-2")
        yield Text("I will stop here.")
        yield Text("I will still stop here.")

    set_up(client, "--allow-tools", "--stop-hook", "--portable")
    workspace.call("create_tasks", tasks=[{"title": "Someone else's"}])
    workspace.call("claim_task", id="tw-4", agent="other")
    model.follow(script)
    client.chat("Go on.")

    assert len(model.requests) == 3
    assert re.search(r"you still hold tw-2 \(claimed with token \d+\)\. ", model.requests[2].text)


def claim_and_fill_the_context(client):
    def script(request):
        request = yield client.taskwave(request, "get_overview")
        request = yield client.taskwave(request, "claim_task", id="tw-2")
        yield replace(client.taskwave(request, "query_tasks"), input_tokens=990_000)
        while True:
            yield Text("<summary>The work has begun.</summary>")

    return script


@pytest.mark.parametrize("client", ["claude-code", "codex", "opencode"], indirect=True)
def test_the_plan_comes_again_after_compaction(client, model):
    set_up(client, "--allow-tools")
    model.follow(claim_and_fill_the_context(client))
    client.chat("Go on.")

    assert "Active: tw-2" not in model.requests[0].text
    assert "Active: tw-2" in model.requests[-1].text


@pytest.mark.parametrize("client", ["gemini"], indirect=True)
def test_gemini_gets_the_plan_with_the_next_prompt_after_compaction(client, workspace, model):
    set_up(client, "--allow-tools")
    client.chat("It compacts only what came before the latest prompt. " * 100)
    # Each further prompt needs a resume here. That would run the start hook too, so it is taken out.
    settings = workspace.project / ".gemini" / "settings.json"
    update_json(settings, hooks={"BeforeAgent": json.loads(settings.read_text())["hooks"]["BeforeAgent"]})
    model.follow(claim_and_fill_the_context(client))
    client.chat("Go on.", "--resume", "latest")
    assert "Active: tw-2" not in model.requests[-1].text

    client.chat("And now?", "--resume", "latest")
    assert "Active: tw-2" in model.requests[-1].text
