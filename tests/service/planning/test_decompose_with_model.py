"""decompose_task with the real LiteLLM, against a server on this machine."""

import asyncio
import json
import logging
import os
import subprocess
import sys

import pytest

from taskwave import tools
from taskwave.llm import provider
from taskwave.service.planning import step_source
from taskwave.tools.tool import Caller
from tests.llm.support import CYCLIC, GOOD, KEY, Held, Host, fail, titles, warned
from tests.manual import fences
from tests.support import Wire, cli

GOOD_TITLES = ["Write the API", "Write the page", "Ship it"]
TEMPLATE_TITLES = ["Analyze: Build the shop", "Implement: Build the shop", "Verify: Build the shop"]


async def decompose(desk, caller=None, **arguments):
    return await tools.call(desk.project, "decompose_task", {"id": "tw-1", **arguments}, caller)


def meanwhile(desk, host, act, **arguments):
    """Decompose tw-1, and run `act` while the model is thinking."""
    held = Held()
    host.will_say(held)

    async def both():
        call = asyncio.create_task(decompose(desk, **arguments))
        assert await asyncio.to_thread(held.asked.wait, 120)
        try:
            await act(call)
        finally:
            held.released.set()
        return await call

    return desk.run(both())


def test_a_good_plan_becomes_children_in_one_plain_request(goal, host):
    reply = goal.decompose_task(id="tw-1", guidance="No database")

    assert (reply["planner"], reply["ready"], reply["change"]) == ("model", ["tw-2", "tw-3"], 2)
    assert "warnings" not in reply
    assert titles(goal, reply) == GOOD_TITLES
    api = goal.get("tw-2")
    assert (api["parent"], api["estimate"], api["criteria"], api["files"]) == ("tw-1", 40, ["It answers"], ["api.py"])
    assert goal.get("tw-4")["depends_on"] == ["tw-2", "tw-3"]
    (request,) = host.requests
    assert request.keys() == {"model", "messages"}
    assert host.keys == [f"Bearer {KEY}"]
    assert all(words in host.question() for words in ("Build the shop", "It sells teapots.", "No database"))


def test_the_manuals_settings_and_answer_work(goal, host, monkeypatch):
    monkeypatch.delenv("TASKWAVE_MODEL")
    (settings,), (answer,) = fences("models", "toml"), fences("models", "json")
    (goal.folder / ".taskwave" / "config.toml").write_text(settings)
    host.will_say(answer)
    reply = goal.decompose_task(id="tw-1")
    assert (titles(goal, reply), reply["criteria"]) == (["Write the API", "Ship it"], ["A teapot can be bought"])
    assert host.requests[0]["model"] == "my-local-model"


def test_a_fenced_plan_in_prose_is_read(goal, host):
    host.will_say(f"Here is {{my}} plan:\n```json\n{json.dumps(GOOD, indent=2)}\n```\nGood luck!")
    assert titles(goal, goal.decompose_task(id="tw-1")) == GOOD_TITLES
    assert len(host.requests) == 1


@pytest.mark.parametrize(
    ("first", "error"),
    [
        (CYCLIC, "cycle"),
        ("I would rather not.", "no JSON object"),
        ("", "no JSON object"),
        ({"steps": [{"key": "a"}]}, "steps[0].title is required"),
        ({"steps": [{"title": "A"}, {"title": "B", "depends_on": [1]}]}, 'not the "key" of any step'),
        ({"steps": [{"title": "A", "key": "k"}, {"title": "B", "key": "k"}]}, "Two tasks have the key"),
    ],
)
def test_a_bad_plan_is_asked_for_again_with_its_error(goal, host, first, error):
    host.will_say(first, GOOD)
    reply = goal.decompose_task(id="tw-1")

    assert (reply["planner"], reply["ids"]) == ("model", ["tw-2", "tw-3", "tw-4"])
    assert [message["role"] for message in host.requests[1]["messages"]] == ["system", "user", "assistant", "user"]
    assert error in host.question(1)
    assert reply["model_usage"]["calls"] == 2


@pytest.mark.parametrize(
    ("answer", "requests", "cause"),
    [
        (CYCLIC, 2, "cycle"),
        ("Colourless green ideas.", 2, "no JSON object"),
        (400, 1, "(400)"),
        (401, 1, "(401)"),
        (404, 1, "(404)"),
        (429, 1, "(429)"),
        (500, 1, "(500)"),
        (503, 1, "(503)"),
        (b"<html>Welcome to the hotel</html>", 1, "The model openai/planner"),
        (b"{}", 1, "The model openai/planner"),
    ],
)
def test_a_failure_gives_the_template_and_its_cause_but_never_the_key(
    goal, host, capfd, caplog, answer, requests, cause
):
    caplog.set_level(logging.INFO)
    host.will_say(answer)
    reply = goal.decompose_task(id="tw-1", request_id="r")

    assert (reply["planner"], titles(goal, reply)) == ("template", TEMPLATE_TITLES)
    assert len(host.requests) == requests
    assert cause in reply["warnings"][0]
    out, err = capfd.readouterr()
    stored = b"".join(path.read_bytes() for path in (goal.folder / ".taskwave").iterdir()).decode("latin-1")
    assert out == ""
    assert reply["warnings"][0][:20] in stored
    assert KEY not in json.dumps(reply) + err + caplog.text + stored


def test_a_key_that_the_model_repeats_is_hidden(goal, host):
    host.will_say({"steps": [{"title": f"Use {KEY}"}]})
    assert titles(goal, goal.decompose_task(id="tw-1")) == ["Use [hidden]"]


def test_a_hang_ends_at_the_timeout(goal, host):
    goal.configure(model_timeout_seconds=0.5)
    host.will_say(Held())
    reply = goal.decompose_task(id="tw-1")

    assert reply["planner"] == "template"
    assert "timed out after 0.5 s" in warned(reply)
    assert reply["model_usage"]["unpriced_calls"] == 1


def test_a_server_that_is_down_is_named_as_the_cause(goal, host, monkeypatch):
    with Host() as stopped:
        monkeypatch.setenv("TASKWAVE_API_BASE", stopped.url)
    reply = goal.decompose_task(id="tw-1")
    assert "could not be reached" in warned(reply)
    assert "model_usage" not in reply


def test_a_local_server_needs_no_key_and_no_provider_in_the_name(goal, host, monkeypatch):
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.setenv("TASKWAVE_MODEL", "Acme/tiny-7b")
    assert goal.decompose_task(id="tw-1")["planner"] == "model"
    assert host.requests[0]["model"] == "Acme/tiny-7b"


def test_a_model_without_the_extra_gets_the_install_line(goal, host, monkeypatch):
    monkeypatch.setitem(sys.modules, "litellm", None)
    provider.load.cache_clear()
    reply = goal.decompose_task(id="tw-1")
    assert reply["planner"] == "template"
    assert "not installed: pip install 'taskwave[llm]'" in warned(reply)


def test_criteria_are_proposed_only_for_a_goal_that_has_none(goal, host):
    host.will_say(GOOD | {"criteria": ["A teapot can be bought"]})
    assert goal.decompose_task(id="tw-1")["criteria"] == goal.get("tw-1")["criteria"] == ["A teapot can be bought"]

    goal.add(own={"criteria": ["Mine"]})
    goal.decompose_task(id="tw-5")
    goal.decompose_task(id="tw-3")
    assert goal.get("tw-5")["criteria"] == ["Mine"]
    assert "criteria" not in goal.get("tw-3")


def test_a_dry_run_changes_nothing_and_its_steps_can_be_sent_back(goal, host):
    preview = goal.decompose_task(id="tw-1", dry_run=True)
    assert (preview["planner"], preview["steps"]) == ("model", GOOD["steps"])
    assert goal.get_overview()["change"] == 1
    assert goal.get_overview()["model_usage"]["calls"] == 1

    reply = goal.decompose_task(id="tw-1", steps=preview["steps"])
    assert (reply["planner"], titles(goal, reply), len(host.requests)) == ("caller", GOOD_TITLES, 1)


def test_cost_is_counted_apart_from_budgets_and_outlives_an_undo(tw, host, monkeypatch):
    monkeypatch.setenv("TASKWAVE_MODEL", "openai/gpt-4o-mini")
    price = provider.load().model_cost["gpt-4o-mini"]
    cost = 1000 * price["input_cost_per_token"] + 200 * price["output_cost_per_token"]
    tw.add(shop={"budget": cost / 2})

    reply = tw.decompose_task(id="tw-1")
    assert reply["model_usage"] == pytest.approx(
        {"calls": 1, "input_tokens": 1000, "output_tokens": 200, "cost_usd": cost}
    )
    assert tw.get("tw-1").keys().isdisjoint({"cost", "spent"})
    assert tw.get_overview()["state"] == "ready"

    tw.undo(change=reply["change"])
    tw.decompose_task(id="tw-1", dry_run=True)
    monkeypatch.setenv("TASKWAVE_MODEL", "openai/planner")
    assert "cost_usd" not in tw.decompose_task(id="tw-1")["model_usage"]
    assert tw.get_overview()["model_usage"] == pytest.approx(
        {"calls": 3, "input_tokens": 3000, "output_tokens": 600, "cost_usd": 2 * cost, "unpriced_calls": 1}
    )


def test_status_shows_what_planning_used(goal, host):
    goal.decompose_task(id="tw-1")
    assert "1 model call, 1,200 tokens" in cli("status").output


def test_a_repeated_request_does_not_call_the_model_again(goal, host):
    first = goal.decompose_task(id="tw-1", request_id="r")
    assert goal.decompose_task(id="tw-1", request_id="r") == first
    assert "other arguments" in warned(goal.decompose_task(id="tw-1", request_id="r", guidance="Shorter"))
    assert len(host.requests) == 1


def test_a_repeat_waits_for_the_first_call_while_it_is_with_the_model(goal, host):
    repeats = []

    async def repeat(_):
        repeats.append(asyncio.create_task(decompose(goal, request_id="r")))
        await asyncio.sleep(0)
        # Writes queue in order, so a repeat that did not wait has looked for its receipt by now.
        await tools.call(goal.project, "update_task", {"id": "tw-1", "note": "Any news?"})

    first = meanwhile(goal, host, repeat, request_id="r")
    assert goal.run(asyncio.wait_for(repeats[0], 60)) == first
    assert len(host.requests) == 1


def test_a_task_that_cannot_take_children_costs_no_call(local, host):
    local.add(held={}, gone={}, judged={})
    token = local.claim_task(id="tw-1")["token"]
    local.act("tw-2", "cancel")
    local.finish_task(id="tw-3", outcome="review")
    local.create_tasks(tasks=[{"title": "deep", "key": f"k{n}", "parent": n and f"k{n - 1}"} for n in range(50)])

    local.refused("already_claimed", "decompose_task", id="tw-1")
    local.refused("stale_token", "decompose_task", id="tw-1", token=token + 1)
    local.refused("invalid_transition", "decompose_task", id="tw-2")
    local.refused("invalid_transition", "decompose_task", id="tw-3")
    local.refused("limit_exceeded", "decompose_task", id="tw-53")
    local.refused("not_found", "decompose_task", id="tw-99")
    assert host.requests == []

    assert local.decompose_task(id="tw-1", token=token)["planner"] == "model"
    assert local.get("tw-1")["status"] == "waiting"


def test_others_can_write_while_the_model_thinks(goal, host):
    async def add_a_child(_):
        await tools.call(goal.project, "create_tasks", {"tasks": [{"title": "Mine", "parent": "tw-1"}]})

    reply = meanwhile(goal, host, add_a_child)
    assert reply["ids"] == ["tw-3", "tw-4", "tw-5"]
    assert "got other steps while these were planned" in warned(reply)


def test_a_task_claimed_while_the_model_thinks_is_left_alone_and_the_cost_kept(goal, host):
    with pytest.raises(tools.TaskwaveError, match="is claimed"):
        meanwhile(goal, host, lambda _: tools.call(goal.project, "claim_task", {}))
    assert goal.statuses() == {"Build the shop": "active"}
    assert goal.get_overview()["model_usage"]["calls"] == len(host.requests) == 1


def test_a_cancelled_call_stops_waiting_and_creates_nothing(goal, host):
    async def cancel(call):
        call.cancel()
        await asyncio.wait([call])

    with pytest.raises(asyncio.CancelledError):
        meanwhile(goal, host, cancel)
    assert goal.statuses() == {"Build the shop": "ready"}


def test_progress_is_reported_again_and_again_while_waiting(goal, host, monkeypatch):
    monkeypatch.setattr(step_source, "_PULSE_SECONDS", 0.01)
    held, heard = Held(), []
    host.will_say(held)

    async def hear(done, total, message):
        heard.append((done, message))
        if sum("Asking" in message for _, message in heard) == 3:
            held.released.set()

    assert goal.run(decompose(goal, Caller(progress=hear)))["planner"] == "model"
    assert [done for done, _ in heard] == list(range(1, len(heard) + 1))


def test_the_model_sees_what_failed_and_why_and_names_what_it_replaces(local, host):
    local.add(g={}, a={"parent": "g"}, b={"parent": "g", "depends_on": "a"}, c={"parent": "g", "depends_on": "b"})
    local.finish_task(id="tw-2", result="The schema is in db.sql")
    fail(local, "tw-3", "The vendor's API is gone")
    reopening = {"steps": [{"title": "Redo", "parent": "tw-2"}]}
    host.will_say(reopening, {"steps": [{"title": "Use a file", "depends_on": ["tw-2"], "replaces": ["tw-3"]}]})

    reply = local.decompose_task(id="tw-1")
    told = json.loads(host.question().rpartition("\n\n")[2])
    (failed,) = told["failed_steps"]
    assert (failed["id"], failed["failed_because"]) == ("tw-3", ["The vendor's API is gone"])
    assert [(step["id"], step["status"]) for step in told["existing_steps"]] == [("tw-2", "done"), ("tw-4", "waiting")]
    assert "The schema is in db.sql" in host.question()
    assert (reply["replaced"], reply["rewired"]) == (["tw-3"], ["tw-4"])
    assert local.statuses() == {"g": "waiting", "a": "done", "b": "cancelled", "c": "waiting", "Use a file": "ready"}


def test_a_child_that_fails_while_the_model_thinks_is_not_replaced(local, host):
    local.add(g={}, a={"parent": "g"}, b={"parent": "g"})
    fail(local, "tw-2")
    reply = meanwhile(local, host, lambda _: tools.call(local.project, "finish_task", {"id": 3, "outcome": "failed"}))
    assert reply["replaced"] == ["tw-2"]
    assert "Still failed: tw-3" in warned(reply)


def test_a_real_server_keeps_its_wire_clean_and_exits_with_a_request_abandoned(goal, host):
    held = Held()
    host.will_say(401, GOOD, held)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with Wire(stderr=subprocess.PIPE, env=buffered) as wire:
        assert wire.call("decompose_task", id="tw-1")["planner"] == "template"
        assert wire.call("decompose_task", id="tw-1")["planner"] == "model"
        call = {"name": "decompose_task", "arguments": {"id": "tw-5"}}
        wire.send({"jsonrpc": "2.0", "id": 99, "method": "tools/call", "params": call})
        assert held.asked.wait(120)
        wire.send({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": 99}})
        wire.request("ping")
        out, err = wire.process.communicate(timeout=30)
        wire.process.stdin = None
    assert (out, err, wire.process.returncode) == (b"", b"", 0)
