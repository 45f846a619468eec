"""Importing again, syncing and exporting, in the formats that are not checklists."""

import csv
import io
import json

import pytest

from taskwave.formats.reading import read_text
from taskwave.service.transfer.export import export
from taskwave.service.transfer.find_plans import find_plans
from tests.service.transfer.imports.plans import finish, load, ready, sync, ticked, write


def test_a_sync_names_finished_headings_and_leaves_the_file_alone(local):
    text = "# Boat\n## Task 1: Hull\n## Task 2: Mast\n## Checks\n- [ ] Hull\n"
    sync(local, text)
    finish(local, 2)
    reply = sync(local, text.replace("Task 2", "Task 3").replace("## Task 1", "## Task 1: Keel\n## Task 2"))
    assert (reply["created"], ticked(local), local.get(2)["title"]) == (1, [], "Task 2: Hull")
    assert reply["warnings"] == ["done here, but with no checkbox to tick in the file: tw-2"]


def test_a_phase_that_gets_its_plans_stays_the_same_task(local):
    load(local, "# Boat\n## Phase 1: Hull\n## Phase 2: Mast\n")
    reply = load(local, "# Boat\n## Phase 1: Hull\n- [ ] 01-01: Sand\n## Phase 2: Mast\n")
    assert (reply["created"], "missing" in reply, ready(local)) == (1, False, ["01-01: Sand"])


def test_the_next_turn_of_a_repeating_obsidian_task_is_not_ticked(local):
    sync(local, "- [ ] Water 🔁 every day 📅 2027-04-02\n")
    finish(local, 1)
    sync(local, "- [ ] Water 🔁 every day 📅 2027-04-03\n")
    assert ticked(local) == []


def test_ralph_s_next_feature_is_a_new_plan(local):
    def prd(branch, *titles):
        stories = [{"id": f"US-{n}", "title": title, "priority": n, "passes": False} for n, title in enumerate(titles)]
        return json.dumps({"project": "Boat", "branchName": branch, "userStories": stories})

    load(local, prd("hull", "Sand", "Paint"), "prd.json")
    finish(local, 2)
    assert load(local, prd("mast", "Cut", "Raise"), "prd.json")["created"] == 3
    assert ready(local) == ["Cut", "Paint"]


def test_a_folder_of_claude_code_s_tasks(local):
    for number, title in ((2, "Hull"), (10, "Mast")):
        task = {"id": str(number), "subject": title, "status": "pending", "blocks": ["10"] if number == 2 else []}
        write(local, json.dumps(task), f"tasks/{number}.json")
    assert (local.import_plan(path="tasks")["format"], ready(local)) == ("claude", ["Hull"])
    (local.folder / "tasks/2.json").unlink()
    local.import_plan(path="tasks")
    assert local.statuses() == {"Hull": "cancelled", "Mast": "ready"}


def test_a_filtered_listing_cancels_nothing(local):
    issues = [{"number": n, "title": title, "state": "OPEN"} for n, title in ((1, "Hull"), (2, "Mast"))]
    load(local, json.dumps(issues), "issues.json")
    load(local, json.dumps(issues[1:]), "issues.json")
    assert ready(local) == ["Hull", "Mast"]


def test_a_csv_export_stays_text_and_reads_back(local):
    risky = ["=1+1", "+A1", "-A1", "@SUM(A1)", "007", "1/2", "1e5", "TRUE", "March 5", "'=quoted"]
    titles = [*risky, 'Café; "tea", 2 cups']
    last = {
        "title": "Last",
        "depends_on": ["tw-1"],
        "criteria": ["Floats", "Sails"],
        "due": "2027-01-31",
        "estimate": 5,
    }
    local.create_tasks(tasks=titles)
    local.create_tasks(tasks=[last])
    finish(local, 1)
    data, _ = local.run(export(local.project, "csv"))
    cells = [row["Title"] for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig")))]
    assert cells == [*(f"'{title}" for title in risky), titles[-1], "Last"]

    first, *_, read_last = items = read_text(data.decode()).items
    assert [item.title for item in items] == [*titles, "Last"]
    assert (first.state, read_last.depends_on, read_last.criteria) == ("done", (first,), ("Floats", "Sails"))
    reply = load(local, data.decode(), "plan.csv")
    assert (reply["created"], reply["updated"], reply.get("warnings")) == (0, 0, None)


def test_the_plans_of_a_project_are_listed_and_not_imported(local):
    load(local, "- [x] Hull\n- [ ] Mast\n", "TODO.md")
    write(local, "## Phase 1: Sail\n", ".planning/ROADMAP.md")
    write(local, "---\nid: task-1\ntitle: Rope\n---\n", "backlog/tasks/task-1.md")
    for name in ("node_modules/a/TODO.md", "README.md"):
        write(local, "- [ ] Not ours\n", name)
    write(local, "Only prose.", "docs/plan.md")
    found = [tuple(plan.values()) for plan in local.run(find_plans(local.project))["plans"]]
    assert found == [
        ("TODO.md", "markdown", 2, 1, True),
        (".planning/ROADMAP.md", "headings", 1, 1, False),
        ("backlog", "backlog", 1, 1, False),
    ]
    assert ready(local) == ["Mast"]


def test_obsidian_s_dataview_fields(local):
    text = (
        "- [ ] Buy  [id:: buy], (priority:: highest)  [due:: 2027-01-05] [shop:: Aldi]\n"
        "- [ ] Cook  [dependsOn:: buy]  [start:: 2027-01-06]\n"
        "- [-] Bake  [cancelled:: 2026-12-01]\n"
        "- [ ] Water  [repeat:: every day]  [due:: 2027-04-02]\n"
    )
    buy, cook, bake, _ = read_text(text).items
    assert (buy.title, buy.priority, buy.due) == ("Buy [shop:: Aldi]", "critical", "2027-01-05")
    assert (cook.depends_on, cook.not_before, bake.state) == ((buy,), "2027-01-06", "cancelled")
    sync(local, text)
    finish(local, 1, 4)
    sync(local, text.replace("04-02", "04-03"))
    assert ticked(local) == [1]


def test_a_checkbox_that_repeats_a_cursor_todo_is_no_second_task(local):
    todos = "todos:\n- id: a\n  content: Hull\n"
    text = f"---\n{todos}- id: b\n  content: Mast\n  status: cancelled\n---\n- [x] Hull\n- [ ] Mast\n- [ ] Sail\n"
    reply = sync(local, text)
    assert (ready(local), reply["left_out"]) == (["Hull", "Sail"], {"checkbox that repeats a todo": 2})
    assert reply["warnings"] == ["line 9: ticked, but its todo is not completed; the todo's status was taken"]


@pytest.mark.parametrize("kind", ["markdown", "csv"])
def test_an_export_brings_its_repeat_along(local, kind):
    local.create_tasks(tasks=[{"title": "Water", "repeat": "0 9 * * 1"}])
    text = local.run(export(local.project, kind))[0].decode()
    load(local, text.replace("Water", "Feed"))
    assert (local.get(2)["title"], local.get(2)["repeat"]) == ("Feed", "0 9 * * 1")
