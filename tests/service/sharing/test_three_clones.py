"""Three clones make random changes, pulls and pushes, while processes die and the remote comes and goes.

TASKWAVE_SHARING_SEEDS=20 runs that many longer rounds, in which real processes are killed too.
"""

import random
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from taskwave import TaskwaveError
from taskwave.store import db as crash_points
from tests.service.sharing.clones import LONG_RUNS

STEPS = 400 if LONG_RUNS else 100
POINTS = ("begun", "before_commit", "after_commit", "merged", "before_push", "after_push")
AGENTS = ("ada", "bob", "eve", "lead")
KILLED_PUSH = """
import os, signal, sys
from taskwave.cli import main
from taskwave.store import db
db.reach = lambda point: point == sys.argv[1] and os.kill(os.getpid(), signal.SIGKILL)
main(["push"])
"""


class KilledError(Exception):
    """Stands for a kill. No code that runs on the way out saves anything."""


class Round:
    def __init__(self, team, seed):
        self.team, self.random = team, random.Random(seed)
        first = team.clone("first")
        self.titles = {first.new("The first task"): "The first task"}
        first.share()
        # The third has never reached the remote, so it starts with high ids.
        self.clones = [first, team.clone("second"), team.clone("third")]
        self.clones[1].push()
        self.texts = []  # (task, text) of each acknowledged note and result
        self.tokens = {clone: {} for clone in self.clones}
        self.count = 0

    def text(self):
        self.count += 1
        return f"text-{self.count}."

    def step(self):
        clone = self.random.choice(self.clones)
        if self.random.random() < 0.14:
            self.exchange(clone)
            return
        known = [f"tw-{task_id}" for task_id in clone.documents()]
        # Mostly the same few tasks, so that the clones get in each other's way.
        task, other = (self.random.choice(known[: self.random.choice((4, 8, 100))]) for _ in range(2))
        change = self.random.choice((self.create, self.edit, self.edit, self.link, self.work, self.work, self.act))
        try:
            change(clone, task, other, self.random.choice(AGENTS))
        except TaskwaveError as error:
            is_by_a_rule = error.code not in ("internal", "store_unavailable", "invalid_input")
            assert is_by_a_rule or "Merge the other way" in error.message, error.message

    def create(self, clone, task, other, agent):
        options = [{}, {"parent": task}, {"parent": task}, {"depends_on": [other]}, {"review": True}]
        options.append({"repeat": "daily"})
        title = self.text()
        created = clone.new(title, **self.random.choice(options))
        assert created not in self.titles, "two clones gave out the same id"
        self.titles[created] = title

    def edit(self, clone, task, other, agent):
        note, pick = self.text(), self.random.choice
        fields = pick(
            [
                {"description": self.text()},
                {"tags": self.random.sample("abcd", 2)},
                {"priority": pick(("low", "high")), "estimate": pick((0, 2.5, 30))},
                {"metadata": {pick("xy"): self.count}},
                {"criteria": [pick(("It builds", "It runs"))]},
                {"clear": [pick(("review", "criteria", "tags"))]},
                {"pin": True},
                {"not_before": pick(("2020-01-01", "2021-01-01"))},
            ]
        )
        reply = clone.update_task(id=task, note=note, agent=agent, **fields)
        if self.random.random() < 0.15:
            with suppress(TaskwaveError):
                clone.undo(change=reply["change"], agent=agent)
                return
        self.texts.append((task, note))

    def link(self, clone, task, other, agent):
        links = [{"parent": other}, {"clear": ["parent"]}, {"add_depends_on": [other]}, {"related": [other]}]
        links += [{"remove_depends_on": [other]}] + [{"action": "merge", "into": other}] * (task != other)
        clone.update_task(id=task, agent=agent, **self.random.choice(links))

    def work(self, clone, task, other, agent):
        held = self.tokens[clone]
        if not held or self.random.random() < 0.4:
            if "token" in (reply := clone.claim_task(agent=agent, lease_seconds=self.random.choice((20, 5000)))):
                held[reply["task"]["id"]] = reply["token"]
            return
        task, token = held.popitem()
        result, outcome = self.text(), self.random.choice(("done", "done", "done", "review", "failed"))
        proofs = [{"criterion": n, "proof": "Seen"} for n, _ in enumerate(clone.get(task).get("criteria", ()), 1)]
        clone.finish_task(id=task, token=token, outcome=outcome, result=result, evidence=proofs, cost=1)
        self.texts.append((task, result))

    def act(self, clone, task, other, agent):
        actions = {
            "review": ("approve", "approve", "reject"),
            "failed": ("retry",),
            **dict.fromkeys(("paused", "needs_input"), ("resume",)),
            **dict.fromkeys(("done", "skipped", "cancelled"), ("reopen", "reopen", "archive")),
        }.get(clone.get(task)["status"], ("pause", "ask", "cancel", "skip"))
        note = self.text()
        clone.act(task, self.random.choice(actions), note=note, agent=agent)
        self.texts.append((task, note))

    def exchange(self, clone):
        action, trouble = self.random.choice((clone.pull, clone.push, clone.push)), self.random.random()
        point = self.random.choice(POINTS)
        if trouble < 0.15:
            away = self.team.remote.rename(self.team.folder / "away.git")
            assert "Cannot fetch" in clone.fails("store_unavailable", action)
            away.rename(self.team.remote)
        elif trouble < 0.2 and LONG_RUNS:
            done = subprocess.run([sys.executable, "-c", KILLED_PUSH, point], cwd=clone.folder, capture_output=True)
            assert done.returncode in (0, -signal.SIGKILL), done.stderr
        elif trouble < 0.45:
            with pytest.MonkeyPatch.context() as patch, suppress(KilledError):
                patch.setattr(crash_points, "reach", lambda reached: reached == point and die())
                action()
        else:
            action()


def die():
    raise KilledError


@pytest.mark.parametrize("seed", range(LONG_RUNS or 1))
def test_all_end_with_the_same_plan_and_nothing_is_lost(team, seed):
    played = Round(team, seed)
    for _ in range(STEPS):
        played.step()
    for clone in played.clones:
        clone.push()
    assert [clone.push()["pushed"] for clone in played.clones[:2]] == [0, 0], "a pull alone made more to push"

    plan, *others = (clone.documents() for clone in (*played.clones, team.clone("fresh")))
    assert others == [plan] * 3
    assert {task: plan[int(task[3:])]["title"] for task in played.titles} == played.titles
    assert [(task, text) for task, text in played.texts if text not in str(plan[int(task[3:])]["entries"])] == []
    for document in plan.values():
        attempts = [entry["body"] for entry in document.get("entries", ()) if entry["kind"] == "attempt"]
        assert document.get("cost", 0) == sum(body.get("cost", 0) for body in attempts), "work was counted twice"
        workers = {entry["agent"] for entry in document.get("entries", ()) if entry["kind"] == "attempt"}
        assert document.get("approved_by", "nobody") not in workers, "an author approved the work"
