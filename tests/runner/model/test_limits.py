"""Limits, faults, circles, a full context, and going on in a later attempt."""

import json
import os
import shutil
import signal
import subprocess
import threading
import time
from email.utils import formatdate

import anyio
import pytest

from taskwave.llm import chat
from taskwave.llm.endpoint import configured
from taskwave.llm.provider import RequestError
from taskwave.model.settings import Settings
from taskwave.runner.workers.model.prompts import profile_for
from taskwave.runner.workers.model.session import Session
from taskwave.runner.workers.model.transcript import Transcript, is_circle
from tests.runner.model.support import Refuses, Says, call, finish, run
from tests.runner.support import PATIENCE, until
from tests.support import TASKWAVE

LOOKS = [call("search_files", text=f"word-{n}") for n in range(9)]
COST = 0.0045  # of one scripted call to gpt-4o


def attempts(plan):
    return plan.get("tw-1")["attempt_log"]


def test_a_cut_answer_is_paid_for_and_not_used(task, either, tmp_path):
    either.will_say(Says([("write_file", {"path": "half", "content": "ha"})], cut=True), finish())
    assert run()[0] == 0
    assert "was cut off" in either.told(1) and not (tmp_path / "half").exists()
    assert attempts(task)[0]["output_tokens"] == 400


def test_a_circle_gets_one_correction_and_then_ends_the_attempt(task, model):
    model.will_say(*LOOKS[:2] * 5)
    assert run()[1]["attempts"] == {"failed": 1}
    assert ["repeating" in model.told(n) for n in range(len(model.requests))] == [False] * 4 + [True]
    assert "went in a circle" in task.get("tw-1")["result"]


def test_what_counts_as_a_circle():
    assert all(is_circle(list(turns)) for turns in ("aaa", "xabab", "abcab"))
    assert not any(is_circle(list(turns)) for turns in ("", "aa", "aba", "cacbc", "abcdeab", "aaab"))


def test_turns_are_limited_and_a_retry_goes_on(task, model):
    model.will_say(*LOOKS[:2], finish())
    assert run("--max-turns", 2)[1]["attempts"] == {"failed": 1}
    assert len(model.requests) == 2
    task.update_task(id="tw-1", action="retry")
    assert run()[0] == 0
    assert "ran out of turns" in model.told() and "word-0" in model.sent()


def test_an_attempt_that_runs_out_of_time_keeps_its_cost(task, model, monkeypatch):
    over = threading.Event()
    budget = Session.budget

    async def time_is_up_after_one_call(session):
        if model.requests and not over.is_set():
            session.request.job.allow(0)
            await anyio.lowlevel.checkpoint()
        return await budget(session)

    monkeypatch.setattr(Session, "budget", time_is_up_after_one_call)
    model.will_say(LOOKS[0], finish())
    assert run("--timeout", 500)[1]["attempts"] == {"failed": 1}
    over.set()
    assert attempts(task)[0]["cost"] == COST
    task.update_task(id="tw-1", action="retry")
    assert run()[0] == 0 and "ran out of time" in model.told()


def test_a_spent_budget_holds_the_task_until_it_is_raised(plan, model):
    plan.create_tasks(tasks=[{"title": "Dear", "budget": 2 * COST}])
    model.will_say(*LOOKS[:2], finish())
    code, summary = run()
    assert (code, summary["attempts"], len(model.requests)) == (4, {"released": 1}, 2)
    assert plan.get("tw-1")["cost"] == 2 * COST
    plan.update_task(id="tw-1", budget=1)
    assert run()[0] == 0
    assert "its budget was spent" in model.told() and "word-1" in model.sent()


def test_workers_side_by_side_share_a_budget(plan, model):
    steps = [{"title": name, "parent": "goal"} for name in "ABC"]
    plan.create_tasks(tasks=[{"key": "goal", "title": "Goal", "budget": 4 * COST}, *steps])
    model.will_say(*LOOKS)
    code, summary = run("--workers", 3)
    assert (code, list(summary["attempts"])) == (4, ["released"])
    assert 4 <= len(model.requests) <= 6  # the other two may each have a call under way


def test_a_busy_service_spends_no_attempt_and_loses_no_turn(task, either):
    either.will_say(LOOKS[0], Refuses(429), Refuses(500), Refuses(529), Refuses(503), finish())
    assert run()[1]["attempts"] == {"postponed": 1, "done": 1}
    assert "service failed" in either.told() and "word-0" in either.sent()


def test_a_refused_conversation_names_the_file_that_holds_it(task, model, tmp_path):
    model.will_say(LOOKS[0], Refuses(400))
    code, summary = run()
    [turns] = tmp_path.glob(".taskwave/runs/*/turns-*.json")
    assert code == 1 and summary["error"].endswith(f"delete {turns}")


def test_retry_after_is_read_as_seconds_or_as_a_date(either):
    for status, header in ((429, "90"), (503, formatdate(time.time() + 90, usegmt=True))):
        either.will_say(Refuses(status, retry_after=header))
        with pytest.raises(RequestError) as raised:
            chat.ask(configured(Settings(), trusted=True), [{"role": "user", "content": "Hi"}], [], PATIENCE)
        assert 30 < raised.value.retry_after <= 90


def test_retry_after_is_waited_for(task, model):
    times = []
    model.will_say(
        lambda: times.append(time.monotonic()) or Refuses(429, retry_after="0.2"),
        lambda: times.append(time.monotonic()) or finish(),
    )
    assert run()[1]["attempts"] == {"done": 1}
    assert times[1] - times[0] >= 0.2


@pytest.mark.parametrize("how", ["counted", "refused"])
def test_a_full_context_is_folded(plan, either, how):
    plan.create_tasks(tasks=[{"title": "Search", "description": "THE BRIEF"}])
    too_long = Refuses(400, "prompt is too long. This model's maximum context length is 10000 tokens")
    full = [Says(LOOKS[4].calls, input_tokens=8_000)] if how == "counted" else [LOOKS[4], too_long]
    either.will_say(*LOOKS[:4], *full, Says(text="THE SUMMARY"), finish())
    assert run("--context-tokens", 10_000)[0] == 0
    assert [f"word-{n}" in either.sent(-2) for n in range(5)] == [True, True, False, False, False]
    assert [f"word-{n}" in either.sent() for n in range(5)] == [False, False, True, True, True]
    assert "THE BRIEF" in either.sent() and "THE SUMMARY" in either.sent()


def test_a_brief_that_cannot_fit_fails_with_that_cause(task, model):
    model.will_say(Refuses(400, "This model's maximum context length is 10 tokens"))
    assert run()[1]["attempts"] == {"failed": 1}
    assert "cannot read this much text" in task.get("tw-1")["result"]


def test_no_profile_drops_the_criteria_or_the_limits(plan, model):
    model.will_say(finish(outcome="review"))
    for profile in ("basic", "standard", "full"):
        plan.create_tasks(tasks=[{"title": profile, "criteria": ["It is blue"], "budget": 7}])
        run("--profile", profile, "--max-turns", 9, "--timeout", 500)
        assert all(words in model.sent() for words in ("1. It is blue", "9 turns", " seconds", "7 dollars"))
    basic, standard, full = (len(each["messages"][0]["content"]) for each in model.requests)
    assert basic < standard < full


def test_a_profile_fits_the_model():
    models = [
        ("ollama_chat/qwen3:8b", 128_000),
        ("x", 8_000),
        ("qwen3-30b-a3b", 128_000),
        ("x", 32_000),
        ("x", 200_000),
    ]
    assert [profile_for(*each) for each in models] == ["basic", "basic", "standard", "standard", "full"]


def test_after_a_question_the_model_goes_on_with_the_answer(task, either, tmp_path):
    either.will_say(call("checkpoint", text="Half way") + call("ask", question="Which colour?") + LOOKS[0], finish())
    assert run()[0] == 4
    task.update_task(id="tw-1", action="resume", note="Teal")
    assert run()[0] == 0
    assert "you asked a question" in either.told() and "Not run" in either.told()
    assert "Answer: Teal" in either.sent() and "go on from here\\n\\nHalf way" in either.sent()
    assert list(tmp_path.glob(".taskwave/runs/*/turns-*")) == []


@pytest.mark.parametrize("saved", ["", "[]", '{"turns": [1]}'])
def test_saved_turns_that_cannot_be_read_are_left_out(tmp_path, saved):
    (tmp_path / "turns").write_text(saved)
    assert Transcript.load(tmp_path / "turns") is None


def test_the_turns_on_disk_in_mid_turn_are_enough_to_go_on(task, model, tmp_path):
    """A kill leaves only what was on disk. The next test does the same with a real one."""
    copy = call("run_command", command="cp -R .taskwave/runs left")
    model.will_say(call("write_file", path="first", content="1") + copy + call("ask", question="Stop?"), finish())
    run("--allow-shell")
    assert json.loads(next(tmp_path.glob("left/*/*.live.json")).read_text())["usage"]["output_tokens"] == 200
    shutil.copytree(tmp_path / "left", tmp_path / ".taskwave/runs", dirs_exist_ok=True)
    task.update_task(id="tw-1", action="resume", note="Go on")
    assert run()[0] == 0
    assert all(words in model.told() for words in ("Wrote first.", "was interrupted", "its runner was killed"))


@pytest.mark.skipif(not os.environ.get("TASKWAVE_REAL_KILL"), reason="it loads LiteLLM in a second process")
def test_after_a_kill_in_mid_turn_the_next_attempt_goes_on(task, model, tmp_path):
    wait = call("run_command", command="touch waiting; exec sleep 60")
    model.will_say(call("write_file", path="first", content="1") + wait, finish())
    with subprocess.Popen([*TASKWAVE, "run", "--with", "model", "--allow-shell"], stdout=subprocess.DEVNULL) as runner:
        try:
            until((tmp_path / "waiting").exists)
        finally:
            runner.kill()
    assert run()[0] == 0
    assert all(words in model.told() for words in ("Wrote first.", "was interrupted", "its runner was killed"))
    assert [attempt["cost"] for attempt in attempts(task)] == [COST, COST]


def test_after_a_stop_the_next_attempt_goes_on(task, model):
    over = threading.Event()
    model.will_say(LOOKS[0], lambda: os.kill(os.getpid(), signal.SIGTERM) or (over.wait(PATIENCE) and finish()))
    assert run("--grace", 0)[0] == 143
    over.set()
    assert run()[0] == 0
    assert "it was stopped" in model.told() and attempts(task)[0]["cost"] == COST
