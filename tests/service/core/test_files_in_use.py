import subprocess

import pytest

from tests.support import Desk


def test_every_way_to_reach_a_file_is_the_same_file(tmp_path):
    root = tmp_path / "src" / "project"
    root.mkdir(parents=True)
    git = ["git", "-C", root, "-c", "user.name=t", "-c", "user.email=t@example.com"]
    for arguments in (["init"], ["commit", "--allow-empty", "-m", "first"], ["worktree", "add", tmp_path / "other"]):
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    (tmp_path / "link").symlink_to(root)
    same = [f"{root}/src/a.py", f"{tmp_path}/other/src", f"{tmp_path}/link/src/*.py", "../project/src/a.py", str(root)]
    different = [f"{root}/lib/src/a.py", f"{tmp_path}/other/docs", f"{tmp_path}/link/a.py"]
    with Desk(root) as desk:
        ids = desk.create_tasks(tasks=[{"title": path, "files": [path]} for path in (*same, *different)])["ids"]
        desk.claim_task(id=desk.add(held={"files": ["src/a.py"]})["ids"][0])
        for task in ids[: len(same)]:
            desk.refused("conflict", "claim_task", id=task)
        for task in ids[len(same) :]:
            assert desk.claim_task(id=task)["token"]


@pytest.fixture
def two_active(local):
    local.add(a={"files": ["a.py"]}, b={"files": ["b.py"]}, c={})
    local.claim_task(id=1)
    local.claim_task(id=2)
    return local


def test_editing_files_onto_active_work_warns_and_names_it(two_active):
    assert "warnings" not in two_active.update_task(id=3, files=["a.py"])
    assert "warnings" not in two_active.update_task(id=2, files=["b.py", "c.py"])
    (warning,) = two_active.update_task(id=2, files=["{a,b}.py"])["warnings"]
    assert "tw-1 (a.py)" in warning


def test_an_undo_that_brings_files_back_warns_too(two_active):
    change = two_active.update_task(id=2, files=["c.py"])["change"]
    two_active.update_task(id=1, files=["b.py"])
    assert "tw-1 (b.py)" in " ".join(two_active.undo(change=change)["warnings"])
