"""Each loop, through the real LiteLLM, against a scripted model."""

import shlex
import sys

import pytest

from taskwave.runner.workers.model.loops import for_size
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


def test_a_plan_is_made_again_three_times_and_no_more(task, model):
    failed = call("end_step", result="No luck.", outcome="failed")
    model.will_say(*[STEPS, failed] * 5)
    assert run("--loop", "plan", "--plan-model", "openai/planner")[1]["attempts"] == {"failed": 1}
    assert [each["model"] for each in model.requests] == ["planner", "gpt-4o"] * 4
    assert "The step failed: No luck." in model.told(2)
    assert model.tools(0) == {"read_file", "list_files", "search_files", "set_steps"}
    assert "After 3 new plans" in task.get("tw-1")["result"]


def test_a_model_that_cannot_plan_works_without_steps(task, model, tmp_path):
    work = call("write_file", path="a", content="x") + finish()
    model.will_say(Says(text="1. Write it."), work, work)
    assert run("--loop", "plan")[1]["attempts"] == {"done": 1}
    assert "You made no steps" in model.told(2) and (tmp_path / "a").exists()


def test_hybrid_saves_a_checkpoint_after_a_step_and_may_change_the_rest(task, model):
    endless = [call("search_files", text=f"word {n}") for n in range(8)]
    model.will_say(
        STEPS,
        STEP_DONE,
        call("set_steps", steps=["Rewrite it"]),
        *endless,
        call("ask", question="How?"),
        call("set_steps", steps=["Ask"]),
        call("ask", question="How?"),
    )
    assert run("--loop", "hybrid")[0] == 4
    assert "call end_step: Rewrite it" in model.told(3)
    assert "not done in 8 turns" in model.told(11)
    assert "There is no tool 'ask' now" in model.told(12)
    assert task.get("tw-1")["checkpoint"].startswith("Failed: Rewrite it")


@pytest.mark.parametrize(
    ("fields", "loop"),
    [
        ({}, "react"),
        ({"estimate": 30, "files": "abcdefg"}, "react"),
        ({"estimate": 31}, "plan"),
        ({"estimate": 121}, "hybrid"),
        ({"criteria": "abcd"}, "plan"),
        ({"files": "abcdefg"}, "hybrid"),
    ],
)
def test_auto_goes_by_size(fields, loop):
    assert for_size(fields) == loop


def test_auto_leaves_the_steps_once_most_of_the_budget_is_spent(plan, model):
    plan.create_tasks(tasks=[{"title": "Large", "estimate": 300, "budget": 0.011}])  # a call costs 0.0045
    model.will_say(STEPS, STEP_DONE, finish())
    assert run()[0] == 0
    assert "set_steps" in model.tools(0) and "set_steps" not in model.tools(2)
    assert "Most of the budget is spent" in model.told(2)


def test_words_alone_are_never_done(task, model):
    model.will_say(Says(text="I cannot do this."))
    assert run()[1]["attempts"] == {"review": 1}
    assert "You called no tool" in model.told(1)
    assert task.get("tw-1")["result"] == "I cannot do this."
