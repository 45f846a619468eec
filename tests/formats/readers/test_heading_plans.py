"""Markdown plans whose work is in headings, front matter, tables and signs."""

import pytest

from taskwave.formats.reading import read_text
from tests.formats.readers.summary import tasks


def test_headings_and_their_steps_run_in_turn():
    plan = read_text(
        "# Boat\n### Task 1: Hull\nOak.\n\n**Step 1: Sand**\n\nUse a block.\n"
        "```\n**Step 9: No**\n```\n**Step 2:** Paint\n"
        "### Task 2: Mast\n#### Notes\nTall.\n### Task 3: Sail\n**Depends on:** Task 1\n"
    )
    assert tasks(plan) == {
        "Step 1: Sand": ("queued", []),
        "Step 2: Paint": ("queued", ["Step 1: Sand"]),
        "Task 2: Mast": ("queued", ["Task 1: Hull"]),
        "Task 3: Sail": ("queued", ["Task 1: Hull"]),
    }
    described = {item.title: item.description for item in plan.items}
    assert (described["Task 1: Hull"], described["Task 2: Mast"]) == ("Oak.", "#### Notes\nTall.")
    assert (plan.format, plan.warnings) == ("headings", [])


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("## Task 1: Hull ✅", "done"),
        ("## ✅ Task 1: Hull", "done"),
        ("## Task 1: Hull (done)", "done"),
        ("## Task 1: Hull ✅ COMPLETE", "done"),
        ("## Task 1: Hull - Deferred", "paused"),
        ("## Task 1: Hull\n**Status:** Done (PR #2)", "done"),
        ("## Task 1: Hull\n- Status: not done", "queued"),
        ("## Task 1: Hull\nStatus: ✅ Designed", "queued"),
        ("## ~~Task 1: Hull~~", "cancelled"),
        ("## Epic 1: Boat (done)\n### Task 1: Hull", "done"),
        ("## Task 1: Hull\n## Progress\n| Task | Status |\n|-|-|\n| 1. Hull | Complete |", "done"),
    ],
)
def test_a_heading_s_status(text, state):
    assert tasks(read_text(text)) == {"Task 1: Hull": (state, [])}


@pytest.mark.parametrize(
    "title", ["Task 1: Mark as done", "Task 1: Orders (closed ones)", "Task 1: Plot (x)", "Task 1 - Review"]
)
def test_words_of_a_title_are_no_status(title):
    assert tasks(read_text(f"## {title}")) == {title: ("queued", [])}


def test_a_gsd_phase_is_ticked_after_its_plans():
    plan = read_text(
        "# Trip\n## Phases\n- [x] Phase 1: Book\n- [ ] Phase 2: Pack\n- [ ] Phase 3: Go\n## Details\n"
        "### Phase 1: Book\n- [ ] 01-01: Call\n### Phase 2: Pack up\n**Depends on**: Phase 1\n\n"
        "**Wave 1**\n- [ ] 02-01: Wash\n- [ ] 02-02: Shop\n\n**Wave 2**\n- [ ] 02-03: Fold\n"
        "### Phase 3: Go\n**Depends on**: Phase 2 (bags)\n"
        "## Progress\n| Phase | Status |\n|-|-|\n| 1. Book | Complete |\n| 3. Go | Not started |\n"
    )
    assert tasks(plan) == {
        "Phase 1: Book": ("done", []),
        "Phase 2: Pack": ("queued", ["Phase 2: Pack up"]),
        "Phase 3: Go": ("queued", ["Phase 2: Pack"]),
        "01-01: Call": ("paused", []),
        "02-01: Wash": ("queued", []),
        "02-02: Shop": ("queued", []),
        "02-03: Fold": ("queued", ["02-01: Wash", "02-02: Shop"]),
    }
    assert not plan.left_out


def test_the_checkboxes_of_a_superpowers_task_run_in_turn():
    plan = read_text("> Use superpowers:executing-plans\n### Task 1: Hull\n- [ ] Sand\n- [ ] Paint\n")
    assert tasks(plan) == {"Sand": ("queued", []), "Paint": ("queued", ["Sand"])}


def test_bmad_s_list_of_epics_is_not_more_work():
    plan = read_text("## List\n### Epic 1: Boat\n## Epic 1: Boat\n### Story 1.1: Hull\n### Story 1.2: Mast\n")
    assert tasks(plan) == {"Story 1.1: Hull": ("queued", []), "Story 1.2: Mast": ("queued", ["Story 1.1: Hull"])}
    assert plan.left_out_lines == {"repeated heading": [2]}


def test_openspec_s_sections_run_in_turn():
    plan = read_text("## 1. Hull\n- [ ] 1.1 Sand\n- [ ] 1.2 Paint\n## 2. Mast\n- [ ] 2.1 Raise\n")
    waits = {item.title: [other.title for other in item.depends_on] for item in plan.items if item.depends_on}
    assert (plan.format, waits) == ("openspec", {"2. Mast": ["1. Hull"]})


def test_cursor_s_todos():
    plan = read_text(
        "---\nname: Lamp\ntodos:\n  - id: a\n    content: Wire\n    status: completed\n  - id: b\n    content: Test\n"
        "    status: in_progress\n    dependencies: [a]\n---\nProse.\n"
    )
    assert tasks(plan) == {"Wire": ("done", []), "Test": ("queued", ["Wire"])}
    assert ([item.line for item in plan.items], plan.warnings) == ([1, 4, 7], [])


def test_obsidian_s_marks():
    plan = read_text(
        "- [ ] Dig #garden 🆔 dig ⏫ 📅 2027-03-01\n- [ ] Sow ⛔\ufe0f dig 🆔 sow 🛫 2027-04-01\n- [-] Weed\n"
        "- [ ] Water 🔁 every day 📅 2027-04-02\n"
    )
    dig, sow, weed, water = plan.items
    assert (dig.title, dig.priority, dig.due, dig.tags) == ("Dig #garden", "high", "2027-03-01", ("garden",))
    assert (sow.title, sow.depends_on, sow.not_before, weed.state) == ("Sow", (dig,), "2027-04-01", "cancelled")
    assert water.title == "Water 🔁 every day 📅 2027-04-02"


def test_tables_and_signs():
    plan = read_text(
        "# Boat\n- ✅ Done\n- ⬜ To do\n## Now\n- ✅ Hull\n- 🚧 Mast\n## Later\n"
        "| # | Task | Status | Needs |\n|-|-|-|-|\n"
        "| 1 | **Sail** | ✅ Shipped | - |\n| 2 | Flag \\| pole | ⚪ Todo | 1 |\n\n"
        "| Size | Metres |\n|-|-|\n| Long | 4 |\n"
    )
    assert tasks(plan) == {
        "Hull": ("done", []),
        "Mast": ("queued", []),
        "Sail": ("done", []),
        "Flag | pole": ("queued", ["Sail"]),
    }
    assert plan.mapping == {"id": "#", "title": "Task", "status": "Status", "depends_on": "Needs"}


def test_a_table_that_repeats_the_checkboxes_is_only_counted():
    plan = read_text("- [ ] Hull\n\n| Task | Status |\n|-|-|\n| Hull | Todo |\n")
    assert (len(plan.items), plan.left_out_lines) == (1, {"table row": [5]})
