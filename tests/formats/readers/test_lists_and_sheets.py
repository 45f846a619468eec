"""Lists in JSON and YAML, trackers' exports, and spreadsheets."""

import json

import pytest

from taskwave.formats.reading import read_text
from taskwave.model.errors import TaskwaveError
from tests.formats.readers.summary import tasks

BOAT = {"Hull": ("done", []), "Mast": ("queued", ["Hull"])}


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("json", '{"todos": [{"key": "h", "task": "Hull", "done": true}, {"name": "Mast", "needs": ["h"]}]}'),
        ("json", '{"done": ["Hull"], "todo": [{"title": "Mast", "after": "Hull"}]}'),
        ("json", '{"tasks": {"h": {"title": "Hull", "state": "closed", "blocks": "m"}, "m": {"title": "Mast"}}}'),
        (
            "yaml",
            "# Boat\ntasks:\n- id: 1\n  title: Hull\n  done: yes\n- title: Mast\n  depends_on: [1]\n  parent: null\n",
        ),
        ("yaml", "---\n- name: Hull\n  status: done\n- name: Mast\n  requires: Hull\n"),
        ("csv", "```csv\nTitle,Done,After\nHull,yes,\nMast,no,Hull\nTotal,1,\n```\n"),
        ("csv", "Title,Status,Depends on\nHull,Done,\nMast,To do,Hull\n"),
        ("csv", "sep=;\nOur boat;;\n;;\nTask;Done;Blocked by\nHull;x;\n;;\nTask;Done;Blocked by\nMast;;Hull\n"),
        ("csv", '#\tName\tCompleted\tPredecessors\tDetails\n1\tHull\tTRUE\t\t"a\n- [ ] b"\n2\tMast\tFALSE\t1\n'),
        ("asana", "Task ID,Completed At,Name,Blocked By (Dependencies)\n11,2026-01-02,Hull,\n12,,Mast,Hull\n"),
        (
            "linear",
            "ID,Team,Title,Status,Completed,Parent issue,Blocked by\n"
            "B-1,B,Hull,Afloat,2026-01-02,,\nB-2,B,Mast,Triage,,,B-1",
        ),
        (
            "jira",
            "Summary,Issue key,Status,Status Category,Outward issue link (Blocks)\n"
            "Hull,B-1,Afloat,Done,B-2\nMast,B-2,QA,In Progress,",
        ),
        (
            "github",
            '[{"number":1,"title":"Hull","state":"CLOSED"},'
            '{"number":2,"title":"Mast","blockedBy":{"nodes":[{"number":1}]}}]',
        ),
        (
            "ralph",
            '{"userStories":[{"title":"Mast","priority":"2","passes":false},'
            '{"title":"Hull","priority":1,"passes":true}]}',
        ),
    ],
)
def test_one_plan_in_many_spellings(kind, text):
    plan = read_text(text)
    assert (plan.format, tasks(plan), plan.warnings) == (kind, BOAT, [])
    assert plan.complete == (kind in ("json", "yaml", "ralph"))


def test_the_mapping_is_reported_and_nested_tasks_are_children():
    plan = read_text('[{"subject": "Boat", "state": "open", "size": 4, "children": [{"subject": "Hull"}]}]')
    boat, hull = plan.items
    assert plan.mapping == {"title": "subject", "status": "state", "children": "children"}
    assert (hull.parent, boat.metadata) == (boat, {"size": 4})


@pytest.mark.parametrize("fields", [{"state": "done", "passes": False}, {"state": "todo", "passes": True}])
def test_two_fields_that_disagree_give_no_credit(fields):
    plan = read_text(json.dumps({"tasks": [{"title": "Hull"} | fields]}))
    assert (tasks(plan), len(plan.warnings)) == ({"Hull": ("queued", [])}, 1)


@pytest.mark.parametrize(
    "text",
    [
        '{"name": "app", "authors": [{"name": "Ada"}]}',
        "name: app\nsteps:\n- name: Build\n  run: make",
        "a,b\n1,2",
        "Status,Due,Owner\nTo do,,Ada\nDone,,Bo",
        "Hello, name\nis all.",
    ],
)
def test_other_data_is_no_plan(text):
    with pytest.raises(TaskwaveError, match="no tasks"):
        read_text(text)


def test_jira_s_repeated_columns_parents_and_resolutions():
    plan = read_text(
        "Summary,Issue key,Issue id,Status,Resolution,Labels,Labels,Comment,Comment,Parent,Original estimate\n"
        "Sand,B-2,102,Done,Won't Do,wood,dust,One,Two,101,5400\nHull,B-1,101,To Do,,,,,,,\n"
    )
    hull, sand = plan.items
    assert (sand.parent, sand.state, sand.estimate) == (hull, "cancelled", 90)
    assert (sand.tags, sand.notes) == (("wood", "dust"), ("One", "Two"))


def test_asana_names_tasks_by_titles_that_may_repeat_or_have_commas():
    plan = read_text(
        'Task ID,Completed At,Name,Parent task,Blocked By (Dependencies)\n1,,"Cut, sand",,\n2,,Hull,,\n3,,Hull,,\n'
        '4,,Paint,Hull,"Cut, sand,2"\n'
    )
    cut, first, second, paint = plan.items
    assert (paint.parent, paint.depends_on) == (second, (cut, first))
    assert "names several tasks" in plan.warnings[0]


def test_github_s_dropped_issues_and_missing_state():
    plan = read_text('[{"number": 1, "title": "Hull", "state": "CLOSED", "stateReason": "NOT_PLANNED"}]')
    assert tasks(plan) == {"Hull": ("cancelled", [])}
    plan = read_text('[{"number": 1, "title": "Hull", "labels": [{"id": "L", "name": "wood"}]}]')
    assert (plan.items[0].tags, "no state" in plan.warnings[0]) == (("wood",), True)


def test_bmad_s_stories_run_in_turn_but_a_review_holds_nothing_up():
    plan = read_text(
        "project: Boat\ndevelopment_status:\n  epic-1: in-progress\n  1-1-sand: review\n  1-2-paint: ready-for-dev\n"
        "  epic-1-retrospective: optional\n  epic-2: backlog\n  2-1-raise-it: backlog\n"
    )
    assert tasks(plan) == {
        "Epic 1": ("queued", []),
        "Story 1.1: Sand": ("review", []),
        "Story 1.2: Paint": ("queued", []),
        "Epic 2": ("queued", []),
        "Story 2.1: Raise it": ("queued", ["Story 1.2: Paint"]),
    }
    assert plan.left_out_lines == {"optional retrospective": [6]}


@pytest.mark.parametrize(
    ("written", "other", "due"),
    [
        ("25/Oct/27 12:53 PM", "", "2027-10-25T12:53:00"),
        ("25/Oct/27 12:00 AM", "", "2027-10-25"),
        ("Mon Oct 25 2027 07:00:00 GMT+0700 (Indochina Time)", "", "2027-10-25T07:00:00+07:00"),
        ("October 25th, 2027", "", "2027-10-25"),
        ("20271025T101500Z", "", "2027-10-25T10:15:00+00:00"),
        ("46685", "", "2027-10-25"),
        ("3.4.2027", "", "2027-04-03"),
        ("03/04/2027", "25/10/2027", "2027-04-03"),
        ("03/04/27", "10/25/27", "2027-03-04"),
    ],
)
def test_dates_as_people_save_them(written, other, due):
    assert read_text(f'Title,Due\nHull,"{written}"\nMast,{other}\n').items[0].due == due


def test_an_ambiguous_date_is_named_and_not_guessed():
    plan = read_text("Title,Due\nHull,03/04/2027\n")
    assert (plan.items[0].due, plan.items[0].metadata) == (None, {"due": "03/04/2027"})
    assert plan.warnings[0].startswith('line 2 ("Hull"): the date "03/04/2027" is ambiguous')


def test_an_estimate_with_two_readings_is_named():
    plan = read_text("Title;Minutes\nHull;1,5\nMast;1 200\nSail;1.200\n")
    assert [item.estimate for item in plan.items] == [1.5, 1200, None]
    assert '"1.200" is not a plain number' in plan.warnings[0]


def test_a_row_with_no_title_is_counted_and_an_open_quote_is_refused():
    assert read_text("Title,Status\nHull,Done\n,Todo\n").left_out_lines == {"record with no title": [3]}
    with pytest.raises(TaskwaveError, match="line 3: not valid CSV"):
        read_text('Title,Status\nHull,Done\n"Mast,Todo\nBoom,Todo\n')
