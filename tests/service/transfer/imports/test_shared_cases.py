"""Small plan files that were once misread, after faults seen in public files."""

import shutil

import pytest

from tests.service.transfer.imports.plans import finish, load, ready, sync, ticked
from tests.support import SHARED

CASES = SHARED / "cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the sample cases are not beside this checkout")


def case(name):
    return (CASES / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "done", "lines", "conflicts"),
    [
        ("01-insert-task/{}.md", [3, 4, 5], [9, 10, 11], None),
        ("01-insert-task/{}-same-steps.md", [3, 4], [8, 9], None),
        ("02-words-added/{}.md", [2, 3], [], 2),
        ("03-reused-id/{}.md", [3], [], 1),
    ],
)
def test_only_finished_work_is_ticked(local, name, done, lines, conflicts):
    sync(local, case(name.format("before")))
    finish(local, *done)
    assert (sync(local, case(name.format("after"))).get("conflicts"), ticked(local)) == (conflicts, lines)


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("05-heading-tasks.md", ["Everything is committed", "Step 1: Write a failing test."]),
        ("05-roadmap-unplanned-phases.md", ["Phase 2: Search"]),
        ("05-cursor.plan.md", ["Add the switch", "Looks right on a phone"]),
        ("05-emoji-and-table.md", ["Export", "Import", "Search", "Sharing"]),
        ("07-foreign-tasks.json", ["Build the frame"]),
        ("07-gh-lines.jsonl", ["Add search"]),
        ("07-taskwarrior-lines.jsonl", ["Buy brushes"]),
        ("10-obsidian.md", ["Buy food"]),
        ("06-fence-hides-tasks.md", ["Commit", "Push the branch", "Run the tests", "Write the printer"]),
        ("08-backlog-archive", ["Add logout"]),
        ("09-beads-not-ready.jsonl", []),
        ("10-steps-in-order.md", ["Step 1: Write the failing test"]),
        ("11-tm-cancelled.json", ["Write the client"]),
        ("12-tm-done-parent.json", ["Add logout"]),
    ],
)
def test_what_is_ready(local, name, titles):
    (shutil.copytree if (CASES / name).is_dir() else shutil.copy)(CASES / name, local.folder / name)
    local.import_plan(path=name)
    assert ready(local) == titles


def test_a_moved_task_stays_done(local):
    load(local, case("13-tm-move/before.json"), "tasks.json")
    finish(local, 3)
    assert load(local, case("13-tm-move/after.json"), "tasks.json")["created"] == 0
    assert (local.get(3)["parent"], local.get(3)["status"]) == ("tw-2", "done")


def test_a_tombstone_cancels(local):
    load(local, case("14-deleted-in-beads/before.jsonl"), "issues.jsonl")
    assert load(local, case("14-deleted-in-beads/after.jsonl"), "issues.jsonl")["ready_count"] == 1
    assert local.statuses() == {"Add login": "ready", "Drop old table": "cancelled"}
