"""Work that a file drops or puts off in words is not offered."""

import pytest

from taskwave.formats.reading import read_text
from taskwave.service.planning.document_steps import from_structure
from tests.formats.readers.summary import tasks


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("## Won\u2019t do\n- [ ] Fax", "cancelled"),
        ("## 4. Out of scope (v1)\n### Office\n- [ ] Fax", "cancelled"),
        ("## ~~Office~~\n- [ ] Fax", "cancelled"),
        ("## Office (DROPPED)\n- ⬜ Fax", "cancelled"),
        ("## Office - cancelled\n| Task | Status |\n|-|-|\n| Fax | todo |", "cancelled"),
        ("## Office\n**Status:** Deferred\n- [ ] Fax", "paused"),
        ("## Icebox\n- [~] Fax", "paused"),
        ("- [ ] Fax (won't do: too old)", "cancelled"),
        ("- [ ] Fax — **DEFERRED to v2**", "paused"),
        ("- [ ] Fax (cancelled)", "paused"),
        ("## Task 1: Fax (dropped)", "cancelled"),
        ("## Out of scope\n### Task 1: Fax", "cancelled"),
    ],
)
def test_work_that_is_set_aside_arrives_so_with_a_warning(text, state):
    plan = read_text(text)
    [fax] = [item for item in plan.items if "Fax" in item.title]
    [warning] = plan.warnings
    assert (fax.state, warning.endswith(f"it arrives {state}")) == (state, True)


@pytest.mark.parametrize(
    "text",
    [
        "## Cancelled orders\n- [ ] Fax",
        "## ~~Q1~~ - Q2\n- [ ] Fax",
        "## Office\n```\nstatus: cancelled\n```\n- [ ] Fax",
        "- [ ] Fax (deferred loading)",
        "- [ ] Fax (dropped) frames",
        "- [ ] Remove the fax - no longer needed",
        "- [ ] Fax [cancelled:: never]",
        "- [ ] Fax (won't do) <!-- tw-1 -->",
    ],
)
def test_the_same_words_elsewhere_are_only_words(text):
    plan = read_text(text)
    assert (plan.items[-1].state, plan.warnings) == ("queued", [])


def test_a_dropped_step_holds_nothing_up_and_keeps_its_ticks():
    text = "superpowers:\n## Task 1: A\n- [ ] a\n## Task 2: B (dropped)\n- [x] b\n- [ ] c\n## Task 3: D\n"
    assert tasks(read_text(text)) == {
        "a": ("queued", []),
        "b": ("done", []),
        "c": ("cancelled", ["b"]),
        "Task 3: D": ("queued", ["Task 1: A"]),
    }


def test_a_draft_leaves_dropped_work_out():
    proposal = from_structure("# App\n- Mail\n- ~~Fax~~\n- Telex (won't do)\n## Pager (dropped)\n- Beep\n")
    assert [step.title for step in proposal.steps] == ["Mail"]


def test_done_with_a_reservation_is_not_done():
    statuses = ["Complete (needs review)", "Done - backend only", "Almost done", "Done (PR #2)", "Out of scope"]
    plan = read_text("| Task | Status |\n|-|-|\n" + "".join(f"| t | {status} |\n" for status in statuses))
    assert [item.state for item in plan.items] == ["queued", "queued", "queued", "done", "cancelled"]
    assert len(plan.warnings) == 3
