"""`--setup` and `--copy`: every worktree gets what it needs, and none of it is merged."""

import pytest

from tests.runner.support import commit, git, lines, make_repository, merge, run, shipped, write
from tests.support import cli


@pytest.fixture
def folder(plan, tmp_path):
    make_repository(tmp_path, {".gitignore": ".env\nkeys/\nbuilt/\n/log\n", "lock": "1\n"})
    write(tmp_path, {".env": "secret\n", "keys/é [1].pem": "key\n"})
    plan.call("create_tasks", tasks=[{"title": "One"}])
    return tmp_path


def worktrees(folder):
    return list((folder / ".taskwave" / "worktrees").glob("tw-*"))


def test_the_worker_and_a_later_check_get_what_is_never_merged(plan, folder):
    plan.call("update_task", id="tw-1", review=True)
    setup = """sh -c 'mkdir built && cp .env built/out && touch marker && echo 2 > lock && pwd >> "$HERE/log"'"""
    needs = "cat .env keys/*.pem built/out marker"
    flags = ("--worktrees", "--setup", setup, "--copy", "**/.env", "--copy", "keys", "--check", f"sh -c '{needs}'")
    assert run(f"{needs} && touch work", *flags)[0] == 4
    plan.call("update_task", id="tw-1", action="approve")
    assert merge()[1]["merged"] == ["tw-1"]
    assert (shipped(folder), worktrees(folder), len(lines(folder / "log"))) == (["work"], [], 3)


def test_a_copy_stays_out_even_if_the_worker_stops_ignoring_and_changes_it(folder):
    assert run(": > .gitignore; echo more >> .env; git add .env", "--worktrees", "--copy", ".env")[0] == 0
    [kept] = worktrees(folder)
    assert (shipped(folder), (kept / ".env").read_text()) == ([".gitignore"], "secret\nmore\n")


def test_a_worker_that_commits_a_copy_is_parked(plan, folder):
    as_worker = "git -c user.name=W -c user.email=w@example.com"
    script = f"git add -f .env; {as_worker} commit -m in; git rm --cached .env; {as_worker} commit -m out"
    assert run(script, "--worktrees", "--copy", ".env")[0] == 4
    assert "files from --copy, which must be taken out of its history: .env" in plan.get("tw-1")["question"]
    assert git(folder, "rev-parse", "taskwave/integration") == git(folder, "rev-parse", "main")


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("mv .env prod.env", "must be deleted or ignored: prod.env"),
        ("cp .env bak; git add bak; git -c user.name=W -c user.email=w@example.com commit -m in", "its history: bak"),
    ],
)
def test_a_copy_under_another_name_is_not_merged(plan, folder, script, words):
    assert run(f"touch work; {script}", "--worktrees", "--copy", ".env")[0] == 4
    assert words in plan.get("tw-1")["question"]
    assert git(folder, "log", "--all", "--", "prod.env") == ""
    assert git(folder, "rev-parse", "taskwave/integration") == git(folder, "rev-parse", "main")


def test_work_may_equal_a_copy_that_is_empty_or_committed_already(folder):
    write(folder, {"keys/empty": "", "keys/same": "1\n"})
    assert run("touch new; cp lock other", "--worktrees", "--copy", "keys")[0] == 0
    assert shipped(folder) == ["new", "other"]


def test_a_worker_s_changes_to_what_the_setup_made_are_work(folder):
    setup = "sh -c 'mkdir built; touch marker'"
    assert run("echo mine > marker; echo mine > built/data", "--worktrees", "--setup", setup)[0] == 0
    [kept] = worktrees(folder)
    assert (shipped(folder), (kept / "built" / "data").read_text()) == (["marker"], "mine\n")


def test_a_failed_setup_spends_no_attempt_and_runs_again(plan, folder):
    setup = """sh -c 'touch half; [ -e "$HERE/log" ] || { touch "$HERE/log"; echo no network; exit 1; }'"""
    code, summary = run("touch work", "--worktrees", "--setup", setup)
    assert (code, summary["attempts"], shipped(folder)) == (0, {"postponed": 1, "done": 1}, ["work"])
    assert plan.get("tw-1")["attempt_log"][0]["fault"].endswith("exited with 1. no network")


def test_a_file_that_the_setup_changed_does_not_block_newer_work(plan, folder):
    plan.call("update_task", id="tw-1", review=True)
    flags = ("--worktrees", "--setup", "sh -c 'echo set up >> lock'")
    run("touch work", *flags)
    plan.call("update_task", id="tw-1", action="reject", note="Again.")
    commit(folder, {"lock": "2\n"})
    run("cat lock", *flags)
    assert (plan.get("tw-1")["status"], plan.get("tw-1")["result"]) == ("review", "2\nset up")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--copy", ".env"], "need --worktrees"),
        (["--worktrees", "--copy", "../*"], "names nothing inside"),
        (["--worktrees", "--setup", "no-such-program"], "There is no program"),
        (["--worktrees", "--dry-run", "--copy", "lock"], "matches no file"),
    ],
)
def test_a_wrong_flag_is_named_before_any_task_starts(plan, folder, flags, words):
    assert words in cli("run", *flags, "--", "true").output
    assert not plan.get("tw-1").get("attempt_log")
