"""Each real client as a worker under `taskwave run --with`, with no `taskwave setup`."""

import json
import re
import shlex
import sys
import threading

import pytest

from client_tests.harness.installation import TESTS
from client_tests.harness.protocols import INPUT_TOKENS, OUTPUT_TOKENS, HttpError, Text
from client_tests.harness.workspace import PATIENCE, update_json, write

PRICED = ("claude-code", "opencode")


@pytest.fixture(autouse=True)
def _impatient(client, workspace):
    """Trust the project, and have neither the client nor the runner wait long after an error."""
    workspace.env["CLAUDE_CODE_MAX_RETRIES"] = "0"
    if client.name == "gemini":
        settings = workspace.home / ".gemini" / "settings.json"
        update_json(settings, general=json.loads(settings.read_text())["general"] | {"maxAttempts": 1})
    if client.name == "codex":
        limits = [f"model_providers.scripted.{kind}_max_retries = 0\n" for kind in ("request", "stream")]
        write(client.settings, "".join(limits) + client.settings.read_text())
    client.trust()
    write(workspace.project / ".taskwave" / "config.toml", "retry_delay_seconds = 0.1\n")


def claim_in(request):
    """The task and the token that a request's brief names. Together they tell one chat from another."""
    return re.search(r"# (tw-\d+): ", request.text)[1], int(re.search(r"with token (\d+)", request.text)[1])


def run(client, tasks, script, *flags, workers=1):
    """Run these tasks, and return the exit code, the summary and the tasks in detail."""
    workspace = client.workspace
    ids = workspace.call("create_tasks", tasks=tasks)["ids"]
    client.model.follow(script, claim_in)
    command = ["taskwave", "run", "--json", "--with", client.name, "--worktrees", "--workers", str(workers), *flags]
    done = workspace.run(*command, check=False)
    return done.returncode, json.loads(done.stdout), workspace.call("query_tasks", ids=ids)["tasks"]


def merged(workspace):
    return workspace.run("git", "diff", "--name-only", "main", "taskwave/integration").stdout.split()


def assert_measured(client, task, attempt, answers):
    assert (attempt["input_tokens"], attempt["output_tokens"]) == (answers * INPUT_TOKENS, answers * OUTPUT_TOKENS)
    assert attempt["client"] == client.name and attempt["run_id"]
    assert task.get("cost") == attempt.get("cost")


def test_write_proof_ask_fail_and_idle_each_end_rightly(client, workspace):
    def script(request):
        task, _ = claim_in(request)
        case = cases[task]
        if case in ("write", "proof"):
            request = yield client.write_file(request, f"{case}.txt", "Hello.\n")
        if case in reports:
            yield client.shell(request, reports[case])
        yield Text(f"End of {case}.")

    cases = {"tw-1": "write", "tw-2": "proof", "tw-3": "ask", "tw-4": "fail", "tw-5": "idle"}
    reports = {
        "proof": 'taskwave done tw-2 --proof "The file is there."',
        "ask": 'taskwave act tw-3 ask "Which database?"',
        "fail": 'taskwave done tw-4 --outcome failed --result "Impossible."',
    }
    plan = [{"title": case, "criteria": ["It exists"] if case == "proof" else []} for case in cases.values()]
    code, _, tasks = run(client, plan, script)
    assert [task["status"] for task in tasks] == ["done", "done", "needs_input", "failed", "review"]
    assert (code, merged(workspace)) == (4, ["proof.txt", "write.txt"])
    wrote, _, asked, failed, _ = tasks
    assert (wrote["result"], asked["question"], failed["result"]) == ("End of write.", "Which database?", "Impossible.")
    for task, answers in zip(tasks, (2, 3, 2, 2, 1), strict=True):
        [attempt] = task["attempt_log"]
        assert_measured(client, task, attempt, answers)
        assert ("cost" in task) == (client.name in PRICED)


def test_a_lasting_rate_limit_stops_the_run_and_spends_no_attempt(client):
    def script(request):
        while True:
            yield HttpError(429, "Slow down.")

    code, summary, tasks = run(client, [{"title": "One"}, {"title": "Two"}], script)
    assert (code, summary["stopped"], summary["attempts"]) == (1, "fault", {"postponed": 5})
    assert summary["error"].startswith("A rate limit")
    assert [(task["status"], task.get("attempts")) for task in tasks] == [("ready", None)] * 2


def test_work_goes_on_after_a_refused_login(client, workspace):
    def script(request):
        chats.append(claim_in(request))
        yield client.write_file(request, f"{len(chats)}.txt", "Hello.\n")
        while len(chats) == 1:
            yield HttpError(401, "Not any more.")

    chats = []
    code, _, [task] = run(client, [{"title": "One"}], script)
    assert (code, task.get("attempts"), merged(workspace)) == (0, None, ["1.txt", "2.txt"])
    refused, _ = task["attempt_log"]
    assert refused["fault"].startswith("The worker is not logged in") and refused["input_tokens"] == INPUT_TOKENS


def test_an_interrupted_attempt_keeps_its_usage(client, workspace):
    def script(request):
        yield client.write_file(request, "half.txt", "Hello.\n")
        workspace.call("update_task", id="tw-1", action="pause")
        over.wait(PATIENCE)
        yield Text("Too late.")

    over = threading.Event()
    try:
        _, _, [task] = run(client, [{"title": "One"}], script)
    finally:
        over.set()
    [attempt] = task["attempt_log"]
    assert task["status"] == "paused"
    assert_measured(client, task, attempt, 1)
    assert ("cost" in task) == (client.name in PRICED)


def test_a_worker_may_run_the_check_and_write_nowhere_else(client, workspace):
    def script(request):
        told = re.search("To run the check, use this command: (.+)", request.text)
        request = yield client.shell(request, told[1] if told else check)
        seen.append(request.last_result)
        yield client.shell(request, f"touch {workspace.home / 'outside'}")

    seen = []
    check = shlex.join(["sh", "-c", "(echo checked, twice) | tr a-z A-Z"])
    run(client, [{"title": "One"}], script, "--check", check)
    assert "CHECKED, TWICE" in seen[0]
    assert not (workspace.home / "outside").exists()


@pytest.mark.parametrize("client", ["codex"], indirect=True)
def test_codex_reports_by_mcp_to_a_store_outside_its_sandbox(client, workspace):
    def script(request):
        task, token = claim_in(request)
        request = yield client.shell(request, "touch ~/outside")
        yield client.taskwave(request, "finish_task", id=task, token=token, outcome="failed", result="Impossible.")

    workspace.env["TASKWAVE_DB"] = str(workspace.home / "plan.db")
    client.tool_prefix = "mcp__taskwave_worker__"
    _, _, [task] = run(client, [{"title": "One"}], script)
    assert (task["status"], task["result"]) == ("failed", "Impossible.")
    assert not (workspace.home / "outside").exists()


READ_ONLY = """
import anyio, os, sys
from pathlib import Path
from taskwave.runner.live import Meter
from taskwave.runner.records import Records
from taskwave.runner.workers.agents import ADAPTERS
from taskwave.runner.workers.agents.agent import Agent
from taskwave.runner.workers.base import Request
from taskwave.service.tasks.attempt_usage import Usage

records = Records(Path(os.environ["TMPDIR"]), 1, os.open(os.devnull, os.O_RDONLY))
meter = Meter(records, Usage(), Path.cwd())
request = Request("Judge this.", Path.cwd(), dict(os.environ), records, meter, read_only=True)
reply = anyio.run(Agent(ADAPTERS[sys.argv[1]]).work, request)
print(reply.fault or reply.failure or reply.text)
"""


def test_a_read_only_request_gets_an_answer_and_changes_nothing(client, workspace, model):
    def script(request):
        # Codex keeps its tools, and its sandbox refuses. The others must not even offer them.
        if client.name == "codex":
            request = yield client.write_file(request, "new.txt", "Hello.\n")
            yield client.shell(request, "touch new.txt")
        yield Text("Approved.")

    model.follow(script)
    python = ["env", f"PYTHONPATH={TESTS.parent}", sys.executable]
    assert workspace.run(*python, "-c", READ_ONLY, client.name).stdout == "Approved.\n"
    assert not (workspace.project / "new.txt").exists()
    if client.name != "codex":
        offered = [name.lower() for name in model.requests[0].tools]
        assert offered and all(re.match("read|glob|grep|list|.*placeholder", name) for name in offered), offered


@pytest.mark.parametrize("client", ["opencode"], indirect=True)
def test_two_workers_that_start_together_both_work(client, workspace):
    def script(request):
        yield client.write_file(request, f"{claim_in(request)[0]}.txt", "Hello.\n")

    code, summary, _ = run(client, [{"title": "One"}, {"title": "Two"}], script, workers=2)
    assert (code, summary["attempts"], merged(workspace)) == (0, {"done": 2}, ["tw-1.txt", "tw-2.txt"])
