import pytest

from taskwave.service.core import ranks
from tests.support import Desk


def titles(schedule):
    return [[task["title"] for task in wave["tasks"]] for wave in schedule["waves"]]


@pytest.mark.parametrize(
    ("after", "shape", "workers"),
    [({}, "parallel", 3), ({"b": "a", "c": "b"}, "sequential", 1), ({"c": ["a", "b"]}, "mixed", 2)],
)
def test_a_plan_has_a_shape_and_a_useful_number_of_agents(tw, after, shape, workers):
    tw.add(**{name: {"depends_on": after.get(name)} for name in "abc"})
    schedule = tw.schedule_tasks()
    assert (schedule["shape"], schedule["useful_workers"]) == (shape, workers)


def test_an_unestimated_task_counts_as_the_median_in_scope(tw):
    tw.add(
        goal={},
        a={"parent": "goal", "estimate": 10},
        b={"parent": "goal", "estimate": 20},
        unknown={"parent": "goal"},
        **{name: {"estimate": 500} for name in "xyz"},
    )
    ahead = tw.schedule_tasks(goal=1, workers=1)["forecast"]
    assert (ahead["minutes"], ahead["lower_bound"]) == (45, 45)
    assert tw.schedule_tasks(workers=1)["forecast"]["minutes"] == 2030
    assert [tw.claim_task(goal=1)["task"]["title"] for _ in range(3)] == ["b", "unknown", "a"]


def test_order_is_inherited_priority_then_chain_then_age(tw):
    tw.add(
        old={},
        young={},
        long={},
        tail={"depends_on": "long"},
        needed={"priority": "low"},
        urgent={"priority": "critical", "depends_on": "needed"},
        parent={"priority": "high"},
        heir={"parent": "parent"},
        modest={"parent": "parent", "priority": "low"},
    )
    assert [tw.claim_task()["task"]["title"] for _ in range(6)] == ["needed", "heir", "long", "old", "young", "modest"]


def test_small_writes_to_a_plan_keep_its_order_exact(tw):
    tw.add(**{f"t{n}": {"depends_on": f"t{n - 2}" if n > 1 else None} for n in range(60)})
    tw.add(near={"depends_on": "tw-2", "priority": "high"})
    assert tw.get_overview()["ready"] == ["tw-2", "tw-1"]
    tw.add(far={"depends_on": "tw-59", "priority": "critical"})
    assert tw.get_overview()["ready"] == ["tw-1", "tw-2"]
    tw.act(62, "cancel")
    assert tw.get_overview()["ready"] == ["tw-2", "tw-1"]


def test_a_lagging_order_honours_a_new_priority_and_catches_up_when_the_plan_shrinks(tw, monkeypatch):
    monkeypatch.setattr(ranks, "EXACT_ORDER_TASKS", 19)
    tw.add(**{f"t{n}": {} for n in range(20)}, urgent={"depends_on": "t19", "priority": "critical"})
    tw.update_task(id=7, priority="high")
    tw.act(21, "cancel")
    assert tw.get_overview()["ready"][:2] == ["tw-7", "tw-20"]  # only the chain of tw-20 is out of date
    tw.finish_task(id=1)
    assert tw.get_overview()["ready"][:2] == ["tw-7", "tw-2"]


@pytest.mark.parametrize("walk", [500, 1])
def test_each_cause_is_reported_with_what_it_strands_and_a_fix_that_works(tw, monkeypatch, walk):
    monkeypatch.setattr("taskwave.service.reports.stuck._WALK_TASKS", walk)
    tw.add(
        goal={},
        broken={"parent": "goal"},
        sibling={"parent": "goal"},
        next={"parent": "goal", "depends_on": "broken"},
        dropped={},
        orphan={"depends_on": "dropped"},
    )
    assert tw.finish_task(id=2, outcome="failed")["stranded"] == ["tw-1", "tw-4"]
    tw.act(5, "cancel")
    schedule = tw.schedule_tasks()
    assert (schedule["state"], titles(schedule)) == ("ready", [["sibling"]])
    causes = [(cause["id"], cause["status"], cause["strands"]) for cause in schedule["stuck"]]
    assert causes == [("tw-2", "failed", 2), ("tw-5", "cancelled", 1)]
    assert tw.get_overview()["stuck"] == schedule["stuck"]
    nothing = tw.finish_task(id=3, claim_next=True)["next"]
    assert (nothing["state"], nothing["stuck"]) == ("deadlocked", schedule["stuck"])
    for cause in schedule["stuck"]:
        tw.follow(cause["fix"])
    assert titles(tw.schedule_tasks()) == [["broken", "dropped"], ["next", "orphan"]]


def test_a_goal_that_waits_for_outside_work_takes_its_state_from_that_work(tw):
    tw.add(outside={}, unrelated={}, goal={}, step={"parent": "goal", "depends_on": "outside"})
    schedule = tw.schedule_tasks(goal=3)
    assert (schedule["state"], schedule["waits_outside"], schedule["waves"][0]["wave"]) == ("busy", ["tw-1"], 2)
    for task, state in ((1, "held"), (4, "held")):
        tw.act(task, "pause")
        assert tw.get_overview(goal=3)["state"] == state
        tw.act(task, "resume")
    tw.finish_task(id=1, outcome="failed")
    schedule = tw.schedule_tasks(goal=3)
    assert (schedule["state"], schedule["stuck"][0]["id"], schedule["stuck"][0]["strands"]) == ("deadlocked", "tw-1", 2)
    assert "stuck" not in tw.schedule_tasks(goal=2)


def test_progress_is_never_rounded_up_to_complete(local):
    local.add(most={}, last={}, **{f"t{n}": {"parent": "most"} for n in range(300)})
    local.act(1, "skip")
    assert local.get_overview()["progress"] == {"done": 300, "total": 301, "percent": 99}


def test_the_work_of_a_write_does_not_grow_with_the_store(tmp_path):
    """Counted in SQLite's virtual-machine steps, which unlike time do not vary."""

    def steps(size):
        with Desk(tmp_path, str(tmp_path / f"{size}.db")) as tw:
            tw.check_at_exit = False
            tw.add(goal={})
            for start in range(0, size, 500):
                layer = {
                    f"t{n}": {"parent": "tw-1", "depends_on": f"t{n - 50}" if n >= start + 50 else None}
                    for n in range(start, start + 500)
                }
                tw.add(**layer)
            count = []
            tw.run(tw.project.transact(lambda db: db.connection.set_progress_handler(lambda: count.append(1), 10)))
            for n in range(5):
                tw.add(**{f"new{n}": {"parent": "tw-1", "depends_on": "tw-2"}})
                brief = tw.claim_task(goal=1)
                tw.finish_task(id=brief["task"]["id"], token=brief["token"], result="done", claim_next=True)
            return len(count)

    assert 0 < steps(5000) < 1.5 * steps(500)


def test_in_a_huge_plan_only_a_schedule_counts_all_that_is_stranded(local, monkeypatch):
    monkeypatch.setattr("taskwave.service.reports.stuck._EXACT_COUNT_TASKS", 550)
    local.add(**{f"t{n}": {"depends_on": n and f"t{n - 1}"} for n in range(600)}, alone={})
    for task in (1, 601):
        local.finish_task(id=task, outcome="failed")
    for reply in (local.get_overview(), local.claim_task()):
        chain, alone = reply["stuck"]
        assert (reply["state"], chain["id"], chain["at_least"]) == ("deadlocked", "tw-1", True)
        assert 0 < chain["strands"] < 599 and alone["strands"] == 0 and "at_least" not in alone
    assert [(cause["strands"], "at_least" in cause) for cause in local.schedule_tasks()["stuck"]] == [
        (599, False),
        (0, False),
    ]
