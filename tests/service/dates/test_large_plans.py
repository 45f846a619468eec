"""A large plan reads only the work that its deadlines wait for. The answers must be those of reading all of it."""

import math
import random
from contextlib import suppress

import pytest

from taskwave import TaskwaveError
from taskwave.service.dates import deadlines
from taskwave.service.tasks.ready_queue import Queue, place
from taskwave.store import graphs

_TASKS = 40


def tangle(desk, seed):
    """Nested tasks with links, a few deadlines, and work in every state."""
    pick = random.Random(seed)
    drafts = []
    for n in range(1, _TASKS + 1):
        draft = {"key": str(n), "title": f"Step {n}", "estimate": pick.choice([None, 20, 900, 2_000])}
        draft["parent"] = str(pick.randrange(1, n)) if n > 4 and pick.random() < 0.7 else None
        draft["due"] = f"2027-01-{pick.randrange(15, 19)}" if n > 20 and pick.random() < 0.3 else None
        drafts.append(draft | pick.choice([{}, {}, {}, {"priority": "high"}, {"assignee": "bo"}]))
    desk.create_tasks(tasks=drafts)
    changes = [{"action": "cancel"}, {"action": "skip"}, {"not_before": "2027-01-17"}, {"metadata": {"join": "any"}}]
    changes += [{"add_depends_on": [pick.randint(1, _TASKS)]} for _ in range(25)]
    calls = [("update_task", change) for change in reversed(changes)]
    calls += [("claim_task", {"lease_seconds": seconds}) for seconds in (60, 60, 60, 9_000, 9_000)]
    calls += [("finish_task", {"outcome": outcome, "result": "So."}) for outcome in ("failed", "review", "done")]
    for tool, arguments in calls:
        with suppress(TaskwaveError):  # a cycle, or a task that is not ready
            desk.call(tool, id=pick.randint(5, _TASKS), **arguments)
    desk.now += 600


def answers(plan):
    goals = [None, *plan.tasks(range(1, 8))]
    return deadlines.queue_order(plan), [deadlines.standing(plan, goal, _TASKS) for goal in goals]


@pytest.mark.parametrize("seed", range(4))
def test_deadlines_are_the_same_from_the_needed_work_as_from_all(local, monkeypatch, seed):
    tangle(local, seed)
    local.configure(deadline_order=True)
    search = graphs.needed_ids
    monkeypatch.setattr(graphs, "needed_ids", lambda *_: None)
    from_all = local.run(local.project.read(answers))
    monkeypatch.setattr(graphs, "needed_ids", lambda db, ids, _: search(db, ids, 10_000))
    assert local.run(local.project.read(answers)) == from_all
    assert from_all[1][0].lists["at_risk"]


def test_the_queue_is_sorted_by_priority_then_deadline_then_chain(tw, monkeypatch):
    def queues(plan):
        due = deadlines.queue_order(plan)
        for goal in (None, *plan.tasks(range(1, 5))):
            for agent in (None, "ada", "bo"):
                yield list(Queue(plan).ready(goal, agent)), due

    tangle(tw, 1)
    plain = tw.run(tw.project.read(lambda plan: list(queues(plan))))
    tw.configure(deadline_order=True)
    search = graphs.needed_ids
    monkeypatch.setattr(graphs, "needed_ids", lambda db, ids, _: search(db, ids, 10_000))
    dated = tw.run(tw.project.read(lambda plan: list(queues(plan))))
    for (before, _), (after, due) in zip(plain, dated, strict=True):
        expected = sorted(before, key=lambda task: (task.effective_priority, due.get(task.id, math.inf)))
        assert [task.id for task in after] == [task.id for task in expected]
    assert dated[0][0] != sorted(dated[0][0], key=place)
