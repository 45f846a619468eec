import shutil

import anyio
import pytest

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git.client import GitError, Unmergeable
from taskwave.runner.git.merging import tidy, trial_merge
from taskwave.runner.git.worktrees import INTEGRATION, Repository
from tests.runner.support import branches, commit, git, make_repository, write

LIB = "def area(width, height):\n    return width * height\n"


@pytest.fixture
def checkout(tmp_path):
    return make_repository(tmp_path / "my project", {"notes.txt": "one\n", "lib.py": LIB})


@pytest.fixture
async def repository(checkout):
    return await prepared(checkout)


async def prepared(checkout, branch=None):
    repository = Repository(checkout, checkout / ".taskwave" / "worktrees", branch)
    await repository.prepare()
    return repository


async def work(repository, number, files, title="Work"):
    worktree, _ = await repository.open(f"tw-{number}", "abc123", title)
    write(worktree.folder, files)
    return worktree


async def land(repository, worktree):
    async with trial_merge(repository, worktree.save("Work"), "Merge") as merge:
        merge.publish()
    assert await repository.close(worktree, "Work")


def merged(checkout, name):
    return git(checkout, "show", f"{INTEGRATION}:{name}")


async def test_merged_work_reaches_the_next_worktree_and_leaves_nothing_behind(checkout, repository):
    await land(repository, await work(repository, 1, {"a.txt": "a"}))
    second = await work(repository, 2, {})
    assert (second.folder / "a.txt").read_text() == "a"
    await land(repository, second)
    await tidy(repository)
    assert branches(checkout) == ["main", INTEGRATION]
    assert len(git(checkout, "worktree", "list").splitlines()) == 1


async def test_the_users_checkout_is_untouched_even_when_started_from_a_hook(checkout, monkeypatch):
    write(checkout, {"notes.txt": "staged\n", "new.txt": "untracked\n"})
    git(checkout, "add", "notes.txt")
    write(checkout, {"notes.txt": "unstaged\n"})

    def state():
        views = (["status", "--porcelain", "-b"], ["diff"], ["diff", "--cached"], ["rev-parse", "HEAD"])
        return [git(checkout, *view) for view in views]

    before = state()
    monkeypatch.setenv("GIT_DIR", str(checkout / ".git"))
    monkeypatch.setenv("GIT_INDEX_FILE", str(checkout / ".git" / "index"))
    repository = await prepared(checkout)
    await land(repository, await work(repository, 1, {"notes.txt": "two\n"}))
    assert state() == before
    assert merged(checkout, "notes.txt") == "two"


async def test_a_worktree_that_lost_its_link_does_not_commit_in_the_users_checkout(checkout, repository):
    worktree = await work(repository, 1, {"a.txt": "a", ".git": None})
    write(checkout, {"notes.txt": "mine\n"})
    assert not await repository.close(worktree, "Work")
    assert git(checkout, "status", "--porcelain", "-b") == "## main\n M notes.txt"
    assert (worktree.folder / "a.txt").exists()


async def test_a_text_conflict_is_kept_and_handed_to_the_next_attempt(checkout, repository):
    first = await work(repository, 1, {"notes.txt": "first\n"})
    second = await work(repository, 2, {"notes.txt": "second\n", "b.txt": "b"})
    await land(repository, first)
    with pytest.raises(Unmergeable) as caught:
        await land(repository, second)
    assert caught.value.files == ["notes.txt"]
    assert not await repository.close(second, "Work")
    assert git(checkout, "show", f"{second.branch}:notes.txt") == "second"

    again, conflicts = await repository.open("tw-2", "abc123", "A new title")
    assert (again, conflicts) == (second, ["notes.txt"])
    git(again.folder, "add", "--all")
    with pytest.raises(Unmergeable, match=r"markers remain: notes\.txt"):
        await land(repository, again)
    write(again.folder, {"notes.txt": "both\n"})
    await land(repository, again)
    assert (merged(checkout, "notes.txt"), merged(checkout, "b.txt")) == ("both", "b")


async def test_a_semantic_conflict_stands_until_it_is_mended(checkout, repository):
    first = await work(repository, 1, {"lib.py": LIB.replace("area", "surface")})
    second = await work(repository, 2, {"app.py": "from lib import area\n"})
    await land(repository, first)
    for _ in range(2):
        with pytest.raises(Unmergeable) as caught:
            await land(repository, second)
        assert caught.value.files == ["app.py", "lib.py"]
        await repository.open("tw-2", "abc123", "Work")
    write(second.folder, {"app.py": "import requests\nfrom lib import surface\n"})
    await land(repository, second)
    assert "surface" in merged(checkout, "app.py")


async def test_merges_of_several_runners_go_one_at_a_time(checkout):
    inside, most = set(), 0

    async def runner(number):
        nonlocal most
        repository = await prepared(checkout)
        worktree = await work(repository, number, {f"{number}.txt": "x"})
        async with trial_merge(repository, worktree.save("Work"), "Merge") as merge:
            inside.add(number)
            await anyio.to_thread.run_sync(merge.publish)
            most = max(most, len(inside))
            inside.remove(number)

    async with anyio.create_task_group() as group:
        for number in range(5):
            group.start_soon(runner, number)
    assert most == 1
    assert [merged(checkout, f"{number}.txt") for number in range(5)] == ["x"] * 5


async def test_a_title_stays_text_in_a_branch_name(checkout, repository):
    titles = ["$(touch x)", "--force ../..@{1}.lock", "日本語", "Café " + "long " * 99]
    found = [(await work(repository, n, {}, title)).branch for n, title in enumerate(titles)]
    assert found[:3] == [
        "taskwave/tw-0-touch-x-abc123",
        "taskwave/tw-1-force-1-lock-abc123",
        "taskwave/tw-2-abc123",
    ]
    assert found[3].startswith("taskwave/tw-3-cafe-long") and len(found[3]) < 70


async def test_unmerged_work_survives_the_loss_of_its_folder(checkout, repository):
    worktree = await work(repository, 1, {"a.txt": "a"})
    assert not await repository.close(worktree, "Work")
    shutil.rmtree(checkout / ".taskwave")
    await land(repository, await work(repository, 1, {}))
    assert merged(checkout, "a.txt") == "a"


async def test_work_on_a_branch_of_the_workers_own_is_merged(checkout, repository):
    worktree = await work(repository, 1, {})
    git(worktree.folder, "checkout", "-b", "feature")
    commit(worktree.folder, {"a.txt": "a"})
    write(worktree.folder, {"b.txt": "b"})
    await land(repository, worktree)
    assert (merged(checkout, "a.txt"), merged(checkout, "b.txt")) == ("a", "b")


async def test_a_repository_nested_in_a_worktree_is_neither_merged_nor_deleted(repository):
    worktree = await work(repository, 1, {})
    make_repository(worktree.folder / "nested", {"a.txt": "a"})
    with pytest.raises(Unmergeable, match="nested repository"):
        await land(repository, worktree)
    assert not await repository.close(worktree, "Work")
    assert (worktree.folder / "nested" / "a.txt").exists()


async def test_a_branch_that_is_checked_out_is_never_moved(checkout, repository):
    with pytest.raises(TaskwaveError, match="main is checked out"):
        await prepared(checkout, "main")
    worktree = await work(repository, 1, {"a.txt": "a"})
    git(checkout, "checkout", INTEGRATION)
    with pytest.raises(GitError, match="checked out"):
        await land(repository, worktree)
    assert git(checkout, "status", "--porcelain") == ""


async def test_the_integration_branch_follows_the_user_only_while_it_has_nothing_of_its_own(checkout, repository):
    commit(checkout, {"mine.txt": "1"})
    assert await repository.prepare() == []
    assert merged(checkout, "mine.txt") == "1"
    await land(repository, await work(repository, 1, {"a.txt": "a"}))
    commit(checkout, {"mine.txt": "2"})
    [notice] = await repository.prepare()
    assert "lacks 1 of your commits" in notice
    assert merged(checkout, "a.txt") == "a"


async def test_a_scratch_worktree_wrecked_by_a_kill_is_made_again(checkout, repository):
    await land(repository, await work(repository, 1, {"a.txt": "a"}))
    (checkout / ".git" / "worktrees" / "merge" / "index.lock").touch()
    await land(repository, await work(repository, 2, {"b.txt": "b"}))
    assert merged(checkout, "b.txt") == "b"


def test_a_place_that_cannot_hold_worktrees_is_refused(tmp_path, checkout):
    empty = tmp_path / "empty"
    empty.mkdir()
    with pytest.raises(TaskwaveError, match="needs a git checkout"):
        Repository(empty, empty)
    git(empty, "init")
    with pytest.raises(TaskwaveError, match="no commit"):
        Repository(empty, empty)
    with pytest.raises(TaskwaveError, match="cannot name a branch"):
        Repository(checkout, empty, "a..b")
