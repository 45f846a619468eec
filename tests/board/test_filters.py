"""The data behind the filters, the list view and the graph's arrows."""

import re
from datetime import date, timedelta

import pytest

from taskwave.model.errors import TaskwaveError
from tests.board.support import read


def _titles(groups):
    return sorted(card["title"] for group in groups or () for card in group.get("cards", ()) if "title" in card)


def test_filters_combine_and_narrow_every_view(tw):
    today = date.fromtimestamp(tw.run(tw.project.read(lambda snapshot: snapshot.now)))
    days = [str(today + timedelta(n)) for n in (-1, 0, 7, 8)]
    tasks = [
        {"key": "goal", "title": "goal", "priority": "high"},
        {"key": "a", "title": "a", "parent": "goal", "tags": ["ui", "css"], "assignee": "ada", "due": days[0]},
        {"key": "b", "title": "b", "parent": "goal", "tags": ["api"], "depends_on": ["a"], "due": days[1]},
        {"title": "c", "tags": ["ui"], "depends_on": ["b"], "due": days[2]},
        {"title": "d", "tags": ["api"], "due": days[0]},
        {"title": "e", "due": days[3]},
    ]
    tw.call("create_tasks", tasks=tasks)
    tw.call("finish_task", id="tw-5")
    expected = {
        "tag=ui": "a c",
        "tag=css&tag=api": "a b d",
        "tag=": "e goal",
        "tag=ui&assignee=": "c",
        "assignee=ada": "a",
        "priority=high": "a b goal",
        "status=ready&status=done": "a d e",
        "due=late": "a",
        "due=today": "b",
        "due=week": "b c",
        "due=month": "b c e",
        "due=": "goal",
        "status=nonsense": "",
        "nonsense=1": "a b c d e goal",
    }
    found = {query: read(tw, view="list", filter=query)["list"].get("groups") for query in expected}
    assert {query: " ".join(_titles(groups)) for query, groups in found.items()} == expected

    assert _titles(read(tw, view="kanban", filter="tag=api")["kanban"]["columns"]) == ["b", "d"]
    assert [row["title"] for row in read(tw, view="timeline", filter="tag=css")["timeline"]["rows"]] == ["goal", "a"]
    rows = read(tw, filter="tag=ui")["graph"]["rows"]
    assert [(card["title"], card.get("after")) for row in rows for card in row["cards"]] == [
        ("a", None),
        ("c", ["tw-2"]),
    ]
    choices = {each["name"]: [value["label"] for value in each["values"]] for each in read(tw, "choices")["filters"]}
    assert (choices["tag"], choices["assignee"]) == (["api", "ui", "css", "No tag"], ["ada", "Unassigned"])


def test_an_arrow_names_the_dependencies_of_parents_and_steps_behind_it(tw):
    tasks = [
        {"key": "first", "title": "first"},
        {"key": "dig", "title": "dig", "parent": "first"},
        {"key": "second", "title": "second", "depends_on": ["first"]},
        {"title": "plant", "parent": "second", "depends_on": ["dig"]},
        {"title": "water", "parent": "second"},
    ]
    tw.call("create_tasks", tasks=tasks)

    def behind(sources, targets):
        found = read(tw, "arrow", sources=sources, targets=targets).get("dependencies", ())
        return [(each["task"]["title"], each["needs"]["title"]) for each in found]

    assert behind("tw-2", "tw-5") == [("second", "first")]
    assert behind("tw-1", "tw-3") == [("second", "first"), ("plant", "dig")]
    assert behind("tw-5", "tw-2") == []


@pytest.mark.parametrize("target", [{"id": "tw-2"}, {"ids": ["tw-1", "tw-2"]}])
def test_a_finish_is_refused_if_a_task_changed_after_it_was_shown(tw, target):
    tw.call("create_tasks", tasks=["Dig", "Plant"])
    tw.call("update_task", id="tw-2", title="Plant more")
    with pytest.raises(TaskwaveError, match="tw-2 is at version 2, not 1"):
        tw.call("finish_task", **target, versions={"tw-1": 1, "tw-2": 1})
    assert read(tw)["progress"]["done"] == 0
    tw.call("finish_task", **target, versions={"tw-1": 1, "tw-2": 2})
    assert read(tw, "task", id="tw-2")["status"] == "done"


def test_archived_work_is_in_no_list_or_filter(tw):
    tw.add(old={}, step={"parent": "old", "tags": ["gone"], "assignee": "gone"}, kept={})
    tw.finish_task(id=2)
    tw.update_task(id=1, action="archive")
    for view in ("graph", "kanban", "list", "timeline"):
        assert not {"tw-1", "tw-2"} & set(re.findall(r"tw-\d+", str(read(tw, view=view)))), view
    assert [read(tw, filter=chosen)["match_count"] for chosen in ("status=done", "tag=gone")] == [0, 0]
    assert "gone" not in str(read(tw, "choices"))
