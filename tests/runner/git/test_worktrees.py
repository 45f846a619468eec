"""`taskwave run --worktrees` on real repositories."""

import sys
from pathlib import Path

import pytest

from taskwave.runner.git.worktrees import INTEGRATION
from tests.runner.support import awaiting, branches, git, lines, make_repository, run, until, write
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

LIB = "# top\n\n\ndef area(width, height):\n    return width * height\n\n\n# end\n"
FIRST_IS_MERGED = awaiting('git log --format=%s --branches | grep -q "Merge tw-1"')


@pytest.fixture(autouse=True)
def checkout(plan, tmp_path):
    return make_repository(tmp_path, {"notes.txt": "one\n", "lib.py": LIB, ".gitignore": "*.tmp\n"})


def merged(checkout, name):
    return git(checkout, "show", f"{INTEGRATION}:{name}")


def side_by_side(first, second):
    """Both tasks start from the same commit, and tw-1 merges first."""
    both = awaiting('[ -e "$HERE/second.tmp" ]')
    return f"""if [ $TASKWAVE_TASK = tw-1 ]; then {both}; {first}
        else touch "$HERE/second.tmp"; {FIRST_IS_MERGED}; {second}; fi"""


def test_each_task_builds_on_its_prerequisites_and_the_checkout_is_untouched(plan, checkout):
    plan.add(a={"title": "$(touch x)"}, b={}, both={"depends_on": ["a", "b"], "criteria": ["joined"]})
    write(checkout, {"notes.txt": "uncommitted\n"})
    before = git(checkout, "status", "--porcelain", "-b")
    script = (
        "git branch --show-current > $TASKWAVE_TASK; [ $TASKWAVE_TASK != tw-3 ] || cat tw-1 tw-2 notes.txt > joined"
    )
    code, summary = run(script, "--worktrees", "--check", "test -e lib.py")

    assert (code, summary["branch"]) == (0, INTEGRATION)
    first, second, notes = merged(checkout, "joined").split()
    assert first.startswith("taskwave/tw-1-touch-x-") and second.startswith("taskwave/tw-2-b-") and notes == "one"
    assert "Merge tw-1: $(touch x)" in git(checkout, "log", "--format=%s", INTEGRATION)
    assert not list(checkout.rglob("x"))
    assert git(checkout, "rev-parse", INTEGRATION)[:12] in plan.get("tw-3")["evidence"][0]["proof"]
    assert git(checkout, "status", "--porcelain", "-b") == before
    assert branches(checkout) == ["main", INTEGRATION]
    assert len(git(checkout, "worktree", "list").splitlines()) == 1


def test_a_text_conflict_parks_even_a_finished_task_and_a_resume_mends_it(plan, checkout):
    plan.add(first={}, second={}, later={"depends_on": ["second"]})
    second = "echo second > notes.txt; taskwave done tw-2 --result mine --cost 3"
    code, summary = run(side_by_side("echo first > notes.txt", second), "--worktrees")

    assert code == 4
    assert plan.statuses() == {"first": "done", "second": "needs_input", "later": "waiting"}
    [kept], task = summary["unmerged"], plan.get("tw-2")
    assert "conflicts: notes.txt" in task["question"] and kept["branch"] in task["question"]
    assert (task["cost"], task.get("attempts")) == (3, None)
    assert (git(checkout, "show", f"{kept['branch']}:notes.txt"), merged(checkout, "notes.txt")) == ("second", "first")

    plan.act("tw-2", "resume", note="Keep both.")
    assert run("if grep 'conflicts in: notes.txt'; then echo both > notes.txt; fi", "--worktrees")[0] == 0
    assert merged(checkout, "notes.txt") == "both"


def replace(old, new):
    return f"sed 's/{old}/{new}/' lib.py > new && mv new lib.py"


CALL = "printf 'import lib\\nlib.area(1, 2)\\n' > app.py"


@pytest.mark.parametrize(
    ("first", "second", "report"),
    [
        (replace("area", "surface"), CALL, "app.py:2: lib.area is used here, but was removed"),
        (replace("height)", "height, unit)"), CALL, "app.py:2: the signature of lib.area changed"),
        (replace("# top", "def f(): 1"), replace("# end", "def f(): 2"), "lib.py:8: f is defined twice"),
        (
            replace("# top", "from json import load"),
            replace("# end", "from pickle import load"),
            "lib.py:8: load is imported as pickle.load here, and imported as json.load on line 1",
        ),
    ],
    ids=["removed name", "changed signature", "duplicate definition", "clashing imports"],
)
def test_a_merge_that_breaks_python_code_is_a_conflict(plan, checkout, first, second, report):
    plan.add(first={}, second={})
    code, summary = run(side_by_side(first, second), "--worktrees")
    assert code == 4
    assert report in plan.get("tw-2")["question"]
    assert summary["unmerged"][0]["branch"] in branches(checkout)
    assert "tw-2" not in git(checkout, "log", "--format=%s", INTEGRATION)


def test_python_checks_can_be_turned_off(plan):
    plan.add(first={}, second={})
    assert run(side_by_side(replace("area", "surface"), CALL), "--worktrees", "--no-python-checks")[0] == 0


def test_a_check_that_fails_only_on_the_merged_tree_parks_the_task(plan, checkout):
    plan.add(first={}, second={})
    check = "sh -c 'if [ -e a ] && [ -e b ]; then echo not both; exit 1; fi'"
    assert run(side_by_side("touch a", "touch b"), "--worktrees", "--check", check, "--into", "next")[0] == 4
    question = plan.get("tw-2")["question"]
    assert "the check exited with 1 on the merged tree: b.\nnot both" in question
    assert git(checkout, "diff", "--name-only", "main", "next") == "a"


def test_a_task_cancelled_during_its_check_is_not_merged_and_its_work_is_kept(plan, start, checkout):
    plan.add(work={})
    runner = start("echo a > a", "--worktrees", "--check", """sh -c 'echo >> "$HERE/checking"; sleep 600'""")
    until(lambda: lines(checkout / "checking"))
    plan.act("tw-1", "cancel")
    [kept] = runner.finish()[1]["unmerged"]
    assert git(checkout, "show", f"{kept['branch']}:a") == "a"
    assert git(checkout, "rev-parse", INTEGRATION) == git(checkout, "rev-parse", "main")


def test_uncommitted_work_survives_a_killed_runner(plan, start, checkout):
    plan.add(work={})
    runner = start('echo half > a; echo >> "$HERE/begun"; sleep 600', "--worktrees")
    until(lambda: lines(checkout / "begun"))
    runner.kill()
    assert run("echo rest >> a", "--worktrees")[0] == 0
    assert merged(checkout, "a") == "half\nrest"


def test_steps_inherit_what_their_parent_did_before_it_decomposed(plan, checkout):
    plan.add(parent={})
    split = """taskwave call decompose_task '{"id":1,"token":'$TASKWAVE_TOKEN',"steps":["one","two"]}'"""
    script = f"if [ $TASKWAVE_TASK = tw-1 ]; then {split}; echo base > base; else cp base $TASKWAVE_TASK; fi"
    code, summary = run(script, "--worktrees")
    assert (code, summary.get("unmerged")) == (0, None)
    assert [merged(checkout, name) for name in ("base", "tw-2", "tw-3")] == ["base"] * 3
    assert branches(checkout) == ["main", INTEGRATION]


def test_a_workers_artifacts_outlast_its_worktree(plan):
    plan.add(work={})
    script = 'echo a > a; echo b > b.tmp; taskwave done tw-1 --artifact "$PWD/a" --artifact b.tmp'
    code, summary = run(script, "--worktrees")
    assert (code, summary.get("unmerged")) == (0, None)
    tracked, ignored, *_ = plan.get("tw-1")["artifacts"]
    assert (tracked, Path(ignored).read_text()) == ("a", "b\n")


def test_the_summary_lists_what_earlier_runs_kept_for_this_plan_and_goal(plan, checkout):
    plan.add(fails={}, other={})
    failed = run("echo a > a; exit 1", "--worktrees", "--goal", "tw-1")[1]
    assert ([kept["id"] for kept in failed["unmerged"]], failed["commits_ahead"]) == (["tw-1"], 0)
    for of_another_store in ("tw-1-fails-000000", "tw-99-000000"):
        git(checkout, "branch", f"taskwave/{of_another_store}")
    assert "unmerged" not in run("echo b > b", "--worktrees", "--goal", "tw-2")[1]
    later = run("true", "--worktrees")[1]
    assert (later["unmerged"], later["commits_ahead"]) == (failed["unmerged"], 2)


def test_a_script_that_no_worktree_would_have_is_refused_before_any_attempt(plan, checkout):
    plan.add(work={})
    write(checkout, {"work.sh": "true\n"})
    for arguments in (["--", "sh", "work.sh"], ["--check", "sh ./work.sh", "--", "true"]):
        result = cli("run", "--worktrees", *arguments)
        assert result.exit_code == 1 and f"full path: {checkout / 'work.sh'}" in result.output
    assert (plan.statuses(), branches(checkout)) == ({"work": "ready"}, ["main"])
    assert cli("run", "--worktrees", "--check", "cat notes.txt", "--", "sh", checkout / "work.sh").exit_code == 0


def test_two_runners_merge_into_one_branch(plan, start, checkout):
    plan.add(**{f"t{n}": {} for n in range(6)})
    everyone = awaiting('[ $(wc -l < "$HERE/ran") -ge 6 ]')
    script = f'echo >> "$HERE/ran"; echo x > $TASKWAVE_TASK; {everyone}'
    alone = """sh -c 'mkdir "$HERE/checking" && ls && rmdir "$HERE/checking"'"""
    runners = [start(script, "--worktrees", "--check", alone) for _ in range(2)]
    assert [runner.finish()[0] for runner in runners] == [0, 0]
    assert git(checkout, "diff", "--name-only", "main", INTEGRATION).split() == [f"tw-{n}" for n in range(1, 7)]
