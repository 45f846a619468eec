"""Paging passes over no open task, whatever happens between the pages."""

import random

import pytest

from taskwave.service.reports import bookmarks

LISTS = [
    ("schedule_tasks", {}),
    ("query_tasks", {}),
    ("query_tasks", {"status": "ready"}),
    ("query_tasks", {"text": "chore", "status": "open"}),
    ("query_tasks", {"ids": list(range(1, 31)), "status": "open"}),
]


def shown(page):
    tasks = page.get("tasks") or [task for wave in page.get("waves", ()) for task in wave["tasks"]]
    return [task["id"] for task in tasks]


@pytest.fixture
def chores(local, words_alone):
    needs = [[f"k{n - 20}"] if n >= 20 else [] for n in range(30)]
    local.create_tasks(tasks=[{"key": f"k{n}", "title": f"chore {n}", "depends_on": needs[n]} for n in range(30)])
    return local


@pytest.mark.parametrize("bitmaps", [True, False])
@pytest.mark.parametrize(("tool", "arguments"), LISTS)
def test_no_task_is_passed_over(chores, monkeypatch, tool, arguments, bitmaps):
    if not bitmaps:
        monkeypatch.setattr(bookmarks, "_LONGEST_BITMAP", 0)
    chance, seen, restarts, cursor = random.Random(3), [], 0, None
    for turn in range(30):
        page = chores.call(tool, **arguments, limit=5, cursor=cursor)
        seen += shown(page)
        restarts += "starts again" in page.get("truncated", "")
        if not (cursor := page.get("cursor")):
            break
        if turn < 3:
            ready = shown(chores.query_tasks(status="ready", limit=30))
            for task in ready[:3]:
                chores.finish_task(id=task)
            chores.update_task(id=chance.choice(ready[5:]), priority="critical")
            chores.act(ready[0], "reopen")
    assert cursor is None
    assert set(shown(chores.call(tool, **arguments, limit=30))) <= set(seen)
    assert (restarts == 0, len(seen) == len(set(seen))) == (bitmaps, bitmaps)


def test_released_cursors_still_read(chores):
    for tool, arguments, cursor in [
        ("schedule_tasks", {}, "w5_2"),
        ("query_tasks", {}, "k0_0_5"),
        ("query_tasks", {"text": "chore"}, "o5"),
    ]:
        whole = shown(chores.call(tool, **arguments, limit=30))
        page = chores.call(tool, **arguments, limit=5, cursor=cursor)
        assert shown(page) + shown(chores.call(tool, **arguments, limit=30, cursor=page["cursor"])) == whole[5:]
    assert chores.query_tasks(ids=[1], cursor="t0_0")["tasks"][0]["id"] == "tw-1"


def test_a_damaged_cursor_is_refused(chores):
    for tool in ("query_tasks", "schedule_tasks"):
        cursor = chores.call(tool, limit=5)["cursor"]
        for damaged in (cursor[:8], cursor[:5] + "é" + cursor[6:], cursor[0], ".", cursor[:6] + cursor[7:]):
            chores.refused("invalid_input", tool, cursor=damaged)


def test_a_long_text_that_changes_between_pages_says_to_start_again(local):
    local.add(a={"description": "x" * 40_000})
    cursor = local.query_tasks(ids=[1])["cursor"]
    local.update_task(id=1, description="y" + "x" * 40_000)
    assert "Start again" in local.refused("conflict", "query_tasks", ids=[1], cursor=cursor).message


def test_no_agent_is_passed_over_when_one_is_removed(local, monkeypatch):
    monkeypatch.setattr("taskwave.service.agents.registry.REPLY_CHARS", 1_200)
    names = [letter * 60 for letter in "abcdefghijkl"]
    for name in names:
        local.manage_agents(action="register", name=name)
    first = local.manage_agents(action="list")
    assert local.manage_agents(action="list", cursor="a1")["agents"][0]["name"] == names[1]
    local.manage_agents(action="remove", name=names[0])
    second = local.manage_agents(action="list", cursor=first["cursor"])
    assert (second["agents"][0]["name"], "starts again" in second["truncated"]) == (names[1], True)
