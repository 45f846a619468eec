import json
import random

import networkx as nx
import pytest

from taskwave.formats.cycles import closing_edges
from taskwave.formats.reading import locate, read_folder, read_text
from taskwave.model.errors import TaskwaveError


def by_id(plan):
    return {item.id: item for item in plan.items}


def ids(items):
    return [item.id for item in items]


TASKMASTER = """{"master": {"tasks": [
  {"id": 1, "title": "One", "status": "completed", "priority": "high", "complexity": 2.5},
  {"id": "2", "title": "Two", "status": "blocked", "dependencies": [1, 77]},
  {"id": 31, "title": "Many {", "description": "Why", "details": "How", "testStrategy": "Run it",
   "acceptanceCriteria": ["Fast"], "status": "in-progress", "subtasks": [
    {"id": 31.1, "description": "No title here", "status": "review", "parentId": "undefined"},
    {"id": 31.10, "title": "Tenth", "status": "blocked", "dependencies": [1, 2]},
    {"id": 4, "title": "Fourth", "status": "deferred", "dependencies": [31.10, "31.1"]},
    {"id": 4, "title": "Fourth again", "status": "parked"}]}]},
 "next": {"tasks": [{"id": 1, "title": "Other one", "status": "cancelled"}]}}"""


def test_taskmaster_tags_are_goals_and_ids_keep_their_spelling():
    plan = read_text(TASKMASTER)
    assert [(item.id, item.line, item.state) for item in plan.items] == [
        ("master", 1, "queued"),
        ("1", 2, "done"),
        ("2", 3, "paused"),
        ("31", 4, "queued"),
        ("31.1", 6, "review"),
        ("31.10", 7, "queued"),
        ("31.4", 8, "paused"),
        ("31.4", 9, "queued"),
        ("next", 10, "cancelled"),
        ("1", 10, "cancelled"),
    ]
    _, one, two, many, untitled, tenth, fourth, again, *_ = plan.items
    assert (ids(tenth.depends_on), ids(fourth.depends_on)) == (["31.1", "2"], ["31.10", "31.1"])
    assert (many.description, many.criteria) == ("Why\n\n## Details\n\nHow", ("Fast", "Run it"))
    assert (one.priority, one.metadata, tenth.priority) == ("high", {"complexity": 2.5}, None)
    assert (untitled.title, untitled.metadata, again.metadata) == (
        "No title here",
        None,
        {"status": "parked"},
    )
    assert two.depends_on == (one,)
    assert "77" in two.notes[0]
    assert sorted(warning[:6] for warning in plan.warnings) == ["line 3", "line 6", "line 9", "line 9"]


def test_a_cycle_keeps_its_tasks_and_the_closing_edge_becomes_a_link():
    tasks = [{"id": n, "title": f"t{n}", "dependencies": [n % 3 + 1]} for n in (1, 2, 3)]
    items = by_id(read_text(json.dumps({"tasks": tasks, "metadata": {}})))
    assert [ids(items[n].depends_on) for n in "123"] == [["2"], ["3"], []]
    assert ids(items["3"].related) == ["1"]


@pytest.mark.parametrize("seed", range(30))
def test_only_edges_that_close_a_cycle_are_cut(seed):
    dice = random.Random(seed)
    parents = {n: dice.choice([None, None, *range(n)]) for n in range(12)}
    edges = list(dict.fromkeys((dice.randrange(12), dice.randrange(12)) for _ in range(18)))
    graph = nx.DiGraph((("end", n), ("start", n)) for n in parents)
    for child, parent in parents.items():
        if parent is not None:
            graph.add_edges_from([(("start", child), ("start", parent)), (("end", parent), ("end", child))])
    expected = set()
    for task, prerequisite in edges:
        if nx.has_path(graph, ("end", prerequisite), ("start", task)):
            expected.add((task, prerequisite))
        else:
            graph.add_edge(("start", task), ("end", prerequisite))
    assert closing_edges(parents, edges) == expected


def issue(name, *links, **fields):
    edges = [{"issue_id": name, "depends_on_id": target, "type": kind} for kind, target in links]
    return json.dumps({"id": name, "title": f"Do {name}", "status": "open", "dependencies": edges} | fields)


def beads(*lines):
    return read_text("\n".join(lines))


def test_beads_fields_find_their_counterparts():
    first, second = beads(
        issue(
            "b-1",
            status="closed",
            design="Plain",
            acceptance_criteria="- [x] Quick\n- Small",
            notes="Careful",
            comments=[{"author": "kim", "text": "Agreed"}],
            labels=["ui"],
            close_reason="Shipped",
            estimated_minutes=0,
            external_ref="gh-9",
        ),
        issue("b-2", status="hooked", priority=4, estimated_minutes=45, assignee="kim"),
    ).items
    assert (first.state, first.priority, first.estimate, first.result) == (
        "done",
        "critical",
        None,
        "Shipped",
    )
    assert (first.criteria, first.proven) == (("Quick", "Small"), ("Quick",))
    assert (first.notes, first.tags) == (("Careful", "kim: Agreed"), ("ui",))
    assert (first.description, first.metadata) == ("## Design\n\nPlain", {"external_ref": "gh-9"})
    assert (second.state, second.priority, second.estimate, second.assignee) == ("queued", "low", 45, "kim")


def test_beads_tombstones_and_other_records_are_counted_and_live_work_stays():
    plan = beads(
        '{"_type": "memory", "key": "k", "value": "v"}',
        issue("b-1"),
        issue("b-1", status="tombstone"),
        issue("b-2", issue_type="message"),
    )
    assert (ids(plan.items), plan.left_out) == (["b-1"], {"memory": 1, "tombstone": 1, "message": 1})


def test_both_sides_of_a_beads_conflict_are_read():
    plan = beads(
        "<<<<<<< HEAD",
        issue("b-1", status="closed", updated_at="2025-01-02T10:00:00.123456789+02:00"),
        issue("b-2", title="Ours"),
        "=======",
        issue("b-1", updated_at="2025-01-01T10:00:00Z"),
        issue("b-2", title="Theirs"),
        issue("b-3", ("blocks", "b-2")),
        ">>>>>>> other",
    )
    assert [(item.title, item.state) for item in plan.items[:3]] == [
        ("Do b-1", "done"),
        ("Ours", "queued"),
        ("Theirs", "queued"),
    ]
    assert plan.items[3].depends_on[0].title == "Theirs"
    assert "line 5 (b-1): line 2 is a newer copy, and differs in status" in plan.omissions


def test_beads_edges_are_repaired():
    items = by_id(
        beads(
            issue("e", ("parent-child", "kid"), issue_type="epic"),
            issue("kid", ("blocks", "e"), issue_type="task"),
            issue("e.1", ("discovered-from", "kid"), ("supersedes", "two")),
            issue("two", ("parent_child", "e"), ("parent-child", "kid"), ("waits-for", "e.1")),
            issue("x", ("parent-child", "y")),
            issue("y", ("parent-child", "x")),
        )
    )
    assert {name: item.parent.id for name, item in items.items() if item.parent} == {
        "kid": "e",
        "e.1": "e",
        "two": "e",
        "x": "y",
    }
    assert {name: ids(item.related) for name, item in items.items() if item.related} == {
        "kid": ["e"],
        "e.1": ["two"],
        "two": ["kid"],
        "y": ["x"],
    }
    assert (ids(items["two"].depends_on), ids(items["e.1"].informed_by)) == (["e.1"], ["kid"])


def test_shrimp_is_told_from_taskmaster():
    files = [{"path": "a.py", "type": "CREATE"}, {"path": "b.md", "type": "REFERENCE"}]
    tasks = [
        {"id": "u-1", "name": "First", "status": "completed", "summary": "Built", "relatedFiles": files},
        {"id": "u-2", "name": "Second", "dependencies": [{"taskId": "u-1"}], "verificationCriteria": "Runs"},
    ]
    plan = read_text(json.dumps({"tasks": tasks}))
    first, second = plan.items
    assert (plan.format, first.state, first.result, first.files) == ("shrimp", "done", "Built", ("a.py",))
    assert (second.depends_on, second.criteria) == ((first,), ("Runs",))


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ('{"tasks": [\n{"id": 1,\n"title" "x"}]}', "invalid_input", "line 3: not valid JSON: Expecting ':'"),
        ('{"tasks": [\n{"id": 1},\n', "invalid_input", "cut off"),
        (issue("a") + "\n\n{oops}", "invalid_input", "line 3: not valid JSON"),
        (issue("a") + "\n[1]", "invalid_input", "line 2: each line must be one JSON object"),
        ('{"tasks": [{"id": 1, "subtasks": 4}]}', "invalid_input", "line 1: the tasks of 1 must be a list"),
        ("[" * 100_000, "limit_exceeded", "nested"),
        (issue("a", extra=json.loads("[" * 80 + "]" * 80)), "limit_exceeded", "nested"),
        (issue("a", description="x" * 200_001), "limit_exceeded", "line 1 .a.: a text of 200,001"),
        *(
            (empty, "invalid_input", "no tasks")
            for empty in ("", "# Notes\nProse.", "{}", "[]", '{"tasks": []}', issue("a", status="tombstone"))
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_or_empty_file_says_why(text, code, message):
    with pytest.raises(TaskwaveError, match=message) as refusal:
        read_text(text)
    assert refusal.value.code == code


def test_half_a_surrogate_and_nul_become_replacement_characters():
    (item,) = beads(issue("a", title="x\ud83dy\0", extra={"k\0": "\ud83d"})).items
    assert (item.title, item.metadata) == ("x\ufffdy\ufffd", {"extra": {"k\ufffd": "\ufffd"}})


def backlog(folder, files):
    for name, text in files.items():
        path = folder / "backlog" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return read_folder(locate(folder), None, lambda path: None)


BACKLOG_TASK = """---
id: BACK-2
title: >-
  A folded
  title
status: in progress
assignee: [@kim, @lee]
reporter: @sam
labels: [ui]
dependencies: [task-10]
priority: High
milestone: 1.10
---
## Description
<!-- SECTION:DESCRIPTION:BEGIN -->
Why.
<!-- SECTION:DESCRIPTION:END -->
## Acceptance Criteria
<!-- AC:BEGIN -->
- [x] #1 Opens
- [ ] #2 Closes
<!-- AC:END -->
## Implementation Notes
Careful.
## Final Summary
Half done.
"""


def test_a_backlog_folder(tmp_path):
    plan = backlog(
        tmp_path,
        {
            "tasks/readme.md": "# Tasks\n- [ ] not a task",
            "tasks/back-2 - A.md": BACKLOG_TASK,
            "completed/back-10 - B.md": "---\nid: BACK-10\ntitle: B\nstatus: DONE\n---\n",
            "archive/tasks/c.md": "---\nid: BACK-3\ntitle: C\nstatus: Won't Do\nparent_task_id: task-2\n---\n",
            "drafts/draft-10.md": "---\nid: DRAFT-10\ntitle: D\nstatus: Draft\n---\n",
        },
    )
    items = by_id(plan)
    assert {name: item.state for name, item in items.items()} == {
        "BACK-2": "queued",
        "BACK-10": "done",
        "DRAFT-10": "paused",
        "BACK-3": "cancelled",
    }
    task = items["BACK-2"]
    assert (task.title, task.assignee, task.priority, task.tags) == ("A folded title", "kim", "high", ("ui",))
    assert (task.criteria, task.proven) == (("Opens", "Closes"), ("Opens",))
    assert (task.description, task.notes, task.result) == ("Why.", ("Careful.",), "Half done.")
    assert task.metadata == {"reporter": "@sam", "milestone": "1.10", "assignees": ["@kim", "@lee"]}
    assert (ids(task.depends_on), items["BACK-3"].parent) == (["BACK-10"], task)
    assert (plan.warnings, plan.left_out) == ([], {"file with no task": 1})


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(30))


@pytest.mark.parametrize(
    ("yaml", "message"),
    [
        (BOMB, "aliases are expanded"),
        ("a: " + "[" * 200_000 + "\n", "line 3: nested more than 50"),
        ("a: &a [*a]\n", "not valid YAML"),
        ("title: a: b\n", "tasks/t.md, line 3: not valid YAML: mapping values"),
    ],
    ids=["bomb", "deep", "loop", "broken"],
)
def test_bad_front_matter_is_refused(tmp_path, yaml, message):
    with pytest.raises(TaskwaveError, match=message):
        backlog(tmp_path, {"tasks/t.md": f"---\nid: task-1\n{yaml}---\n"})


def test_quoting_a_mention_changes_no_other_value():
    front = "id: task-1\ntitle: \"Hi, @ann\"\nstatus: Done\ncreated_date: x\nassignee: [@a, '@b']\nnote: @o'neil, look"
    [item] = read_text(f"---\n{front}\n---\n").items
    assert (item.title, item.assignee) == ("Hi, @ann", "a")
    assert item.metadata == {"created_date": "x", "note": "@o'neil, look", "assignees": ["@a", "@b"]}


def test_keywords_and_whole_numbers_are_read_however_they_are_spelt():
    tasks = '[{"id": 3.0, "title": "a", "priority": "\uff28igh."}, {"id": 4, "title": "b", "dependencies": [3]}]'
    _, first, second = read_text(f'{{"tasks": {tasks}}}').items
    assert (first.priority, second.depends_on) == ("high", (first,))
    assert read_text('{"id": "a", "title": "A", "priority": 1.0}').items[0].priority == "high"


def test_json_in_a_code_fence_keeps_its_lines():
    plan = read_text(f"```json\n{TASKMASTER}\n```\n")
    assert (plan.format, plan.items[1].line) == ("taskmaster", 3)


def test_a_key_that_is_given_twice_is_reported():
    plan = read_text('{"tasks": [\n{"id": 1, "title": "a", "title": "b"}]}')
    assert plan.warnings == ['line 2: this object has "title" more than once; only the last was read']


@pytest.mark.parametrize("first", ['{"id": "a", "title": "A"', "// Our plan"])
def test_a_fault_on_the_first_line_of_json_lines_is_placed_there(first):
    with pytest.raises(TaskwaveError, match="line 1: not valid JSON"):
        read_text(first + '\n{"id": "b", "title": "B"}\n')


def test_beads_as_a_list_with_a_gap_in_its_ids_and_an_edge_at_its_far_end():
    edge = {"issue_id": "b", "depends_on_id": "a", "type": "blocks"}
    issues = [{"id": "a", "dependencies": [edge]}, {"id": "a.4.1"}, {"id": "b", "issue_type": "task"}]
    a, below, b = read_text(json.dumps([issue | {"title": "T"} for issue in issues])).items
    assert (below.parent, b.depends_on, a.depends_on) == (a, (a,), ())


def test_shrimp_is_known_though_its_first_task_has_no_name():
    assert read_text('{"tasks": [{"id": "a"}, {"id": "b", "name": "B"}]}').format == "shrimp"
