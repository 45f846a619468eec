import json
import os
import subprocess

import pytest

from taskwave import TaskwaveError, tools
from taskwave.model.text import compact
from taskwave.tools.schemas import listing
from taskwave.tools.tool import Caller
from tests.support import Desk, Wire, cli

SHOP = """# Shop
## Phase 1: Setup
- [x] T001 Make the folders
- [ ] T002 Add the linter
## Phase 2: Build
- [ ] T003 [P] Write the models
- [ ] T004 [P] Write the views
"""


def load(tw, text, name="plan.md", **arguments):
    (tw.folder / name).write_text(text, encoding="utf-8")
    return tw.import_plan(path=name, **arguments)


def counts(reply):
    return reply["created"], reply["updated"]


def titles(tw):
    return {task["id"]: task["title"] for task in tw.query_tasks(limit=400)["tasks"]}


def beads(*records):
    return "\n".join(json.dumps({"priority": 2} | record) for record in records)


def test_one_call_turns_a_plan_into_ready_work(tw):
    reply = load(tw, SHOP)
    assert (reply["format"], *counts(reply), reply["change"], reply["goals"]) == ("speckit", 7, 0, 1, ["tw-1"])
    task = tw.claim_task()["task"]
    assert task["title"] == "Add the linter"
    assert tw.get(task["id"])["source"] == {"format": "speckit", "file": "plan.md", "line": 4, "id": "T002"}


def test_fields_and_notes_arrive_and_the_source_id_can_be_searched(tw):
    record = {"id": "bd-a3f.1", "title": "Ship", "acceptance_criteria": "- [x] Quick\n- Small", "notes": "Mind the gap"}
    tw.import_plan(text=beads(record | {"labels": ["ui"], "sprint": 4}, {"id": "bd-a3f.2", "title": "Other"}))
    task = tw.get("tw-1")
    assert (task["criteria"], task["tags"], task["metadata"]) == (["Quick", "Small"], ["ui"], {"sprint": 4})
    assert [proof["criterion"] for proof in task["evidence"]] == [1]
    for words in ("bd-a3f.1", "gap"):
        assert [found["id"] for found in tw.query_tasks(text=words)["tasks"]] == ["tw-1"]


def test_a_dry_run_reports_and_makes_no_store(local):
    reply = load(local, SHOP, dry_run=True)
    assert (reply["created"], "change" in reply) == (7, False)
    assert not (local.folder / ".taskwave").exists()


def test_an_import_is_undone_and_can_be_made_again(tw):
    tw.undo(change=load(tw, SHOP)["change"])
    assert set(tw.statuses().values()) == {"cancelled"}
    assert counts(load(tw, SHOP)) == (7, 0)


def test_an_update_is_undone_and_can_be_made_again(tw):
    load(tw, SHOP)
    before = tw.statuses()
    edited = SHOP.replace("[ ] T002 Add the", "[x] T002 Add a") + "- [ ] T005 Ship\n"
    tw.undo(change=load(tw, edited)["change"])
    assert tw.statuses() == before | {"Ship": "cancelled"}
    assert counts(load(tw, edited)) == (1, 2)


def test_an_unchanged_file_changes_nothing_and_reopens_nothing(tw):
    load(tw, SHOP)
    tw.finish_task(id="tw-4")
    tw.update_task(id="tw-6", title="Mine", priority="high")
    before = tw.statuses()
    reply = load(tw, SHOP)
    assert (*counts(reply), "change" in reply, tw.statuses()) == (0, 0, False, before)


def test_lines_inserted_moved_and_reworded_keep_their_tasks(tw):
    load(tw, SHOP)
    edited = """# The shop
Some words.
## Phase 1: Setup (nearly done)
- [x] T001 Make the folders
- [ ] T009 Pick a licence
- [ ] T004 Write the views
## Phase 2: Build
- [ ] T003 Something else entirely
- [ ] T002 Add the linter
"""
    assert load(tw, edited)["created"] == 1
    assert (titles(tw)["tw-1"], titles(tw)["tw-6"]) == ("The shop", "Something else entirely")
    assert (tw.get("tw-7")["parent"], tw.get("tw-7")["depends_on"]) == ("tw-2", ["tw-8"])
    assert (tw.get("tw-4")["parent"], tw.get("tw-4")["depends_on"]) == ("tw-5", ["tw-6"])
    assert "change" not in load(tw, edited)


def test_renumbered_tasks_follow_their_titles(local):
    load(local, "- [ ] 1. Test the parser\n- [ ] 2. Test the printer\n")
    local.finish_task(id="tw-1")
    load(local, "- [ ] 1. Test the paths\n- [ ] 2. Test the parser\n- [ ] 3. Test the printer\n")
    assert titles(local) == {"tw-1": "Test the parser", "tw-2": "Test the printer", "tw-3": "Test the paths"}


def test_a_task_that_is_renumbered_and_reworded_at_once_keeps_its_state(local):
    load(local, "- [ ] 1. Build parser\n- [ ] 2. Build printer\n")
    local.finish_task(id="tw-1")
    load(local, "- [ ] 1. Set up CI\n- [ ] 2. Build the parser\n- [ ] 3. Build printer\n")
    assert (titles(local)["tw-1"], local.statuses()["Set up CI"]) == ("Build the parser", "ready")


@pytest.mark.parametrize(
    ("before", "after", "created"),
    [
        ("[ ] Write the parsr", "[ ] Write the parser", 0),
        ("[ ] Write the parser", "[x] Write the parser (see PR 12)", 0),
        ("[ ] 修复登录", "[ ] 修复登录错误", 0),
        ("[ ] Test the parser", "[ ] Test the printer", 1),
        ("[ ] Release 1.10", "[ ] Release 1.11", 1),
        ("[x] Write the parser", "[ ] Write the parser tests", 1),
        ("[ ] Write tests", "[ ] Write unit tests\n- [ ] Write load tests", 2),
    ],
)
def test_a_line_with_no_id_is_known_after_a_light_edit_only(local, before, after, created):
    load(local, f"# G\n- [ ] a\n- {before}\n")
    assert load(local, f"# G\n- {after}\n- [ ] a\n")["created"] == created


def test_another_plan_in_the_same_file_inherits_nothing(local):
    load(local, SHOP)
    local.finish_task(id="tw-4")
    blog = "# Blog\n## Phase 1: Setup\n- [ ] T001 Choose a theme\n- [ ] T002 Buy a domain\n"
    assert (load(local, blog)["created"], local.statuses()["Buy a domain"]) == (4, "waiting")
    assert "change" not in load(local, blog)


def test_finished_work_does_not_take_a_wholly_new_title(local):
    load(local, SHOP)
    local.finish_task(id="tw-4")
    [warning] = load(local, SHOP.replace("Add the linter", "Buy a domain"))["warnings"]
    assert warning.startswith('line 4 (T002): tw-4 is done here as "Add the linter"')
    assert (local.statuses()["Add the linter"], local.statuses()["Buy a domain"]) == ("done", "ready")


def test_repeated_titles_are_told_apart_by_their_place(local):
    load(local, "## A\n- [ ] Test\n## B\n- [ ] Build\n- [ ] Test\n")
    local.finish_task(id="tw-5")
    assert counts(load(local, "## B\n- [ ] Test\n- [ ] Build\n- [ ] Test\n## A\n- [ ] Test\n")) == (1, 0)
    assert [local.get(task)["source"]["line"] for task in ("tw-2", "tw-5", "tw-6")] == [6, 4, 2]


def test_tags_with_the_same_ids_stay_apart(local):
    def plan(a, b):
        return json.dumps({"b": {"tasks": [{"id": 1, "title": b}]}, "a": {"tasks": [{"id": 1, "title": a}]}})

    load(local, plan("Apples", "Beans"), "tasks.json")
    assert counts(load(local, plan("Cider", "Soup"), "tasks.json")) == (0, 2)
    assert titles(local) == {"tw-1": "b", "tw-2": "Soup", "tw-3": "a", "tw-4": "Cider"}


def test_two_files_with_the_same_ids_are_two_plans_but_a_moved_file_is_one(local):
    load(local, SHOP)
    assert load(local, SHOP, "copy.md")["created"] == 7
    (local.folder / "copy.md").unlink()
    assert load(local, SHOP, "moved.md")["created"] == 0
    assert local.get("tw-8")["source"]["file"] == "moved.md"


def test_text_is_known_again_by_its_content(tw):
    tw.import_plan(text=SHOP)
    assert counts(tw.import_plan(text=SHOP.replace("the views", "all views"))) == (0, 1)
    assert tw.import_plan(text=SHOP.replace("Shop", "Blog"))["created"] == 7
    assert tw.import_plan(text="- [ ] T001 Feed the cat\n- [ ] T002 Sleep")["created"] == 2
    assert tw.import_plan(text="- [ ] T001 Paint walls\n- [ ] T002 Buy a rug")["created"] == 2
    assert load(tw, SHOP)["created"] == 0


def test_a_removed_line_cancels_its_task_until_it_comes_back(local):
    load(local, "- [ ] a\n- [ ] b\n")
    reply = load(local, "- [ ] a\n")
    assert (reply["missing"], local.statuses()["b"]) == (1, "cancelled")
    assert "tw-2" in reply["warnings"][0]
    assert "change" not in load(local, "- [ ] a\n")
    assert counts(load(local, "- [ ] a\n- [ ] b\n")) == (0, 1)
    assert local.statuses() == {"a": "ready", "b": "ready"}


def test_a_field_changed_on_both_sides_loses_neither(tw):
    load(tw, SHOP)
    tw.update_task(id="tw-4", title="Ours")
    edited = SHOP.replace("Add the linter", "Theirs")
    reply = load(tw, edited)
    assert (reply["conflicts"], reply["warnings"][0][:13]) == (1, "line 4 (T002)")
    again = load(tw, edited)
    assert (again["conflicts"], "change" in again) == (1, False)
    task = tw.get("tw-4")
    assert (task["title"], [note["text"][-6:] for note in task["notes"]]) == ("Ours", ["Theirs"])
    tw.update_task(id="tw-4", title="Theirs")
    assert "conflicts" not in load(tw, edited)


def test_links_made_here_survive_and_a_cycle_with_them_is_cut(tw):
    tw.import_plan(text=beads({"id": "a", "title": "A"}, {"id": "b", "title": "B"}))
    tw.add(mine={"depends_on": ["tw-2"]})
    tw.update_task(id="tw-1", add_depends_on=["tw-3"])
    reply = tw.import_plan(text=beads({"id": "a", "title": "A"}, {"id": "b", "title": "B", "dependencies": ["a"]}))
    assert (tw.get("tw-1")["depends_on"], tw.get("tw-2")["related"], reply["repaired"]) == (["tw-3"], ["tw-1"], 1)


def test_an_import_never_interrupts_active_work(tw):
    load(tw, "- [ ] a\n- [ ] b\n")
    first, second = tw.claim_task(id="tw-1"), tw.claim_task(id="tw-2")
    edited = "- [x] a\n- [ ] b\n  - [ ] c\n"
    assert load(tw, edited)["conflicts"] == 2
    assert tw.statuses() == {"a": "active", "b": "active", "c": "ready"}
    tw.finish_task(id="tw-1", token=first["token"])
    tw.act("tw-2", "release", token=second["token"])
    assert "conflicts" not in load(tw, edited)
    assert tw.get("tw-3")["parent"] == "tw-2"


def test_a_heading_closes_and_reopens_with_its_children(local):
    load(local, "# G\n- [ ] a\n")
    load(local, "# G\n- [x] a\n")
    assert local.statuses() == {"G": "done", "a": "done"}
    load(local, "# G\n- [x] a\n- [ ] b\n")
    assert local.statuses() == {"G": "waiting", "a": "done", "b": "ready"}


def test_a_fault_midway_leaves_nothing(tw):
    load(tw, "- [ ] a\n")
    tw.add(**{f"n{n}": {"parent": f"n{n - 1}"} if n else {} for n in range(49)})
    tw.update_task(id="tw-1", parent="tw-50")
    (tw.folder / "plan.md").write_text("- [ ] new\n- [ ] a\n  - [ ] too deep\n")
    tw.refused("limit_exceeded", "import_plan", path="plan.md")


def test_bad_arguments_and_files_are_refused_by_name(local):
    local.refused("invalid_input", "import_plan")
    local.refused("invalid_input", "import_plan", path="a.md", text="- [ ] a")
    for path in ("absent.md", "a\0b", "~nobody-here/a.md"):
        local.refused("not_found", "import_plan", path=path)
    local.refused("invalid_input", "import_plan", path="x" * 5000)
    assert "no tasks" in local.refused("invalid_input", "import_plan", path=".").message
    (local.folder / "t.json").write_text('{"tasks": [\n,]}')
    assert local.refused("invalid_input", "import_plan", path="t.json").message.startswith("t.json, line 2: ")


def test_text_may_be_a_long_file_or_parsed_json(local):
    assert local.import_plan(text="Words. " * 40_000 + "\n\n- [ ] a")["created"] == 1
    assert local.import_plan(text={"tasks": [{"id": 1, "title": "b"}]})["format"] == "taskmaster"


def confined(desk, path):
    return desk.run(tools.call(desk.project, "import_plan", {"path": str(path)}, Caller(confined=True)))


@pytest.mark.skipif(os.name == "nt", reason="making a symlink needs a privilege")
def test_a_remote_caller_cannot_leave_the_project(tmp_path):
    project, outside = tmp_path / "app", tmp_path / "app-secrets"
    (project / "backlog" / "tasks").mkdir(parents=True)
    (project / "spec").mkdir()
    outside.mkdir()
    (outside / "plan.md").write_text("- [ ] secret\n")
    (project / "plan.md").write_text("- [ ] ours\n")
    for link in ("link.md", "backlog/tasks/task-1.md", "spec/tasks.md"):
        (project / link).symlink_to(outside / "plan.md")
    (project / "door").symlink_to(outside)
    (project / "inner.md").symlink_to(project / "plan.md")
    with Desk(project) as desk:
        ways = (outside / "plan.md", outside / "absent.md", "../app-secrets/plan.md", "link.md", "door/plan.md")
        for path in (*ways, "backlog", "spec"):
            with pytest.raises(TaskwaveError, match="outside the project"):
                confined(desk, path)
        assert [confined(desk, path)["created"] for path in ("inner.md", project / "plan.md")] == [1, 0]


def test_a_file_in_a_worktree_is_the_same_plan(tmp_path, monkeypatch):
    main, tree = tmp_path / "main", tmp_path / "tree"
    main.mkdir()
    (main / "plan.md").write_text("- [ ] a\n")
    git = ["git", "-C", main, "-c", "user.name=t", "-c", "user.email=t@example.org"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Plan"], ["worktree", "add", tree]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    (tree / "plan.md").write_text("- [x] a\n")
    with Desk(main) as desk:
        confined(desk, "plan.md")
        monkeypatch.chdir(tree)
        assert counts(confined(desk, "plan.md")) == (0, 1)


def test_a_long_import_reports_progress_to_a_real_client(tmp_path):
    (tmp_path / "long.md").write_text("".join(f"- [x] task {n}\n  - [ ] part\n" for n in range(1000)))
    with Wire("--project", tmp_path, "--tools", "all") as wire:
        assert "outside the project" in wire.call("import_plan", path="../plan.md")["error"]["message"]
        params = {"name": "import_plan", "arguments": {"path": "long.md"}, "_meta": {"progressToken": "p"}}
        wire.send({"jsonrpc": "2.0", "id": "long", "method": "tools/call", "params": params})
        steps = []
        while (message := wire.receive()).get("id") != "long":
            steps.append(message["params"]["progress"])
    reply = message["result"]["structuredContent"]
    assert (reply["created"], reply["repaired"], "truncated" in reply) == (2000, 1000, True)
    assert len(steps) > 3
    assert steps == sorted(set(steps))


def test_the_tool_is_listed_in_under_600_bytes():
    assert len(compact(listing(tools.load("import_plan")))) < 600


def test_the_command_reports_and_reads_standard_input(tmp_path):
    (tmp_path / "plan.md").write_bytes("- [x] Café\n  - [ ] b\n".encode("cp1252"))
    result = cli("import", "plan.md")
    assert "markdown: 2 created, 0 updated, 1 repaired." in result.stdout
    assert "Windows-1252" in result.stderr
    assert json.loads(cli("import", "-", "--json", input="- [ ] c\n").stdout)["created"] == 1
    assert cli("import", "absent.md").exit_code == 1
