"""A plan that is deleted, moved or replaced is reported and comes back whole."""

import errno
import json
import os
import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from taskwave.service.transfer.backups import backup_files
from taskwave.store import schema
from taskwave.store.backups import folders, keeper, pruning
from tests.support import TASKWAVE, Desk, Wire, cli

STORE = Path(".taskwave/tasks.db")


def reply(*arguments):
    return json.loads(cli(*arguments, "--json").stdout)


def titles(*arguments):
    return [task["title"] for task in reply("list", *arguments).get("tasks", ())]


def add(*names):
    return [reply("add", name) for name in names][-1]


def listed(*arguments):
    return reply("restore", *arguments).get("backups", [])


def root():
    return Path(os.environ["TASKWAVE_BACKUPS"])


def follow(error, word):
    """Run the command in an error that holds this word."""
    [line] = [line for line in error["message"].splitlines() if word in line.partition("taskwave restore")[2].split()]
    return reply(*shlex.split(line[line.index("taskwave restore") :])[1:])


def test_after_git_clean_fdx_every_call_names_the_backup_and_its_command_brings_back_the_last_write():
    subprocess.run(["git", "init", "-q"], check=True)
    subprocess.run([*TASKWAVE, "add", "First"], check=True, capture_output=True)
    with Wire() as wire:
        created = wire.call("create_tasks", tasks=["Second"], request_id="once")
        token = wire.call("claim_task", id=2)["token"]
        before = cli("export", "--format", "jsonl").stdout
        subprocess.run(["git", "clean", "-qfdx"], check=True)

        errors = [
            wire.call("get_overview"),
            wire.call("create_tasks", tasks=["New"]),
            reply("status"),
            reply("add", "x"),
        ]
        for error in (each["error"] for each in errors):
            assert error["code"] == "store_unavailable" and listed()[0]["path"] in error["message"]
        assert not STORE.parent.exists()

        assert follow(error, "latest")["tasks"] == 2
        assert cli("export", "--format", "jsonl").stdout == before and "Second" in before
        assert wire.call("create_tasks", tasks=["Second"], request_id="once") == created
        assert wire.call("finish_task", id=2, token=token)["task"]["status"] == "done"
    assert reply("verify")["ok"]
    assert subprocess.run(["git", "status", "--porcelain"], capture_output=True).stdout == b""


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_bytes(b"")], ids=["deleted", "emptied"])
def test_a_new_project_at_an_old_path_can_start_afresh_and_the_old_plan_stays_listed(lose):
    add("Old")
    lose(STORE)
    follow(reply("add", "New")["error"], "--fresh")
    assert reply("status")["state"] == "empty"
    created = add("New")
    assert created["ids"] == ["tw-1"] and "warnings" not in created
    reply("restore", "2")
    assert titles() == ["Old"]


def test_a_plan_in_a_subfolder_is_missed_although_its_folder_no_longer_marks_the_project(tmp_path, monkeypatch):
    subprocess.run(["git", "init", "-q"], check=True)
    (tmp_path / "app" / "src").mkdir(parents=True)
    cli("add", "Kept", "--project", "app")
    subprocess.run(["rm", "-r", "app/.taskwave"], check=True)
    monkeypatch.chdir("app/src")
    follow(reply("status")["error"], "latest")
    assert titles() == ["Kept"]


def test_a_restore_keeps_the_plan_that_it_replaces_and_a_running_server_follows():
    add("First")
    copy = reply("backup")["path"]
    with Wire() as wire:
        wire.call("create_tasks", tasks=["Second"])
        previous = reply("restore", copy)["previous"]
        assert wire.call("query_tasks")["total"] == 1
        assert "warnings" not in wire.call("create_tasks", tasks=["Third"])
        assert titles() == ["First", "Third"]
        emptied = reply("restore", "--fresh")
        assert wire.call("get_overview")["state"] == "empty"
    assert titles("--db", previous) == ["First", "Second"]
    assert titles("--db", emptied["previous"]) == ["First", "Third"]


def test_the_list_marks_a_plan_that_was_replaced_and_the_one_from_before_a_fresh_start():
    def marks():
        return sorted((view["kind"], view["tasks"], view.get("former_plan", "")) for view in listed())

    add("First")
    shutil.copytree(".taskwave", "older")
    add("Second", "Third")
    shutil.rmtree(".taskwave")
    Path("older").rename(".taskwave")
    add("Other")
    assert marks() == [("automatic", 2, ""), ("automatic", 3, "replaced")]
    reply("restore", "--fresh")
    add("New")
    assert marks() == [
        ("automatic", 1, ""),
        ("automatic", 2, "before --fresh"),
        ("automatic", 3, "replaced"),
        ("copy", 2, "before --fresh"),
    ]
    shown = cli("restore").output
    assert (shown.count("was replaced"), shown.count("before --fresh")) == (1, 2)


def test_a_damaged_store_is_moved_aside():
    add("First", "Second")
    STORE.write_text("not a database " * 100)
    assert "taskwave restore" in reply("status")["error"]["message"]
    previous = reply("restore", "latest")["previous"]
    assert titles() == ["First", "Second"] and Path(previous).read_text().startswith("not a database")


@pytest.mark.parametrize("choice", ["7", "0", "missing.db", "notes.txt", "empty.db", "foreign.db"])
def test_a_bad_choice_changes_nothing(choice):
    add("Kept")
    Path("notes.txt").write_text("text " * 100)
    Path("empty.db").touch()
    with closing(sqlite3.connect("foreign.db")) as connection:
        connection.execute("CREATE TABLE invoices (n)")
    assert reply("restore", choice)["error"]["code"] in ("not_found", "invalid_input")
    assert titles() == ["Kept"]


def test_a_store_overwritten_by_an_older_copy_is_reported_and_the_newer_plan_outlasts_many_snapshots(monkeypatch):
    add("First")
    older = STORE.read_bytes()
    add("Second")
    STORE.write_bytes(older)
    assert "replaced by an older" in add("Other")["warnings"][0]
    monkeypatch.setattr(keeper, "_DAY_SECONDS", -1)
    add(*(f"Task {n}" for n in range(12)))
    assert len(listed()) == 1 + pruning.MOST_ROLLING + 1
    reply("restore", listed()[-1]["number"])
    assert titles() == ["First", "Second"]


def test_a_torn_journal_and_writes_that_made_no_backup_are_caught_up(monkeypatch):
    add("First", "Second")
    [journal] = root().glob("*/*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-100])
    with monkeypatch.context() as patch:
        patch.setenv("TASKWAVE_BACKUPS", "off")
        add("Third")
    add("Fourth")
    STORE.unlink()
    reply("restore", "latest")
    assert titles() == ["First", "Second", "Third", "Fourth"] and reply("verify")["ok"]


def _tear_the_journal(monkeypatch):
    [journal] = root().glob("*/*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-100])


def _write_with_no_backup(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TASKWAVE_BACKUPS", "off")
        add("Unseen")


def _take_a_snapshot(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(keeper, "_DAY_SECONDS", -1)
        add("Rolled")


def _restore_another_plan_of_the_same_length(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TASKWAVE_BACKUPS", "off")
        for title in ("One", "Two", "Three"):
            reply("add", title, "--db", "other.db")
        assert reply("restore", "other.db")["changes"] == 3


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda _: None,
        lambda _: add("Elsewhere"),
        lambda _: shutil.rmtree(root()),
        lambda _: [each.give_up() for each in folders.folders_in(root())],
        _tear_the_journal,
        _write_with_no_backup,
        _take_a_snapshot,
        _restore_another_plan_of_the_same_length,
    ],
)
def test_the_backup_of_a_server_that_stays_is_whole_whatever_happened_between_two_writes(local, monkeypatch, meanwhile):
    for title in ("First", "Second", "Third"):
        local.create_tasks(tasks=[title])
    meanwhile(monkeypatch)
    last = local.create_tasks(tasks=["Last"], request_id="once")
    before = titles()
    STORE.unlink()
    assert reply("list")["error"]["code"] == "store_unavailable"
    reply("restore", "latest")
    assert titles() == before and reply("verify")["ok"]
    assert local.create_tasks(tasks=["Last"], request_id="once")["ids"] == last["ids"]


def test_a_server_that_stays_never_extends_a_backup_that_was_given_up(local):
    for _ in range(2):  # the second time, the folder gets no new file
        for title in ("First", "Second", "Third"):
            local.create_tasks(tasks=[title])
        [folder] = folders.folders_in(root())
        folder.give_up()
    local.create_tasks(tasks=["Last"])
    assert len(folder.backups()) == 3 and not folder.is_given_up()


def test_an_undone_create_frees_its_request_id_in_the_backup_too(local):
    local.add(first={})
    local.undo(change=local.create_tasks(tasks=["Second"], request_id="once")["change"])
    reply("restore", "latest")
    assert local.create_tasks(tasks=["Second"], request_id="once")["ids"] == ["tw-3"]


def test_several_processes_keep_one_whole_backup():
    script = 'for n in 1 2 3; do "$@" add Task; done'
    writers = [subprocess.Popen(["sh", "-c", script, "sh", *TASKWAVE], stdout=subprocess.DEVNULL) for _ in range(4)]
    assert [writer.wait() for writer in writers] == [0] * 4
    shutil.rmtree(STORE.parent)
    assert len(listed()) == 1 and reply("restore", "latest")["tasks"] == 12


def test_backups_are_private_and_all_their_files_are_listed(local):
    local.add(secret={})
    local.add(later_secret={})
    copy = Path(reply("backup")["path"])
    assert all(path.stat().st_mode & 0o077 == 0 for path in (root(), *root().rglob("*")))
    holding = {path for path in root().glob("*/*") if b"secret" in path.read_bytes()}
    assert set(backup_files(local.project)) == holding | {copy} and len(holding) == 2


def test_limits_hold_across_projects_and_deleted_projects_go_first(tmp_path, monkeypatch):
    def start(name):
        (tmp_path / name).mkdir()
        cli("add", name, "--project", name)
        return {Path(view["store"]).parent.parent.name for view in listed("--all")}

    monkeypatch.setattr(pruning, "MOST_STORES", 3)
    for name in ("idle", "deleted", "recent"):
        start(name)
    (root() / "mine.txt").write_text("not a backup")
    shutil.rmtree("deleted")
    assert start("fourth") == {"idle", "recent", "fourth"}
    monkeypatch.setattr(pruning, "MOST_BYTES", 1)
    assert start("last") == {"last"}
    assert (root() / "mine.txt").exists()


def test_a_failing_backup_fails_no_write_and_doctor_says_so():
    root().write_text("a file in the way")
    assert add("First", "Second")["ids"] == ["tw-2"]
    assert "Automatic backups fail" in reply("doctor")["problems"][0]
    root().unlink()
    checked = reply("doctor")
    assert checked["ok"] and checked["backed_up_to"] == 2 and "write lock" in checked["checkpoints"]


@pytest.mark.parametrize(("sandbox", "said"), [("1", ["You need not do anything."]), ("", ["taskwave doctor."] * 2)])
def test_a_sandbox_is_named_once_and_the_next_write_outside_catches_up(monkeypatch, caplog, sandbox, said):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    add("Before")
    with monkeypatch.context() as inside:
        inside.setenv("CODEX_SANDBOX_NETWORK_DISABLED", sandbox)
        inside.setattr("taskwave.store.backups.journal.append", refuse)
        add("First", "Second")
    assert len(caplog.messages) == len(said) and all(map(str.endswith, caplog.messages, said))
    add("After")
    assert reply("restore", "latest")["tasks"] == 4


@pytest.mark.parametrize("automatic", [True, False])
def test_a_backup_in_the_old_format_is_taken_before_a_migration(monkeypatch, automatic):
    add("First", "Second")
    current = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, lambda db: db.run("DELETE FROM tags")])
    if not automatic:
        monkeypatch.setenv("TASKWAVE_BACKUPS", "off")
    assert titles() == ["First", "Second"]
    newest = listed()[0]
    assert newest["kind"] == ("before upgrade" if automatic else "copy")
    with closing(sqlite3.connect(newest["path"])) as connection:
        assert connection.execute("SELECT format, last_id FROM taskwave").fetchall() == [(current, 2)]
    add("Third")
    assert reply("restore", newest["path"])["tasks"] == 2 and reply("verify")["ok"]


@pytest.mark.parametrize("backups", ["on", "off"])
def test_a_project_renamed_under_a_server_is_reported_and_not_made_again(tmp_path, monkeypatch, backups):
    if backups == "off":
        monkeypatch.setenv("TASKWAVE_BACKUPS", "off")
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    with Wire(cwd=old) as wire:
        wire.call("create_tasks", tasks=["First"])
        old.rename(new)
        for error in (wire.call("get_overview")["error"], wire.call("create_tasks", tasks=["Lost"])["error"]):
            assert error["code"] == "store_unavailable" and "moved, renamed or deleted" in error["message"]
        assert not old.exists() and titles("--project", new) == ["First"]
        new.rename(old)
        assert wire.call("create_tasks", tasks=["Second"])["ids"] == ["tw-2"]
        shutil.rmtree(old / ".taskwave")
        assert "--fresh" in wire.call("get_overview")["error"]["message"]
        reply("restore", "--fresh", "--project", old)
        assert wire.call("create_tasks", tasks=["New"])["ids"] == ["tw-1"]


@pytest.mark.parametrize(("answer", "left"), [("latest", ["Kept"]), ("--fresh", [])])
def test_a_repository_that_was_moved_and_then_cleaned_misses_its_own_plan(monkeypatch, answer, left):
    subprocess.run(["git", "init", "-q", "old"], check=True)
    cli("add", "Kept", "--project", "old")
    Path("old").rename("new")
    Path("old").mkdir()
    cli("restore", "--fresh", "--project", "old")
    cli("add", "Another project's", "--project", "old")
    monkeypatch.chdir("new")
    subprocess.run(["git", "clean", "-qfdx"], check=True)
    follow(reply("status")["error"], answer)
    assert titles() == left and "error" not in reply("status")


def test_a_moved_project_finds_its_old_backups(tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    with Desk(tmp_path / "old") as tw:
        tw.add(kept={})
    (tmp_path / "old").rename(tmp_path / "new")
    monkeypatch.chdir("new")
    shutil.rmtree(".taskwave")
    assert "--all" in cli("restore").output
    reply("restore", listed("--all")[0]["number"])
    assert titles() == ["kept"]


@pytest.mark.skipif(not os.path.exists("/proc"), reason="the data folder is moved like this only on Linux")
def test_a_shell_finds_the_backups_of_a_server_that_was_started_without_its_data_folder(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.delenv("TASKWAVE_BACKUPS")
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.setenv("HOME", str(home))
    add("Kept")
    assert folders.roots() == [home / ".local/share/taskwave/automatic-backups"]
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "data"))
    STORE.unlink()
    follow(reply("status")["error"], "latest")
    assert titles() == ["Kept"]


def test_postgres_is_backed_up_before_a_migration_and_never_overwritten(tmp_path, postgres_url, monkeypatch):
    with Desk(tmp_path, postgres_url) as tw:
        tw.add(first={}, second={})
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, lambda db: db.run("DELETE FROM tags")])
    assert titles("--db", postgres_url) == ["first", "second"]
    [saved] = listed("--db", postgres_url)
    assert "taskwave copy" in reply("restore", "1", "--db", postgres_url)["error"]["message"]
    reply("restore", saved["path"])
    assert saved["kind"] == "before upgrade" and titles() == ["first", "second"] and reply("verify")["ok"]
