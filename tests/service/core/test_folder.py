"""The plan survives git's housekeeping, and no committed link is written through."""

import os
import subprocess
from pathlib import Path

import pytest

from taskwave import TaskwaveError
from taskwave.server.http import tokens
from taskwave.service.core.locate import locate
from tests.support import Desk, cli

FIRST_IGNORE_FILE = """\
# The plan's database, logs and secrets stay out of git.
*
!.gitignore
!config.toml
!workflows/
!workflows/**
"""
OWN = Path(".taskwave")


def git(*arguments):
    command = ["git", "-c", "user.name=T", "-c", "user.email=t@example.com", "-c", "commit.gpgsign=false"]
    return subprocess.run([*command, *arguments], check=True, capture_output=True, text=True).stdout


def start_repository():
    git("init", "-b", "main")
    git("commit", "--allow-empty", "-m", "start")


def commit_all():
    git("add", "-A")
    git("commit", "--allow-empty", "-m", "all")


def make_plan():
    assert cli("add", "Keep me").exit_code == cli("backup").exit_code == 0


def as_the_first_release_left_it():
    (OWN / ".gitignore").write_text(FIRST_IGNORE_FILE)
    Path(".git/info/exclude").unlink(missing_ok=True)


def clean_twice():
    git("clean", "-fd")
    git("clean", "-fd")


def clean_after_a_branch():
    git("checkout", "-b", "feature")
    commit_all()
    git("checkout", "main")
    clean_twice()


def stash_and_drop():
    Path("scratch.txt").write_text("x")
    git("stash", "-u")
    git("stash", "drop")
    clean_twice()


def assert_plan_is_there_and_never_staged():
    git("add", "-A")
    assert set(git("ls-files").split()) <= {".taskwave/.gitignore"}
    assert len(list((OWN / "backups").iterdir())) == 1
    assert "Keep me" in cli("list").output


@pytest.mark.parametrize("housekeeping", [clean_twice, clean_after_a_branch, stash_and_drop])
@pytest.mark.parametrize("released", [False, True], ids=["new", "released"])
@pytest.mark.parametrize("git_first", [True, False], ids=["git first", "plan first"])
def test_the_plan_survives_housekeeping(housekeeping, released, git_first):
    if git_first:
        start_repository()
    make_plan()
    if released:
        as_the_first_release_left_it()
        cli("status")
    if not git_first:
        start_repository()
    housekeeping()
    assert_plan_is_there_and_never_staged()


def test_a_committed_ignore_file_is_left_alone_and_a_checkout_without_it_does_no_harm():
    start_repository()
    make_plan()
    as_the_first_release_left_it()
    git("checkout", "-b", "feature")
    commit_all()
    cli("status")
    assert git("status", "--porcelain") == ""
    git("checkout", "main")
    assert not (OWN / ".gitignore").exists()
    clean_twice()
    assert_plan_is_there_and_never_staged()


def test_settings_and_workflows_can_still_be_committed_and_the_users_rules_stay():
    start_repository()
    Path(".git/info/exclude").write_text("mine")
    make_plan()
    (OWN / "workflows").mkdir()
    for name in ("mine", ".taskwave/config.toml", ".taskwave/workflows/ship.yaml"):
        Path(name).touch()
    git("add", "-A")
    assert git("ls-files").split() == [".taskwave/config.toml", ".taskwave/workflows/ship.yaml"]


def commit_link(name, target):
    start_repository()
    Path(name).parent.mkdir(exist_ok=True)
    os.symlink(target, name)
    commit_all()


@pytest.fixture
def outside(tmp_path_factory):
    return tmp_path_factory.mktemp("outside")


@pytest.mark.parametrize(
    ("name", "target"), [(".taskwave", ""), (".taskwave/tasks.db", "file"), (".taskwave/tasks.db-wal", "file")]
)
def test_the_store_is_not_written_through_a_committed_link(name, target, outside):
    commit_link(name, outside / target)
    for command in (["add", "A task"], ["restore", "--fresh"], ["doctor"]):
        done = cli(*command)
        assert done.exit_code == 1 and "came with the repository" in done.output
    assert os.listdir(outside) == []


def test_a_committed_link_to_another_plan_does_not_change_that_plan(outside):
    with Desk(outside) as other:
        other.add(theirs={})
        commit_link(".taskwave/tasks.db", outside / ".taskwave" / "tasks.db")
        assert cli("done", "1").exit_code == 1
        assert other.statuses() == {"theirs": "ready"}


def test_a_linked_ignore_file_is_not_written_and_the_plan_is_still_ignored(outside):
    commit_link(".taskwave/.gitignore", outside / "file")
    make_plan()
    clean_twice()
    assert_plan_is_there_and_never_staged()
    assert os.listdir(outside) == []


def test_backups_are_not_written_through_a_committed_link(outside):
    commit_link(".taskwave/backups", outside)
    cli("add", "A task")
    for command in (["backup"], ["restore", "latest"]):
        assert "came with the repository" in cli(*command).output
    assert os.listdir(outside) == []


def test_a_token_is_not_taken_through_a_committed_link(outside):
    (outside / "secret").touch(0o600)
    (outside / "secret").write_text("a-password-of-the-users")
    commit_link(".taskwave/http-token", outside / "secret")
    with pytest.raises(TaskwaveError, match="came with the repository"):
        tokens.load(locate())


def test_a_link_that_the_user_made_is_followed(outside):
    start_repository()
    OWN.symlink_to(outside)
    make_plan()
    assert (outside / "tasks.db").exists()


def test_doctor_reports_a_store_that_was_committed():
    start_repository()
    make_plan()
    git("add", "-f", ".taskwave/tasks.db")
    assert "git rm --cached" in cli("doctor", "--json").output
