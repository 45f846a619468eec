import subprocess

import pytest

from taskwave import TaskwaveError
from taskwave.service.core.locate import locate
from tests.support import Desk


def git(folder, *arguments):
    command = ["git", "-c", "user.name=t", "-c", "user.email=t@example.com", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def test_the_project_is_the_nearest_marked_folder_then_the_git_root_then_here(tmp_path, monkeypatch):
    deep = tmp_path / "repo" / "part" / "deep"
    deep.mkdir(parents=True)
    monkeypatch.chdir(deep)
    assert locate().root == deep
    git(tmp_path / "repo", "init")
    assert locate().root == tmp_path / "repo"
    (deep.parent / ".taskwave").mkdir()
    assert locate().db == deep.parent / ".taskwave" / "tasks.db"
    assert locate(project=tmp_path).root == tmp_path
    monkeypatch.setenv("TASKWAVE_DB", "env.db")
    assert (locate().db, locate("flag.db").db) == (deep / "env.db", deep / "flag.db")


def test_all_worktrees_share_one_plan_that_stays_out_of_git(tmp_path, monkeypatch):
    main, linked = tmp_path / "main", tmp_path / "linked"
    main.mkdir()
    git(main, "init")
    with Desk(main) as tw:
        tw.add(task={})
        tw.configure(max_active=2)
        git(main, "add", "--all")
    git(main, "commit", "-m", "settings")
    assert git(main, "ls-files").split() == [".taskwave/config.toml"]
    git(main, "worktree", "add", linked)
    monkeypatch.chdir(linked)
    assert locate().db == locate(project=linked).db == main / ".taskwave" / "tasks.db"


@pytest.mark.parametrize("start", ["/", "home"])
def test_a_server_started_in_the_root_or_home_folder_uses_the_data_folder(tmp_path, monkeypatch, start):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.chdir(start)
    db = locate().db
    assert db.is_relative_to(home) and db.parent.name == "taskwave"


def test_reading_and_refused_calls_create_no_file(local, tmp_path):
    assert local.get_overview()["state"] == local.schedule_tasks()["state"] == local.claim_task()["state"] == "empty"
    assert local.query_tasks(text="x") == {"total": 0}
    local.refused("not_found", "finish_task", id=1)
    local.refused("invalid_input", "create_tasks", tasks=[{}, {"title": " "}])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("max_activ = 2", "nearest is 'max_active'"),
        ('max_active = "2"', "whole number"),
        ("lease_seconds = -1", "more than 0"),
        ("\nmax_active = ", "line 2"),
    ],
)
def test_a_bad_setting_is_named_with_its_file(local, text, told):
    local.configure()
    (local.folder / ".taskwave" / "config.toml").write_text(f"{text}\n")
    with pytest.raises(TaskwaveError, match=f"config.toml.*{told}"):
        local.get_overview()
    local.configure()
