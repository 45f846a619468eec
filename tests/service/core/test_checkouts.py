"""Every checkout of a repository finds the same plan and the same settings, whatever the layout."""

import json
import shutil
import subprocess

import pytest

from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from tests.service.core.test_locate import git
from tests.support import cli

WORKFLOW = "description: Ours\nsteps:\n  - {key: one, title: One}\n"


def repository(folder, *options):
    """A repository with a subfolder, and with settings and a workflow committed."""
    (folder / ".taskwave" / "workflows").mkdir(parents=True)
    (folder / ".taskwave" / "config.toml").write_text("max_active = 7\n")
    (folder / ".taskwave" / "workflows" / "ours.yaml").write_text(WORKFLOW)
    (folder / "src").mkdir()
    (folder / "src" / "a.py").touch()
    git(folder, "init", *options)
    git(folder, "add", "--all")
    git(folder, "commit", "-m", "first")
    return folder


def worktree(of, folder):
    git(of, "worktree", "add", "--detach", folder)
    return folder


def with_submodule(base):
    outer = repository(base / "outer")
    git(outer, "-c", "protocol.file.allow=always", "submodule", "add", repository(base / "origin"), "lib/sub #1")
    git(outer, "commit", "-m", "submodule")
    return outer, outer / "lib" / "sub #1"


def submodule_worktree(base):
    _, sub = with_submodule(base)
    return sub, worktree(sub, base / "linked")


def submodule_in_worktree(base):
    outer, sub = with_submodule(base)
    linked = worktree(outer, base / "linked")
    git(linked, "-c", "protocol.file.allow=always", "submodule", "update", "--init")
    return sub, linked / sub.relative_to(outer)


def separate_git_dir(base):
    main = repository(base / "main", "--separate-git-dir", base / "store.git")
    return main, worktree(main, base / "linked")


def separate_git_dir_far_away(base):
    main = repository(base / "main", "--separate-git-dir", base / "store.git")
    return main, worktree(main, base / "far" / "linked")


def bare(base, name="bare.git"):
    git(base, "clone", "--bare", repository(base / "origin"), name)
    return worktree(base / name, base / "box" / "one"), worktree(base / name, base / "box" / "two")


def bare_with_its_worktrees(base):
    checkouts = bare(base, "box/.bare")
    (base / "box" / ".git").write_text("gitdir: ./.bare\n")
    return checkouts


LAYOUTS = [
    submodule_worktree,
    submodule_in_worktree,
    separate_git_dir,
    separate_git_dir_far_away,
    bare,
    bare_with_its_worktrees,
]


@pytest.fixture
def at(monkeypatch):
    """Runs a command in a folder, and returns its reply."""

    def run(folder, *arguments):
        monkeypatch.chdir(folder)
        result = cli(*arguments, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("order", [1, -1], ids=["main first", "worktree first"])
def test_all_checkouts_share_the_plan_and_the_settings(tmp_path, monkeypatch, at, layout, order):
    checkouts = layout(tmp_path)[::order]
    folders = [folder for checkout in checkouts for folder in (checkout / "src", checkout)]
    assert [at(folder, "add", "task")["ids"] for folder in folders] == [["tw-1"], ["tw-2"], ["tw-3"], ["tw-4"]]
    for checkout in checkouts:
        assert git(checkout, "status", "--porcelain", "--", "*.db") == ""
        assert "ours" in json.dumps(at(checkout, "workflow", "list"))
        assert "store_note" not in at(checkout, "status")
    monkeypatch.setattr(subprocess, "Popen", None)  # the search runs no git
    for checkout in checkouts:
        monkeypatch.chdir(checkout / "src")
        assert Project(locate()).settings.max_active == Project(locate(project=checkout)).settings.max_active == 7
        assert locate().db == locate(project=checkout).db


@pytest.mark.parametrize(
    ("layout", "old_place"),
    [
        (submodule_worktree, "outer"),
        (submodule_in_worktree, "linked/lib/sub #1"),
        (separate_git_dir, "store.git"),
        (separate_git_dir, "store.git/src"),
        (bare, "bare.git"),
        (bare, "bare.git/src"),
        (bare_with_its_worktrees, "box"),
    ],
)
def test_a_plan_where_the_first_release_put_it_is_still_found(tmp_path, at, layout, old_place):
    main, linked = layout(tmp_path)
    old = tmp_path / old_place / ".taskwave" / "tasks.db"
    old.parent.mkdir(parents=True, exist_ok=True)
    at(tmp_path, "add", "old work", "--db", old)
    assert at(linked / "src", "add", "new work")["ids"] == ["tw-2"]
    assert locate().db == old and Project(locate()).settings.max_active == 7
    warned = "The main checkout does not use" in at(linked / "src", "status").get("store_note", "")
    assert warned == (at(main / "src", "status")["store"] != str(old))


def test_where_both_places_have_a_plan_each_is_kept_and_points_to_the_other(tmp_path, at):
    main, linked = separate_git_dir(tmp_path)
    stores = {main: main / ".taskwave" / "tasks.db", linked: tmp_path / "store.git" / ".taskwave" / "tasks.db"}
    for store in stores.values():
        store.parent.mkdir(exist_ok=True)
        at(tmp_path, "add", "work", "--db", store)
    for here, other in ((main, linked), (linked, main)):
        reply = at(here, "status")
        assert reply["store"] == str(stores[here]) and str(stores[other]) in reply["store_note"]


def test_a_submodules_worktree_prefers_the_submodules_plan_to_the_outer_one(tmp_path, at):
    sub, linked = submodule_worktree(tmp_path)
    at(tmp_path / "outer", "add", "outer work")
    at(sub, "add", "inner work")
    assert at(linked, "status")["store"] == str(sub / ".taskwave" / "tasks.db")


def test_worktrees_follow_a_separate_checkout_that_has_moved(tmp_path, at):
    main, linked = separate_git_dir_far_away(tmp_path)
    at(main, "add", "work")
    at(main.rename(tmp_path / "moved"), "status")
    assert at(linked, "status")["store"] == str(tmp_path / "moved" / ".taskwave" / "tasks.db")


def test_a_worktree_whose_main_checkout_was_moved_starts_no_second_plan(tmp_path, at, monkeypatch):
    main = repository(tmp_path / "main")
    linked = worktree(main, tmp_path / "linked tree")
    at(main, "add", "First")
    moved = main.rename(tmp_path / "moved")
    monkeypatch.chdir(linked / "src")
    for command in (["list"], ["add", "Lost"], ["add", "Lost", "--project", linked]):
        error = json.loads(cli(*command, "--json").stdout)["error"]
        assert error["code"] == "store_unavailable" and f"git worktree repair '{linked}'" in error["message"]
    assert not list(linked.rglob("tasks.db"))
    assert at(linked, "list", "--db", moved / ".taskwave" / "tasks.db")["total"] == 1
    git(moved, "worktree", "repair", linked)
    assert at(linked, "add", "Second")["ids"] == ["tw-2"]


def test_a_plan_that_such_a_worktree_has_already_stays_in_use(tmp_path, at):
    main = repository(tmp_path / "main")
    linked = worktree(main, tmp_path / "linked")
    main.rename(tmp_path / "moved")
    at(linked, "add", "Own", "--db", linked / ".taskwave" / "tasks.db")
    assert at(linked, "list")["total"] == 1
    assert "git worktree repair" in cli("status").output


def test_the_overview_and_status_say_when_the_plan_is_above_the_repository(tmp_path, at):
    inner = repository(tmp_path / "work" / "inner")
    shutil.rmtree(inner / ".taskwave")
    at(inner.parent, "add", "a slip")
    assert "store_note" not in at(inner.parent, "status")
    note = at(inner / "src", "call", "get_overview")["store_note"]
    assert f"belongs to {inner.parent}, above the git repository {inner}" in note
    assert " ".join(note.split()) in " ".join(cli("status").stdout.split())
    assert "store_note" not in at(inner, "status", "--db", tmp_path / "named.db")
    (inner / ".taskwave").mkdir()
    own = at(inner, "status")
    assert own["state"] == "empty" and "store_note" not in own


@pytest.mark.parametrize("text", [b"", b"gitdir: gone", b"gitdir: a\0b", b"\xff\xfe", b"gitdir: ."])
def test_a_damaged_git_file_only_marks_the_root(tmp_path, text):
    (tmp_path / ".git").write_bytes(text)
    assert locate().root == tmp_path
