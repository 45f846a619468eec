import os
import signal
import sys

import anyio
import psutil
import pytest

from taskwave.model.errors import TaskwaveError
from taskwave.runner.process import find_program, run_command, split_command, tail
from tests.runner.support import alive, eventually, lines

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")


def run(folder, *argv, stdin=None, **options):
    logs = {"stdout": folder / "out", "stderr": folder / "err"}
    return run_command(argv, cwd=folder, env=os.environ, stdin=stdin, **logs, **options)


async def test_input_output_and_exit_code_pass_through(tmp_path):
    (tmp_path / "in").write_text("x" * 300_000)
    ended = await run(tmp_path, "sh", "-c", "cat; echo oops >&2; exit 3", stdin=tmp_path / "in")
    assert (ended.code, ended.problem) == (3, "exited with 3")
    assert (tmp_path / "out").read_text() == "x" * 300_000
    assert (tmp_path / "err").read_text() == "oops\n"


async def test_arguments_meet_no_shell(tmp_path):
    assert (await run(tmp_path, "echo", "$(touch x)", "*")).problem is None
    assert tail(tmp_path / "out") == "$(touch x) *"


async def test_a_missing_program_and_a_signal_are_told_apart(tmp_path):
    assert (await run(tmp_path, "./absent")).problem.startswith("could not start")
    assert (await run(tmp_path, "sh", "-c", "kill -9 $$")).problem == "was ended by signal 9"


async def test_a_timeout_ends_the_command(tmp_path):
    assert (await run(tmp_path, "sleep", "600", timeout=0.05)).problem == "timed out after 0.05 s"


async def test_what_a_command_leaves_in_the_background_ends_with_it(tmp_path):
    assert (await run(tmp_path, "sh", "-c", "sleep 600 & echo $!")).problem is None
    assert not alive(tail(tmp_path / "out"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
async def test_a_descendant_in_a_session_of_its_own_ends_too(tmp_path):
    script = "import subprocess as s; print(s.Popen(['sleep', '600'], start_new_session=True).pid)"
    assert (await run(tmp_path, sys.executable, "-c", script)).problem is None
    assert not alive(tail(tmp_path / "out"))


async def test_a_cancelled_command_gets_sigterm_first(tmp_path):
    script = "trap 'echo saved; exit' TERM; sleep 600 & echo $!; wait"
    async with anyio.create_task_group() as group:
        group.start_soon(run, tmp_path, "sh", "-c", script)
        [child] = await eventually(lambda: lines(tmp_path / "out"))
        group.cancel_scope.cancel()
    assert lines(tmp_path / "out") == [child, "saved"]
    assert not alive(child)


async def test_a_command_that_ignores_sigterm_is_killed(tmp_path):
    script = "trap '' TERM; sleep 600 & echo $$ $!; wait"
    async with anyio.create_task_group() as group:
        group.start_soon(lambda: run(tmp_path, "sh", "-c", script, patience=0.05))
        [pids] = await eventually(lambda: lines(tmp_path / "out"))
        group.cancel_scope.cancel()
    assert not any(map(alive, pids.split()))


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
async def test_a_command_does_not_outlive_its_watchdog(tmp_path, how):
    async with anyio.create_task_group() as group:
        group.start_soon(run, tmp_path, "sh", "-c", "echo $$ $PPID; exec sleep 600")
        [pids] = await eventually(lambda: lines(tmp_path / "out"))
        command, watchdog = pids.split()
        await eventually(lambda: psutil.Process(int(watchdog)).num_threads() > 1)
        os.kill(int(watchdog), getattr(signal, how))
    await eventually(lambda: not alive(command))


def test_the_end_of_a_log_is_plain_text(tmp_path):
    log = tmp_path / "log"
    log.write_bytes(b"\x1b[32mgreen\x1b[0m\r\n10%\r100%\n\xff\x00\n")
    assert tail(log) == "green\n100%\n\ufffd\ufffd"
    log.write_text("é" * 100_000 + "end")
    assert tail(log, 6) == "…ééend"


def test_a_check_is_split_into_words_and_shell_syntax_is_refused():
    assert split_command("pytest -k 'a and b'", "--check") == ["pytest", "-k", "a and b"]
    assert split_command("sh -c 'a && b'", "--check") == ["sh", "-c", "a && b"]
    assert split_command("grep '|' notes", "--check") == ["grep", "|", "notes"]
    for text, advice in (("a && b", "sh -c"), ("'open", "quoting"), (" ", "empty")):
        with pytest.raises(TaskwaveError, match=advice):
            split_command(text, "--check")


def test_a_program_that_cannot_run_is_refused_with_advice(tmp_path):
    (tmp_path / "work.py").touch()
    with pytest.raises(TaskwaveError, match="interpreter"):
        find_program(str(tmp_path / "work.py"))
    with pytest.raises(TaskwaveError, match="own argument"):
        find_program("echo hello")
