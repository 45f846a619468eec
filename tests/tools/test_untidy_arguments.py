import json

import pytest

from taskwave.model.inputs import read_status


@pytest.fixture
def tw(local):
    local.add(a={}, b={})
    return local


def test_lists_objects_numbers_and_booleans_may_come_as_json_strings(tw):
    task = {"title": "c", "depends_on": '["tw-1", 2]', "estimate": "12.5", "review": "true", "metadata": '{"k":1}'}
    tw.create_tasks(tasks=json.dumps([task]))
    tw.create_tasks(tasks=[json.dumps(task)])
    for made in (tw.get(3), tw.get(4)):
        assert (
            made.items()
            >= {"depends_on": ["tw-1", "tw-2"], "estimate": 12.5, "review": True, "metadata": {"k": 1}}.items()
        )
    token = tw.claim_task(id=1, lease_seconds="60")["token"]
    assert "next" not in tw.finish_task(id=1, token=str(token), claim_next="False")


def test_one_value_serves_for_a_list(tw):
    tw.create_tasks(tasks={"title": "c", "tags": "x", "criteria": "[x] a, b", "depends_on": "tw-1, tw-2"})
    tw.update_task(id=3, evidence={"criterion": "1", "proof": "p"})
    task = tw.query_tasks(ids="tw-3")["tasks"][0]
    assert (task["tags"], task["criteria"], task["depends_on"]) == (["x"], ["[x] a, b"], ["tw-1", "tw-2"])
    assert task["evidence"] == [{"criterion": 1, "proof": "p"}]


@pytest.mark.parametrize("spelling", [2, 2.0, "2", "#2", "TW-2", " tw-2 "])
def test_an_id_has_many_spellings(tw, spelling):
    assert tw.update_task(id=spelling, note="n")["task"]["id"] == "tw-2"
    tw.create_tasks(tasks=[{"title": "c", "depends_on": [spelling]}, {"title": "d", "parent": spelling}])
    assert (tw.get(3)["depends_on"], tw.get(4)["parent"]) == (["tw-2"], "tw-2")


def test_a_key_of_the_same_call_wins_over_an_id(tw):
    tw.create_tasks(
        tasks=[{"title": "c", "depends_on": [1, 0, "tw-2"]}, {"title": "d", "key": 1}, {"title": "e", "key": 0}]
    )
    assert tw.get(3)["depends_on"] == ["tw-4", "tw-5", "tw-2"]
    assert (
        '"setup"'
        in tw.refused("not_found", "create_tasks", tasks=[{"title": "x", "key": "setup", "parent": "set_up"}]).message
    )
    tw.refused("not_found", "create_tasks", tasks=["x", {"title": "y", "depends_on": "tw-6"}])
    tw.refused("invalid_input", "create_tasks", tasks=[{"title": "x", "key": "k"}] * 2)


def test_enums_take_any_case_and_synonyms(tw):
    tw.claim_task(id=1)
    assert tw.act(2, "Canceled")["task"]["status"] == "cancelled"
    assert (
        tw.query_tasks(status=["IN_PROGRESS", "canceled"])["total"]
        == tw.query_tasks(status="In Progress, cancelled")["total"]
        == 2
    )
    tw.act(2, "REOPEN")
    assert tw.finish_task(id=2, outcome="completed")["task"]["status"] == "done"
    levels = [tw.update_task(id=1, priority=p)["task"].get("priority") for p in ("P0", "p1", "P2", "P3", "P4", "HIGH")]
    assert levels == ["critical", "high", None, "low", "low", "high"]


@pytest.mark.parametrize("bare", [1, "3"])
def test_a_bare_number_is_no_priority(tw, bare):
    assert "bare number" in tw.refused("invalid_input", "update_task", id=1, priority=bare).message


@pytest.mark.parametrize("blank", [None, "", [], 0])
def test_blank_values_mean_not_given(tw, blank):
    fields = dict.fromkeys(
        ("description", "parent", "depends_on", "priority", "tags", "budget", "max_attempts", "due", "key"), blank
    )
    tw.create_tasks(tasks=[{"title": "c", **fields}, {"title": "d", **fields}], request_id=blank)
    assert tw.query_tasks(status=blank, goal=blank, limit=blank, cursor=blank, text=blank)["tasks"][2:] == [
        {"id": "tw-3", "title": "c", "status": "ready"},
        {"id": "tw-4", "title": "d", "status": "ready"},
    ]
    assert "token" in tw.claim_task(id=blank, goal=blank, lease_seconds=blank, takeover=blank)
    assert "clear" in tw.refused("invalid_input", "update_task", id=2, title=blank, token=blank, version=blank).message


def test_zero_is_an_estimate_and_clear_empties_a_field(tw):
    assert tw.update_task(id=1, estimate=0, assignee="ada")["task"]["estimate"] == 0
    assert tw.update_task(id=1, clear="estimate, assignee")["task"].keys() == {"id", "title", "status", "version"}
    assert "Nothing changed" in tw.update_task(id=1, title="a")["warnings"][0]
    tw.refused("invalid_input", "update_task", id=1, clear=["title"])


@pytest.mark.parametrize("text", ["null", "[1]", '{"a":1}', "0", "true", "[]", '"quoted"'])
def test_a_text_field_is_never_parsed(tw, text):
    tw.create_tasks(tasks=[{"title": text, "description": text}])
    tw.update_task(id=3, note=text, checkpoint=text)
    tw.finish_task(id=3, result=text)
    task = tw.get(3)
    assert {task["title"], task["description"], task["checkpoint"], task["result"], task["notes"][0]["text"]} == {text}


def test_half_a_surrogate_pair_becomes_the_replacement_character(tw):
    tw.create_tasks(tasks=[{"title": "a\ud83d", "tags": ["\udc00"], "metadata": {"\ud83d": "\ud83d\ude00"}}])
    task = tw.get(3)
    assert (task["title"], task["tags"], task["metadata"]) == ("a\ufffd", ["\ufffd"], {"\ufffd": "😀"})


@pytest.mark.parametrize(
    ("tool", "arguments", "told"),
    [
        (
            "create_tasks",
            {"tasks": [{"title": "x", "dependencies": [1]}]},
            'tasks[0] has no argument "dependencies". Did you mean "depends_on"?',
        ),
        ("create_tasks", {"tasks": [{"title": "x", "subtasks": ["y"]}]}, '"parent"'),
        ("create_tasks", {"title": "x"}, '{"tasks":['),
        ("create_tasks", {"tasks": '[{"title": "cut off'}, "must be an object"),
        ("create_tasks", {}, "tasks is required"),
        ("claim_task", {"leaseSeconds": 5}, '"lease_seconds"'),
        ("claim_task", {"takeover": True}, "needs the id"),
        ("finish_task", {"task_id": 1}, '"id"'),
        ("finish_task", {"id": "the login one"}, "tw-12"),
        ("finish_task", {"id": 1, "cost": "NaN"}, "0 or more"),
        ("update_task", {"id": 1, "estimate": -1}, "0 or more"),
        ("update_task", {"id": 1, "estimate": "2h"}, "plain number"),
        ("update_task", {"id": 1, "due": "some day"}, "2027-01-31"),
        ("update_task", {"id": 1, "metadata": {"x": float("inf")}}, "JSON cannot carry"),
        ("update_task", {"id": 1, "action": "finish"}, "finish_task"),
        ("claim_tasks", {}, '"claim_task"'),
    ],
)
def test_bad_input_names_the_cause_and_the_next_step(tw, tool, arguments, told):
    assert told in tw.refused("invalid_input", tool, **arguments).message


@pytest.mark.parametrize(
    "statuses",
    [
        ["in_progress", "paused", "ready", "completed", "todo"],
        ["failed", "ready", "review", "done"],
        ["canceled"],
        ["skipped"],
    ],
)
def test_status_on_an_update_gets_the_exact_call(tw, statuses):
    for status in statuses:
        tw.follow(tw.refused("invalid_input", "update_task", id=1, status=status).message)
        assert tw.get(1)["status"] == read_status(status)


@pytest.mark.parametrize(
    ("at_limit", "past_it"),
    [
        (["t"] * 1000, ["t"] * 1001),
        (["t" * 1000], ["t" * 1001]),
        ([{"title": "t", "description": "d" * 200_000}], [{"title": "t", "description": "d" * 200_001}]),
        tuple(
            [{"title": "t", "key": f"k{n}", "parent": n and f"k{n - 1}"} for n in range(depth)] for depth in (50, 51)
        ),
    ],
    ids=["count", "title", "text", "nesting"],
)
def test_limits_are_exact(tw, at_limit, past_it):
    tw.refused("limit_exceeded", "create_tasks", tasks=past_it)
    assert len(tw.create_tasks(tasks=at_limit)["ids"]) == len(at_limit)
