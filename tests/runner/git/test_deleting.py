"""The runner removes or resets only what it can prove that it made and has merged."""

import subprocess
import sys

import pytest

from taskwave.runner import records
from taskwave.runner.git.worktrees import INTEGRATION
from tests.runner.support import branches, commit, git, make_repository, merge, run, shipped, write
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses sh")

IGNORED = "mkdir -p out; echo 1 > out/data.csv"
COMMIT = "git -c user.name=W -c user.email=w@localhost commit -qam Change"
INITIALISE = "git -c protocol.file.allow=always submodule update --init"


def worktree_of(checkout, task="tw-1"):
    [folder] = checkout.glob(f".taskwave/worktrees/{task}-*")
    return folder


def test_an_open_task_keeps_its_worktree_and_a_done_one_its_ignored_files(plan, checkout):
    plan.add(work={})
    run(f"{IGNORED}; taskwave act tw-1 ask Which", "--worktrees")
    plan.act("tw-1", "resume", note="That one.")
    result = cli("run", "--worktrees", "--", "cp", "out/data.csv", "copy")
    assert (result.exit_code, shipped(checkout)) == (0, ["copy"])
    assert "git ignores these files in it: out/" in " ".join(result.output.split())
    assert (worktree_of(checkout) / "out" / "data.csv").read_text() == "1\n"


def test_caches_do_not_keep_a_merged_worktree(plan, checkout):
    plan.add(work={})
    run("mkdir __pycache__ out; touch a __pycache__/a.pyc out/CACHEDIR.TAG out/b", "--worktrees")
    assert branches(checkout) == ["main", INTEGRATION]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo new > lib/code", "is not checked out"),
        (f"{INITIALISE}; echo new > lib/code", "uncommitted changes"),
        (f"{INITIALISE}; cd lib; echo new > code; {COMMIT}", "not pushed"),
    ],
    ids=["empty folder", "edit", "commit"],
)
def test_work_inside_a_submodule_parks_the_task_and_is_kept(plan, checkout, tmp_path_factory, script, cause):
    library = make_repository(tmp_path_factory.mktemp("library"), {"code": "old\n"})
    git(checkout, "-c", "protocol.file.allow=always", "submodule", "add", str(library), "lib")
    git(checkout, "commit", "-m", "Add a submodule")
    plan.add(work={}, reads={})
    run(f"if [ $TASKWAVE_TASK = tw-1 ]; then {script}; else {INITIALISE}; cp lib/code copy; fi", "--worktrees")
    assert (plan.statuses(), shipped(checkout)) == ({"work": "needs_input", "reads": "done"}, ["copy"])
    assert "submodule" in plan.get("tw-1")["question"] and cause in plan.get("tw-1")["question"]
    plan.act("tw-1", "cancel")
    run("true", "--worktrees")
    assert (worktree_of(checkout) / "lib" / "code").read_text() == "new\n"


@pytest.mark.parametrize(
    ("link", "target", "works"),
    [
        ("worktrees/merge", "../..", True),
        ("worktrees/.gitignore", "../../notes.txt", True),
        ("worktrees", "..", False),
        ("runs", "..", False),
        ("runs/{task}/lock", "../../../notes.txt", False),
        ("runs/{task}/2.out.log", "../../../notes.txt", False),
        ("worktrees/{task}", "../..", False),
    ],
)
def test_no_link_under_the_settings_folder_is_followed(plan, checkout, link, target, works):
    plan.add(work={})
    created_at = plan.run(plan.project.read(lambda view: view.task(1).created_at))
    path = checkout / ".taskwave" / link.format(task=f"tw-1-{records.mark(created_at)}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)
    git(checkout, "add", "--force", str(path))
    git(checkout, "commit", "-m", "Add a link")
    write(checkout, {"notes.txt": "my edit\n", "mine": "untracked\n"})
    before = git(checkout, "status", "--porcelain", "-b")

    result = cli("run", "--worktrees", "--", "sh", "-c", "echo a | tee a")
    assert result.exit_code == (0 if works else 1) and (works or "is a link" in result.output)
    assert plan.statuses() == {"work": "done" if works else "ready"}
    assert git(checkout, "status", "--porcelain", "-b") == before
    assert (checkout / "notes.txt").read_text() == "my edit\n"


@pytest.mark.parametrize("is_worktree", [False, True])
def test_a_folder_that_only_has_the_scratch_worktrees_name_is_left_alone(plan, checkout, is_worktree):
    folder = checkout / ".taskwave" / "worktrees" / "merge"
    if is_worktree:
        git(checkout, "worktree", "add", "--detach", str(folder))
    write(folder, {"mine": "keep"})
    plan.add(work={})
    assert run("touch a", "--worktrees")[0] == 0
    assert (folder / "mine").read_text() == "keep"


@pytest.mark.parametrize("flags", ["-fdx", "-ffdx"])
def test_unmerged_work_outlasts_git_clean(plan, checkout, flags):
    plan.add(reviewed={"review": True}, failed={})
    run("echo x > $TASKWAVE_TASK; [ $TASKWAVE_TASK = tw-1 ]", "--worktrees")
    git(checkout, "clean", flags, "--", ".taskwave/worktrees")
    plan.act("tw-1", "approve", agent="ana")
    plan.act("tw-2", "retry")
    assert merge()[0] == run("true", "--worktrees")[0] == 0
    assert (shipped(checkout), branches(checkout)) == (["tw-1", "tw-2"], ["main", INTEGRATION])


def rebase_dev(checkout):
    git(checkout, "checkout", "-b", "dev")
    commit(checkout, {"dev.txt": "x"})
    with pytest.raises(subprocess.CalledProcessError):
        git(checkout, "rebase", "--exec", "false", "main")


@pytest.mark.parametrize(
    ("before", "into", "cause"),
    [
        (rebase_dev, "dev", "dev is being rebased"),
        ([], "HEAD", "cannot name a branch"),
        ([], "refs/heads/main", "cannot name a branch"),
        ([], "taskwave", "cannot name a branch"),
        ([], "Main", "only in case"),
        ([], "main/next", "beside main"),
        (["branch", "taskwave"], INTEGRATION, "git branch -m taskwave"),
        (["branch", "taskwave"], "dev", "git branch -m taskwave"),
        (["symbolic-ref", "refs/heads/master", "refs/heads/main"], "master", "another name"),
        (["update-ref", "refs/remotes/origin/main", "main"], "origin/main", "never pushes"),
    ],
)
def test_a_branch_that_cannot_take_the_work_is_refused_before_any_claim(plan, checkout, before, into, cause):
    if callable(before):
        before(checkout)
    elif before:
        git(checkout, *before)
    change, names = plan.add(work={})["change"], branches(checkout)
    result = cli("run", "--worktrees", "--into", into, "--", "touch", "a")
    assert result.exit_code == 1 and cause in " ".join(result.output.split())
    assert (plan.get_overview()["change"], branches(checkout)) == (change, names)


@pytest.mark.parametrize("mode", ["--sparse-index", "--no-cone"])
def test_workers_of_a_sparse_checkout_get_every_file(plan, checkout, mode):
    commit(checkout, {"near/a": "a", "far/b": "b"})
    git(checkout, "sparse-checkout", "set", mode, "near")
    plan.add(work={})
    script = "git status && git checkout -q HEAD && cp far/b far/c"
    assert run(script, "--worktrees", "--check", "cat far/b far/c")[0] == 0
    assert shipped(checkout) == ["far/c"] and not (checkout / "far").exists()
