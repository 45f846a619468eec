"""A branch that is damaged, rewritten or newer is refused with the cause, and changes nothing."""

import json

import pytest

from taskwave import TaskwaveError
from taskwave.model import limits
from taskwave.service.sharing.branch import checks
from tests.service.sharing.clones import Team, git

TASK = {"id": "tw-1", "created_at": 5, "title": "One"}
NOTE = {"kind": "note", "at": 5, "agent": None, "body": {"text": "A note"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<<<<<<< HEAD\n", "is not JSON"),
        (b"[]", "not a JSON object"),
        (b"\xff\xfe{}", "not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        ({"id": "tw-2"}, "another task's id"),
        ({"title": ""}, "no title"),
        ({"title": "x" * 1001}, "more than 1,000"),
        ({"result": "x" * 300_000}, "200,000 is the limit"),
        ({"title": "a\0b"}, "NUL"),
        ({"title": "\ud800"}, "not UTF-8"),
        ({"estimate": float("nan")}, "not finite"),
        ({"cost": -1}, "out of range"),
        ({"attempts": 2**70}, "out of range"),
        ({"closed_at": 1e18}, "out of range"),
        ({"state": "finished"}, "wrong state"),
        ({"state": "active"}, "does not fit its lease"),
        ({"state": "done", "claimed_at": 5}, "still claimed"),
        ({"due": "soon"}, "no ISO date"),
        ({"repeat": "now and then"}, "repeat"),
        ({"depends_on": [2, 2]}, "twice"),
        ({"token": 7}, "never shared"),
        ({"work": {"branch": "--upload-pack=x"}}, "never shared"),
        ({"colour": "red"}, "newer Taskwave"),
        ({"entries": [NOTE | {"kind": "vote"}]}, "newer Taskwave"),
        ({"entries": [NOTE | {"body": {}}]}, "wrong text"),
        ({"entries": [NOTE | {"kind": "lifted", "body": {"text": "", "passed": 3}}]}, "wrong passed"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_task_file_is_refused(content, cause):
    with pytest.raises(TaskwaveError, match=cause):
        checks.task(1, content if isinstance(content, bytes) else json.dumps(TASK | content).encode())


def test_a_file_that_an_editor_has_saved_is_read():
    assert checks.task(1, b"\xef\xbb\xbf" + json.dumps(TASK, indent=4).replace("\n", "\r\n").encode()) == TASK


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Team(tmp_path_factory.mktemp("untrusted")) as team:
        ada = team.clone("ada")
        ada.new("One", criteria=["It works"], review=True)
        ada.share()
        yield team, ada, team.head()


@pytest.fixture
def branch(shared):
    team, ada, good = shared
    yield team, ada
    team.set_head(good)


@pytest.mark.parametrize(
    ("path", "change", "cause"),
    [
        ("tasks/tw-1.json", None, "tasks are never deleted"),
        ("tasks/tw-1.json", {"depends_on": [9]}, "names tw-9, which does not exist"),
        ("tasks/tw-1.json", {"parent": 1}, "is inside itself"),
        ("tasks/tw-1.json", {"created_at": 7}, "holds another task"),
        ("tasks/9/9/tw-999.json", TASK | {"id": "tw-999"}, "nobody has reserved"),
        ("records/share/link.json", {"id": 1}, "never shared"),
        ("run.sh", b"echo", "not a file that a plan has"),
        ("plan.json", {"taskwave_plan": 2}, "newer Taskwave"),
    ],
)
def test_a_damaged_branch_is_refused(branch, path, change, cause):
    team, ada = branch
    is_edit = isinstance(change, dict) and "id" not in change
    team.commit({path: team.file(path) | change if is_edit else change})
    assert cause in ada.fails("invalid_input", ada.push)


def test_more_than_an_import_may_have_is_refused(branch, monkeypatch):
    team, ada = branch
    team.commit({"tasks/tw-2.json": TASK | {"id": "tw-2", "description": "x" * 2000}})
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert "tasks/tw-2.json" in ada.fails("limit_exceeded", ada.pull)


@pytest.mark.parametrize(
    ("proofs", "cause"), [({}, "its criteria have no proof"), ({"It works": "Yes"}, "it was never sent to review")]
)
def test_done_without_its_gates_would_arrive_for_review_and_a_dry_run_changes_nothing(branch, proofs, cause):
    team, ada = branch
    team.commit({"tasks/tw-1.json": team.task_file("tw-1") | {"state": "done", "evidence": proofs}})
    before = ada.change()
    reply = ada.pull(dry_run=True)
    assert reply["updated"] == ["tw-1"] and f"{cause}. It is now in review" in reply["warnings"][0]
    assert (ada.change(), ada.get("tw-1")["status"]) == (before, "ready")


def test_a_rewritten_or_deleted_branch_is_refused_until_someone_rejoins(team):
    ada = team.clone("ada")
    ada.new("One")
    ada.share()
    older = team.head()
    ada.finish_task(id="tw-1", cost=2)
    ada.push()

    team.set_head(older)
    assert "was rewritten" in ada.fails("conflict", ada.push)
    ada.share(rejoin=True)
    assert (team.task_file("tw-1")["state"], team.task_file("tw-1")["cost"]) == ("done", 2)

    git(team.remote, "update-ref", "-d", "refs/heads/taskwave/plan")
    assert "was deleted" in ada.fails("conflict", ada.share)
    ada.share(rejoin=True)
    assert team.task_file("tw-1")["state"] == "done"
