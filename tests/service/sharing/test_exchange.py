"""Ids, fresh clones, races, backups and the automatic setting."""

import json
import shutil

import pytest
from typing_extensions import TypedDict

from taskwave.cli.hooks import events
from taskwave.model.sharing import REDACT
from taskwave.service import board
from taskwave.service.core.sharing import background, clone
from taskwave.service.core.sharing.ids import FIRST_HIGH
from taskwave.service.sharing import exchange, rules
from taskwave.service.transfer.backups import list_backups, restore_backup
from taskwave.service.transfer.verify import backup, verify
from taskwave.store import db as crash_points
from tests.service.sharing.clones import LONG_RUNS, Clone, git
from tests.support import Desk, cli


@pytest.fixture
def ada(team):
    made = team.clone("ada")
    made.new("One")
    made.share()
    return made


def number(task):
    return int(task[3:])


def test_a_fresh_clone_has_the_plan_with_no_network_and_its_high_ids_work_everywhere(team, ada, tmp_path):
    bob = team.clone("bob")
    shutil.rmtree(team.remote)
    bob.configure(search_by_meaning=False)
    assert bob.get("tw-1")["created_at"] == ada.get("tw-1")["created_at"]
    ids = bob.create_tasks(tasks=[{"title": f"Walrus {n}", "depends_on": ["tw-1"]} for n in range(150)])["ids"]
    assert [number(task) - number(ids[0]) for task in ids] == list(range(150)) and number(ids[0]) >= FIRST_HIGH
    assert number(bob.new()) == number(ids[-1]) + 1

    first = bob.query_tasks(limit=100)
    second = bob.query_tasks(limit=100, cursor=first["cursor"])
    assert first["total"] == len({task["id"] for task in first["tasks"] + second["tasks"]}) == 152
    assert bob.query_tasks(text="walrus 17")["tasks"][0]["id"] == ids[17]
    for view in ("graph", "kanban", "list", "timeline", "activity"):
        assert "Walrus" in str(bob.run(board.read(bob.project, "plan", {"view": view}, read_only=True))), view
    hits = [bob.run(board.read(bob.project, "search", {"text": task}, read_only=True)) for task in (ids[5], "tw-77777")]
    assert hits[0]["tasks"][0]["id"] == ids[5] and "tw-77777" not in str(hits[1])
    assert bob.schedule_tasks(workers=2)["wave_count"] == 2
    assert "with gaps" in bob.refused("not_found", "query_tasks", ids=["tw-2"]).message
    bob.refused("not_found", "create_tasks", tasks=[{"title": "x", "depends_on": [number(ids[-1]) + 2]}])
    assert bob.run(verify(bob.project))["tasks"] == list_backups(bob.project)["backups"][0]["tasks"] == 152
    for kind in ("markdown", "mermaid"):
        assert "Walrus 10" in cli("export", "--format", kind, "--project", bob.folder).output

    assert cli("export", tmp_path / "plan.jsonl", "--project", bob.folder).exit_code == 0
    with Desk(tmp_path, tmp_path / "restored.db") as restored:
        assert restored.import_plan(path="plan.jsonl")["created"] == 152
        assert number(restored.create_tasks(tasks=["Another"])["ids"][0]) >= FIRST_HIGH

    assert "Cannot fetch" in bob.fails("store_unavailable", bob.push)
    assert bob.get_overview()["sharing"].startswith(f"2 changes are not pushed to origin yet: {ids[0]}, ")
    assert "The last try failed: Cannot fetch" in cli("status", "--project", bob.folder).output


def test_a_push_that_loses_a_race_tries_again_and_ids_stay_short(team, ada, db, monkeypatch):
    bob = team.clone("bob", db)
    bob.share()
    assert (ada.new("Two"), bob.new("Three")) == ("tw-2", "tw-202")

    def push_first(point):
        if point == "before_push":
            monkeypatch.setattr(crash_points, "reach", lambda point: None)
            team.commit({"tasks/tw-1.json": team.task_file("tw-1") | {"title": "Quicker"}})

    monkeypatch.setattr(crash_points, "reach", push_first)
    reply = bob.push()
    assert (reply["updated"], reply["pushed"], bob.get("tw-1")["title"]) == (["tw-1"], 1, "Quicker")
    assert team.task_file("tw-202")["title"] == "Three"
    assert bob.get_overview()["sharing"] == "Everything is pushed to origin."
    assert "cannot be undone" in bob.refused("conflict", "undo", change=reply["change"]).message


def test_an_older_backup_neither_revives_work_nor_reuses_ids(team, ada):
    saved = ada.run(backup(ada.project, team.folder / "old.db"))["path"]
    ada.finish_task(id="tw-1")
    later = ada.new("Later")
    ada.push()
    ada.run(restore_backup(ada.project, team.folder / saved))
    assert ada.new("After the restore") != later
    ada.push()
    assert (team.task_file("tw-1")["state"], ada.get(later)["title"]) == ("done", "Later")


class Shelf(TypedDict):
    name: str
    books: list[int]


def test_a_shared_kind_of_record_is_merged_and_checked(team, ada, monkeypatch):
    monkeypatch.setitem(rules.RECORD_KINDS, "shelf", True)
    monkeypatch.setitem(rules.RECORD_TYPES, "shelf", Shelf)

    def put(name, body):
        ada.run(ada.project.write("test", lambda edit: edit.put_record(name, body) or {}))

    put("shelf/../top", {"name": "Old", "books": [1, 2]})
    put("agent/ada", {})
    assert ada.push()["pushed"] == 1
    path = "records/shelf/%2E%2E%2Ftop.json"
    bob = team.clone("bob")
    bob.pull()
    team.commit({path: {"name": "Theirs", "books": [2, 3]}})
    put("shelf/../top", {"name": "Ours", "books": [1, 2, 4]})
    (warning,) = ada.push()["warnings"]
    assert warning.startswith("shelf/../top: Two clones changed its name") and warning.endswith('was: "Ours"')
    assert bob.pull()["warnings"] == [warning]
    assert team.file(path) == {"name": "Theirs", "books": [2, 3, 4]}
    team.commit({path: {"name": 5, "books": []}})
    assert "has a wrong name" in ada.fails("invalid_input", ada.pull)


def test_text_that_a_redaction_rewrote_outside_the_log_is_pushed(team, ada):
    def redact(edit):
        edit.db.run("UPDATE tasks SET title = '[redacted]'")
        edit.numbered = True
        return {}

    ada.check_at_exit = False  # this stand-in leaves the log as it was
    ada.run(ada.project.write(REDACT, redact))
    assert ada.push()["pushed"] == 1 and team.task_file("tw-1")["title"] == "[redacted]"


def test_an_empty_clone_with_only_some_branches_advises_a_pull(team, ada):
    narrow = team.clone("narrow")
    git(narrow.folder, "update-ref", "-d", "refs/remotes/origin/taskwave/plan")
    assert "sharing" not in narrow.get_overview()
    git(narrow.folder, "remote", "set-branches", "origin", "main")
    assert "run taskwave pull before adding a task" in narrow.get_overview()["sharing"]


def test_a_copied_folder_does_not_use_the_same_ids(team, ada):
    ada.run(ada.project.close())
    twin = team.enter_context(Clone(team, shutil.copytree(ada.folder, team.folder / "twin")))
    assert ada.new() == "tw-2" and number(twin.new()) >= FIRST_HIGH


def test_plans_that_began_apart_are_joined_as_the_error_says(team, monkeypatch):
    ada, bob = team.clone("ada"), team.clone("bob")
    ada.new("Ada's")
    bob.new("Bob's")
    ada.share()
    message = bob.fails("conflict", bob.share)
    assert "began apart" in message
    monkeypatch.chdir(bob.folder)
    for line in message.splitlines():
        if line.startswith("  taskwave "):
            assert cli(*line.split()[1:]).exit_code == 0, line
    assert bob.get("tw-1")["title"] == "Ada's" and "Bob's" in bob.statuses()


def test_automatic_sharing_starts_one_process_for_a_burst_of_writes(team, ada, monkeypatch):
    started = []
    monkeypatch.setattr(background, "_spawn", lambda location: started.append(location) or _Ended())
    monkeypatch.setattr(exchange, "GATHER_SECONDS", 0)
    ada.new("Not sent by itself")
    assert started == []
    ada.share(auto=True)
    head = team.head()
    tasks = [ada.new(), ada.new()]
    assert (len(started), team.head()) == (1, head)

    team.commit({"tasks/tw-1.json": team.task_file("tw-1") | {"title": "Theirs"}})
    ada.update_task(id="tw-1", title="Ours")
    ada.run(exchange.push_in_background(ada.project))
    assert team.task_file(tasks[1]) and len(started) == 1
    assert "From a pull: tw-1: Two clones changed its title" in ada.get_overview()["sharing"]
    assert "origin" in ada.run(exchange.shared_with(ada.project))

    monkeypatch.setattr(background, "STALE_SECONDS", 0)
    for hook in (events.chat_starts(ada.project), events.agent_stops(ada.project, None)):
        ada.run(hook)
        background.queue_mark(clone.find(ada.project.location)).unlink()

    assert ada.run(exchange.stop(ada.project)) == {"stopped": True}
    ada.new()
    assert len(started) == 3 and "Sharing is off" in ada.fails("invalid_input", ada.push)


class _Ended:
    def wait(self):
        return 0


@pytest.mark.skipif(not LONG_RUNS, reason="it waits for a real process: set TASKWAVE_SHARING_SEEDS")
def test_the_background_process_pushes_and_runs_nothing_from_the_repository(team, ada, monkeypatch):
    (ada.folder / "taskwave").mkdir()
    (ada.folder / "taskwave" / "__init__.py").write_text("raise SystemExit(9)")
    monkeypatch.chdir(ada.folder)
    processes, spawn = [], background._spawn
    monkeypatch.setattr(background, "_spawn", lambda location: processes.append(spawn(location)) or processes[-1])
    ada.share(auto=True)
    task = ada.new("Sent by itself")
    assert processes[0].wait(120) == 0
    assert team.task_file(task)["title"] == "Sent by itself"


def test_committed_files_cannot_turn_on_pushing_or_choose_the_remote(team, ada):
    state = clone.find(ada.project.location).folder / "state.json"
    bob = team.clone("bob")
    planted = bob.folder / ".taskwave" / state.relative_to(ada.folder / ".git")
    planted.parent.mkdir(parents=True)
    planted.write_text(json.dumps({"remote": "origin", "auto": True}))
    bob.new()
    assert not background.start(bob.project.location)
    for setting in ({"auto": True}, {"remote": "elsewhere"}, {"share": "auto"}):
        bob.configure(**setting)
        assert "there is no setting" in cli("status", "--project", bob.folder).output
    bob.configure()
    assert "no remote with that name" in bob.fails("invalid_input", lambda: bob.share("https://me:secret@host/x"))


def test_the_checkout_the_index_the_branches_and_the_hooks_are_left_alone(team):
    ada = team.clone("ada")
    (ada.folder / "code.py").write_text("staged")
    git(ada.folder, "add", "code.py")
    hook = ada.folder / ".git" / "hooks" / "pre-push"
    hook.parent.mkdir()
    hook.write_text("#!/bin/sh\nexit 1\n")
    hook.chmod(0o755)
    ada.new()
    assert ada.run(exchange.shared_with(ada.project)) is None and "sharing" not in ada.get_overview()
    before = [(ada.folder / ".git" / name).read_bytes() for name in ("index", "HEAD", "config")]
    ada.share()
    assert [(ada.folder / ".git" / name).read_bytes() for name in ("index", "HEAD", "config")] == before
    assert (git(ada.folder, "branch"), git(ada.folder, "status", "--short")) == ("", "A  code.py")
    assert git(team.remote, "ls-tree", "-r", "--name-only", "taskwave/plan").split() == [
        "README.md",
        "plan.json",
        "tasks/tw-1.json",
    ]
