import contextlib
import json
import random
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from taskwave import TaskwaveError
from taskwave.formats.reading import read_text
from taskwave.service.transfer import import_plan
from taskwave.service.transfer.export import export, export_to
from tests.support import Desk, cli

AWKWARD = [
    'Say "hi" [now](x) | or `later`',
    "two\nlines\r\n- [ ] three",
    "<!-- tw-1 --> <b>&amp;</b> ~~no~~ **so** back\\slash\\",
    "1.1: T001 [P] # end --> x",
    "計画 \u2028 🙂 \\u0000 \\ud83d",
]


def exported(desk, kind="jsonl", goal=None):
    return desk.run(export(desk.project, kind, goal))[0].decode()


@pytest.fixture
def other(tmp_path):
    (tmp_path / "other").mkdir()
    with Desk(tmp_path / "other") as desk:
        yield desk


def work_at_random(desk, dice):
    desk.import_plan(text="# Goal\n- [x] T001 a\n- [ ] T002 b\n")
    made = 3
    for step in range(40):
        one, two, text = dice.randint(1, made), dice.randint(1, made), dice.choice(AWKWARD)
        fields = {"title": text, "estimate": dice.choice([0, 2.5, 30]), "metadata": {"z": [1.0, True], "a": text}}
        tool, arguments = dice.choice(
            [
                ("create_tasks", {"tasks": [fields | {"parent": one}]}),
                ("create_tasks", {"tasks": [fields | {"depends_on": [one], "criteria": [text], "tags": ["t"]}]}),
                ("claim_task", {"agent": "kim"}),
                ("finish_task", {"id": one, "result": text, "cost": 0.1, "outcome": dice.choice(["done", "failed"])}),
                ("update_task", {"id": one, "note": text, "related": [two]}),
                ("update_task", {"id": one, "action": dice.choice(["cancel", "ask", "reopen"]), "note": text}),
                ("undo", {"change": dice.randint(1, step + 1)}),
            ]
        )
        desk.now += dice.random() * 900
        with contextlib.suppress(TaskwaveError):
            made += len(desk.call(tool, **arguments).get("ids", ()))
    return made


@pytest.mark.parametrize("seed", range(12))
def test_export_then_import_gives_the_same_tasks_ids_and_history(tw, other, seed):
    made = work_at_random(tw, random.Random(seed))
    text, other.now = exported(tw), tw.now
    assert other.import_plan(text=text)["created"] == made
    assert exported(other) == text
    for task in range(1, made + 1):
        assert other.get(task, history=True) == tw.get(task, history=True)
    assert all(isinstance(json.loads(line), dict) for line in text.splitlines())


@pytest.mark.parametrize("seed", range(2))
def test_each_kind_of_store_restores_to_the_same_bytes_and_can_be_searched(tw, other, seed):
    other.add(修复登录错误={})
    work_at_random(other, random.Random(seed))
    text, tw.now = exported(other), other.now
    tw.import_plan(text=text)
    assert exported(tw) == text
    assert [task["id"] for task in tw.query_tasks(text="「登录」")["tasks"]] == ["tw-1"]


def test_an_export_whose_titles_look_like_another_format_is_still_a_checklist(local):
    local.create_tasks(tasks=["1. First", "2. Second (P)"])
    reply = local.import_plan(text=exported(local, "markdown"))
    assert (reply["format"], reply["created"], reply["updated"]) == ("markdown", 0, 0)


def test_an_export_never_replaces_a_plan_that_was_imported():
    Path("plan.md").write_text(text := "Why we do this.\n\n- [ ] a\n")
    cli("import", "plan.md")
    assert "taskwave sync" in cli("export", "plan.md").stderr
    assert Path("plan.md").read_text() == text


def test_a_synced_export_can_be_written_again():
    cli("add", "a")
    assert [cli(command, "plan.md").exit_code for command in ("export", "sync", "export")] == [0, 0, 0]


def test_a_restore_cannot_be_undone_but_what_follows_it_can(tw, other):
    other.add(a={})
    text = exported(other)
    assert (tw.import_plan(text=text, dry_run=True)["created"], tw.statuses()) == (1, {})
    for change in (tw.import_plan(text=text)["change"], 1):
        tw.refused("conflict", "undo", change=change)
    tw.undo(change=tw.add(b={})["change"])
    assert tw.statuses() == {"a": "ready", "b": "cancelled"}
    assert "change" not in tw.import_plan(text=text)


def test_a_restore_needs_an_empty_store(local, other):
    local.add(a={})
    other.add(b={})
    assert "empty store" in other.refused("conflict", "import_plan", text=exported(local)).message


def test_a_store_that_is_only_behind_catches_up_and_never_erases_newer_history(tw, other):
    other.add(a={})
    tw.import_plan(text=exported(other))
    other.add(b={})
    other.finish_task(id="tw-1")
    path = tw.folder / "plan.jsonl"
    path.write_text(newer := exported(other), encoding="utf-8")
    with pytest.raises(TaskwaveError, match="history that this store lacks"):
        tw.run(export_to(tw.project, path, "jsonl"))
    reply = tw.import_plan(path="plan.jsonl")
    assert (reply["created"], reply["updated"], reply["restored"], exported(tw)) == (1, 1, 2, newer)
    assert "warnings" not in tw.add(c={})
    tw.run(export_to(tw.project, path, "jsonl"))
    assert other.import_plan(text=path.read_text(encoding="utf-8"))["created"] == 1
    assert other.statuses() == tw.statuses() == {"a": "done", "b": "ready", "c": "ready"}


def test_one_edit_is_a_small_diff(local):
    local.add(**{f"t{n}": {} for n in range(20)})
    before = set(exported(local).splitlines())
    local.update_task(id="tw-7", title="New")
    after = set(exported(local).splitlines())
    assert (len(before - after), len(after - before)) == (1, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"end":true}\n', "", "cut off"),
        ('"title":"a","state"', '"title":"b","state"', "line 2: tw-1 is not what the history makes it"),
        ('"title":"a"', '"title":5', "line 2: .*title"),
        ('"title":"a"', '"title":"\\ud83d"', "line 2: "),
        ('"title":"a"', '"title":"a","related":[9]', "does not exist"),
        ('"change":1', '"change":2', "change 1 is missing"),
        ('"task":1', '"task":"1"', "line 4: "),
        ('export":2', 'export":3', "newer Taskwave"),
    ],
)
def test_a_damaged_export_is_refused(local, other, old, new, message):
    local.add(a={})
    with pytest.raises(TaskwaveError, match=message):
        other.import_plan(text=exported(local).replace(old, new))
    assert other.statuses() == {}


def test_titles_stay_text_in_markdown(local):
    local.create_tasks(tasks=[{"title": title} for title in AWKWARD])
    text, flat = exported(local, "markdown"), [" ".join(title.split()) for title in AWKWARD]
    assert [item.title for item in read_text(text).items] == flat
    inlines = [
        token.children for token in MarkdownIt("commonmark").enable("strikethrough").parse(text) if token.children
    ]
    assert [[child.type for child in children] for children in inlines] == [["text", "html_inline"]] * len(flat)
    assert [children[0].content for children in inlines] == [f"[ ] {title} " for title in flat]


def test_titles_stay_text_in_mermaid(local):
    local.create_tasks(tasks=[{"title": title} for title in AWKWARD])
    nodes = [line for line in exported(local, "mermaid").splitlines()[1:] if "classDef" not in line]
    assert [[line.count(mark) for mark in '"[]|<`'] for line in nodes] == [[2, 1, 1, 0, 0, 0]] * len(AWKWARD)


def test_markdown_carries_the_tree_and_the_states_to_another_store(local, other):
    local.add(g={}, **{name: {"parent": "g"} for name in "abcde"}, outside={})
    local.finish_task(id="tw-2")
    for task, action in ((3, "cancel"), (4, "skip"), (5, "pause")):
        local.act(task, action)
    other.add(mine={})
    other.import_plan(text=exported(local, "markdown", goal=1))
    assert other.statuses() | {"outside": "ready"} == local.statuses() | {"mine": "ready"}


def test_a_markdown_export_can_be_synced_with_the_store_that_wrote_it(local):
    local.add(g={}, a={"parent": "g", "description": "Why"}, b={"parent": "g"}, c={"parent": "g"})
    path = local.folder / "plan.md"
    path.write_text(exported(local, "markdown").replace("[ ] a", "[x] a") + "- [ ] new\n")
    local.finish_task(id="tw-3")
    reply = local.run(import_plan.sync(local.project, path))
    assert (reply["created"], reply["updated"], reply["ticked"]) == (1, 1, ["tw-3"])
    assert (local.get("tw-2")["status"], local.get("tw-2")["description"]) == ("done", "Why")


def test_an_export_does_not_take_tasks_from_the_file_that_they_came_from(local):
    (local.folder / "first.md").write_text("- [ ] a\n")
    local.import_plan(path="first.md")
    (local.folder / "second.md").write_text(exported(local, "markdown"))
    assert "first.md" in local.refused("conflict", "import_plan", path="second.md").message


def test_the_command_picks_the_format_and_guards_what_it_would_destroy():
    cli("add", "First")
    for name, start in (("p.md", "- [ ] First"), ("p.mmd", "flowchart"), ("p.jsonl", '{"taskwave_export"')):
        assert cli("export", name).exit_code == 0
        assert Path(name).read_text().startswith(start)
    whole = Path("p.jsonl").read_text()
    assert cli("export", "--format", "jsonl").stdout == whole
    for refused in (["p.jsonl", "--db", "empty.db"], [".taskwave/tasks.db"], ["no/p.md"], ["--goal", "x"]):
        assert cli("export", *refused).exit_code == 1
    assert Path("p.jsonl").read_text() == whole
    assert "cannot be undone" in cli("import", "p.jsonl", "--db", "new.db").stdout
