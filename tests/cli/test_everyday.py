import json
import shlex
import sys
import tempfile

import pytest
from click.testing import _NamedTextIOWrapper

from tests.support import cli


@pytest.fixture(autouse=True)
def _account(monkeypatch):
    monkeypatch.setenv("LOGNAME", "ada")


def do(*commands, **options):
    """Run commands that must work, and return what the last one printed."""
    for command in commands:
        done = cli(*shlex.split(command), **options)
        assert done.exit_code == 0, done.output
    return done.output


def refused(command, **options):
    done = cli(*shlex.split(command), **options)
    assert done.exit_code, done.output
    return done.output


def test_edit_sets_every_kind_of_field_and_is_one_change(local):
    local.add(a={"tags": ["old", "x"], "due": "2027-01-31", "metadata": {"keep": 1}}, b={}, c={})
    printed = do("edit 1 2 -p high --estimate 1h30m --add-tag ui,css --remove-tag x --blocks 3 --meta v=1.10 --due ''")
    assert "estimate none -> 1h30m" in printed
    first = local.get(1)
    assert (first["tags"], first["estimate"], first["metadata"]) == (["old", "ui", "css"], 90, {"keep": 1, "v": "1.10"})
    assert "due" not in first and local.get(3)["depends_on"] == ["tw-1", "tw-2"]
    do("undo")
    assert local.get(1)["tags"] == ["old", "x"] and "priority" not in local.get(2)

    do("edit 1 --review --pin 'No ORM' --repeat weekly --points 3 --not-before tomorrow --clear tag")
    assert "No ORM" in do("status") and local.get(1)["review"] and "tags" not in local.get(1)
    do("edit 1 --no-review --unpin 'No ORM'")
    assert "No ORM" not in do("status") and "review" not in local.get(1)


def editor(tmp_path, code):
    script = tmp_path / "editor.py"
    script.write_text(f"import sys, pathlib\nfile = pathlib.Path(sys.argv[1])\ntext = file.read_text()\n{code}")
    return {"EDITOR": shlex.join([sys.executable, "-S", str(script)]), "VISUAL": None}


def test_the_editor_changes_only_what_was_edited_and_keeps_refused_text(local, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    local.add(old={"description": "a: b\n  c \n", "assignee": "bob", "metadata": {"n": 1}})
    change = "text.replace('title: old', 'title: no').replace(' bob', '').replace('estimate:', 'estimate: 2h')"
    do("edit 1", env=editor(tmp_path, f"file.write_text({change})"))
    task = local.get(1)
    assert (task["title"], task["estimate"], task.get("assignee")) == ("no", 120, None)
    assert (task["description"], task["metadata"]) == ("a: b\n  c \n", {"n": 1})

    kept = refused("edit 1", env=editor(tmp_path, "file.write_text(text.replace('due:', 'due: whenever'))"))
    assert "whenever" in next(tmp_path.glob("taskwave-edit-*")).read_text() and "is kept in" in kept
    assert "--title" in refused("edit 1", env={"EDITOR": None, "VISUAL": None})


def test_own_claims_need_no_token_and_the_person_can_still_approve(local):
    local.add(a={"review": True}, b={}, c={}, d={}, e={})
    do("claim 1", "claim 2", "claim 3", "claim 4", "act 3 4 release")
    assert "20% (1 of 5) of the plan" in do("done 2,1")
    do("reject 1 'needs a test'", "claim 1", "done 1", "approve 1")
    assert local.get(1)["status"] == "done"
    assert {entry.get("agent") for entry in local.get(1, history=True)["history"][1:]} == {"ada (command line)"}


def test_a_remembered_token_opens_no_other_claim_and_no_gate(local, monkeypatch):
    local.add(a={}, b={"review": True}, c={}, d={})
    local.claim_task(id=1)
    do("claim 2 --agent bot", "claim 3")
    for command in ("done 1", "done 2", "done 2 --agent other", "act 2 release", "done 3 --agent bot", "done 3 1"):
        assert "already_claimed" in refused(command)
    assert "already_claimed" in refused("done 3", env={"TASKWAVE_TASK": "tw-4", "TASKWAVE_TOKEN": "9"})
    do("done 2 --agent bot")
    assert "worked on" in refused("approve 2 --agent bot")
    local.claim_task(id=3, takeover=True)
    assert "already_claimed" in refused("done 3")

    with monkeypatch.context() as on_a_terminal:
        on_a_terminal.setattr(_NamedTextIOWrapper, "isatty", lambda self: True, raising=False)
        do("claim 4")
    assert "already_claimed" in refused("done 4")


def test_bare_undo_walks_back_and_leaves_an_agents_work_alone(local):
    assert "no recent change" in refused("undo")
    do("add A", "edit 1 --title B", "edit 1 --title C", "undo", "undo")
    assert local.get(1)["title"] == "A"
    do("undo 5", "undo")
    assert local.get(1)["title"] == "A"
    local.update_task(id=1, priority="low", agent="bot")
    assert "taskwave undo 8" in refused("undo") and local.get(1)["priority"] == "low"


def test_lists_are_trees_that_fit_and_the_log_has_cause_before_effect(local):
    local.add(goal={}, other={}, step={"parent": "goal"})
    long = "A title of some length, 日本語 too, that would never fit in a terminal of 60"
    do(f"edit 3 --title '{long}'")
    rows = do("list", env={"COLUMNS": "60"}).splitlines()
    assert [row.split()[0] for row in rows] == ["tw-1", "tw-3", "tw-2"]
    assert rows[1].index("A title") == rows[0].index("goal") + 2 and len(rows[1]) + 3 <= 60
    lines = do("next", env={"COLUMNS": "60"}).splitlines()
    assert max(map(len, lines)) <= 60 and long in " ".join(" ".join(lines).split())
    assert long in do("list", env={"COLUMNS": None})

    printed = do("done 3", env={"COLUMNS": None})
    assert "100% (1 of 1) of goal tw-1" in printed and "50% (1 of 2) of the plan" in printed
    log = do("log --since 1h", env={"COLUMNS": None})
    assert "done tw-3; completed tw-1  ada (command line)" in log and "title step -> A title" in log
    do("archive")
    assert "tw-1" not in do("list") and "tw-1" in do("list --archived")


def test_several_tasks_get_their_own_proofs_and_a_duplicate_is_merged(local):
    local.add(a={"criteria": ["x"]}, b={"criteria": ["y"]}, c={}, d={})
    assert "tw-1:" in refused("done 1 2 --proof seen")
    do("done 1 2 --proof tw-2:two --proof 1:1=one", "claim 4", "act 4 merge --into 3")
    assert [local.get(n)["evidence"][0]["proof"] for n in (1, 2)] == ["one", "two"]
    assert local.get(4)["merged_into"] == "tw-3"


def test_each_slip_gets_its_next_step(local):
    local.add(a={}, b={})
    local.act(2, "ask", note="Why?")
    slips = {
        "stauts": "Did you mean taskwave status?",
        "ls": "taskwave list",
        "cancel 8": "Run: taskwave act 8 cancel",
        "add Fix the bug": 'taskwave add "Fix the bug"',
        "act pause 8": "The id comes first: taskwave act tw-8 pause",
        "undo tw-8": "taskwave log tw-8",
        "add x --due whenever": ": --due must",
        "add x --priority 1 --points many": ". --points must",
        "add x --estimate 2d": "--estimate must be a time such as 2h",
        "edit 1 --max-attempts x": ": --max-attempts must",
        "edit 1 New title": "--title",
        "done 1 all good": '-m "TEXT"',
        "done 2": "taskwave act tw-2 resume",
        "done 9": "The highest id is tw-2",
        "log --since never": "--since must",
        'call create_tasks \'{"tasks":[{"title":"x","due":"?"}]}\'': "tasks[0].due",
    }
    for command, step in slips.items():
        assert step in refused(command), command
    assert "claim_task" in do("call")


def test_say_reads_links_and_reports_an_undo_as_one(local):
    local.add(goal={}, API={}, docs={"depends_on": ["API"], "tags": ["ui"]})

    def call(sentence):
        return json.loads(do(f"say '{sentence}' --json"))["call"]["arguments"]

    assert call("remove the dependency of tw-3 on tw-2") == {"id": "tw-3", "remove_depends_on": ["tw-2"]}
    assert call("remove the tag ui from tw-3") == {"id": "tw-3", "clear": ["tags"]}
    assert call("add a task to write tests after the API")["tasks"] == [
        {"title": "write tests", "depends_on": ["tw-2"]}
    ]
    assert call("add a task to clean up after the party")["tasks"] == [{"title": "clean up after the party"}]
    assert "cancel" not in refused("say 'remove the note from tw-3'")
    printed = do("say 'pause tw-2' --yes", "say 'undo that' --yes")
    assert "Undid change 2" in printed and "ready" in printed
    do("say 'claim tw-2' --yes", "say 'tw-2 is done' --yes")
