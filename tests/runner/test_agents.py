"""`taskwave run --with`, against scripts that print what the clients print. client_tests/ runs the real ones."""

import json
import os
import shlex
import threading
from datetime import UTC, datetime

import anyio
import pytest

from taskwave.cli.commands.agents.run import CLIENTS
from taskwave.runner import live, records
from taskwave.runner.backoff import MOST_FAULTS, Backoff, Fault
from taskwave.runner.scheduler import Options, Scheduler
from taskwave.runner.workers.agents import ADAPTERS
from taskwave.runner.workers.agents.errors import fault_in
from taskwave.service.tasks import runner_claims
from taskwave.service.tasks.attempt_usage import Usage
from taskwave.service.tasks.runner_claims import Verdict
from tests.runner.support import awaiting, eventually, make_repository, shipped, until
from tests.support import Desk, cli

CLAUDE_USAGE = {"input_tokens": 10, "cache_read_input_tokens": 90, "output_tokens": 7}
CLAUDE_MESSAGE = {"id": "m1", "content": [{"type": "text", "text": "All done."}], "usage": CLAUDE_USAGE}
CLAUDE_RESULT = {"type": "result", "session_id": "run-1", "total_cost_usd": 0.25, "usage": CLAUDE_USAGE}
STEP = {"cost": 0.25, "tokens": {"input": 10, "output": 4, "reasoning": 3, "cache": {"read": 90, "write": 0}}}
# For each client: what it prints while it works, when it ends well, and when it meets a rate limit.
WORKS, ENDS, LIMITED = {}, {}, {}
WORKS["claude-code"] = [{"type": "assistant", "session_id": "run-1", "message": CLAUDE_MESSAGE}] * 2
ENDS["claude-code"] = [{**CLAUDE_RESULT, "result": "All done."}]
LIMITED["claude-code"] = [{**CLAUDE_RESULT, "is_error": True, "api_error_status": 429, "result": "Slow down."}]
WORKS["codex"] = [
    {"type": "thread.started", "thread_id": "run-1"},
    {"type": "error", "message": "Reconnecting... 1/5 (stream disconnected before completion)"},
    {"type": "item.completed", "item": {"type": "agent_message", "text": "All done."}},
]
ENDS["codex"] = [{"type": "turn.completed", "usage": {"input_tokens": 100, "output_tokens": 7}}]
LIMITED["codex"] = [{"type": "turn.failed", "error": {"message": "Slow down. last status: 429"}}]
WORKS["gemini"] = [
    {"type": "init", "session_id": "run-1"},
    *({"type": "message", "role": "assistant", "content": piece} for piece in ("All ", "done.")),
]
ENDS["gemini"] = [{"type": "result", "status": "success", "stats": {"input_tokens": 100, "output_tokens": 7}}]
LIMITED["gemini"] = [{"type": "result", "status": "error", "error": {"message": "Slow down. Ask for more quota."}}]
WORKS["opencode"] = [
    {"type": "text", "sessionID": "run-1", "part": {"text": "All done."}},
    {"type": "step_finish", "part": STEP},
]
ENDS["opencode"] = []
LIMITED["opencode"] = [{"type": "error", "error": {"data": {"message": "Slow down.", "statusCode": 429}}}]


def prints(*events):
    return "".join(f"printf '%s\\n' {shlex.quote(json.dumps(event))}\n" for event in events)


@pytest.fixture
def run_with(plan, tmp_path_factory, monkeypatch):
    """Run the plan with a shell script in the place of a client."""
    programs = tmp_path_factory.mktemp("programs")
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(programs))

    def run_with(client, script, *flags):
        program = programs / ADAPTERS[client].program
        program.write_text(f"#!/bin/sh\n{script}")
        program.chmod(0o755)
        result = cli("run", "--json", "--with", client, *flags)
        return result.exit_code, json.loads(result.stdout)

    return run_with


def add(plan, *titles):
    plan.call("create_tasks", tasks=[{"title": title} for title in titles])


def test_the_command_offers_every_adapter():
    assert tuple(ADAPTERS) == CLIENTS


@pytest.mark.parametrize("client", CLIENTS)
def test_an_attempt_records_the_text_usage_and_run_id(plan, run_with, client):
    add(plan, "One")
    noise = "echo 'not JSON'; echo '[1]'; echo '{\"type\": \"new\"}'; echo '{}'; printf '\\377\\n'\n"
    script = f'echo "$@" > arguments; cat > brief\n{noise}{prints(*WORKS[client], *ENDS[client])}'
    assert run_with(client, script, "--", "--model", "small")[0] == 0
    task = plan.get("tw-1")
    [attempt] = task["attempt_log"]
    assert (task["result"], attempt["client"], attempt["run_id"]) == ("All done.", client, "run-1")
    assert (attempt["input_tokens"], attempt["output_tokens"]) == (100, 7)
    assert task.get("cost") == attempt.get("cost") == (None if client in ("codex", "gemini") else 0.25)
    assert f"({client}, run id run-1, input tokens 100, output tokens 7" in " ".join(cli("show", "tw-1").output.split())
    folder = plan.project.location.root
    assert (folder / "arguments").read_text().endswith(" --model small\n")
    assert (folder / "brief").read_text().startswith("# tw-1: One")


@pytest.mark.parametrize("client", CLIENTS)
def test_a_rate_limit_spends_no_attempt(plan, run_with, client):
    add(plan, "One")
    limited = f"touch tried\n{prints(*LIMITED[client])}exit 1"
    code, summary = run_with(client, f"[ -e tried ] || {{ {limited}; }}\n{prints(*WORKS[client], *ENDS[client])}")
    task = plan.get("tw-1")
    assert (code, summary["attempts"], task.get("attempts")) == (0, {"postponed": 1, "done": 1}, None)
    assert task["attempt_log"][0]["fault"].startswith("A rate limit or a quota was reached: Slow down.")


def test_a_client_that_never_starts_stops_the_run_with_its_error(plan, run_with):
    add(plan, "One", "Two")
    code, summary = run_with("gemini", "echo 'This folder is not trusted.' >&2; exit 55", "--workers", 1)
    assert (code, summary["stopped"], summary["attempts"]) == (1, "fault", {"postponed": MOST_FAULTS})
    assert summary["error"] == "The worker failed to start: gemini exited with 55. This folder is not trusted."
    assert [(plan.get(each)["status"], plan.get(each).get("attempts")) for each in ("tw-1", "tw-2")] == [
        ("ready", None)
    ] * 2


def test_gemini_s_exit_code_tells_a_refused_login(plan, run_with):
    add(plan, "One")
    refused = {"type": "result", "status": "error", "error": {"message": "[API Error: No.]"}}
    _, summary = run_with("gemini", f"{prints(*WORKS['gemini'], refused)}exit {401 % 256}")
    assert summary["error"] == "The worker is not logged in, or its key was refused: [API Error: No.] (status 401)"


def test_what_a_model_says_is_never_taken_for_a_fault(plan, run_with):
    add(plan, "One")
    said = {"type": "text", "part": {"text": "The rate limit test gives status 429."}}
    run_with("opencode", f"{prints(said)}echo 'Warning: no API key for search' >&2; exit 3")
    task = plan.get("tw-1")
    assert task["status"] == "failed" and task["result"].startswith("opencode exited with 3.\nThe rate limit test")


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        ("You've hit your session limit", "limit"),
        ("Credit balance is too low", "limit"),
        ("OAuth token has expired. Please run /login", "login"),
        ("unexpected status 401 Unauthorized", "login"),
        ("API Error: 529 Overloaded", "service"),
        ("API Error: Unable to connect to API (ConnectionRefused)", "service"),
        ("Reached maximum number of turns (500)", None),
        ("Cannot read line 429 of login.py", None),
        ("Prompt is too long for your quota", None),
    ],
)
def test_errors_are_told_apart(error, kind):
    assert getattr(fault_in(error), "kind", None) == kind


def test_the_wait_doubles_and_faults_side_by_side_count_once():
    backoff, fault = Backoff(5, 30), Fault("limit", "Slow down.")
    waits = []
    for now in range(100, 100 * MOST_FAULTS + 1, 100):
        assert not backoff.exhausted
        for _ in range(3):
            backoff.fault(fault, now - 1, now)
        waits.append(backoff.until - now)
    assert waits == [5, 10, 20, 30, 30] and backoff.exhausted
    backoff.worked()
    backoff.fault(Fault("limit", "Slow down.", retry_after=12), 999, 1000)
    assert (backoff.until, backoff.exhausted) == (1012, False)


def test_with_worktrees_an_idle_agent_goes_to_review(plan, run_with):
    folder = make_repository(plan.project.location.root, {"a.txt": "a"})
    add(plan, "Idle", "Writes")
    script = f'[ "$TASKWAVE_TASK" = tw-1 ] || touch new\n{prints(*WORKS["codex"], *ENDS["codex"])}'
    assert run_with("codex", script, "--worktrees")[0] == 4
    assert (plan.get("tw-1")["status"], plan.get("tw-2")["status"], shipped(folder)) == ("review", "done", ["new"])


def test_a_running_worker_can_be_watched_and_keeps_its_cost_when_stopped(plan, run_with):
    add(plan, "One")
    seen = []

    def watch_then_cancel():
        try:
            until(lambda: any("0.25" in path.read_text() for path in runs.glob("*/*.live.json")))
            seen.append(live.read(plan.project, plan.run(plan.project.read(lambda now: now.task(1)))))
        finally:
            plan.call("update_task", id="tw-1", action="cancel")

    runs = plan.project.location.folder / "runs"
    watcher = threading.Thread(target=watch_then_cancel)
    watcher.start()
    run_with("opencode", prints(*WORKS["opencode"]) + awaiting("false"))
    watcher.join()
    assert (seen[0].output, seen[0].usage.cost) == ("All done.", 0.25)
    task = plan.get("tw-1")
    [attempt] = task["attempt_log"]
    assert (attempt["outcome"], attempt["input_tokens"], task["cost"]) == ("cancelled", 100, 0.25)
    assert not list(runs.glob("*/*.live.json"))
    assert cli("verify").exit_code == 0


def test_a_timeout_while_the_client_waits_out_a_limit_spends_no_attempt(plan, run_with):
    add(plan, "One")
    retry = {"type": "system", "subtype": "api_retry", "error": "rate_limit", "error_status": 429}
    waits = f"touch tried\n{prints(retry)}{awaiting('false')}"
    script = f"[ -e tried ] || {{ {waits}; }}\n{prints(*ENDS['claude-code'])}"
    assert run_with("claude-code", script, "--timeout", 1)[1]["attempts"] == {"postponed": 1, "done": 1}


def test_the_usage_under_a_killed_runner_is_recorded_by_the_next_attempt(plan, run_with):
    add(plan, "One")
    token = plan.call("claim_task", id="tw-1")["token"]
    task = plan.run(plan.project.read(lambda now: now.task(1)))
    folder = records.folder(plan.project, 1, task.created_at)
    folder.mkdir(parents=True)
    live.Meter(records.Records(folder, token, -1), Usage("opencode", cost=2, input_tokens=5), folder)
    plan.call("update_task", id="tw-1", action="release", token=token)
    run_with("opencode", prints(*WORKS["opencode"]))
    task = plan.get("tw-1")
    assert ([attempt["cost"] for attempt in task["attempt_log"]], task["cost"]) == ([2, 0.25], 2.25)


def test_a_measured_cost_replaces_the_workers_own_figure(tw):
    add(tw, "One")
    token = tw.call("claim_task", id="tw-1")["token"]
    held = tw.run(tw.project.read(lambda now: runner_claims.claim_on(now, 1, token)))
    tw.call("finish_task", id="tw-1", token=token, outcome="failed", result="No.", cost=9)
    for _ in range(2):
        tw.run(
            runner_claims.settle(
                tw.project, held, Verdict("release"), [], "worker", Usage("codex", cost=2, text="Bye.")
            )
        )
    task = tw.get("tw-1")
    assert (task["cost"], [(each["cost"], each["result"]) for each in task["attempt_log"]]) == (2, [(2, "No.")])


def test_watching_takes_up_new_tasks_and_answers(plan):
    events = []

    async def perform(job):
        return Verdict("done") if job.brief.get("answers") else Verdict("ask", "Which?")

    async def watch():
        scheduler = Scheduler(plan.project, Options(watch=True), perform, events.append)
        async with anyio.create_task_group() as group:
            group.start_soon(scheduler.run)
            for times, command in enumerate((("add", "One"), ("act", "tw-1", "resume", "This."), ()), 1):
                await eventually(lambda times=times: [each["event"] for each in events].count("notice") == times)
                if command:
                    await anyio.to_thread.run_sync(cli, *command)
            scheduler.stop("interrupted")

    plan.run(watch())
    assert [each["outcome"] for each in events if each["event"] == "ended"] == ["parked", "done"]


def test_watching_takes_up_a_task_whose_time_has_come(tmp_path):
    events = []

    async def perform(job):
        return Verdict("done")

    async def watch(desk):
        scheduler = Scheduler(desk.project, Options(watch=True, lease_seconds=1), perform, events.append)
        async with anyio.create_task_group() as group:
            group.start_soon(scheduler.run)
            await eventually(lambda: events)
            desk.now += 3600  # Nothing is written, so no change wakes the run.
            await eventually(lambda: len(events) > 2)
            scheduler.stop("interrupted")

    with Desk(tmp_path) as desk:
        later = datetime.fromtimestamp(desk.now + 1800, UTC).isoformat(timespec="seconds")
        desk.call("create_tasks", tasks=[{"title": "Later", "not_before": later}])
        desk.run(watch(desk))
        assert [each["event"] for each in events[:3]] == ["notice", "started", "ended"]
        assert desk.get("tw-1")["status"] == "done"


def test_a_wait_of_under_a_second_is_not_named(plan):
    add(plan, "One")
    plan.configure(retry_delay_seconds=0.3)
    events, faults = [], [Fault("limit", "429")]

    async def perform(job):
        job.fault = faults.pop() if faults else None
        return Verdict("release" if job.fault else "done")

    async def run():
        return await Scheduler(plan.project, Options(), perform, events.append).run()

    assert plan.run(run())["attempts"] == {"postponed": 1, "done": 1}
    assert not any(" 0 s" in each.get("message", "") for each in events)


def test_a_client_that_is_not_installed_is_named_before_any_task_starts(plan, monkeypatch):
    add(plan, "One")
    monkeypatch.setenv("PATH", "")
    assert "no program 'codex' to run. Install it" in cli("run", "--with", "codex").output
    assert not plan.get("tw-1").get("attempt_log")
