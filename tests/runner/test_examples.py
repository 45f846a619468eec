import os
import re
import subprocess
import sys
import sysconfig

import pytest

from tests.runner.support import PATIENCE
from tests.support import ROOT


def output(*command):
    env = os.environ | {"PATH": os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="uses sh")
def test_the_script_example_merges_its_menu(tmp_path):
    shown = output(ROOT / "examples" / "run_script.sh")
    assert "Attempts: 4 done" in shown and shown.endswith("Leek soup\nRye bread\nPlum cake\n")
    assert list(tmp_path.iterdir()) == []


def test_the_python_example_adds_up_its_results():
    assert output(sys.executable, ROOT / "examples" / "run_goal.py") == "done: 11 words\n"


@pytest.mark.parametrize("example", ["manual", "run_goal.py"])
def test_an_example_leaves_the_users_own_tasks_alone(plan, monkeypatch, example):
    change = plan.add(mine={})["change"]
    monkeypatch.setenv("TASKWAVE_DB", str(plan.project.location.db))
    if example == "manual":
        [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "runner.md").read_text("utf-8"), re.DOTALL)
    else:
        code = (ROOT / "examples" / example).read_text("utf-8")
    output(sys.executable, "-c", code)
    assert (plan.statuses(), plan.get_overview()["change"]) == ({"mine": "ready"}, change)
