"""What the model can do, and what it is kept from."""

import os

import anyio
import pytest

from taskwave.llm.endpoint import Endpoint
from taskwave.runner.judging.checks import Check
from taskwave.runner.live import Meter
from taskwave.runner.records import Records
from taskwave.runner.workers.base import Request
from taskwave.runner.workers.model.folder import BadCallError, Folder
from taskwave.runner.workers.model.options import ModelOptions
from taskwave.runner.workers.model.worker import ModelWorker
from taskwave.service.tasks.attempt_usage import Usage
from tests.llm.support import KEY
from tests.runner.model.support import Says, call, finish, run
from tests.runner.support import make_repository, merge, write
from tests.support import cli


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, {"secret": "private", "in/a.txt": "a", "in/.git/config": "private", "in/plan.db": "private"})
    for name, target in {"up": "..", "leak": "../secret", "dangling": "../new", "repo": ".git"}.items():
        (tmp_path / "in" / name).symlink_to(target)
    return Folder(tmp_path / "in", str(tmp_path / "in/plan.db"), 1_000)


def test_no_path_leads_outside_or_into_private_folders(folder, tmp_path):
    outside = ["../secret", str(tmp_path / "secret"), "up/secret", "leak", "dangling", "x/../../secret", "a\0"]
    private = [".git/config", ".GIT/config", "repo/config", "sub/.taskwave/x", ".git./x", "plan.db", "plan.db-wal"]
    tools = {"read_file": [], "list_files": [], "write_file": ["x"], "edit_file": ["private", "x"]}
    for path in outside + private:
        for name, more in tools.items():
            with pytest.raises(BadCallError, match=r"outside your folder|closed to you|null character"):
                getattr(folder, name)(path, *more)
    assert folder.search_files("private").startswith("No line")
    assert "config" not in folder.list_files() and "secret" not in folder.list_files()
    assert (tmp_path / "secret").read_text() == "private" and not (tmp_path / "new").exists()


def test_an_edit_changes_one_place_and_no_other_byte(folder, tmp_path):
    file = tmp_path / "in/old.txt"
    file.write_bytes(b"caf\xe9\r\none\r\ntwo\r\none\r\n")
    for old, why in (("one", "more than once"), ("three", "does not contain"), ("", "does not contain")):
        with pytest.raises(BadCallError, match=why):
            folder.edit_file("old.txt", old, "x")
    assert folder.read_file("old.txt").startswith("[Bytes that are not UTF-8")
    folder.edit_file("old.txt", "one\ntwo", "1\n2")
    assert file.read_bytes() == b"caf\xe9\r\n1\r\n2\r\none\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_keeps_its_encoding(folder, tmp_path, encoding):
    file = tmp_path / "in/notes.txt"
    file.write_text("café\nold\n", encoding)
    assert folder.read_file("notes.txt") == "café\nold\n"
    folder.edit_file("notes.txt", "old", "new")
    assert file.read_bytes() == "café\nnew\n".encode(encoding)


@pytest.mark.parametrize(
    ("before", "old", "new", "after"),
    [
        (b"a\nb\r\nc\nd\r\n", "b\nc", "1\n2", b"a\n1\r\n2\nd\r\n"),
        (b"a\r\nb", "\nb", "\n1\n2", b"a\r\n1\r\n2"),
        (b"a\r\nb", "b", "1\n2", b"a\r\n1\r\n2"),
        (b"a.*", ".*", "\\1\n", b"a\\1\n"),
    ],
)
def test_an_edit_follows_the_line_endings_of_its_place(folder, tmp_path, before, old, new, after):
    (file := tmp_path / "in/a.txt").write_bytes(before)
    folder.edit_file("a.txt", old, new)
    assert file.read_bytes() == after


def test_a_write_that_would_damage_a_file_is_refused(folder, tmp_path):
    files = {"latin": b"caf\xe9 one", "picture": b"\x89PNG\0", "locked": b"one"}
    for name, data in files.items():
        (tmp_path / "in" / name).write_bytes(data)
    (tmp_path / "in/locked").chmod(0o444)
    for tool, arguments, why in (
        (folder.edit_file, ["latin", "one", "é"], "only ASCII"),
        (folder.write_file, ["picture", "x"], "not text"),
        (folder.write_file, ["locked", "x"], "read-only"),
        (folder.write_file, ["new/", "x"], "not a file"),
        (folder.write_file, ["~/new", "x"], "outside your folder"),
    ):
        with pytest.raises(BadCallError, match=why):
            tool(*arguments)
    assert {name: (tmp_path / "in" / name).read_bytes() for name in files} == files


def test_a_replaced_file_keeps_its_form_and_a_hard_link_leads_nowhere(folder, tmp_path):
    (outside := tmp_path / "script").write_bytes("one\r\n".encode("utf-16"))
    outside.chmod(0o750)
    (file := tmp_path / "in/script").hardlink_to(outside)
    folder.write_file("script", "1\n2\n")
    assert (file.read_bytes(), file.stat().st_mode) == ("1\r\n2\r\n".encode("utf-16"), outside.stat().st_mode)
    assert outside.read_text("utf-16") == "one\n"


def test_what_a_model_overwrites_in_the_users_folder_is_kept(task, model, tmp_path):
    write(tmp_path, {"my/notes.txt": "Mine."})
    changes = [call("write_file", path=path, content=text) for path in ("my/notes.txt", "new") for text in "12"]
    model.will_say(sum(changes, Says()) + finish())
    assert run()[0] == 0
    [kept] = tmp_path.glob(".taskwave/runs/tw-1-*/*.before/*")
    assert [(folder / "notes.txt").read_text() for folder in (kept, tmp_path / "my")] == ["Mine.", "2"]


def test_finish_drops_no_work_that_follows_it_and_shows_what_evidence_looks_like(plan, model, tmp_path):
    plan.create_tasks(tasks=[{"title": "Write it", "description": f"The key is {KEY}"}])
    model.will_say(finish() + call("write_file", path="late", content="x"), finish(evidence="It works"), finish())
    assert run()[0] == 0
    assert "Call finish last" in model.told(1) and (tmp_path / "late").exists()
    assert '[{"criterion": 1, "proof"' in model.told(2) and KEY not in model.sent()


def test_finish_checks_the_files_of_an_earlier_attempt(task, model):
    model.will_say(call("write_file", path="bad", content="") + call("ask", question="So?"), finish())
    run("--check", "test ! -e bad")
    task.update_task(id="tw-1", action="resume", note="Yes.")
    run("--check", "test ! -e bad", "--max-turns", 2)
    assert "Not finished" in model.told()


def test_a_long_file_is_read_in_parts(folder):
    folder.write_file("deep/long.txt", "".join(f"line {n:04}\n" for n in range(1, 151)))
    assert folder.read_file("deep/long.txt").endswith(
        "0090\n\n[Cut. It has 150 lines. For more, call read_file with line 91.]"
    )
    assert folder.read_file("deep/long.txt", 91).split()[1::2] == [f"{n:04}" for n in range(91, 151)]
    assert folder.search_files("LINE 0150") == "deep/long.txt:150: line 0150"


def test_a_secret_is_neither_shown_nor_lost(folder, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    folder.write_file(".env", f"KEY={KEY}\n")
    assert folder.read_file(".env") == "KEY=[hidden]\n"
    with pytest.raises(BadCallError, match="Use edit_file"):
        folder.write_file(".env", "KEY=[hidden]\nDEBUG=1\n")


def test_each_bad_call_of_a_turn_gets_an_error_and_the_good_ones_run(task, either, tmp_path):
    bad = call("write_file", path="../out", content="x") + call("run_command", command="ls") + call("read_file")
    bad += call("read_file", file="a") + call("write_file", path="a", content=[1]) + call("list files!")
    good = call("write_file", path="empty", content="") + call("write_file", path="zero", content="null")
    either.will_say(bad + good + finish(), finish())
    assert run()[0] == 0
    errors = ["outside your folder", "no tool 'run_command'", "path is required", "takes path, line", "be a string"]
    assert [each for each in [*errors, "An earlier call of this turn failed"] if each not in either.told(1)] == []
    assert [(tmp_path / name).read_text() for name in ("empty", "zero")] == ["", "null"]
    assert not (tmp_path.parent / "out").exists()


def test_arguments_that_are_not_json_are_quoted_back(task, model):
    model.will_say(Says([("read_file", '{"path": "a'), ("read_file", "[1]")]), finish())
    assert run()[0] == 0
    assert 'not a valid JSON object: {"path": "a' in model.told(1)
    assert [made["function"]["arguments"] for made in model.requests[1]["messages"][2]["tool_calls"]] == ["{}"] * 2


def test_finish_needs_a_passing_check_and_proofs(plan, model):
    plan.create_tasks(tasks=[{"title": "Make it", "criteria": ["It is there"]}])
    wrong, right = (call("write_file", path=name, content="") for name in ("wrong", "right"))
    model.will_say(wrong + finish(), right + finish(), finish(evidence='[{"criterion": "1", "proof": "Saw it"}]'))
    assert run("--check", "test -f right")[1]["attempts"] == {"done": 1}
    assert "Not finished" in model.told(1) and "has no proof for criterion 1" in model.told(2)


def test_a_command_has_a_timeout_and_its_output_is_cut(task, model):
    model.will_say(call("run_command", command="seq 100000; sleep 60"), finish())
    assert run("--allow-shell", "--shell-timeout", 0.001)[0] == 0
    assert "timed out after 0.001 s" in model.told(1)
    task.create_tasks(tasks=[{"title": "Again"}])
    model.will_say(None, None, call("run_command", command="seq 100000"), finish())
    assert run("--allow-shell")[0] == 0
    assert model.told(3).endswith("100000") and len(model.told(3)) <= 16_000


def test_no_command_gets_the_key(plan, model, tmp_path, monkeypatch):
    monkeypatch.setenv("COPY", f"Bearer {KEY}")
    monkeypatch.setenv("SHOP_API_KEY", "the shop's")
    make_repository(tmp_path, {"note.sh": 'echo "$1:$OPENAI_API_KEY:$COPY:$SHOP_API_KEY" >> "$HERE/seen"'})
    plan.create_tasks(tasks=[{"title": "Look", "review": True}])
    model.will_say(call("run_command", command="sh note.sh shell; touch new") + finish())
    run("--allow-shell", "--worktrees", "--check", "sh note.sh check", "--setup", "sh note.sh setup")
    plan.update_task(id="tw-1", action="approve")
    seen = (tmp_path / "seen").read_text().splitlines()
    assert merge("--check", "sh note.sh later")[0] == 0
    assert set(seen) == {f"{who}:::the shop's" for who in ("setup", "shell", "check")}
    assert (tmp_path / "seen").read_text().splitlines()[-1] == "later:::the shop's"


def test_a_read_only_request_can_only_read(model, tmp_path):
    write(tmp_path, {"a.txt": "Hello", "runs/lock": ""})
    tries = call("write_file", path="a.txt", content="") + call("run_command", command="rm a.txt") + call("run_check")
    model.will_say(tries + call("read_file", path="a.txt"), Says(text="<think>Hm.</think>Approved."))
    endpoint, records = Endpoint("openai/gpt-4o", model.url), Records(tmp_path / "runs", 1, 0)
    worker = ModelWorker(ModelOptions(endpoint, endpoint, loop="plan", allow_shell=True))
    meter, check = Meter(records, Usage(), tmp_path), Check(["rm", "a.txt"])
    request = Request("Judge it.", tmp_path, dict(os.environ), records, meter, check=check, read_only=True)
    assert anyio.run(worker.work, request).text == "Approved."
    assert model.tools() == {"read_file", "list_files", "search_files"}
    assert model.told(1).count("There is no tool") == 3 and model.told(1).endswith("Hello")
    assert (tmp_path / "a.txt").read_text() == "Hello" and meter.usage.input_tokens == 2000


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--with", "model"], "Give --model"),
        (["--with", "model", "--model", "anthropic/claude-sonnet-4-5"], "Set ANTHROPIC_API_KEY"),
        (["--with", "model", "--", "x"], "takes no words"),
        (["--allow-shell", "--", "true"], "--allow-shell needs --with model"),
    ],
)
def test_a_run_that_cannot_work_says_why(task, monkeypatch, flags, says):
    for name in ("ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    result = cli("run", "--dry-run", *flags)
    assert result.exit_code and says in " ".join(result.output.split())
