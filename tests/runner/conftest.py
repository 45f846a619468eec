import json
import os
import subprocess

import psutil
import pytest

from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.runner.support import PATIENCE, alive
from tests.runner.teams.support import CLIENT
from tests.support import TASKWAVE, Desk


@pytest.fixture(autouse=True)
def _no_personal_git_settings(monkeypatch):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """A plan on the real clock. Workers have `$HERE`, its folder, and none may outlive the test."""
    monkeypatch.setenv("HERE", str(tmp_path))
    with Desk(tmp_path) as desk:
        desk.project = Project(locate(None, tmp_path))
        desk.project.location.make_folder()
        desk.configure(retry_delay_seconds=0.01)
        yield desk
    assert _workers(tmp_path) == []


def _workers(folder):
    # A process whose environment cannot be read shows None.
    found = [(each.pid, each.info["environ"] or {}) for each in psutil.process_iter(["environ"])]
    return [pid for pid, env in found if env.get("HERE") == str(folder) and "TASKWAVE_TASK" in env and alive(pid)]


class Runner(subprocess.Popen):
    def finish(self):
        output, _ = self.communicate(timeout=PATIENCE)
        return self.returncode, json.loads(output)

    def wait_for(self, words):
        assert any(words in line for line in self.stderr), f"it never said {words}"


@pytest.fixture
def start(plan):
    """Start `taskwave run` as a process of its own, with a shell script as the worker."""
    started = []

    def start(script, *flags):
        command = [*TASKWAVE, "run", "--json", *map(str, flags), "--", "sh", "-c", script]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(Runner(command, text=True, start_new_session=True, **pipes))
        return started[-1]

    yield start
    for runner in started:
        with runner:
            runner.kill()


@pytest.fixture
def notes(tmp_path_factory, monkeypatch):
    """A folder outside the repository, which scripts know as $NOTES."""
    folder = tmp_path_factory.mktemp("notes")
    monkeypatch.setenv("NOTES", str(folder))
    return folder


@pytest.fixture
def reviewer(notes, monkeypatch):
    """Set the shell script that stands in for Claude Code as a reviewer."""
    monkeypatch.setenv("PATH", f"{notes}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("CLAUDE_CONFIG_DIR", str(notes))

    def set_script(script):
        (notes / "claude").write_text(CLIENT + script)
        (notes / "claude").chmod(0o755)

    set_script("exit 1")
    return set_script
