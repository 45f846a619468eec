"""What is ready after an import, and what the reply says was not read."""

import json

import pytest

from taskwave.formats.readers import beads as beads_reader
from taskwave.formats.readers import shrimp
from taskwave.formats.readers import taskmaster as taskmaster_reader
from taskwave.formats.source import Source
from tests.service.transfer.imports.plans import beads, finish, load, ready, taskmaster


@pytest.mark.parametrize(
    ("rest", "kind", "lines"),
    [
        ("## Step 2: Mast\nStep it.", "heading with no checkbox", [3]),
        ("- 🟡 Mast\n- a remark\n- [o] Boom", "item with no checkbox", [3, 5]),
        ("\n| Job | Done |\n| - | - |\n| Mast | [ ] |\n| Boom | In progress |\n| Size | 4 |", "table row", [6, 7]),
        ("\n[ ] Mast", "checkbox with no bullet", [4]),
    ],
)
def test_what_looks_like_work_is_counted_with_its_lines(local, rest, kind, lines):
    reply = load(local, f"# Boat\n- [ ] Hull\n{rest}\n")
    assert (reply["left_out"], reply["left_out_lines"]) == ({kind: len(lines)}, {kind: lines})
    [warning] = reply["warnings"]
    assert ", ".join(map(str, lines)) in warning


def test_examples_in_code_are_counted_without_a_warning_and_details_are_not_counted(local):
    reply = load(local, "- [ ] Hull\n  - ✅ no leaks\n\n```\n- [ ] example\n```\n")
    assert (reply["left_out_lines"], "warnings" in reply) == ({"checkbox in code or a comment": [5]}, False)


def test_an_unindented_line_in_a_list_s_fence_hides_nothing(local):
    load(local, "- [ ] Hull\n\n  ```sh\n  echo 'a\nb'\n  ```\n\n- [ ] Mast\n\n  ```\n  x\n  ```\n- [ ] Boom\n")
    assert ready(local) == ["Boom", "Hull", "Mast"]


def test_unread_fields_and_unknown_words_get_one_warning_each(local):
    tasks = [{"id": n, "title": f"t{n}", "status": "parked", "blockedBy": [1], "size": 2} for n in (1, 2, 3)]
    fields, status = load(local, taskmaster(*tasks))["warnings"]
    assert (fields.endswith(": blockedBy (3)"), status.endswith("(and 2 more like it)")) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"tasks": [{"id": 1, "title": "Hull", "passes": True}]}),
        json.dumps([{"id": 1, "name": "Hull", "done": True}]),
        '{"id": "x", "title": "Hull", "state": "CLOSED"}\n{"id": "y", "title": "Mast", "state": "OPEN"}',
        '{"id": 1, "description": "Hull", "uuid": "u"}\n{"id": 2, "description": "Mast", "depends": ["u"]}',
    ],
)
def test_a_format_is_claimed_only_on_its_own_marks(text):

    strict = (beads_reader, shrimp, taskmaster_reader)
    assert [reader.NAME for reader in strict if reader.recognises(Source(text))] == []


def test_stated_order_is_kept(local):
    text = "## Task 1: Hull\n- [ ] Step 1: Sand\n- [ ] Step 2: Paint\n## Task 2: Mast\n"
    text += "**Depends on:** Task 1 (not Task 3)\n"
    load(local, text + "- [ ] Raise\n## Task 3: Sail\nDepends on: nothing, unlike Task 2\n- [ ] Sew\n")
    assert ready(local) == ["Sew", "Step 1: Sand"]
    finish(local, 2, 3)
    assert ready(local) == ["Raise", "Sew"]


def test_beads_offers_what_bd_ready_would(tw):
    def plan(gate):
        return beads(
            {"id": "gate", "issue_type": "gate", "status": gate},
            {"id": "behind", "dependencies": [{"depends_on_id": "gate", "type": "blocks"}]},
            {"id": "later", "defer_until": "2090-01-01T00:00:00Z"},
            {"id": "due", "defer_until": "2020-01-01T00:00:00Z"},
            {"id": "pinned", "pinned": True},
            {"id": "wisp", "ephemeral": True},
            {"id": "m", "issue_type": "molecule"},
            {"id": "m.1"},
        )

    load(tw, plan("open"))
    assert ready(tw) == ["due", "m.1"]
    load(tw, plan("closed"))
    assert ready(tw) == ["behind", "due", "m.1"]


@pytest.mark.parametrize("status", ["cancelled", "done"])
def test_a_task_that_task_master_has_closed_holds_nothing_up(local, status):
    first = {"id": 1, "title": "Hull", "status": status, "subtasks": [{"id": 1, "title": "Sand"}]}
    reply = load(local, taskmaster(first, {"id": 2, "title": "Mast", "dependencies": [1]}))
    assert ready(local) == ["Mast"]
    assert any(f"(2): depends on 1, which is {status}" in warning for warning in reply["warnings"])


def test_backlog_s_archive_and_drafts_are_not_ready(local):
    for number, folder in enumerate(("tasks", "drafts", "archive/tasks"), 1):
        path = local.folder / "backlog" / folder / "task.md"
        path.parent.mkdir(parents=True)
        path.write_text(f"---\nid: task-{number}\ntitle: {folder}\nstatus: To Do\n---\n")
    local.import_plan(path="backlog")
    assert local.statuses() == {"tasks": "ready", "drafts": "paused", "archive/tasks": "cancelled"}
