"""An overview follows links from each cause, and a schedule reads the whole graph. They must count alike."""

import json
import random
from itertools import count

import pytest


def start(tw, steps):
    """Start these steps as a workflow, which is the only way to `join: any`. Returns the ids by title."""
    path = tw.folder / ".taskwave" / "workflows" / "race.yaml"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps({"title": "goal", "steps": steps}))
    return {step["title"]: step["id"] for step in tw.start_workflow(name="race")["steps"]}


def strands(reply):
    return [(cause["id"], cause["strands"]) for cause in reply.get("stuck", ())]


def test_a_choice_inside_a_choice_strands_what_follows_once_every_branch_has_failed(tw):
    inner = {"title": "inner", "join": "any", "parallel": ["a", "b"]}
    ids = start(tw, [{"title": "outer", "join": "any", "parallel": [inner, "c"]}, "after"])
    stranded = [tw.finish_task(id=ids[name], outcome="failed").get("stranded", []) for name in "abc"]
    assert stranded == [[], [ids["inner"]], ["tw-1", ids["outer"], ids["after"]]]
    assert strands(tw.get_overview()) == [(ids["a"], 4), (ids["b"], 4), (ids["c"], 3)]


@pytest.mark.parametrize("seed", range(8))
def test_random_choices_are_counted_alike(local, seed):
    chance, numbers, leaves = random.Random(seed), count(), []

    def step(depth):
        title = f"s{next(numbers)}"
        if not depth or chance.random() < 0.2:
            waits = {"depends_on": chance.choice(leaves)} if leaves and chance.random() < 0.3 else {}
            leaves.append(title)
            return {"title": title, "key": title, **waits}
        join = {"join": "any"} if chance.random() < 0.7 else {}
        return {"title": title, "parallel": [step(depth - 1), step(depth - 1)], **join}

    start(local, [step(3), step(1), "last"])
    while "task" in (brief := local.claim_task()):
        local.finish_task(id=brief["task"]["id"], token=brief["token"], outcome="failed")
        shown = strands(local.get_overview())
        assert shown == strands(local.schedule_tasks())[: len(shown)]
    assert brief["state"] == "deadlocked"
    assert strands(brief) == strands(local.schedule_tasks())[:3] != []
