"""`taskwave run` with real worker processes, in the working folder."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runner.support import PATIENCE, alive, awaiting, lines, run, until
from tests.support import ROOT, TASKWAVE, cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

HANG = "sleep 600 & echo $$ $! >> pids; wait"


def pids(folder, workers=1):
    return " ".join(until(lambda: len(found := lines(folder / "pids")) >= workers and found)).split()


def test_a_worker_gets_its_brief_and_its_output_becomes_the_result(plan, tmp_path):
    plan.add(first={}, second={"title": "$(touch x) [red]", "description": "Be brief.", "depends_on": ["first"]})
    script = 'cat > brief; cp "$TASKWAVE_BRIEF" json; env > env; seq 5000; echo made by $TASKWAVE_TASK; echo noise >&2'
    result = cli("run", "--workers", "1", "--", "sh", "-c", script)

    assert result.exit_code == 0
    assert "started    tw-2 $(touch x) [red]  (worker-1)" in result.output
    assert "100% (2 of 2)" in result.output and "\x1b" not in result.output
    brief = (tmp_path / "brief").read_text()
    assert brief.startswith("# tw-2: $(touch x) [red]\n\nBe brief.") and "made by tw-1" in brief
    assert not (tmp_path / "x").exists()
    token = json.loads((tmp_path / "json").read_text())["token"]
    expected = {f"TASKWAVE_TOKEN={token}", f"TASKWAVE_DB={plan.project.location.db}"}
    assert expected <= set(lines(tmp_path / "env"))
    task = plan.get("tw-2")
    assert task["result"].endswith("5000\nmade by tw-2") and len(task["result"]) <= 2000
    assert [len(lines(Path(log))) for log in task["artifacts"]] == [5001, 1]


def test_no_more_than_the_cap_run_at_once_and_the_cap_is_reached(plan, tmp_path):
    plan.add(**{f"t{n}": {} for n in range(8)})
    (tmp_path / "now").mkdir()
    three = awaiting("[ $(wc -l < counts) -ge 3 ]")
    assert run(f"touch now/$TASKWAVE_TASK; ls now | wc -l >> counts; {three}; rm now/$TASKWAVE_TASK")[0] == 0
    assert max(map(int, lines(tmp_path / "counts"))) == 3


def test_tasks_start_in_the_queues_order_within_the_goal(plan, tmp_path):
    inside = {"parent": "goal"}
    plan.add(
        goal={},
        low={"priority": "low", **inside},
        last={"depends_on": ["low"], "priority": "low", **inside},
        high={"priority": "high", **inside},
        other={},
    )
    assert run("echo $TASKWAVE_TASK >> order", "--workers", 1, "--goal", "tw-1")[0] == 0
    assert lines(tmp_path / "order") == ["tw-4", "tw-2", "tw-3"]
    assert (plan.statuses()["goal"], plan.statuses()["other"]) == ("done", "ready")


def test_a_freed_slot_is_filled_before_the_wave_ends(plan):
    plan.add(slow={}, quick={}, later={"depends_on": ["quick"]})
    script = f"touch $TASKWAVE_TASK; [ $TASKWAVE_TASK != tw-1 ] || {{ {awaiting('[ -e tw-3 ]')}; }}"
    assert run(script, "--workers", 2)[1]["attempts"] == {"done": 3}


def test_a_failed_attempt_is_retried_with_the_reason_in_its_brief(plan):
    plan.add(flaky={"max_attempts": 2})
    code, summary = run("grep -q 'disk full' || { echo disk full >&2; exit 7; }")
    assert (code, summary["attempts"]) == (0, {"failed": 1, "done": 1})
    assert plan.get("tw-1")["attempt_log"][0]["result"] == "The command exited with 7.\ndisk full"


def test_a_timeout_fails_the_attempt_and_the_plan_is_deadlocked(plan):
    plan.add(slow={}, later={"depends_on": ["slow"]})
    result = cli("run", "--timeout", 0.2, "--", "sh", "-c", HANG)
    assert result.exit_code == 3
    assert "deadlocked" in result.output and "taskwave act tw-1 retry" in result.output
    assert plan.get("tw-1")["result"] == "The command timed out after 0.2 s."


def test_fail_fast_starts_nothing_more_and_releases_the_rest(plan):
    plan.add(bad={}, running={}, unstarted={})
    script = f"[ $TASKWAVE_TASK != tw-1 ] || {{ {awaiting('[ -e pids ]')}; exit 1; }}; {HANG}"
    code, summary = run(script, "--workers", 2, "--fail-fast", "--grace", 0)
    assert (code, summary["stopped"], summary["attempts"]) == (3, "fail_fast", {"failed": 1, "stopped": 1})
    assert plan.statuses() == {"bad": "failed", "running": "ready", "unstarted": "ready"}


def test_an_exit_code_alone_proves_no_criterion(plan):
    plan.add(work={"criteria": ["it works"]})
    code, summary = run("echo trust me")
    assert (code, summary["state"], summary["held"][0]["status"]) == (4, "held", "review")
    assert "evidence" not in plan.get("tw-1")


def test_a_check_proves_criteria_or_fails_the_attempt(plan):
    plan.add(work={"criteria": ["it works"], "max_attempts": 2})
    code, summary = run("if grep -q 'The check exited'; then echo fine > made; fi", "--check", "cat made")
    assert (code, summary["attempts"]) == (0, {"failed": 1, "done": 1})
    assert plan.get("tw-1")["evidence"] == [{"criterion": 1, "proof": "The check passed: cat made\nfine"}]


def test_a_worker_may_finish_ask_or_decompose_by_itself(plan):
    plan.add(finishes={"criteria": ["it works"]}, asks={}, splits={})
    script = """case $TASKWAVE_TASK in
        tw-1) taskwave done tw-1 --proof seen --result mine --cost 2; exit 9;;
        tw-2) taskwave act tw-2 ask 'Which colour?';;
        tw-3) taskwave call decompose_task '{"id":3,"token":'$TASKWAVE_TOKEN',"steps":[{"title":"step"}]}';;
    esac"""
    code, summary = run(script)
    assert (code, summary["attempts"]) == (4, {"done": 2, "asked": 1, "decomposed": 1})
    assert plan.statuses() == {"finishes": "done", "asks": "needs_input", "splits": "done", "step": "done"}
    task = plan.get("tw-1")
    assert (task["result"], task["cost"], task["evidence"][0]["proof"]) == ("mine", 2, "seen")

    plan.act("tw-2", "resume", note="Teal.")
    assert run("grep 'Answer: Teal.'")[0] == 0


def test_a_worker_that_finishes_over_mcp_and_then_hangs_is_stopped(plan):
    plan.add(work={})
    worker = f"""if True:
        import os, sys, time
        sys.path.insert(0, {str(ROOT)!r})
        from tests.support import Wire
        with Wire() as server:
            server.call("finish_task", id="tw-1", token=os.environ["TASKWAVE_TOKEN"], result="over MCP")
            time.sleep(600)"""
    assert cli("run", "--grace", 0, "--", sys.executable, "-c", worker).exit_code == 0
    assert plan.get("tw-1")["result"] == "over MCP"


def test_a_task_cancelled_or_paused_elsewhere_has_its_processes_stopped(plan, start, tmp_path):
    plan.add(cancelled={}, paused={})
    runner = start(f"echo working; {HANG}", "--grace", 600)
    started = pids(tmp_path, 2)
    plan.act("tw-1", "cancel")
    plan.act("tw-2", "pause")
    code, summary = runner.finish()
    assert (code, summary["attempts"]) == (4, {"cancelled": 1, "paused": 1})
    assert not any(map(alive, started))
    assert [Path(plan.get(task)["artifacts"][0]).read_text() for task in ("tw-1", "tw-2")] == ["working\n"] * 2


def test_ctrl_c_lets_work_end_and_a_second_releases_the_rest(plan, start, tmp_path):
    plan.add(quick={}, slow={}, unstarted={})
    quick = f"echo $$ >> pids; {awaiting('[ -e go ]')}"
    runner = start(f"if [ $TASKWAVE_TASK = tw-1 ]; then {quick}; else {HANG}; fi", "--workers", 2, "--grace", 600)
    started = pids(tmp_path, 2)
    os.killpg(runner.pid, signal.SIGINT)  # as a terminal sends it
    runner.wait_for("Interrupted")
    (tmp_path / "go").touch()
    runner.wait_for("done")
    os.killpg(runner.pid, signal.SIGINT)
    assert runner.finish()[0] == 130
    assert plan.statuses() == {"quick": "done", "slow": "ready", "unstarted": "ready"}
    assert "attempts" not in plan.get("tw-2") and "attempt_log" not in plan.get("tw-3")
    assert not any(map(alive, started))


def test_sigterm_releases_work_after_the_grace_period(plan, start, tmp_path):
    plan.add(slow={})
    runner = start(HANG, "--grace", 0.1)
    pids(tmp_path)
    runner.terminate()
    assert runner.finish()[0] == 143
    assert [attempt["outcome"] for attempt in plan.get("tw-1")["attempt_log"]] == ["released"]


def test_workers_die_with_a_killed_runner_and_the_next_run_goes_on_at_once(plan, start, tmp_path):
    plan.add(long={})
    runner = start(f"echo first try; {HANG}", "--lease-seconds", 9999)
    started = pids(tmp_path)
    plan.update_task(id="tw-1", checkpoint="halfway there")
    runner.kill()
    until(lambda: not any(map(alive, started)))
    assert plan.statuses() == {"long": "active"}

    assert run("grep halfway")[0] == 0
    task = plan.get("tw-1")
    assert (task["result"], task.get("attempts")) == ("halfway there", None)
    assert Path(task["artifacts"][0]).read_text() == "first try\n"


def test_two_runners_share_a_store_and_no_task_runs_twice(plan, start, tmp_path):
    plan.add(**{f"t{n}": {"depends_on": [f"t{n - 4}"] if n >= 4 else []} for n in range(12)})
    script = f"echo $TASKWAVE_TASK >> ran; {awaiting('[ $(wc -l < ran) -ge 4 ]')}"
    ends = [runner.finish() for runner in [start(script, "--workers", 2) for _ in range(2)]]
    assert [code for code, _ in ends] == [0, 0]
    assert all(summary["attempts"]["done"] >= 2 for _, summary in ends)
    assert sorted(lines(tmp_path / "ran")) == sorted(f"tw-{n}" for n in range(1, 13))


def test_a_dry_run_shows_the_order_and_changes_nothing(plan, tmp_path):
    change = plan.add(later={"depends_on": ["first"], "estimate": 5}, first={"estimate": 10})["change"]
    result = cli("run", "--dry-run", "--", "touch", "ran")
    assert result.exit_code == 0
    assert result.output.index("tw-2 first") < result.output.index("tw-1 later")
    assert "Forecast: 15 min" in result.output
    assert plan.get_overview()["change"] == change
    assert not (tmp_path / "ran").exists() and not (tmp_path / ".taskwave" / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ([], "after --"),
        (["--", "no-such-program"], "no program"),
        (["--", "./no-first-line"], "#!/bin/sh"),
        (["--check", "no-such-check", "true"], "no program"),
        (["--workers", "0", "true"], "from 1"),
        (["--timeout", "nan", "true"], "timeout must be"),
        (["--goal", "tw-9", "true"], "no task tw-9"),
        (["--goal", "shop", "true"], "task id"),
        (["--into", "x", "true"], "need --worktrees"),
        (["--worktrees", "true"], "git checkout"),
        (["--db", "absent.db", "true"], "no tasks"),
    ],
)
def test_a_bad_command_line_is_explained_and_spends_no_attempt(plan, tmp_path, arguments, advice):
    plan.add(work={})
    (tmp_path / "no-first-line").write_text("echo hello\n")
    (tmp_path / "no-first-line").chmod(0o755)
    result = cli("run", *arguments)
    assert result.exit_code in (1, 2) and advice in result.output
    assert plan.statuses() == {"work": "ready"}


def test_a_terminal_shows_progress_who_runs_what_and_the_time_left(plan, tmp_path):
    import pty

    plan.add(work={"title": "Paint \x1b[2J [bold]it", "estimate": 90})
    ours, theirs = pty.openpty()
    command = [*TASKWAVE, "run", "--", "sh", "-c", awaiting("[ -e go ]")]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=theirs, env=env) as runner, open(ours, "rb", buffering=0) as screen:
        os.close(theirs)
        shown = b""
        for words in (b"working", b"Attempts: 1 done"):
            while words not in shown:
                shown += screen.read(4096)
            (tmp_path / "go").touch()
        assert runner.wait() == 0
    for words in (b"0 of 1 done", b"about 1 h 30 min left", b"worker-1", b"[bold]it"):
        assert words in shown
    assert b"\x1b[2J" not in shown


def test_closing_the_terminal_releases_the_work_without_a_traceback(plan, tmp_path):
    import pty

    plan.add(work={})
    ours, theirs = pty.openpty()
    command = [*TASKWAVE, "run", "--grace", "0", "--", "sh", "-c", HANG]
    # Under nohup the runner would inherit an ignored SIGHUP, and rightly go on.
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=theirs, stderr=subprocess.PIPE) as runner:
        signal.signal(signal.SIGHUP, before)
        os.close(theirs)
        pids(tmp_path)
        os.close(ours)
        runner.send_signal(signal.SIGHUP)
        assert (runner.communicate(timeout=PATIENCE)[1], runner.returncode) == (b"", 129)
    assert plan.statuses() == {"work": "ready"}
