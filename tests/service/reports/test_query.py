import pytest


def found(tw, **arguments):
    return [task["title"] for task in tw.query_tasks(**arguments).get("tasks", ())]


def test_filters_combine_and_open_tasks_come_first(tw):
    tw.add(
        a={"tags": ["x"]}, goal={}, b={"parent": "goal", "tags": ["x", "y"], "assignee": "ada"}, c={"parent": "goal"}
    )
    tw.finish_task(id=1)
    assert found(tw) == ["goal", "b", "c", "a"]
    assert found(tw, tag="x") == ["b", "a"]
    assert found(tw, tag="x", goal=2, assignee="ada", status=["ready"]) == ["b"]
    assert found(tw, ids=[4, 1, 3], status="open") == ["c", "b"]
    assert tw.query_tasks(tag="none") == {"total": 0}
    tw.refused("not_found", "query_tasks", ids=[1, 99])


def test_paging_skips_nothing_when_earlier_tasks_are_finished_meanwhile(tw):
    tw.add(**{f"t{n}": {} for n in range(5)})
    page = tw.query_tasks(status="ready", limit=2)
    tw.finish_task(id=1)
    assert found(tw, status="ready", cursor=page["cursor"]) == ["t2", "t3", "t4"]
    tw.refused("invalid_input", "query_tasks", cursor="nonsense")
    tw.refused("invalid_input", "schedule_tasks", cursor=page["cursor"])


def test_search_covers_each_text_and_ranks_titles_first(tw):
    tw.create_tasks(tasks=[{"title": "other", "description": "the parser"}, "Fix the parser", "noted", "finished"])
    tw.update_task(id=3, note="a flaky socket")
    tw.finish_task(id=4, result="Migrated the café tables")
    assert found(tw, text="parsers") == ["Fix the parser", "other"]
    assert found(tw, text="FLAKY") == ["noted"]
    assert found(tw, text="cafe") == found(tw, text="café", status="done") == ["finished"]
    tw.update_task(id=2, title="Renamed")
    assert found(tw, text="parser") == ["other"]


def test_search_finds_chinese_and_japanese(tw):
    tw.create_tasks(tasks=["修复登录错误", "ログイン画面を直す", "录登"])
    assert found(tw, text="登录") == ["修复登录错误"]
    assert found(tw, text="ログイン") == found(tw, text="画") == ["ログイン画面を直す"]
    assert found(tw, text="直す、ログイン") == ["ログイン画面を直す"]


def test_any_punctuation_is_safe_to_search_for(tw):
    tw.create_tasks(tasks=["port foo-bar to c++", "'; DROP TABLE tasks; --"])
    assert found(tw, text="foo-bar") == found(tw, text='"c++') == ["port foo-bar to c++"]
    assert found(tw, text="'; DROP") == ["'; DROP TABLE tasks; --"]
    for text in ('"', "*", "(", "\\", "%", "\x00", "zzqx:NEAR(", "!zzqx <-> & |"):
        assert found(tw, text=text) == []


@pytest.mark.parametrize("text", ["a\x00b", "'); --", '\\"\n\t', "{x} %s ? $1", "😀\u2028"])
def test_users_text_comes_back_as_it_went_in(tw, text):
    fields = {
        "description": text,
        "tags": [f"<{text}>"],
        "criteria": [f"<{text}>"],
        "metadata": {text: [None, [], text]},
    }
    tw.create_tasks(tasks=[{"title": f"<{text}>", **fields}], agent=f"<{text}>")
    assert tw.get(1).items() >= {"title": f"<{text}>", **fields}.items()
    assert found(tw, tag=f"<{text}>") == [f"<{text}>"]


def test_matches_past_those_that_are_ranked_follow_newest_first(tw, monkeypatch):
    monkeypatch.setattr("taskwave.store.listing.RANKED_MATCHES", 3)
    tw.configure(search_by_meaning=False)
    in_body = [{"title": title, "description": "about the cache"} for title in "abcd"]
    tw.create_tasks(tasks=[*in_body[:3], "cache", in_body[3], "unrelated"])
    assert found(tw, text="cache") == ["cache", "c", "d", "b", "a"]
    first = tw.query_tasks(text="cache", limit=2)
    assert (first["total"], found(tw, text="cache", cursor=first["cursor"])) == (5, ["d", "b", "a"])
