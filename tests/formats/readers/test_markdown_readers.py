import pytest

from taskwave.formats.reading import read_text
from taskwave.model.errors import TaskwaveError


def tree(text):
    return [(item.title, item.parent and item.parent.title) for item in read_text(text).items]


def by_name(text):
    return {item.id or item.title: item for item in read_text(text).items}


def waits(text):
    return {
        name: [other.id or other.title for other in item.depends_on]
        for name, item in by_name(text).items()
        if item.depends_on
    }


def test_headings_and_plain_bullets_group_the_checkboxes_below_them():
    text = "# Trip\nIn May.\n## Notes\nNo tasks.\n## Pack\n* Bags\n  + [x] Tent\n    - green\n\n1. [ ] Map\n"
    assert tree(text) == [
        ("Trip", None),
        ("Pack", "Trip"),
        ("Bags", "Pack"),
        ("Tent", "Bags"),
        ("Map", "Pack"),
    ]
    items = by_name(text)
    assert (items["Trip"].description, items["Tent"].description) == ("In May.", "- green")
    assert [item.state for item in items.values()] == ["queued", "queued", "done", "done", "queued"]
    assert items["Map"].line == 10
    assert waits(text) == {}


@pytest.mark.parametrize("indent", ["\t", "\t\t", *(" " * width for width in range(2, 14))])
@pytest.mark.parametrize("bullet", ["-", "1.", "12."])
def test_any_indent_nests(indent, bullet):
    text = f"{bullet} [ ] a\n{indent}- [ ] b\n{indent * 2}- [ ] c\n{indent}- [ ] d\n{bullet} [ ] e"
    assert tree(text) == [("a", None), ("b", "a"), ("c", "b"), ("d", "a"), ("e", None)]


@pytest.mark.parametrize(
    "other",
    [
        "```\n- [ ] no\n```",
        "~~~md\n- [ ] no\n~~~",
        "<!--\n- [ ] no\n\n- [ ] no\n-->",
        "- [C](https://example.org)",
        "- [x](https://example.org)",
        "- [x][ref]",
        "- [P] tasks = different files",
        "- [1] A footnote",
        "[ ] no bullet",
    ],
)
def test_what_only_looks_like_a_task_is_none(other):
    assert tree(f"{other}\n\n- [ ] yes\n") == [("yes", None)]


@pytest.mark.parametrize(
    "text",
    [
        "<details>\n<summary>More</summary>\n- [ ] yes\n</details>",
        "> - [ ] yes",
        "Then:\n7. [ ] yes",
        "---\ntags:\n  - [ ] no\n---\n- [ ] yes",
        "        - [ ] yes",
        "- [] yes <!-- hidden -->",
        "- [ ] **yes**",
        "## [ ] yes",
    ],
)
def test_a_checkbox_is_found_wherever_people_put_one(text):
    assert tree(text) == [("yes", None)]


def test_an_underlined_heading_groups_too():
    assert tree("Trip\n====\n- [ ] a\n---\n- [ ] b") == [("Trip", None), ("a", "Trip"), ("b", "Trip")]


def test_a_wrapped_sentence_is_one_title_and_the_next_one_is_description():
    (item,) = read_text("- [ ] Rename `a\\*b` in\n  the __init__.py \\[old\\] file\n  Then test it.").items
    assert (item.title, item.description) == ("Rename `a\\*b` in the __init__.py [old] file", "Then test it.")


@pytest.mark.parametrize(
    ("line", "state"),
    [
        ("[ ] ~~Fax~~", "cancelled"),
        ("[ ] ~~Fax~~ (obsolete)", "cancelled"),
        ("~~[ ] Fax~~", "cancelled"),
        ("[x] ~~Fax~~", "done"),
        ("[ ] ~~Fax~~ Mail it", "queued"),
        ("[X] Fax", "done"),
        ("[~] Fax (SKIPPED - no line)", "skipped"),
        ("[~] Fax (deferred)", "paused"),
        ("[ ] Count SKIPPED tests", "queued"),
    ],
)
def test_marks_and_strikes_give_the_state(line, state):
    assert read_text(f"- {line}").items[0].state == state


def test_an_unknown_mark_and_an_empty_box_are_reported_by_line():
    plan = read_text("- [ ]\n- [?] Fax")
    assert [warning[:6] for warning in plan.omissions + plan.warnings] == ["line 1", "line 2"]
    assert [item.state for item in plan.items] == ["queued"]


def test_dotted_ids_give_the_hierarchy_of_a_flat_list():
    text = "- [ ] A.9: top\n- [ ] A.9.1: mid\n- [ ] A.9.1.1: low\n- [ ] A.9.2.1: gap\n- [ ] 1.0 release\n"
    assert tree(text) == [
        ("top", None),
        ("mid", "top"),
        ("low", "mid"),
        ("gap", "top"),
        ("1.0 release", None),
    ]
    assert [item.id for item in read_text(text).items] == ["A.9", "A.9.1", "A.9.1.1", "A.9.2.1", None]


def test_version_numbers_are_no_ids():
    text = "- [ ] 1.0 release\n- [ ] 1.1 release\n- [ ] 1.2 release\n- [ ] 3 apples\n- [ ] 2.5 GB of swap"
    assert {(item.id, item.parent) for item in read_text(text).items} == {(None, None)}


def test_a_ticked_parent_with_an_open_child_arrives_open():
    plan = read_text("- [x] a\n  - [ ] b")
    assert plan.items[0].state == "queued"
    assert plan.warnings == ['line 1 ("a"): is done, but its child "b" is open; it arrives open']


def test_an_overlong_title_moves_into_the_description():
    (item,) = read_text("- [ ] " + "w" * 1500).items
    assert (len(item.title), item.description) == (1000, "w" * 1500)


@pytest.mark.parametrize(
    "text",
    ["".join(f"{'  ' * n}- [ ] t\n" for n in range(depth)) for depth in (51, 400)] + ["> " * 9000 + "x"],
)
def test_absurd_nesting_is_refused(text):
    with pytest.raises(TaskwaveError, match="nested more than 50") as refusal:
        read_text(text)
    assert refusal.value.code == "limit_exceeded"


def test_fifty_levels_are_read():
    assert len(read_text("".join(f"{'  ' * n}- [ ] t\n" for n in range(50))).items) == 50


def test_a_git_conflict_is_refused_with_its_line():
    with pytest.raises(TaskwaveError, match="line 2: an unresolved git conflict"):
        read_text("- [ ] a\n<<<<<<< HEAD\n- [x] b\n=======\n- [ ] b\n>>>>>>> theirs\n")


SPECKIT = """# Tasks: Shop
## Phase 1: Setup
- [ ] T001 Make the folders
- [ ] T002 [P] [US1] Add the linter, as T009 shows
- [ ] **T003** [P] Add the formatter
- [ ] T003a Wire both up
## Phase 2: Build
- [ ] T004-T006 [P] Write the models
- [ ] T007 [P] Write the views, which do not depend on T001.
  Depends on T001\u2013T003, and T099.
- [ ] T008 [P] Seed the data (depends on T005)
## Notes
- [P] tasks = different files
- [ ] Tell the team
"""


def test_speckit_runs_phases_and_tasks_in_order_and_p_runs_together():
    assert read_text(SPECKIT).format == "speckit"
    assert waits(SPECKIT) == {
        "T002": ["T001"],
        "T003": ["T001"],
        "T003a": ["T002", "T003"],
        "Phase 2: Build": ["Phase 1: Setup"],
        "T007": ["T001", "T002", "T003"],
        "T008": ["T004-T006"],
    }
    items = by_name(SPECKIT)
    assert (items["T002"].title, items["T002"].tags) == ("Add the linter, as T009 shows", ("US1",))
    assert "T099" in items["T007"].notes[0]


def test_a_stated_dependency_outweighs_the_order():
    text = "- [ ] T001 a (depends on T002)\n- [ ] T002 b"
    assert waits(text) == {"T001": ["T002"]}
    assert [other.id for other in by_name(text)["T002"].related] == ["T001"]


def test_closed_steps_neither_strand_later_work_nor_let_it_overtake():
    text = "- [ ] T001 a\n- [ ] ~~T002 b~~\n- [x] T003 c\n- [ ] T004 d"
    assert waits(text)["T004"] == ["T003", "T001"]


def test_phases_alone_do_not_make_a_checklist_speckit():
    text = "## Phase 1\n- [ ] a\n- [ ] b\n"
    assert read_text(text).format == "markdown"
    assert waits("**Feature Branch**: `x`\n" + text) == {"b": ["a"]}


KIRO = """# Implementation Plan
- [ ] 1. Core
- [-] 1.1 Types
  - Keep them small
  - _Requirements: 2.1_
- [ ]\\* 1.2 Fuzz the types
- [~] 2. Edges
  - [ ] 2.1 (P) Read
  - [x]* 2.2 (P) Write
  - [ ] 2.3 Close
- [ ] 3. Checkpoint
"""


def test_kiro_nests_by_number_and_optional_tasks_hold_nothing_up():
    plan, items = read_text(KIRO), by_name(KIRO)
    assert (plan.format, plan.warnings) == ("kiro", [])
    assert (items["1.1"].parent.id, items["1.1"].state, items["2"].state) == ("1", "queued", "queued")
    assert items["1.1"].description == "- Keep them small\n- _Requirements: 2.1_"
    assert (items["1.2"].title, items["1.2"].tags) == ("Fuzz the types", ("optional",))
    assert waits(KIRO) == {"1.2": ["1.1"], "2": ["1.1"], "2.3": ["2.1"], "3": ["2.1", "2.3"]}


def test_kiro_waves_replace_the_order():
    waves = '{"waves": [{"id": 0, "tasks": ["2.3"]}, {"id": 1, "tasks": ["1.1", "2.1", "9"]}]}'
    text = f"{KIRO}\n```json\n{waves}\n```\n"
    assert waits(text) == {"1.1": ["2.3"], "1.2": ["1.1"], "2.1": ["2.3"], "3": ["2.1", "2.3"]}
    assert read_text(text).warnings == ["the waves name the task 9, which is not in the file"]


@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_kiro_reads_waves_that_are_indented_with_any_space(space):
    block = f'```json\n{{"waves": [\n{space}{{"tasks": ["1", "2"]}},\n{space}{{"tasks": ["3"]}}\n]}}\n```'
    plan = read_text(f"# Implementation Plan\n- [ ] 1. a\n- [ ] 2. b\n- [ ] 3. c\n  - _Requirements: 1_\n\n{block}")
    assert (plan.format, plan.warnings) == ("kiro", [])


def test_kiro_reads_stated_dependencies():
    text = "- [ ] 1. (P) a\n- [ ] 2. (P) b\n  - _Depends: 1_\n  - _Requirements: 1_"
    assert waits(text) == {"2": ["1"]}


@pytest.mark.parametrize("line", ["-[ ] b", "-\xa0[ ] b", "- [\xa0] b", "-\u3000[\u3000]\u3000b", "- [ ]: b"])
def test_a_loosely_typed_checkbox_is_a_task(line):
    assert tree(f"- [ ] a\n{line}") == [("a", None), ("b", None)]


@pytest.mark.parametrize("indent", ["\xa0\xa0", "\u3000"])
def test_wide_and_no_break_spaces_indent(indent):
    assert tree(f"- [ ] a\n{indent}- [ ] b") == [("a", None), ("b", "a")]


@pytest.mark.parametrize("space", ["\xa0", "\u3000"])
def test_wide_and_no_break_spaces_may_follow_the_marks_of_a_heading_or_a_plain_bullet(space):
    text = "## One\n- [ ] a\n  - a detail\n  1. another\n## Two\n- [ ] b"
    wide = text.replace("## ", f"##{space}").replace("  - ", f"  -{space}").replace("1. ", f"1.{space}")
    assert tree(wide) == [("One", None), ("a", "One"), ("Two", None), ("b", "Two")]


@pytest.mark.parametrize(
    "line", ["- [ ] **~~a b~~**", "- [ ] ~~a~~ ~~b~~", "- [ ] <del>a b</del>", "~~- [ ] a b~~", "- [ ] ~~a\n  b~~"]
)
def test_every_way_to_strike_an_item_cancels_it(line):
    assert [(item.title, item.state) for item in read_text(line).items] == [("a b", "cancelled")]


@pytest.mark.parametrize(("opening", "closing"), [("```", "```"), ("<!--", "-->")])
@pytest.mark.parametrize("end", ["", "\n"])
def test_checkboxes_behind_something_never_closed_are_reported(opening, closing, end):
    text = f"- [ ] a\n\n{opening}\n- [ ] b"
    [warning] = read_text(text + end).warnings
    assert (warning[:7], "never closed" in warning) == ("line 3:", True)
    assert read_text(f"{text}\n{closing}{end}").warnings == []


@pytest.mark.parametrize("first", ["[[Home]]", "{: .note}", '["Why"](url)'])
def test_markdown_may_begin_like_json(first):
    assert tree(f"{first}\n\n- [ ] a") == [("a", None)]
