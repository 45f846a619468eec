"""The real store, held against a plain model through random sequences of calls."""

import os
from copy import deepcopy
from dataclasses import asdict

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from taskwave import TaskwaveError
from taskwave.service.transfer.replay import rebuild_tables
from taskwave.service.transfer.verify import verify
from taskwave.store import log
from tests.service.tasks.plain_model import CLOSED, LEVELS, SOURCES, Item, Model, RefusedError

# `MACHINE_SEED=7 MACHINE_RUNS=1000 pytest tests/service/test_state_machine.py` is the long form.
SEED, RUNS = int(os.environ.get("MACHINE_SEED", 1)), int(os.environ.get("MACHINE_RUNS", 30))

picks = st.integers(0, 59)
rarely = st.sampled_from([False, False, False, True])
tokens = st.sampled_from(["good", "good", "good", "none", "old"])
fields = st.fixed_dictionaries(
    {
        "priority": st.sampled_from([None, None, *LEVELS]),
        "estimate": st.sampled_from([None, 0, 10, 25, 90]),
        "criterion": rarely,
        "review": rarely,
        "max_attempts": st.integers(1, 2),
    }
)
links = {"parent": st.none() | picks, "needs": st.lists(picks, max_size=2)}


def number(name):
    return int(name[3:])


class Machine(RuleBasedStateMachine):
    def __init__(self, tw):
        super().__init__()
        self.tw = tw
        tw.run(tw.project.transact(self._empty, create=True))
        self.model = Model(tw.now)
        self.issued = {}  # each task's tokens
        self.finished = {}  # a token's first reply
        self.changes = {}  # a change's items before and after

    @staticmethod
    def _empty(db):
        for table in ("events", "changes", "receipts", "tasks"):
            db.run(f"DELETE FROM {table}")
        rebuild_tables(db)

    def pick(self, n, *statuses):
        """Mostly a task in one of `statuses`, and now and then any."""
        fitting = [i for i in self.model.items if self.model.status(i) in statuses]
        choices = fitting if fitting and n % 5 else list(self.model.items)
        return choices[n % len(choices)]

    def token(self, task, kind):
        old = self.issued.get(task, [None])[0]
        return {"good": self.model.items[task].token, "none": None, "old": old}[kind]

    def both(self, step, tool, **arguments):
        """Take a step in the model and make the call: they must agree on whether it is refused, and how."""
        before = deepcopy(self.model.items)
        was = {n: self.model.status(n) for n in before}
        try:
            step()
        except RefusedError as refusal:
            self.model.items = before
            self.tw.refused(refusal.args[0], tool, **arguments)
            return None
        reply = self.tw.call(tool, **arguments)
        if "token" in reply:
            task = number(reply["task"]["id"])
            assert reply["token"] > max((t for found in self.issued.values() for t in found), default=0)
            self.model.items[task].token = reply["token"]
            self.issued.setdefault(task, []).append(reply["token"])
        if tool in ("finish_task", "update_task"):
            freed = {n for n in was if was[n] == "waiting" and self.model.status(n) == "ready"} - {arguments["id"]}
            assert set(map(number, reply.get("unblocked", ()))) == freed
        self.changes[reply["change"]] = (before, deepcopy(self.model.items))
        return reply

    @initialize(start=st.lists(st.fixed_dictionaries({"given": fields, **links}), min_size=3, max_size=7))
    def begin(self, start):
        for each in start:
            self.create(**each, kind="none")

    @rule(given=fields, kind=tokens, **links)
    def create(self, given, parent, needs, kind):
        if len(self.model.items) >= 12:
            return
        if not self.model.items:
            parent, needs = None, []
        parent = None if parent is None else self.pick(parent)
        item = Item(parent, frozenset(map(self.pick, needs)), **given)
        draft = {**given, "title": "t", "depends_on": sorted(item.needs), "criteria": ["c"] * given["criterion"]}
        del draft["criterion"]
        if token := parent and self.token(parent, kind):
            self.both(lambda: self.model.create(item, token), "decompose_task", id=parent, steps=[draft], token=token)
        else:
            self.both(lambda: self.model.create(item), "create_tasks", tasks=[{**draft, "parent": parent}])

    @rule(n=picks, other=picks, remove=st.booleans())
    def relink(self, n, other, remove):
        task, other = self.pick(n), self.pick(other)
        item = self.model.items[task]
        if remove and item.needs:
            gone = min(item.needs)
            self.both(
                lambda: setattr(item, "needs", item.needs - {gone}), "update_task", id=task, remove_depends_on=gone
            )
        else:
            self.both(lambda: self.model.depend(task, other), "update_task", id=task, add_depends_on=other)

    @rule(n=picks, parent=st.none() | picks)
    def move(self, n, parent):
        task, parent = self.pick(n), None if parent is None else self.pick(parent)
        where = {"parent": parent} if parent else {"clear": "parent"}
        self.both(lambda: self.model.move(task, parent), "update_task", id=task, **where)

    @rule(n=picks, given=fields, name=st.sampled_from(["priority", "estimate"]))
    def edit(self, n, given, name):
        task, value = self.pick(n), given[name]
        change = {"clear": name} if value is None else {name: value}
        self.both(lambda: setattr(self.model.items[task], name, value), "update_task", id=task, **change)

    @rule(n=picks, takeover=st.booleans())
    def claim_by_id(self, n, takeover):
        task = self.pick(n, "ready", "active")
        self.both(lambda: self.model.claim(task, takeover), "claim_task", id=task, takeover=takeover, lease_seconds=100)

    @rule(goal=st.none() | picks)
    def claim_the_next(self, goal):
        goal = None if goal is None else self.pick(goal)
        if queue := self.model.queue(goal):
            reply = self.both(lambda: self.model.claim(queue[0], False), "claim_task", goal=goal, lease_seconds=100)
            assert number(reply["task"]["id"]) == queue[0]
        else:
            assert self.tw.claim_task(goal=goal)["reason"] == "nothing_ready"

    @rule(n=picks, kind=tokens, outcome=st.sampled_from(["done", "done", "review", "failed"]), proof=st.booleans())
    def finish(self, n, kind, outcome, proof):
        task = self.pick(n, "active", "ready")
        token, proof = self.token(task, kind), proof and self.model.items[task].criterion
        arguments = {"id": task, "token": token, "evidence": [{"criterion": 1, "proof": "seen"}] * proof}
        if token in self.finished:
            outcome, first = self.finished[token]
            assert self.tw.finish_task(**arguments, outcome=outcome) == first
            return
        reply = self.both(
            lambda: self.model.finish(task, token, outcome, proof), "finish_task", **arguments, outcome=outcome
        )
        if reply and token:
            self.finished[token] = (outcome, reply)

    @rule(n=picks, kind=tokens, release=st.booleans())
    def renew_or_release(self, n, kind, release):
        task = self.pick(n, "active")
        token = self.token(task, kind)
        if release:
            self.both(lambda: self.model.release(task, token), "update_task", id=task, token=token, action="release")
        elif token:
            self.both(lambda: self.model.renew(task, token), "update_task", id=task, token=token)

    @rule(n=picks, action=st.sampled_from(list(SOURCES)))
    def act(self, n, action):
        task = self.pick(n, *SOURCES[action])
        self.both(lambda: self.model.act(task, action), "update_task", id=task, action=action, note="why")

    @rule(n=picks)
    def unstick(self, n):
        for action in ("reject" if n % 2 else "approve", "retry", "resume"):
            if any(self.model.status(task) in SOURCES[action] for task in self.model.items):
                return self.act(5 * n + 1, action)
        return None

    @rule(seconds=st.sampled_from([5, 60, 100]))
    def wait(self, seconds):
        self.tw.now = self.model.now = self.tw.now + seconds

    @rule(back=st.sampled_from([0, 0, 1, 2, 4]))
    def undo(self, back):
        change = max(1, max(self.changes) - back)
        try:
            reply = self.tw.undo(change=change)
        except TaskwaveError as error:
            events = self.tw.run(self.tw.project.read(lambda plan: log.events_of(plan.db, change)))
            nothing_to_undo = all(event.what == "renewed" for event in events)
            assert error.code == ("invalid_input" if nothing_to_undo else "conflict")
            assert nothing_to_undo or change < max(self.changes), "the latest change can always be undone"
            return
        before = deepcopy(self.model.items)
        self.invert(*self.changes[change])
        self.changes[reply["change"]] = (before, deepcopy(self.model.items))
        self.finished = {token: kept for token, kept in self.finished.items() if kept[1]["change"] != change}

    def invert(self, old, new):
        model, items = self.model, self.model.items
        was_open = set(filter(model.is_open, items))
        for n in new:
            item = items[n]
            if n not in old:
                item.mark, item.token = "cancelled", None
                if item.parent and model.children(item.parent) == [n]:
                    item.parent = None
                continue
            moved = {name: value for name, value in asdict(old[n]).items() if value != getattr(new[n], name)}
            for name in moved.keys() - {"token", "lease"}:
                setattr(item, name, moved[name])
            if "token" in moved or item.mark in ("review", "failed", *CLOSED):
                item.token = None
            if item.mark == "active" and moved.keys() & {"token", "mark"}:
                item.mark = None
        for n in sorted(was_open):
            if not model.is_open(n):
                model.cascade(n)

    @invariant()
    def the_store_agrees(self):
        model = self.model
        found = {number(task["id"]): task["status"] for task in self.tw.query_tasks(limit=50)["tasks"]}
        assert found == {n: model.status(n) for n in model.items}
        ready = self.tw.query_tasks(status="ready").get("tasks", ())
        assert [number(task["id"]) for task in ready] == model.queue(None)
        assert self.tw.get_overview()["state"] == model.state()
        for goal in (None, max(self.changes) % len(model.items) + 1):
            schedule = self.tw.schedule_tasks(goal=goal)
            assert (schedule["progress"]["done"], schedule["progress"]["total"]) == model.progress(goal)
            waves = {number(task["id"]): wave["wave"] for wave in schedule.get("waves", ()) for task in wave["tasks"]}
            assert waves == model.waves(goal)
            assert {number(cause["id"]): cause["strands"] for cause in schedule.get("stuck", ())} == model.stuck(goal)
            assert self.tw.get_overview(goal=goal).get("stuck", []) == schedule.get("stuck", [])[:3]

    def teardown(self):
        assert self.tw.run(verify(self.tw.project))["problems"] == [], "a replay must equal the tables"


def test_the_store_follows_the_rules(tw):
    options = settings(
        max_examples=RUNS, stateful_step_count=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(seed(SEED)(lambda: Machine(tw)), settings=options)
