import json
import sqlite3
from contextlib import closing

import pytest

from taskwave.model.secret import Secret
from taskwave.service.redaction.redact import erase, find
from taskwave.service.transfer.backups import backup_files
from taskwave.service.transfer.verify import verify
from taskwave.store.redaction.rows import KEYS
from tests.support import Desk, cli

SECRET = 'sk-Zq7xÜv9k"Wj4\\pLm2Rt8_Hy6bNc3d'
# What is left of it in any escaped, folded, split or clipped copy.
PIECES = (b"zq7x", b"v9k\\", b"plm2rt8", b"hy6bnc3")


def spread(desk, secret=SECRET):
    fields = {"description": f"use {secret}.", "criteria": [f"{secret} works"], "tags": [secret], "files": [secret]}
    first = {"title": "x" * 65 + secret, "metadata": {secret: [{"state": secret}]}, **fields}
    desk.create_tasks(tasks=[first, {"title": "Other"}], request_id=secret, agent=secret)
    desk.undo(change=desk.update_task(id=2, note=f"also {secret}", pin=True)["change"])
    for n in range(34):
        desk.update_task(id=2, note=secret.upper() if n == 33 else f"note {n}")
    token = desk.claim_task(id=1)["token"]
    desk.finish_task(ids=[1], token=token, result=secret, evidence=[{"criterion": 1, "proof": secret}])

    def report_fault(edit):
        edit.add_entry(edit.task(2), "attempt", None, outcome="released", fault=f"bad key {secret}")
        return {}

    desk.run(desk.project.write("run", report_fault))
    desk.manage_agents(action="register", name=secret, description=secret)


def redact(desk, text=SECRET):
    secret = Secret(text)
    return desk.run(erase(desk.project, secret, desk.run(find(desk.project, secret))))


def files_with_it(*folders):
    """Reading a store's file drops this process's locks on it, so only do so at the end of a test."""
    found = (path for folder in folders for path in folder.rglob("*") if path.is_file())
    return [path.name for path in found if any(piece in path.read_bytes().lower() for piece in PIECES)]


def test_no_row_keeps_the_secret_and_the_plan_still_works(tw):
    spread(tw)
    report = redact(tw)
    assert report["erased"] and "zq7x" not in json.dumps(report).lower()
    assert {"title", "criteria", "history"} <= set(report["tasks"][0]["parts"])

    def everything(db):
        tables = [name for (name,) in db.rows(db.dialect.table_names) if not name.startswith("search_")]
        assert set(tables) - KEYS.keys() <= {"taskwave", "dependencies", "tags", "search", "writers"}
        return repr([db.rows(f"SELECT * FROM {table}") for table in tables]).lower().encode()

    stored = tw.run(tw.project.store.read(everything))
    assert [piece for piece in PIECES if piece in stored] == []
    assert tw.run(verify(tw.project))["problems"] == []
    task = tw.get(1)
    assert (task["description"], task["evidence"][0]["proof"]) == ("use [redacted].", "[redacted]")
    assert tw.query_tasks(text="redacted")["total"] == 2
    tw.refused("invalid_input", "undo", change=report["change"])


def test_no_file_keeps_it_while_a_server_has_the_store_open(local, tmp_path):
    spread(local)
    saved = json.loads(cli("backup", "--json").stdout)["path"]
    local.update_task(id=2, description=SECRET)
    run = tmp_path / ".taskwave" / "runs" / "tw-1-abc"
    run.mkdir(parents=True)
    (run / "1.brief.json").write_text(json.dumps({"reply": json.dumps({"cut": SECRET[:20] + "…", "whole": SECRET})}))
    (run / "1.out.log").write_bytes(b"\xff before " + SECRET.encode() + b" after")
    backups = backup_files(local.project)
    assert files_with_it(backups[0].parent)

    asked = cli("redact", input=SECRET + "\n")
    assert asked.exit_code == 1 and "1.out.log" in asked.stdout and "zq7x" not in asked.stdout.lower()
    assert SECRET in local.get(1)["description"]
    done = cli("redact", "--yes", input=SECRET + "\n")
    assert done.exit_code == 0 and "Exports" in done.stdout

    assert "redaction" in cli("undo").stderr
    local.update_task(id=2, note="the server goes on")
    assert files_with_it(tmp_path, backups[0].parent) == []
    assert json.loads(json.loads((run / "1.brief.json").read_text())["reply"])["whole"].startswith("[redacted]")
    assert (run / "1.out.log").read_bytes().endswith(b"* after")
    for n, backup in enumerate([saved, *(path for path in backup_files(local.project)[:-1] if path.suffix == ".db")]):
        place = tmp_path / f"restored{n}.db"
        assert cli("restore", backup, "--db", place).exit_code == 0
        assert cli("verify", "--db", place).exit_code == 0
        assert "use [redacted]." in cli("show", 1, "--db", place).stdout


def test_a_reader_that_holds_the_old_pages_is_reported_and_a_second_run_finishes(tmp_path):
    with Desk(tmp_path) as desk:
        desk.create_tasks(tasks=[SECRET])
        desk.configure(lock_wait_seconds=0.1)
        with closing(sqlite3.connect(desk.project.location.db, isolation_level=None)) as reader:
            reader.execute("BEGIN")
            reader.execute("SELECT * FROM tasks").fetchall()
            stopped = cli("redact", "--yes", input=SECRET)
        assert stopped.exit_code == 1 and "still reading" in stopped.stdout
        assert cli("redact", input=SECRET).exit_code == 0
        assert files_with_it(tmp_path) == []


@pytest.mark.parametrize("word", ["done", "title", "attempt", "2027"])
def test_a_secret_that_is_one_of_our_words_changes_only_free_text(local, word):
    local.create_tasks(tasks=[{"title": f"a {word}", "due": "2027-01-31", "metadata": {"pin": 2027}}])
    local.finish_task(id=1, result=word)
    redact(local, word)
    task = local.get(1)
    assert (task["title"], task["status"], task["due"]) == ("a [redacted]", "done", "2027-01-31")
    assert task["metadata"] == {"pin": "[redacted]" if word == "2027" else 2027}
    assert local.run(verify(local.project))["ok"]


def test_two_redacted_criteria_do_not_share_a_proof(local):
    local.create_tasks(tasks=[{"title": "Keys", "criteria": ["key-one works", "key-two works"]}])
    local.update_task(id=1, evidence=[{"criterion": 1, "proof": "seen"}])
    redact(local, "key-one"), redact(local, "key-two")
    assert local.get(1)["criteria"] == ["[redacted] works", "[redacted 2] works"]
    local.refused("criteria_unmet", "finish_task", id=1)


def test_bad_input_changes_nothing_and_is_not_echoed(tmp_path):
    refused = cli("redact", "hunter22")
    assert "hunter22" not in refused.output
    assert refused.exit_code == cli("redact", input="ab").exit_code == cli("redact", input="redacted").exit_code == 1
    assert cli("redact", "--yes", input=SECRET).exit_code == 0
    assert list(tmp_path.iterdir()) == []


def test_the_log_says_who_redacted(local):
    local.create_tasks(tasks=["use key-one"])
    cli("redact", "--yes", "--agent", "ada", input="key-one")
    last = json.loads(cli("log", "--json").stdout)["changes"][-1]
    assert (last["call"], last["agent"]) == ("redact", "ada")
