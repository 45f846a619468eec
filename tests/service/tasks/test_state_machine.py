"""The real store, held against a plain model through random sequences of calls."""

import os
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from taskwave import TaskwaveError
from taskwave.service.transfer.replay import rebuild_tables
from taskwave.service.transfer.verify import verify
from taskwave.store import log, tasks
from tests.service.tasks.gate_watch import GateWatch
from tests.service.tasks.plain_model import CLOSED, LEVELS, LONGEST_DELAY, SOURCES, Item, Model, RefusedError

# `MACHINE_SEED=7 MACHINE_RUNS=1000 pytest tests/service/tasks/test_state_machine.py` is the long form.
SEED, RUNS = int(os.environ.get("MACHINE_SEED", 1)), int(os.environ.get("MACHINE_RUNS", 0))
# The rules are the same on both stores, so the faster one does most of the exploring.
SQLITE_RUNS, POSTGRES_RUNS = 36, 4
LINES = ("Write the parser", "Ship the docs")

picks = st.integers(0, 59)
rarely = st.sampled_from([False, False, False, True])
agents = st.sampled_from(["ada", "ada", "ada", "bob", None])
tokens = st.sampled_from(["good", "good", "good", "none", "old"])
fields = st.fixed_dictionaries(
    {
        "priority": st.sampled_from([None, None, *LEVELS]),
        "estimate": st.sampled_from([None, 0, 10, 25, 90]),
        "criterion": st.sampled_from([False, False, True]),
        "review": st.sampled_from([False, False, True]),
        "budget": st.sampled_from([None, None, None, 2, 5]),
        "file": st.sampled_from([None, None, None, "a.py", "b.py", "*.py"]),
        "max_attempts": st.integers(1, 2),
    }
)
links = {"parent": st.none() | picks, "needs": st.lists(picks, max_size=2)}


def number(name):
    return int(name[3:])


def as_item(task):
    return Item(
        task.parent,
        frozenset(task.depends_on),
        **{name: getattr(task, name) for name in ("priority", "estimate", "review", "max_attempts", "budget", "cost")},
        criterion=bool(task.criteria),
        file=next(iter(task.files), None),
        proven=bool(task.evidence),
        mark=None if task.state == "queued" else task.state,
        token=task.token,
        lease=task.lease_until or 0,
        delay=task.retry_at or 0,
        failures=task.attempts,
        rejections=task.rejections,
        merged=bool(task.merged_into),
    )


class Machine(RuleBasedStateMachine):
    def __init__(self, tw):
        super().__init__()
        self.tw = tw
        tw.run(tw.project.transact(self._empty, create=True))
        self.model = Model(tw.now)
        self.gates = GateWatch()
        self.issued = {}  # each task's tokens
        self.finished = {}  # a token's first reply
        self.undoes = {}  # an undo's change, to the change that it undid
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

    def stored(self):
        return {task.id: task for task in self.tw.run(self.tw.project.read(lambda plan: tasks.select(plan.db, "")))}

    def call(self, tool, **arguments):
        """Make a call under the eye of the gate watch. Returns the reply, or the error."""
        try:
            reply = self.tw.call(tool, **arguments)
        except TaskwaveError as error:
            assert {n: t.changed for n, t in self.stored().items()} == {n: t.changed for n, t in self.gates.now.items()}
            return error
        self.gates.check(tool, arguments, reply, self.stored(), self.tw.get)
        return reply

    def adopt_reviews(self):
        """The model has no authors. It takes over the reviews that the gate rule adds, which the watch has checked."""
        for n in self.gates.reviews_added & self.model.items.keys():
            self.model.items[n].review = True

    def both(self, step, tool, **arguments):
        """Make the call and take a step in the model: they must agree on whether it is refused, and how."""
        before = deepcopy(self.model.items)
        was = {n: self.model.status(n) for n in before}
        reply = self.call(tool, **arguments)
        if not isinstance(reply, TaskwaveError):
            self.adopt_reviews()
        try:
            step()
        except RefusedError as refusal:
            self.model.items = before
            assert isinstance(reply, TaskwaveError) and (
                reply.code in refusal.args or self.gates.stops_a_merge(reply)
            ), reply
            return None
        if isinstance(reply, TaskwaveError):
            self.model.items = before
            explained = self.gates.explains(reply, arguments) or self.gates.stops_a_merge(reply)
            assert reply.code == "invalid_transition" and explained, reply
            return None
        for n in filter(self.model.is_open, self.model.items):
            self.model.items[n].merged = False
        if "token" in reply:
            task = number(reply["task"]["id"])
            assert reply["token"] > max((t for found in self.issued.values() for t in found), default=0)
            self.model.items[task].token = reply["token"]
            self.issued.setdefault(task, []).append(reply["token"])
        if tool in ("finish_task", "update_task"):
            freed = {n for n in was if was[n] == "waiting" and self.model.status(n) == "ready"}
            freed -= {arguments.get("id")}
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
        draft["files"] = draft.pop("file")
        if token := parent and self.token(parent, kind):
            self.both(lambda: self.model.create(item, token), "decompose_task", id=parent, steps=[draft], token=token)
        else:
            self.both(lambda: self.model.create(item), "create_tasks", tasks=[{**draft, "parent": parent}])

    @rule(n=picks, other=picks, remove=st.booleans(), agent=agents)
    def relink(self, n, other, remove, agent):
        task, other = self.pick(n), self.pick(other)
        item = self.model.items[task]
        if remove and item.needs:
            gone = min(item.needs)
            edit = {"id": task, "remove_depends_on": gone, "agent": agent}
            self.both(lambda: setattr(item, "needs", item.needs - {gone}), "update_task", **edit)
        else:
            self.both(lambda: self.model.depend(task, other), "update_task", id=task, add_depends_on=other)

    @rule(n=picks, parent=st.none() | picks, agent=agents)
    def move(self, n, parent, agent):
        task, parent = self.pick(n), None if parent is None else self.pick(parent)
        where = {"parent": parent} if parent else {"clear": "parent"}
        self.both(lambda: self.model.move(task, parent), "update_task", id=task, agent=agent, **where)

    @rule(n=picks, given=fields, name=st.sampled_from(["priority", "estimate", "budget", "file"]))
    def edit(self, n, given, name):
        task, value = self.pick(n), given[name]
        field = "files" if name == "file" else name
        change = {"clear": field} if value is None else {field: value}
        self.both(lambda: setattr(self.model.items[task], name, value), "update_task", id=task, **change)

    @rule(
        n=picks,
        how=st.sampled_from(["clear", "clear", "reword", "add"]),
        review=st.booleans(),
        agent=agents,
        kind=tokens,
    )
    def edit_a_gate(self, n, how, review, agent, kind):
        task = self.pick(n, "active", "review", "ready")
        item = self.model.items[task]
        if item.mark == "done" and how != "clear":
            return  # it would stay done, with a warning
        if review:
            edit, facts = {"review": how == "add"}, {"review": how == "add"}
        else:
            edit = {"clear": "criteria"} if how == "clear" else {"criteria": [f"c{max(self.changes)}"]}
            facts = {"criterion": how != "clear", "proven": False}
        token = item.token if kind == "good" and self.model.status(task) == "active" else None

        def step():
            if token:
                self.model.renew(task, token)
            vars(item).update(facts)

        self.both(step, "update_task", id=task, agent=agent, token=token, **edit)

    @rule(marks=st.tuples(*[st.sampled_from(" x")] * len(LINES)), agent=agents)
    def import_a_checklist(self, marks, agent):
        """The model does not merge files. It takes the result over, and the watch and the invariant check it."""
        (self.tw.folder / "plan.md").write_text("".join(f"- [{m}] {t}\n" for m, t in zip(marks, LINES, strict=True)))
        reply = self.call("import_plan", path="plan.md", agent=agent)
        assert not isinstance(reply, TaskwaveError), reply
        if "change" in reply:
            before = deepcopy(self.model.items)
            self.model.items = {n: as_item(task) for n, task in sorted(self.gates.now.items())}
            for n, item in before.items():
                self.model.items[n].lease, self.model.items[n].delay = (
                    item.lease,
                    min(item.delay, self.model.items[n].delay),
                )
            self.changes[reply["change"]] = (before, deepcopy(self.model.items))

    @rule(n=picks, takeover=st.booleans(), agent=agents)
    def claim_by_id(self, n, takeover, agent):
        task = self.pick(n, "ready", "active")
        claim = {"id": task, "takeover": takeover, "lease_seconds": 100, "agent": agent}
        self.both(lambda: self.model.claim(task, takeover), "claim_task", **claim)

    @rule(goal=st.none() | picks, agent=agents)
    def claim_the_next(self, goal, agent):
        goal = None if goal is None else self.pick(goal)
        if queue := self.model.claimable(goal):
            claim = {"goal": goal, "lease_seconds": 100, "agent": agent}
            reply = self.both(lambda: self.model.claim(queue[0], False), "claim_task", **claim)
            assert number(reply["task"]["id"]) == queue[0]
        else:
            obstacles = set(map(self.model.obstacle, self.model.queue(goal)))
            reason = "files_in_use" if "conflict" in obstacles else "budget" if obstacles else "nothing_ready"
            assert self.tw.claim_task(goal=goal)["reason"] == reason

    @rule(
        n=picks,
        kind=tokens,
        outcome=st.sampled_from(["done", "done", "review", "failed"]),
        proof=st.booleans(),
        cost=st.sampled_from([0, 1, 3]),
        agent=agents,
    )
    def finish(self, n, kind, outcome, proof, cost, agent):
        task = self.pick(n, "active", "ready")
        token, proof = self.token(task, kind), proof and self.model.items[task].criterion
        arguments = {"id": task, "token": token, "evidence": self.proofs(task) if proof else []}
        arguments |= {"cost": cost, "agent": agent}
        if token in self.finished and self.in_force(self.finished[token][1]["change"]):
            outcome, first = self.finished[token]
            assert self.tw.finish_task(**arguments, outcome=outcome) == first
            return
        reply = self.both(
            lambda: self.model.finish(task, token, outcome, proof, cost), "finish_task", **arguments, outcome=outcome
        )
        if reply and token:
            self.finished[token] = (outcome, reply)

    def in_force(self, change):
        return not any(undone == change and self.in_force(undo) for undo, undone in self.undoes.items())

    @rule(n=picks, kind=tokens, release=st.booleans())
    def renew_or_release(self, n, kind, release):
        task = self.pick(n, "active")
        token = self.token(task, kind)
        if release:
            self.both(lambda: self.model.release(task, token), "update_task", id=task, token=token, action="release")
        elif token:
            self.both(lambda: self.model.renew(task, token), "update_task", id=task, token=token)

    @rule(n=picks, action=st.sampled_from(list(SOURCES)), agent=agents)
    def act(self, n, action, agent):
        task = self.pick(n, *SOURCES[action])
        self.both(lambda: self.model.act(task, action), "update_task", id=task, action=action, note="why", agent=agent)

    @rule(n=picks, agent=agents)
    def unstick(self, n, agent):
        for action in ("reject" if n % 2 else "approve", "retry", "resume"):
            if any(self.model.status(task) in SOURCES[action] for task in self.model.items):
                return self.act(5 * n + 1, action, agent)
        return None

    @rule(n=picks, action=st.sampled_from(["skip", "cancel", "approve"]), above=st.booleans())
    def take_a_shortcut(self, n, action, above):
        """An author tries to be rid of gated work."""
        worked = [t for t, names in sorted(self.gates.authors.items()) if names and self.model.needs_a_person(t)]
        if worked:
            task = worked[n % len(worked)]
            agent = min(self.gates.authors[task])
            task = (above and self.model.items[task].parent) or task
            self.both(lambda: self.model.act(task, action), "update_task", id=task, action=action, agent=agent)

    @rule(wanted=st.lists(st.tuples(picks, st.fixed_dictionaries(links), rarely), min_size=2, max_size=3), agent=agents)
    def relink_several(self, wanted, agent):
        needs, parents, edits = {}, {}, []
        for task, (link, moves) in {self.pick(n): rest for n, *rest in wanted}.items():
            if moves:
                parent = parents[task] = None if link["parent"] is None else self.pick(link["parent"])
                edits.append({"id": task, "parent": parent} if parent else {"id": task, "clear": "parent"})
            else:
                needs[task] = sorted({self.pick(n) for n in link["needs"]})
                edits.append({"id": task, "depends_on": needs[task]})
        self.both(lambda: self.model.relink(needs, parents), "update_task", edits=edits, agent=agent)

    @rule(some=st.lists(picks, min_size=2, max_size=3), action=st.sampled_from(list(SOURCES)), agent=agents)
    def act_on_several(self, some, action, agent):
        ids = list(dict.fromkeys(self.pick(n, *SOURCES[action]) for n in some))
        call = {"ids": ids, "action": action, "note": "why", "agent": agent}
        self.both(lambda: self.model.act_on_all(ids, action), "update_task", **call)

    @rule(
        some=st.lists(picks, min_size=2, max_size=3),
        outcome=st.sampled_from(["done", "done", "review", "failed"]),
        unproven=rarely,
        agent=agents,
    )
    def finish_several(self, some, outcome, unproven, agent):
        ids = list(dict.fromkeys(self.pick(n, "ready", *["waiting"] * (n % 2)) for n in some))
        proven = [n for n in ids if self.model.items[n].criterion and not unproven]
        evidence = [proof for n in proven for proof in self.proofs(n)]
        call = {"ids": ids, "outcome": outcome, "evidence": evidence, "agent": agent}
        self.both(lambda: self.model.finish_all(ids, outcome, proven), "finish_task", **call)

    def proofs(self, task):
        """A merge can give a task several criteria. The model proves all of them, or none."""
        return [{"id": task, "criterion": n + 1, "proof": "seen"} for n in range(len(self.gates.now[task].criteria))]

    @rule(n=picks, other=picks, agent=agents, with_token=st.booleans())
    def merge(self, n, other, agent, with_token):
        task, into = self.pick(n, *SOURCES["cancel"]), self.pick(other, "ready", "waiting", "active", "done")
        old, kept = self.model.items[task], self.model.items[into]
        if old.file and kept.file not in (None, old.file):
            return  # the model gives a task one file
        new_criteria = set(self.gates.now[task].criteria) - set(self.gates.now[into].criteria)
        if new_criteria and kept.proven:
            return  # the model has no task that is partly proven
        token = old.token if with_token else None
        call = {"id": task, "action": "merge", "into": into, "token": token, "agent": agent}
        self.both(lambda: self.model.merge(task, into, token), "update_task", **call)

    @rule(seconds=st.sampled_from([5, 60, 100]))
    def wait(self, seconds):
        self.tw.now = self.model.now = self.tw.now + seconds

    @rule(back=st.sampled_from([0, 0, 1, 2, 4]), agent=agents)
    def undo(self, back, agent):
        change = max(1, max(self.changes) - back)
        reply = self.call("undo", change=change, agent=agent)
        if isinstance(reply, TaskwaveError):
            events = self.tw.run(self.tw.project.read(lambda plan: log.events_of(plan.db, change)))
            nothing_to_undo = all(event.what == "renewed" for event in events)
            assert reply.code == ("invalid_input" if nothing_to_undo else "conflict")
            gated = self.gates.explains(reply, {"agent": agent})
            assert nothing_to_undo or gated or change < max(self.changes), "the latest change can always be undone"
            return
        before = deepcopy(self.model.items)
        self.invert(*self.changes[change])
        self.changes[reply["change"]] = (before, deepcopy(self.model.items))
        self.undoes[reply["change"]] = change

    def invert(self, old, new):
        model, items = self.model, self.model.items
        reviewed = {n: item.review for n, item in items.items()}
        was_open = set(filter(model.is_open, items))
        for n in new:
            item = items[n]
            if n not in old:
                item.mark, item.token = "cancelled", None
                if item.parent in old and model.children(item.parent) == [n]:
                    item.parent = None
                continue
            moved = {name: value for name, value in asdict(old[n]).items() if value != getattr(new[n], name)}
            for name in moved.keys() - {"token", "lease"}:
                setattr(item, name, moved[name])
            if "token" in moved or item.mark in ("review", "failed", *CLOSED):
                item.token = None
            if item.mark == "active" and moved.keys() & {"token", "mark"}:
                item.mark = None
        for n in self.gates.reviews_added | {n for n in items if reviewed[n] and self.gates.now[n].review}:
            items[n].review = True
        for n in filter(model.is_open, items):
            items[n].merged = False
        for n in sorted(was_open):
            if not model.is_open(n):
                model.cascade(n)

    @invariant()
    def the_store_agrees(self):
        model = self.model
        found = {number(task["id"]): task["status"] for task in self.tw.query_tasks(limit=50)["tasks"]}
        assert found == {n: model.status(n) for n in model.items}
        assert {n: task.review for n, task in self.gates.now.items()} == {n: i.review for n, i in model.items.items()}
        ready = self.tw.query_tasks(status="ready").get("tasks", ())
        assert [number(task["id"]) for task in ready] == model.queue(None)
        assert self.tw.get_overview()["state"] == model.state()
        for goal in (None, max(self.changes) % len(model.items) + 1):
            schedule = self.tw.schedule_tasks(goal=goal)
            assert (schedule["progress"]["done"], schedule["progress"]["total"]) == model.progress(goal)
            waves = {number(task["id"]): wave["wave"] for wave in schedule.get("waves", ()) for task in wave["tasks"]}
            assert waves == model.waves(goal)
            stuck = schedule.get("stuck", ())
            assert {number(c["id"]): c["strands"] for c in stuck if "reason" not in c} == model.stuck(goal)
            assert all(model.over_budget(number(c["id"])) for c in stuck if "reason" in c)
            assert self.tw.get_overview(goal=goal).get("stuck", []) == schedule.get("stuck", [])[:3]

    def teardown(self):
        assert self.tw.run(verify(self.tw.project))["problems"] == [], "a replay must equal the tables"


def test_the_store_follows_the_rules(tw):
    tw.configure(max_retry_delay_seconds=LONGEST_DELAY)
    runs = RUNS or (SQLITE_RUNS if isinstance(tw.project.location.db, Path) else POSTGRES_RUNS)
    options = settings(
        max_examples=runs, stateful_step_count=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(seed(SEED)(lambda: Machine(tw)), settings=options)
