"""What the board is given to draw."""

import random
from contextlib import suppress

import networkx as nx
import pytest

from taskwave import TaskwaveError
from tests.board import sample
from tests.board.support import read


def rows(desk, **arguments):
    """Each row's key, and its cards by title."""
    found = read(desk, **arguments)["graph"].get("rows", ())
    return {row["key"]: {card.get("title", "more"): card for card in row["cards"]} for row in found}


def titles(found):
    return {key: set(cards) for key, cards in found.items()}


def test_every_view_of_a_plan_agrees_on_where_it_stands(tw):
    ids = sample.write(tw.call)
    plan, schedule = read(tw), tw.schedule_tasks(workers=2)
    cards = [card for row in plan["graph"]["rows"] for card in row["cards"]]
    assert [card["id"] for card in cards if card.get("critical")] == schedule["critical_path"]["ids"]
    assert {card["id"] for card in cards if card.get("stranded")} == {ids["links"], ids["index"]}
    assert [card["id"] for card in cards if card.get("wave")] == [
        t["id"] for w in schedule["waves"] for t in w["tasks"]
    ]
    assert [(task["id"], task.get("strands")) for task in plan["inbox"]["tasks"]] == [
        (ids["rule"], None),
        (ids["feed"], None),
        (ids["convert"], 2),
    ]
    assert [(goal["id"], goal["progress"]["done"]) for goal in plan["goals"]] == [(ids["sync"], 3), (ids["move"], 1)]

    columns = {column["key"]: column["count"] for column in read(tw, view="kanban")["kanban"]["columns"]}
    assert columns == {"waiting": 9, "ready": 1, "active": 1, "held": 3, "closed": 4}
    timeline = read(tw, view="timeline", workers="2")["timeline"]
    assert (
        timeline["minutes"] == schedule["forecast"]["minutes"] == max(row["spans"][-1][1] for row in timeline["rows"])
    )
    assert (max(timeline["busy"]), timeline["stuck_count"], plan["critical_unestimated"]) == (2, 3, 0)
    latest = read(tw, view="activity")["activity"]["changes"][0]
    assert (latest["change"], latest["did"][0]["what"], latest["task_count"]) == (plan["change"], "asked", 1)


def test_search_finds_ids_parts_of_titles_and_words_of_any_text(tw):
    tw.add(a={"title": "Reach 100% of_it"}, b={"title": "Reach 1000 off it", "description": "by zeppelin"})
    tw.configure(search_by_meaning=False)

    def found(text):
        return [task["id"] for task in read(tw, "search", text=text).get("tasks", ())]

    assert found("EAC") == ["tw-1", "tw-2"]
    assert found("#2") == found("zeppelin") == ["tw-2"]
    assert found("0%") == found("f_") == ["tw-1"]
    assert found(" ") == found("tw-99") == found("'; --") == []


def test_search_puts_the_start_of_a_word_before_its_middle(tw):
    tw.add(a={"title": "Migrate users"}, b={"title": "Add rate limits"}, c={"title": "Rates by plan"})
    tw.finish_task(id="tw-2")
    assert [task["id"] for task in read(tw, "search", text=" rat")["tasks"]] == ["tw-3", "tw-2", "tw-1"]


def test_a_stranded_task_names_its_causes_however_far_back(local):
    local.add(a={}, b={"depends_on": ["a"]}, gone={}, p={"depends_on": ["b"]})
    local.add(c={"parent": "tw-4", "depends_on": ["tw-3"]}, free={}, later={"depends_on": ["free"]})
    local.finish_task(id="tw-1", outcome="failed")
    local.act("tw-3", "cancel")
    causes = [{cause["title"] for cause in read(local, "task", id=n).get("stranded_by", ())} for n in "1234567"]
    assert causes == [set(), {"a"}, set(), {"a", "gone"}, {"a", "gone"}, set(), set()]


def test_a_crowded_backlog_still_shows_its_critical_path_near_the_top(local):
    local.add(**{f"w{n}": {} for n in range(60)}, p={}, a={"parent": "p"}, b={"parent": "p", "depends_on": ["a"]})
    found = rows(local)
    assert len(found["wave-1"]) == 12
    assert found["wave-2"]["b"]["critical_after"] == found["wave-1"]["a"]["id"]
    assert read(local)["critical_unestimated"] == 2


def test_the_timeline_starts_with_a_team_of_a_likely_size(local):
    def workers():
        return read(local, view="timeline")["timeline"]["workers"]

    local.add(a={}, b={})
    assert workers() == 2
    local.add(**{f"w{n}": {} for n in range(30)})
    assert workers() == 8
    for _ in range(9):
        local.claim_task()
    assert workers() == 9


def test_a_cancelled_prerequisite_heads_the_work_that_it_strands(local):
    local.add(a={}, p={"depends_on": ["a"]}, b={"parent": "p"}, c={"parent": "p", "depends_on": ["b"]}, free={})
    local.act("tw-1", "cancel")
    found = rows(local)
    assert titles(found) == {"wave-1": {"free"}, "stuck-1": {"a"}, "stuck-2": {"b"}, "stuck-3": {"c"}}
    assert found["stuck-2"]["b"]["after"] == ["tw-1"]
    assert titles(rows(local, fold="tw-2")) == {"wave-1": {"free"}, "stuck-1": {"a"}, "stuck-2": {"p"}}


def test_a_failure_shows_even_inside_a_folded_parent(local):
    local.add(p={}, a={"parent": "p"}, b={"parent": "p", "depends_on": ["a"]}, c={"parent": "p"})
    local.finish_task(id="tw-2", outcome="failed")
    found = rows(local, fold="tw-1")
    assert titles(found) == {"wave-1": {"p"}, "stuck-1": {"a"}}
    assert found["wave-1"]["p"]["counts"] == {"failed": 1, "stranded": 1, "ready": 1}


def test_a_goal_names_the_outside_work_that_it_waits_for(local):
    local.add(other={}, goal={}, step={"parent": "goal", "depends_on": ["other"]})
    assert titles(rows(local, goal="2")) == {"wave-2": {"step"}}
    assert [task["title"] for task in read(local, goal="2")["graph"]["outside"]] == ["other"]
    timeline = read(local, goal="2", view="timeline")["timeline"]
    assert [(row["title"], row["spans"]) for row in timeline["rows"]] == [("step", [[30, 60]])]


def test_the_nearest_work_unfolds_first_and_a_readers_choice_moves_nothing_else(local):
    phases = {f"p{n}": {"depends_on": [f"p{n - 1}"] if n else []} for n in range(6)}
    local.add(**phases, **{f"{phase}s{n}": {"parent": phase} for phase in phases for n in range(10)})

    def folded(**arguments):
        return [
            title for cards in rows(local, **arguments).values() for title, card in cards.items() if "folded" in card
        ]

    assert folded() == ["p2", "p3", "p4", "p5"]
    assert folded(fold="tw-1", unfold="tw-6") == ["p0", "p2", "p3", "p4"]


def test_long_lists_are_cut_with_a_count_and_grow_when_asked(local):
    chain = {f"c{n}": {"depends_on": [f"c{n - 1}"] if n else []} for n in range(50)}
    local.add(**{f"w{n}": {} for n in range(99)}, **chain)
    found = rows(local)
    assert (len(found["wave-1"]), found["wave-1"]["more"]["more"], found["wave"]["more"]["more"]) == (12, 89, 10)
    assert "c0" in found["wave-1"], "the critical path is never cut"
    found = rows(local, more="wave-1,wave-1,wave")
    assert (len(found["wave-1"]), len(found)) == (100, 50)


def test_a_lease_that_will_run_out_says_when_to_look_again(local):
    local.add(a={})
    assert "stale_in" not in read(local)
    local.claim_task(lease_seconds=90, agent="ada")
    assert (read(local)["stale_in"], read(local)["counts"]) == (90, {"active": 1})
    local.now += 90
    assert read(local)["counts"] == {"ready": 1}


def test_history_marks_a_change_as_undone_only_while_the_undo_stands(local):
    local.add(a={})
    undo = local.undo(change=local.act("tw-1", "pause")["change"])["change"]
    assert [change.get("undone_by") for change in read(local, "task", id="1")["history"]] == [None, undo, None]
    redo = local.undo(change=undo)["change"]
    assert [change.get("undone_by") for change in read(local, "task", id="1")["history"]] == [None, redo, None, None]


@pytest.mark.parametrize(
    ("page", "arguments", "code"),
    [
        ("plans", {}, "not_found"),
        ("plan", {"goal": "tw-9"}, "not_found"),
        ("plan", {"view": "pie"}, "invalid_input"),
        ("plan", {"workers": "-1"}, "invalid_input"),
        ("plan", {"fold": "a,b"}, "invalid_input"),
        ("task", {}, "invalid_input"),
    ],
)
def test_a_bad_request_gets_a_coded_error(local, page, arguments, code):
    with pytest.raises(TaskwaveError) as caught:
        read(local, page, **arguments)
    assert caught.value.code == code


@pytest.mark.parametrize("seed", range(5))
def test_unfolded_arrows_are_the_fewest_that_say_what_waits_for_what(local, seed):
    chance, links = random.Random(seed), nx.DiGraph()
    needs = {n: chance.sample(range(1, n), min(n - 1, chance.randint(1, 3))) for n in range(1, 25)}
    local.add(**{f"t{n}": {"depends_on": [f"t{other}" for other in others]} for n, others in needs.items()})
    links.add_edges_from((f"tw-{other}", f"tw-{n}") for n, others in needs.items() for other in others)
    cards = [card for found in rows(local).values() for card in found.values()]
    assert {(other, c["id"]) for c in cards for other in c.get("after", ())} == set(
        nx.transitive_reduction(links).edges
    )


@pytest.mark.parametrize("seed", range(8))
def test_however_a_plan_is_folded_all_its_work_is_shown_once_and_arrows_point_down(local, seed):
    chance, count = random.Random(seed), 24
    parents = [chance.choice([None, *range(n)][:6]) for n in range(count)]
    local.add(
        **{f"t{n}": {"parent": None if p is None else f"t{p}", "review": n % 4 == 0} for n, p in enumerate(parents)}
    )
    for _ in range(40):
        task, other = (chance.randint(1, count) for _ in range(2))
        tool, arguments = chance.choices(
            [
                ("update_task", {"add_depends_on": [other]}),
                ("update_task", {"action": chance.choice(["pause", "cancel"])}),
                ("finish_task", {"outcome": chance.choice(["done", "failed"])}),
                ("claim_task", {}),
            ],
            weights=[8, 1, 4, 1],
        )[0]
        with suppress(TaskwaveError):
            local.call(tool, id=task, **arguments)

    for goal in ("", *map(str, range(1, 7))):
        place = {"goal": goal, "fold": ",".join(map(str, chance.sample(range(1, 7), 2)))}
        plan, above, shown = read(local, **place), set(), 0
        for row in plan["graph"].get("rows", ()):
            for card in row["cards"]:
                assert card["id"] not in above
                assert set(card.get("after", ())) <= above
                if "folded" in card:
                    shown += card["folded"] - card["counts"].get("failed", 0)
                else:
                    shown += card["status"] not in ("failed", "cancelled")
            above |= {card["id"] for card in row["cards"]}
        assert shown == sum(plan["counts"].values()) - plan["counts"].get("failed", 0)
        forecast = local.schedule_tasks(goal=goal, workers=3)["forecast"]
        assert read(local, view="timeline", workers="3", **place)["timeline"]["minutes"] == forecast["minutes"]
