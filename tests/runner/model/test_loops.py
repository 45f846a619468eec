"""Each loop, through the real LiteLLM, against a scripted model."""

import shlex
import sys

import pytest

from tests.runner.model.support import Says, call, finish, run
from tests.runner.support import git, make_repository, shipped

CHECK = shlex.join([sys.executable, "-BS", "test_add.py"])
FILES = {"add.py": "def add(a, b):\n    return a - b\n", "test_add.py": "from add import add\nassert add(2, 3) == 5\n"}
LOOK = call("read_file", path="add.py") + call("run_check")
FIX = call("edit_file", path="add.py", old="a - b", new="a + b")
PROVEN = finish(evidence=[{"criterion": 1, "proof": "The check passed."}])
STEPS = call("set_steps", steps=["Find the fault", "Mend it"])
STEP_DONE = call("end_step", result="It went well.")
SCRIPTS = {
    "react": [LOOK, FIX, PROVEN],
    "plan": [STEPS, LOOK, STEP_DONE, FIX + STEP_DONE, PROVEN],
    "hybrid": [STEPS, LOOK, STEP_DONE, Says(text="keep"), FIX + STEP_DONE, PROVEN],
}


@pytest.mark.parametrize("loop", SCRIPTS)
def test_each_loop_fixes_a_failing_test_and_its_work_is_merged(plan, either, tmp_path, loop):
    make_repository(tmp_path, FILES)
    plan.create_tasks(tasks=[{"title": "Fix add", "criteria": ["The test passes"]}])
    either.will_say(*SCRIPTS[loop])
    code, summary = run("--loop", loop, "--worktrees", "--check", CHECK)
    assert (code, summary["attempts"]) == (0, {"done": 1})
    assert shipped(tmp_path) == ["add.py"]
    assert "a + b" in git(tmp_path, "show", "taskwave/integration:add.py")
    assert len(either.requests) == len(SCRIPTS[loop])
    seen = either.told(SCRIPTS[loop].index(LOOK) + 1)
    assert "return a - b" in seen and "AssertionError" in seen
    task = plan.get("tw-1")
    assert task["result"] == "Fixed." and task["cost"] > 0
