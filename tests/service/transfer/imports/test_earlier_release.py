"""Plans that release 3022c86 imported are matched, not doubled.

That release wrote released/store.jsonl, after it had imported the other files there and finished tw-3 and tw-4.
"""

import shutil
from pathlib import Path

import pytest

from tests.service.transfer.imports.plans import ready, sync, ticked


@pytest.fixture
def upgraded(local):
    shutil.copytree(Path(__file__).parent / "released", local.folder, dirs_exist_ok=True)
    local.import_plan(path="store.jsonl")
    return local


def test_each_plan_keeps_its_tasks_and_is_now_read_rightly(upgraded):
    assert ready(upgraded) == ["Buy rope", "House rules", "Paint", "Raise", "Rest"]
    for name in ("plan.md", "tasks.json", "issues.jsonl"):
        reply = upgraded.import_plan(path=name)
        assert (reply["created"], "conflicts" in reply, "missing" in reply) == (0, False, False)
    assert ready(upgraded) == ["Buy rope", "Launch", "Paint", "Raise", "Rest"]


def test_a_file_edited_since_gets_the_right_ticks(upgraded):
    text = (upgraded.folder / "plan.md").read_text(encoding="utf-8").replace("Task 2", "Task 3")
    reply = sync(upgraded, text.replace("## Task 1", "## Task 1: Keel\n- [ ] Sand\n## Task 2"))
    assert (reply["created"], ticked(upgraded)) == (2, [5, 6, 10])


def test_plans_that_were_read_as_another_format_keep_their_tasks(local):
    """That release read these files as checklists, Task Master or Beads. Then a task or two of each was finished."""
    shutil.copytree(Path(__file__).parent / "released_misread", local.folder, dirs_exist_ok=True)
    local.import_plan(path="store.jsonl")
    # Only what that release did not read is new: a heading with its step, and a todo.
    new = {"headings.md": 2, "cursor.plan.md": 1}
    for name in ("roadmap.md", "obsidian.md", "list.json", "gh.jsonl", "warrior.jsonl", *new):
        reply = local.import_plan(path=name)
        assert (name, reply["created"], reply.get("conflicts"), reply.get("missing")) == (
            name,
            new.get(name, 0),
            None,
            None,
        )
    assert ready(local) == ["**Phase 1: Pack** - all of it", "Add a light", "Hang it", "Paint", "Sow", "Wire it"]
